package securechannel

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/turn"
)

// A Channel is an open secure channel. It is an [apdu.Holder] and an [apdu.Linker],
// and safe for concurrent use. The blocks of several Channels on one card interleave.
type Channel struct {
	card      apdu.Holder
	gate      *turn.Gate
	kind      Kind // never Automatic
	proactive atomic.Bool
	latest    atomic.Pointer[Session] // for Link, which does not wait

	// The rest belongs to whoever is inside the gate.
	config       Config
	request      MasterRequest
	unlisted     bool // the endpoint is not among those of the card
	maxContainer int  // of the endpoint
	container    int
	suite        Suite // as last chosen
	closed       bool
	line         *line
	master       *MasterSA
	connection   *ConnectionSA // nil while suspended
}

// Transmit sends a command through the channel, as [Session.Transmit] does. An
// error leaves the channel usable, unless it matches ErrExpired or ErrKeyExpired.
func (c *Channel) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	if err := c.gate.Enter(ctx); err != nil {
		return apdu.Response{}, &TransactError{Err: err}
	}
	defer c.gate.Leave()
	return c.transmit(ctx, cmd)
}

func (c *Channel) transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	resp, err := c.transact(ctx, cmd)
	if c.kind == Platform && err == nil {
		c.gate.Spoke(byte(cmd.CLA.Channel()), byte(cmd.INS), cmd.P2)
	} else {
		c.gate.Disturb()
	}
	return resp, err
}

func (c *Channel) transact(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	switch {
	case c.closed:
		return apdu.Response{}, &TransactError{Err: ErrClosed}
	case c.connection == nil:
		return apdu.Response{}, &TransactError{Err: ErrSuspended}
	}
	session := c.connection.session
	resp, err := session.Transmit(ctx, cmd)
	c.proactive.Store(session.ProactivePending())
	c.line.doubtful = c.line.doubtful && err != nil

	// After a reset, both of our numbers may have gone to another secure channel,
	// and the card then refuses our blocks as damaged.
	if failure, ok := errors.AsType[*TransactError](err); ok && c.line.doubtful && failure.Status != 0 {
		failure.Err = ErrExpired
	}
	return resp, err
}

// Kind returns Application or Platform.
func (c *Channel) Kind() Kind { return c.kind }

// Link describes the link below, with the logical channel that the secure channel runs
// on and the limits of a secured command.
func (c *Channel) Link() apdu.Link { return c.latest.Load().Link() }

// Hold waits for sole use of this secure channel. Others may still use the card. The
// lease's epoch also changes with each reset, and whenever others may have used the
// logical channel.
func (c *Channel) Hold(ctx context.Context) (apdu.Lease, error) {
	if err := c.gate.Enter(ctx); err != nil {
		return nil, err
	}
	if c.line != nil {
		if c.line.notice(ctx); c.line.disturbed {
			c.line.disturbed = false
			c.gate.Disturb()
		}
	}
	return lease{c}, nil
}

type lease struct{ c *Channel }

func (l lease) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	return l.c.transmit(ctx, cmd)
}
func (l lease) Epoch(ch apdu.Channel) uint64 { return l.c.gate.Epoch(byte(ch)) + l.c.Link().Resets }
func (l lease) Release()                     { l.c.gate.Leave() }

// ProactivePending reports whether the card announced a proactive command during
// the latest transaction. STATUS on the basic channel then gives its length in 91XX:
// inside the platform's channel, and beside an application's.
func (c *Channel) ProactivePending() bool { return c.proactive.Load() }

// Format prints no secret, whatever the verb.
func (c *Channel) Format(f fmt.State, _ rune) {
	if c.kind == Platform {
		fmt.Fprint(f, "secure channel to the platform")
	} else {
		fmt.Fprintf(f, "secure channel to %v", c.request.Identity.UICCApp)
	}
}

// Suspend terminates the Connection SA and keeps the Master SA (RQ01_0406).
func (c *Channel) Suspend(ctx context.Context) error {
	return c.administer(ctx, "suspend", c.disconnect)
}

// Resume starts a new Connection SA from the same Master SA, in place of the
// present one if there is any (RQ01_0407). If it fails, the channel is suspended.
func (c *Channel) Resume(ctx context.Context) error {
	return c.administer(ctx, "resume", c.reconnect)
}

// Renew makes the channel work again after ErrExpired, ErrKeyExpired or a reset
// of the card. It resumes if it can, and else sets up a new Master SA. It sends
// no earlier command again: see [TransactError.MayHaveRun].
func (c *Channel) Renew(ctx context.Context) error {
	return c.administer(ctx, "renew", func(ctx context.Context) error {
		err := c.reconnect(ctx)
		if _, refused := errors.AsType[apdu.Status](err); !refused && !errors.Is(err, ErrExpired) && !errors.Is(err, ErrKeyExpired) {
			return err
		}
		if c.line == nil {
			return err
		}
		_ = c.dropMaster(ctx) // it is of no more use, whatever the card says
		return c.establish(ctx)
	})
}

// administer runs f inside the gate of a channel that is not closed.
func (c *Channel) administer(ctx context.Context, verb string, f func(context.Context) error) (err error) {
	defer doing(verb+" the secure channel", &err)
	if err := c.gate.Enter(ctx); err != nil {
		return err
	}
	defer c.gate.Leave()
	if c.closed {
		return ErrClosed
	}
	c.gate.Disturb()
	return f(ctx)
}

// claimLine makes sure that the logical channel is ours. If that is in doubt it
// asks for STATUS through the secure channel, which no reset survives. Failing
// that it opens another, and leaves the old number alone.
func (c *Channel) claimLine(ctx context.Context) (err error) {
	if c.line != nil {
		if c.line.notice(ctx); c.line.doubtful && c.connection != nil {
			status, _ := apdu.GetStatus{Reply: apdu.ReplyNothing}.Command()
			_, _ = c.transmit(ctx, status) // success ends the doubt
		}
		if err := ctx.Err(); err != nil || !c.line.doubtful {
			return err
		}
	}
	c.line, err = openLine(ctx, c.card, c.kind)
	return err
}

// disconnect ends the Connection SA. Its keys go even if the card cannot be told.
func (c *Channel) disconnect(ctx context.Context) error {
	err := c.claimLine(ctx)
	if sa := c.connection; sa != nil {
		c.connection = nil
		if sa.Wipe(); err == nil {
			err = Terminate(ctx, c.line, sa.Termination())
		}
	}
	return err
}

func (c *Channel) reconnect(ctx context.Context) error {
	if err := c.disconnect(ctx); err != nil {
		return err
	}
	return c.connect(ctx)
}

func (c *Channel) dropMaster(ctx context.Context) error {
	master := c.master
	if master == nil {
		return nil
	}
	c.master = nil
	master.Wipe()
	return Terminate(ctx, c.line, master.Termination())
}

// release gives back all that the channel has in the card.
func (c *Channel) release(ctx context.Context) error {
	return errors.Join(c.dropMaster(ctx), c.line.close(ctx))
}

// Close terminates the Master SA, and with it the Connection SA, closes an
// application's logical channel and wipes the derived keys. The keys go even if the card cannot
// be told. Close goes on for 2 seconds after ctx has ended, so it can be deferred
// with a context that was cancelled. A second call does nothing.
func (c *Channel) Close(ctx context.Context) (err error) {
	defer doing("close the secure channel", &err)
	ctx, cancel := withGrace(ctx)
	defer cancel()
	if err := c.gate.Enter(ctx); err != nil {
		return err
	}
	defer c.gate.Leave()
	if c.closed {
		return nil
	}
	if err = c.claimLine(ctx); err == nil {
		err = c.release(ctx)
	}
	if c.connection != nil {
		c.connection.Wipe()
	}
	if c.master != nil {
		c.master.Wipe()
	}
	c.gate.Disturb()
	c.closed, c.config, c.master, c.connection = true, Config{}, nil, nil
	return err
}
