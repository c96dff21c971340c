package reader

import (
	"bytes"
	"context"
	"fmt"
)

// A RawTransmitter sends a command as bytes, and returns the reply with its status
// word. A *scard.Card of github.com/ebfe/scard is one.
type RawTransmitter interface {
	Transmit(command []byte) ([]byte, error)
}

// Wrap returns a connection over t. info says which protocol t speaks: the zero
// Info is T=0, which most SIM cards use. The rest of info reaches the layers above
// as a driver's would. The connection cannot reset the card, and closing it leaves
// t open.
//
// Nothing can interrupt t. When a context ends, the command returns at once, but
// the next one waits until t has returned.
func Wrap(t RawTransmitter, info Info) *Conn {
	return New(&wrapped{t: t, info: info, closed: make(chan struct{})})
}

type wrapped struct {
	t       RawTransmitter
	info    Info
	closed  chan struct{}
	pending chan rawReply // of a call that has not been collected
}

type rawReply struct {
	reply []byte
	err   error
}

func (w *wrapped) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	if w.pending != nil {
		if _, err := w.collect(ctx); err != nil {
			return nil, err
		}
	}
	pending := make(chan rawReply, 1)
	w.pending, command = pending, bytes.Clone(command) // the call may outlive this one
	go func() {
		reply, err := w.t.Transmit(command)
		pending <- rawReply{bytes.Clone(reply), err} // t may reuse its buffer
	}()
	r, err := w.collect(ctx)
	if err != nil {
		return nil, err
	}
	return r.reply, r.err
}

func (w *wrapped) collect(ctx context.Context) (rawReply, error) {
	select {
	case r := <-w.pending:
		w.pending = nil
		return r, nil
	case <-ctx.Done():
		return rawReply{}, ctx.Err()
	case <-w.closed:
		return rawReply{}, ErrClosed
	}
}

func (w *wrapped) Info() Info { return w.info }

func (w *wrapped) Reset(context.Context, ResetKind) error {
	return fmt.Errorf("%w: a wrapped transmitter has no reset", ErrUnsupported)
}

func (w *wrapped) Close() error {
	close(w.closed)
	return nil
}
