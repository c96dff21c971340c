package apdu

import (
	"context"

	"github.com/uicc/uicc/internal/calls/turn"
)

// A Holder is a Transmitter that several callers can share: one of them can
// hold it for a run of commands, such as a select and its read. Reader
// connections, logical channels and secure channels are Holders.
type Holder interface {
	Transmitter
	// Hold waits for sole use of the card. Until Release, send commands only
	// through the Lease: the Holder's own methods would wait.
	Hold(ctx context.Context) (Lease, error)
}

// A Lease is sole use of a card, by one goroutine.
type Lease interface {
	Transmitter
	// Epoch returns a number that changes with each command on a channel, and
	// with each reset or link error. If it is the same as at the end of the
	// caller's last lease, what the caller selected is still selected. It is 0
	// where a modem may use the channel at any time, even during the lease.
	Epoch(ch Channel) uint64
	// Release ends the lease. Call it once.
	Release()
}

// Share returns t if it is a Holder, and otherwise makes it one. From then on,
// all commands must go through the result.
func Share(t Transmitter) Holder {
	if h, ok := t.(Holder); ok {
		return h
	}
	return &shared{t: t, gate: turn.New()}
}

type shared struct {
	t    Transmitter
	gate *turn.Gate
}

func (s *shared) Hold(ctx context.Context) (Lease, error) {
	if err := s.gate.Enter(ctx); err != nil {
		return nil, err
	}
	return (*sharedLease)(s), nil
}

func (s *shared) Transmit(ctx context.Context, cmd Command) (Response, error) {
	return transmitHeld(ctx, s, cmd)
}

func (s *shared) Link() Link { return LinkOf(s.t) }

func transmitHeld(ctx context.Context, h Holder, cmd Command) (Response, error) {
	lease, err := h.Hold(ctx)
	if err != nil {
		return Response{}, err
	}
	defer lease.Release()
	return lease.Transmit(ctx, cmd)
}

type sharedLease shared

// Transmit changes the epoch of every channel, because the Transmitter below
// may send a command on another channel than its class byte names.
func (l *sharedLease) Transmit(ctx context.Context, cmd Command) (Response, error) {
	l.gate.Disturb()
	return l.t.Transmit(ctx, cmd)
}

func (l *sharedLease) Epoch(ch Channel) uint64 { return l.gate.Epoch(byte(ch)) }
func (l *sharedLease) Release()                { l.gate.Leave() }
