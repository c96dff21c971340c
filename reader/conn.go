package reader

import (
	"bytes"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/pkg/errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/turn"
)

// MaxResponse is the most response data that a Conn accepts for one command.
const MaxResponse = apdu.MaxExtendedNe

// A Conn is a connection to a card. It is an [apdu.Holder], and safe for
// concurrent use: nothing comes between a command and its GET RESPONSE.
type Conn struct {
	driver     Driver
	transactor Transactor // nil unless the driver is one
	gate       *turn.Gate
	closed     atomic.Bool
	resets     atomic.Uint64
	info       atomic.Pointer[Info]
	fetchClass atomic.Pointer[func(apdu.Class) apdu.Class]
	observers  observers
	ledger     ledger
}

// New returns a connection over d, which it closes when it is closed.
func New(d Driver) *Conn {
	c := &Conn{driver: d, gate: turn.New()}
	c.transactor, _ = d.(Transactor)
	c.disturbed()
	return c
}

// Driver returns the driver, for what only that kind of link offers. Commands
// sent straight to it escape the Conn's locking.
func (c *Conn) Driver() Driver { return c.driver }

// Info describes the link, with the ATR of the latest reset.
func (c *Conn) Info() Info {
	info := *c.info.Load()
	info.ATR = bytes.Clone(info.ATR)
	return info
}

// Link tells the layers above what Info and Resets do.
func (c *Conn) Link() apdu.Link {
	info := c.Info()
	return c.ledger.describe(apdu.Link{
		ATR: info.ATR, Resets: c.Resets(), CountsResets: true, SilentResets: info.SilentResets, MaxData: info.MaxData,
	})
}

// Transmit sends a command and collects its whole response. Under T=0 it follows
// 61XX, 9FXX and 6CXX, and fetches the data of a case 4 command that ends in a
// warning. It never sends command data twice.
func (c *Conn) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	if err := c.enter(ctx); err != nil {
		return apdu.Response{}, err
	}
	defer c.leave()
	return c.transmit(ctx, cmd)
}

// Exchange sends bytes as they are and returns the reply as it is, for test
// tools. Under T=0 that is one TPDU, and 61XX and 6CXX are the caller's to follow.
func (c *Conn) Exchange(ctx context.Context, command []byte) (apdu.Response, error) {
	if err := c.enter(ctx); err != nil {
		return apdu.Response{}, err
	}
	defer c.leave()
	c.gate.Disturb()
	resp, err := c.exchange(ctx, command, false)
	if len(command) >= 4 {
		c.ledger.noteCommand(apdu.Command{INS: apdu.Instruction(command[1]), P1: command[2], P2: command[3]}, resp)
	}
	return resp, err
}

// Hold waits for sole use of the card. On a reader that is shared with other
// programs, the lease is a transaction.
func (c *Conn) Hold(ctx context.Context) (apdu.Lease, error) {
	if err := c.enter(ctx); err != nil {
		return nil, err
	}
	return (*lease)(c), nil
}

// Reset gives the card a warm reset.
func (c *Conn) Reset(ctx context.Context) error { return c.reset(ctx, Warm) }

// PowerCycle switches the card off and on.
func (c *Conn) PowerCycle(ctx context.Context) error { return c.reset(ctx, Cold) }

// Resets returns a number that rises with each reset, and with each link error,
// which may hide one. While it stays the same, logical channels stay open.
func (c *Conn) Resets() uint64 { return c.resets.Load() }

// Close releases the link, and ends a command that is waiting. A second call does
// nothing.
func (c *Conn) Close() error {
	if c.closed.Swap(true) {
		return nil
	}
	return errors.WithStack(c.driver.Close())
}

func (c *Conn) reset(ctx context.Context, kind ResetKind) error {
	err := c.enter(ctx)
	if err == nil {
		defer c.leave()
		event := c.observers.begin()
		err = errors.WithStack(c.driver.Reset(ctx, kind))
		c.resets.Add(1)
		if !errors.Is(err, ErrUnsupported) {
			c.ledger.noteReset()
		}
		c.disturbed()
		if event != nil {
			info := c.Info()
			event.Kind, event.Reset, event.ATR, event.Protocol, event.Err = EventReset, kind, info.ATR, info.Protocol, err
			c.observers.end(event)
		}
	}
	if err != nil {
		return fmt.Errorf("reset the card: %w", err)
	}
	return nil
}

func (c *Conn) enter(ctx context.Context) error {
	if c.closed.Load() {
		return ErrClosed
	}
	if err := c.gate.Enter(ctx); err != nil {
		return err
	}
	if c.transactor == nil {
		return nil
	}
	disturbed, err := c.transactor.Begin(ctx)
	if disturbed || err != nil {
		c.observers.disturbed = true
		c.disturbed()
	}
	if err != nil {
		c.resets.Add(1)
		c.ledger.noteLinkError(err, *c.info.Load())
		c.gate.Leave()
	}
	return errors.WithStack(err)
}

func (c *Conn) leave() {
	if c.transactor != nil {
		c.transactor.End()
	}
	c.gate.Leave()
}

// disturbed makes every user forget what it knows of the card's state.
func (c *Conn) disturbed() {
	c.gate.Disturb()
	info := c.driver.Info()
	c.info.Store(&info)
}

func (c *Conn) transmit(ctx context.Context, cmd apdu.Command) (resp apdu.Response, err error) {
	if most := c.info.Load().MaxData; most > 0 && len(cmd.Data) > most {
		return resp, fmt.Errorf("%w: the link carries at most %d bytes of command data, not %d", ErrUnsupported, most, len(cmd.Data))
	}
	c.gate.Spoke(byte(cmd.CLA.Channel()), byte(cmd.INS), cmd.P2)
	defer func() { c.ledger.noteCommand(cmd, resp) }()
	if c.info.Load().Protocol == T0 {
		return c.transmitT0(ctx, cmd)
	}
	command, err := cmd.MarshalBinary()
	if err != nil {
		return apdu.Response{}, err
	}
	return c.exchange(ctx, command, cmd.Secret)
}

// exchange is the only way to the driver's Exchange.
func (c *Conn) exchange(ctx context.Context, command []byte, secret bool) (apdu.Response, error) {
	if c.closed.Load() {
		return apdu.Response{}, ErrClosed
	}
	if err := ctx.Err(); err != nil {
		return apdu.Response{}, err
	}
	send := c.driver.Exchange
	if tunnel, ok := c.driver.(Tunnel); ok && secret {
		send = tunnel.ExchangeSecret
	}
	event := c.observers.begin()
	reply, err := send(ctx, command)
	switch {
	case err != nil:
	case len(reply) < 2:
		err = fmt.Errorf("%w: %d bytes, with no status word (was it pulled?)", ErrProtocol, len(reply))
	case len(reply) > MaxResponse+2:
		err = errTooLong
	}
	if event != nil {
		event.Command, event.Secret, event.Protocol, event.Err = command, secret, c.info.Load().Protocol, err
		if err == nil {
			event.Reply = reply
		}
		c.observers.end(event)
	}
	if err != nil {
		c.resets.Add(1)
		c.ledger.noteLinkError(err, *c.info.Load())
		c.disturbed()
		return apdu.Response{}, errors.WithStack(err)
	}
	return apdu.ParseResponse(reply)
}

var errTooLong = fmt.Errorf("%w: more than %d bytes of response", ErrProtocol, MaxResponse)

// A lease is a Conn whose gate the caller has entered.
type lease Conn

func (l *lease) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	return (*Conn)(l).transmit(ctx, cmd)
}

func (l *lease) Epoch(ch apdu.Channel) uint64 {
	if ch == apdu.BasicChannel && l.info.Load().Shared {
		return 0
	}
	return l.gate.Epoch(byte(ch))
}

func (l *lease) Release() { (*Conn)(l).leave() }
