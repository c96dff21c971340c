package pcsc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/stream"
)

// Options say how to connect. The zero value is exclusive use under whichever
// protocol the system prefers.
type Options struct {
	// Shared lets other programs connect too. Each operation is then a PC/SC
	// transaction, and no selection is remembered from one to the next.
	Shared bool
	// KeepPowered leaves the card as it is at Close. Otherwise an exclusive
	// connection powers it off, so that the next program finds no PIN verified.
	// A shared connection never does.
	KeepPowered bool
	// Protocols are those to accept. Empty means T=0 and T=1.
	Protocols []reader.Protocol
	// Timeout bounds each exchange, and the wait for a transaction. Zero means
	// 30 seconds.
	Timeout time.Duration
}

// Open connects to a card. name is a reader's index (one or two digits), its
// whole name, or part of its name in any letter case; "" matches every reader.
// Of several that match, Open takes the first whose card it can have, passing
// over the empty, mute and busy ones. If another program merely shares the card, as
// Windows does for a moment with each new one, Open waits up to 3 seconds for it to leave.
//
// The error matches [ErrNoService], [ErrNoReader], [reader.ErrNoCard] or
// [reader.ErrBusy] where that is the cause.
func Open(ctx context.Context, name string, opts Options) (*reader.Conn, error) {
	d := &driver{share: shareExclusive, disposition: unpowerCard, worker: newWorker(opts.Timeout)}
	if opts.Shared {
		d.share = shareShared
	}
	if opts.Shared || opts.KeepPowered {
		d.disposition = leaveCard
	}
	for _, p := range opts.Protocols {
		if p > reader.T1 {
			return nil, fmt.Errorf("open a PC/SC reader: %w: protocol %v", reader.ErrUnsupported, p)
		}
		d.protocols |= protocolT0 << p
	}
	if d.protocols == 0 {
		d.protocols = protocolT0 | protocolT1
	}
	if err := d.connect(ctx, name); err != nil {
		d.worker.close(leaveCard)
		return nil, fmt.Errorf("open a PC/SC reader: %w", err)
	}
	if opts.Shared {
		return reader.New(sharedDriver{d}), nil
	}
	return reader.New(d), nil
}

// none is the result of a job that has only an error.
type none struct{}

type driver struct {
	worker                        *worker
	share, protocols, disposition uintptr
	info                          atomic.Pointer[reader.Info]
	ending                        atomic.Bool // an End is in the queue for a Begin that failed

	// Only jobs use these.
	buffer        []byte
	inTransaction bool
}

// visitorWait is how long Open waits for a program that shares the card to leave.
const visitorWait = 3 * time.Second

// A visitorError is a refusal of a card that another program is connected to, and
// has not taken for itself.
type visitorError struct{ error }

func (e visitorError) Unwrap() error { return e.error }

// connect scans the readers, and does so again while only a visitor is in the way.
func (d *driver) connect(ctx context.Context, name string) error {
	for deadline := time.Now().Add(visitorWait); ; {
		_, err := run(ctx, d.worker, func(s *session) (none, error) { return none{}, d.scan(s, name) })
		if _, visited := errors.AsType[visitorError](err); !visited || time.Now().After(deadline) {
			return err
		}
		if err := stream.Sleep(ctx, pollInterval); err != nil {
			return err
		}
	}
}

// scan connects to the first usable card in the readers that match name.
func (d *driver) scan(s *session, name string) error {
	readers, err := s.readers()
	if err != nil {
		return err
	}
	candidates := matching(readers, name)
	switch {
	case len(readers) == 0:
		return fmt.Errorf("%w: none is connected", ErrNoReader)
	case len(candidates) == 0:
		return fmt.Errorf("%w: %q is none of %s", ErrNoReader, name, describe(readers))
	}
	var refusal error // the first reason that says more than "no card"
	for _, r := range candidates {
		if !r.Present {
			continue
		}
		err := s.connect(r.Name, d.share, d.protocols)
		if err == nil {
			if err = d.learn(s, r.Name); err == nil {
				return nil
			}
			s.disconnect(leaveCard)
		}
		if errors.Is(err, reader.ErrBusy) && !r.Busy {
			refusal = fmt.Errorf("%q: %w", r.Name, visitorError{err})
		} else if refusal == nil && !errors.Is(err, reader.ErrNoCard) {
			refusal = fmt.Errorf("%q: %w", r.Name, err)
		}
	}
	if refusal != nil {
		return refusal
	}
	return fmt.Errorf("%w: looked in %s", reader.ErrNoCard, describe(candidates))
}

// learn takes the ATR and the protocol of a new card session.
func (d *driver) learn(s *session, name string) error {
	atr, err := s.atr()
	if err != nil {
		return err
	}
	info := reader.Info{Name: name, ATR: atr}
	if s.protocol == protocolT1 {
		info.Protocol = reader.T1
	}
	d.info.Store(&info)
	return nil
}

func (d *driver) reconnect(s *session, initialization uintptr) error {
	if err := s.reconnect(d.share, d.protocols, initialization); err != nil {
		return err
	}
	return d.learn(s, d.Info().Name)
}

// settle makes the handle usable again after a reset by another party, which
// stays the result, and tells a pulled card from other failures.
func (d *driver) settle(s *session, err error) error {
	switch {
	case errors.Is(err, reader.ErrReset):
		if again := d.reconnect(s, leaveCard); again != nil {
			return again
		}
	case errors.Is(err, reader.ErrNoCard), errors.Is(err, ErrNoReader), errors.Is(err, ErrNoService),
		hasCode(err, codeNotTransacted) && d.leaves(s):
		return fmt.Errorf("%w: %w", reader.ErrRemoved, err)
	}
	return err
}

// leaves reports whether the card turns out to be gone. The system sees that
// only at its next poll of the reader, which pcscd makes every 400 ms.
func (d *driver) leaves(s *session) bool {
	const polls = 6
	for range polls {
		if _, err := s.atr(); err != nil {
			return !errors.Is(err, reader.ErrReset)
		}
		time.Sleep(pollInterval)
	}
	return false
}

func (d *driver) Info() reader.Info { return *d.info.Load() }

func (d *driver) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	command = bytes.Clone(command) // the job may outlive this call
	return run(ctx, d.worker, func(s *session) ([]byte, error) {
		if d.buffer == nil {
			d.buffer = make([]byte, maxReply)
		}
		reply, err := s.transmit(command, d.buffer)
		clear(command)
		defer clear(reply)
		switch {
		case err != nil:
			return nil, d.settle(s, err)
		case len(reply) == 0: // how pcsc-lite reports a card pulled during a command
			return nil, fmt.Errorf("%w during the command", reader.ErrRemoved)
		}
		return bytes.Clone(reply), nil
	})
}

func (d *driver) Reset(ctx context.Context, kind reader.ResetKind) error {
	initialization := uintptr(resetCard)
	if kind == reader.Cold {
		initialization = unpowerCard
	}
	_, err := run(ctx, d.worker, func(s *session) (none, error) {
		return none{}, d.settle(s, d.reconnect(s, initialization))
	})
	return err
}

func (d *driver) Close() error {
	d.worker.close(d.disposition)
	return nil
}

// A sharedDriver is a [reader.Transactor].
type sharedDriver struct{ *driver }

// Begin always reports a disturbance, as PC/SC does not say who came between.
func (d sharedDriver) Begin(ctx context.Context) (disturbed bool, err error) {
	_, err = run(ctx, d.worker, func(s *session) (none, error) {
		err := s.begin()
		d.inTransaction = err == nil
		return none{}, d.settle(s, err)
	})
	// A transaction that is granted after the caller has left must end too. One
	// End in the queue is enough, however many callers give up behind it.
	if err != nil && !d.ending.Swap(true) {
		d.End()
	}
	return true, err
}

func (d sharedDriver) End() {
	d.worker.cleanUp(func(s *session) {
		d.ending.Store(false)
		if d.inTransaction && s.connected {
			_ = s.end() // whatever is wrong, the next Begin reports
		}
		d.inTransaction = false
	})
}
