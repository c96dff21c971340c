package serial

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"time"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/stream"
)

// Times in etu (TS 102 221, 7.2.2.1 and 7.2.3.1.5).
const (
	characterETU  = 12 // start bit to start bit
	turnaroundETU = 22 // the block guard time, which is enough for T=0 too
)

// A wire carries characters. It applies the convention and the guard times, and
// takes the echo out.
type wire struct {
	stream  *stream.Stream
	uart    UART // nil for a line with no timing of its own
	latency time.Duration

	inverse    bool
	echo       Echo
	baud       int
	extraGuard int           // etu between the characters sent
	inFlight   time.Duration // how long what was written may take to leave
}

// etu returns the length of n elementary time units.
func (w *wire) etu(n int) time.Duration {
	return time.Duration(n) * time.Second / time.Duration(w.baud)
}

func (w *wire) setBaud(baud int) error {
	w.baud = baud
	if w.uart == nil {
		return nil
	}
	if err := w.uart.SetFormat(baud, w.inverse); err != nil {
		return fmt.Errorf("set the line to %d baud: %w", baud, err)
	}
	return nil
}

// convert maps a character to what a UART sees, and back. In the inverse
// convention a low level is 1 and the most significant bit comes first.
func (w *wire) convert(b byte) byte {
	if w.inverse {
		return bits.Reverse8(^b)
	}
	return b
}

// next returns the next character, or reader.ErrTimeout.
func (w *wire) next(ctx context.Context, wait time.Duration) (byte, error) {
	b, err := w.stream.Next(ctx, wait+w.inFlight+w.latency)
	w.inFlight = 0
	return w.convert(b), err
}

// read appends n characters to dst, and waits for each at most wait.
func (w *wire) read(ctx context.Context, dst []byte, n int, wait time.Duration) ([]byte, error) {
	for range n {
		b, err := w.next(ctx, wait)
		if err != nil {
			return dst, err
		}
		dst = append(dst, b)
	}
	return dst, nil
}

// errEcho does not say which character, as it may be part of a PIN.
var errEcho = fmt.Errorf("%w: the line did not echo what was sent", reader.ErrProtocol)

func (w *wire) send(ctx context.Context, characters []byte) error {
	raw := make([]byte, len(characters))
	for i, c := range characters {
		raw[i] = w.convert(c)
	}
	if err := w.write(ctx, raw); err != nil {
		return err
	}
	sending := w.etu(len(raw) * characterETU)
	if w.echo == EchoOff {
		w.inFlight = sending
		return nil
	}
	back, err := w.readEcho(ctx, raw, sending+w.latency)
	switch {
	case err != nil && !errors.Is(err, reader.ErrTimeout):
		return err
	case bytes.Equal(back, raw):
		w.echo = EchoOn
	case w.echo == EchoAuto: // these bytes are the card's, if there are any
		w.echo = EchoOff
		w.stream.Unread(back)
	default:
		return errEcho
	}
	return nil
}

// readEcho reads for as long as the bytes are those that were sent.
func (w *wire) readEcho(ctx context.Context, sent []byte, wait time.Duration) ([]byte, error) {
	back := make([]byte, 0, len(sent))
	for _, want := range sent {
		b, err := w.stream.Next(ctx, wait)
		if err != nil {
			return back, err
		}
		if back = append(back, b); b != want {
			break
		}
	}
	return back, nil
}

func (w *wire) write(ctx context.Context, raw []byte) error {
	step, pause := len(raw), w.etu(turnaroundETU)
	switch {
	case w.uart == nil:
		pause = 0
	case w.extraGuard > 0:
		step = 1
	}
	for ; len(raw) > 0; raw = raw[step:] {
		if err := stream.Sleep(ctx, pause); err != nil {
			return err
		}
		if err := w.stream.Write(ctx, raw[:step], time.Second+w.etu(step*characterETU)+w.latency); err != nil {
			return err
		}
		pause = w.etu(characterETU + w.extraGuard)
	}
	return nil
}

// maxNoise is more than the longest block with its echo.
const maxNoise = 1024

// settle drops characters until none has come for quiet. It gives up on a line
// that never falls silent.
func (w *wire) settle(ctx context.Context, quiet time.Duration) error {
	for range maxNoise {
		if _, err := w.stream.Next(ctx, quiet); errors.Is(err, reader.ErrTimeout) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

// garbled reports whether err is one that trying again may mend, unlike a broken
// line or the end of a context.
func garbled(err error) bool {
	return errors.Is(err, reader.ErrTimeout) || errors.Is(err, reader.ErrProtocol)
}
