package serial

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/stream"
)

// Driver is the [reader.Driver] of the connections that this package returns:
// conn.Driver().(*serial.Driver).
type Driver struct {
	opts     Options
	wire     wire
	resetter Resetter     // nil if the line has no reset
	damaged  func() int64 // counts the parity errors, where the port reports them
	info     reader.Info

	t0        t0
	t1        t1
	outOfStep bool // the last exchange or reset did not end as the protocol says

	mu        sync.Mutex
	observers []*func(byte) // replaced, never changed
}

// New resets the card on a line, reads its answer, and agrees on the protocol.
// A card that stays silent is [reader.ErrNoCard].
//
// The connection takes the line over, and closes it if it is an [io.Closer],
// also when New fails. One goroutine reads from it. If closing does not make
// Read return, that goroutine ends when Read does.
func New(ctx context.Context, line io.ReadWriter, opts Options) (*reader.Conn, error) {
	conn, err := connect(ctx, line, newStream(line), "serial line", opts)
	if err != nil {
		return nil, fmt.Errorf("start the card: %w", err)
	}
	return conn, nil
}

func newStream(line io.ReadWriter) *stream.Stream {
	return stream.New(line, stream.Errors{Silent: reader.ErrTimeout, Broken: reader.ErrRemoved, Closed: reader.ErrClosed})
}

// connect reads and writes through s, and asks line what else it can do.
func connect(ctx context.Context, line io.ReadWriter, s *stream.Stream, name string, opts Options) (*reader.Conn, error) {
	d := &Driver{info: reader.Info{Name: name, Direct: true}, damaged: func() int64 { return 0 }}
	if port, ok := line.(parityCounter); ok {
		d.damaged = port.parityErrors
	}
	d.wire.stream = s
	d.wire.uart, _ = line.(UART)
	d.resetter, _ = line.(Resetter)
	var err error
	if d.opts, err = opts.withDefaults(); err == nil {
		d.wire.latency, d.wire.echo = d.opts.Latency, d.opts.Echo
		err = d.startEither(ctx, reader.Cold, reader.Warm)
	}
	if err != nil {
		_ = d.Close()
		return nil, err
	}
	return reader.New(d), nil
}

// Info describes the link. The ATR is decoded, so it starts with 3F for a card
// of the inverse convention.
func (d *Driver) Info() reader.Info { return d.info }

// Close closes the line, and ends an exchange that is waiting.
func (d *Driver) Close() error { return d.wire.stream.Close() }

// Reset restarts the card. A Phoenix reader cannot switch the power, so it has
// only the warm reset.
func (d *Driver) Reset(ctx context.Context, kind reader.ResetKind) error {
	if d.resetter == nil {
		return fmt.Errorf("%w: the line has no reset wire", reader.ErrUnsupported)
	}
	return d.start(ctx, kind)
}

// Exchange sends one TPDU under T=0, or one APDU under T=1.
func (d *Driver) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := d.check(command); err != nil {
		return nil, err
	}
	if err := d.getInStep(ctx); err != nil {
		return nil, err
	}
	limited, cancel := context.WithTimeout(ctx, d.opts.Timeout)
	defer cancel()
	var reply []byte
	var err error
	if d.info.Protocol == reader.T0 {
		before := d.damaged()
		if reply, err = d.t0.exchange(limited, command); err == nil && d.damaged() != before {
			err = errParity
		}
	} else {
		reply, err = d.t1.exchange(limited, command)
	}
	if err == nil {
		return reply, nil
	}
	d.outOfStep = true
	if err == errRestarted {
		d.info.ATR = nil
	}
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		err = fmt.Errorf("%w: it was still busy after %v", reader.ErrTimeout, d.opts.Timeout)
	}
	return nil, err
}

// errParity stands in for the repetition of the character (TS 102 221, 7.2.2.4),
// which an ordinary UART cannot ask for.
var errParity = fmt.Errorf("%w: a character had a parity error", reader.ErrProtocol)

// check refuses a command that the protocol cannot frame.
func (d *Driver) check(command []byte) error {
	switch n := len(command); {
	case d.info.Protocol == reader.T1 && n == 0:
		return errors.New("the command is empty")
	case d.info.Protocol == reader.T0 && (n < headerLen || n > headerLen && n != headerLen+int(command[p3])):
		return fmt.Errorf("a T=0 command has 5 bytes, or 5 and as many as P3 says, not %d", n)
	}
	return nil
}

// getInStep makes sure that the card is waiting for a command. If that takes a
// reset, it fails with reader.ErrReset.
func (d *Driver) getInStep(ctx context.Context) error {
	unasked := d.wire.stream.Drain()
	restarted := len(unasked) >= 2 && isTS(unasked[0])
	if !restarted && !d.outOfStep {
		return nil
	}
	if !restarted && d.info.Protocol == reader.T1 && d.info.ATR != nil {
		err := d.t1.resynchronise(ctx)
		if d.outOfStep = err != nil; !garbled(err) && !errors.Is(err, errRestarted) {
			return err
		}
	}
	d.outOfStep = true
	if d.resetter == nil {
		if !restarted {
			return fmt.Errorf("%w: the link is out of step, and has no reset wire: reset the card by other means", reader.ErrProtocol)
		}
		d.wire.stream.Unread(unasked)
	}
	if err := d.startEither(ctx, reader.Warm, reader.Cold); err != nil {
		return fmt.Errorf("reset the card to bring the link back in step: %w", err)
	}
	return fmt.Errorf("%w: the link was out of step, and the command was not sent", reader.ErrReset)
}

// ObserveProcedure calls f with each byte that the card sends in the place of a
// procedure byte under T=0 (TS 102 221, 7.2.2.3), until stop is called: '60',
// INS, the complement of INS, and last SW1. f runs during the exchange, and must
// not use the card.
func (d *Driver) ObserveProcedure(f func(b byte)) (stop func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.observers = append(slices.Clone(d.observers), &f)
	return func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.observers = slices.DeleteFunc(slices.Clone(d.observers), func(o *func(byte)) bool { return o == &f })
	}
}

func (d *Driver) notify(b byte) {
	d.mu.Lock()
	observers := d.observers
	d.mu.Unlock()
	for _, f := range observers {
		(*f)(b)
	}
}
