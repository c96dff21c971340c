package serial

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/serialport"
	"github.com/uicc/uicc/reader/internal/stream"
)

// Open is [New] for a Phoenix-style reader on a serial port, such as
// /dev/ttyUSB0 or COM3.
//
// A port with no modem lines, such as a pseudo-terminal, has no reset wire. There
// a reset is a flush of the port's input, which the other end of a
// pseudo-terminal can see. An ATR that comes by itself is taken too.
func Open(ctx context.Context, port string, opts Options) (*reader.Conn, error) {
	conn, err := open(ctx, port, opts)
	if errors.Is(err, serialport.ErrBusy) {
		err = fmt.Errorf("%w: %w", reader.ErrBusy, err)
	}
	if err != nil {
		return nil, fmt.Errorf("open the serial reader %q: %w", port, err)
	}
	return conn, nil
}

func open(ctx context.Context, name string, opts Options) (*reader.Conn, error) {
	opts, err := opts.withDefaults()
	if err != nil {
		return nil, err
	}
	port, err := serialport.Open(name, cardFormat(opts.Baud, false))
	if err != nil {
		return nil, err
	}
	return connectPort(ctx, port, name, opts)
}

// connectPort gives a port the methods that its wiring allows.
func connectPort(ctx context.Context, port serialport.Port, name string, opts Options) (*reader.Conn, error) {
	s := newStream(port)
	var line io.ReadWriter
	switch {
	case opts.ResetLine == ResetNone:
		line = uartPort{port}
	case port.HasModemLines():
		line = phoenix{uartPort{port}, s, opts.ResetLine}
	default:
		line = &pseudoTerminal{uartPort: uartPort{port}, stream: s}
	}
	return connect(ctx, line, s, name, opts)
}

// cardFormat has two stop bits, for the guard time. The inverse convention turns
// all nine bits over, so that a UART sees its even parity as odd.
func cardFormat(baud int, oddParity bool) serialport.Format {
	f := serialport.Format{Baud: baud, Parity: serialport.EvenParity, TwoStopBits: true}
	if oddParity {
		f.Parity = serialport.OddParity
	}
	return f
}

// uartPort makes a UART of a port.
type uartPort struct{ serialport.Port }

func (p uartPort) SetFormat(baud int, oddParity bool) error {
	return gone(p.Port.SetFormat(cardFormat(baud, oddParity)))
}

// A parityCounter is a line that counts the characters with a parity error.
type parityCounter interface{ parityErrors() int64 }

func (p uartPort) parityErrors() int64 { return p.Damaged() }

// gone names the failure of a port that had opened.
func gone(err error) error {
	if err == nil || errors.Is(err, serialport.ErrRate) {
		return err
	}
	return fmt.Errorf("%w: %v", reader.ErrRemoved, err) // not %w: ENOTSUP would pass for ErrUnsupported
}

// resetPulse is far more than the 400 clock cycles of the standard, for readers
// with a capacitor on the line.
const resetPulse = 50 * time.Millisecond

var errNoPowerSwitch = fmt.Errorf("%w: a serial reader cannot switch the card's power", reader.ErrUnsupported)

// phoenix is a port with the reset contact on a modem line.
type phoenix struct {
	uartPort
	stream *stream.Stream
	wiring ResetLine
}

func (p phoenix) Reset(ctx context.Context, kind reader.ResetKind) error {
	if kind != reader.Warm {
		return errNoPowerSwitch
	}
	set := p.SetRTS
	if p.wiring == ResetDTR || p.wiring == ResetInvertedDTR {
		set = p.SetDTR
	}
	held := p.wiring == ResetRTS || p.wiring == ResetDTR
	if err := set(held); err != nil {
		return gone(err)
	}
	if err := stream.Sleep(ctx, resetPulse); err != nil {
		return err
	}
	p.stream.Drain()
	return gone(errors.Join(p.ResetInputBuffer(), set(!held)))
}

// pseudoTerminal is a port with no modem lines.
type pseudoTerminal struct {
	uartPort
	stream *stream.Stream
	used   bool // Reset has been called
}

func (p *pseudoTerminal) Reset(ctx context.Context, kind reader.ResetKind) error {
	if kind != reader.Warm {
		return errNoPowerSwitch
	}
	if !p.used {
		p.used = true
		if b, err := p.stream.Next(ctx, resetPulse); err == nil { // the card has started by itself
			p.stream.Unread([]byte{b})
			return nil
		}
	}
	return gone(p.ResetInputBuffer())
}
