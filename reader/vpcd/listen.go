package vpcd

import (
	"context"
	"fmt"
	"net"
	"time"

	"github.com/pkg/errors"

	"github.com/uicc/uicc/reader"
)

// Open listens on addr, as [Listen] does, until one card has dialled in or ctx
// ends.
func Open(ctx context.Context, addr string, opts Options) (*reader.Conn, error) {
	l, err := Listen(ctx, addr, opts)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	return l.Accept(ctx)
}

// A Listener is a reader that software cards dial into.
type Listener struct {
	socket *net.TCPListener
	opts   Options
	turn   chan struct{} // one Accept at a time, as they share a deadline
}

// Listen listens on addr, which is HOST:PORT. No host means 127.0.0.1, port 0
// means any free one, and "" means 127.0.0.1:35963, where cards dial by default.
func Listen(ctx context.Context, addr string, opts Options) (*Listener, error) {
	addr, err := complete(addr)
	if err != nil {
		return nil, fmt.Errorf("listen for a card: %w", err)
	}
	socket, err := new(net.ListenConfig).Listen(ctx, "tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("listen for a card: %w", errors.WithStack(err))
	}
	return &Listener{socket.(*net.TCPListener), opts, make(chan struct{}, 1)}, nil
}

// Addr returns the HOST:PORT that a card dials.
func (l *Listener) Addr() string { return l.socket.Addr().String() }

// Close stops listening. Cards that were accepted stay connected.
func (l *Listener) Close() error { return errors.WithStack(l.socket.Close()) }

// Accept waits for a card, powers it on and reads its ATR. The connection uses
// the protocol that the ATR puts first.
func (l *Listener) Accept(ctx context.Context) (*reader.Conn, error) {
	conn, err := l.accept(ctx)
	if err != nil {
		return nil, fmt.Errorf("wait for a card on %s: %w", l.Addr(), err)
	}
	d := &driver{link: newLink(conn), timeout: l.opts.timeout(), info: reader.Info{Name: "vpcd " + l.Addr(), Direct: true}}
	if err := d.restart(ctx, powerOn); err != nil {
		conn.Close()
		return nil, fmt.Errorf("power on the card from %s: %w", conn.RemoteAddr(), err)
	}
	return reader.New(d), nil
}

func (l *Listener) accept(ctx context.Context) (conn *net.TCPConn, err error) {
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	err = interruptible(ctx, l.socket, time.Time{}, func() (err error) {
		conn, err = l.socket.AcceptTCP()
		return err
	})
	switch {
	case err == nil:
		return conn, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, net.ErrClosed):
		return nil, reader.ErrClosed
	}
	return nil, errors.WithStack(err)
}
