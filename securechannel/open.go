package securechannel

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/turn"
	"github.com/uicc/uicc/internal/secure/scwire"
)

// Open finds the endpoint, sets up a Master SA and a Connection SA, and starts the
// secure channel. If Open fails, it undoes what it can.
//
// For an application it first opens a logical channel, on which the card then has that
// application selected. For the platform it uses the basic channel, and refuses a link on
// which a modem uses that too. An application's channel can be opened on the platform's.
//
// To open several channels on a Transmitter that is no Holder, use [apdu.Share].
// A fourth needs logical channel 4, so send apdu.TerminalCapability with
// ExtendedChannels first, and again after a reset. Open does not: it is due before
// any application is selected, and replaces what the terminal has declared.
func Open(ctx context.Context, t apdu.Transmitter, cfg Config) (_ *Channel, err error) {
	defer doing("open a secure channel", &err)
	c, err := newChannel(ctx, t, cfg)
	if err != nil {
		return nil, err
	}
	if err := c.establish(ctx); err != nil {
		c.abandon(ctx)
		return nil, err
	}
	return c, nil
}

// newChannel returns a channel that has its line, its endpoint and its container size,
// and no SA yet.
func newChannel(ctx context.Context, t apdu.Transmitter, cfg Config) (_ *Channel, err error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	card := apdu.Share(t)
	var found Discovery
	switch {
	case cfg.Kind != Automatic:
	case len(cfg.Identity.UICCApp) > 0:
		cfg.Kind = Application
	default:
		if found, err = RetrieveEndpoints(ctx, card); err != nil {
			return nil, err
		}
		cfg.Kind, cfg.Identity.UICCApp = found.automatic()
	}
	c := &Channel{card: card, gate: turn.New(), kind: cfg.Kind, config: cfg}
	if c.line, err = openLine(ctx, card, c.kind); err != nil {
		return nil, err
	}
	if err := c.resolve(ctx, found); err != nil {
		c.abandon(ctx)
		return nil, err
	}
	return c, nil
}

// resolve finds the endpoint and the container size. found is zero if the card has not
// been asked for its endpoints.
func (c *Channel) resolve(ctx context.Context, found Discovery) (err error) {
	cfg := c.config
	uicc, endpoint := cfg.Identity.UICC, Endpoint{AID: cfg.Identity.UICCApp, MaxContainer: scwire.MaxField}
	if !cfg.preAgreed() {
		if found.UICC == nil {
			if found, err = RetrieveEndpoints(ctx, c.line); err != nil {
				return err
			}
		}
		if endpoint, err = cfg.find(found); err != nil {
			return err
		}
		if len(uicc) == 0 {
			uicc = found.UICC
		}
		c.unlisted = endpoint.Type == 0
	}
	c.request, c.maxContainer = cfg.MasterRequest(uicc, endpoint.AID), endpoint.MaxContainer
	c.container, err = cfg.container(c.maxContainer, maxField(c.line))
	return err
}

// abandon undoes a setup that has failed, whose error says more than a failure to tidy up.
// The line was opened just now, and no SA could vouch for it.
func (c *Channel) abandon(ctx context.Context) {
	ctx, cancel := withGrace(ctx)
	defer cancel()
	_ = c.release(ctx)
}

// establish sets up a Master SA and connects.
func (c *Channel) establish(ctx context.Context) error {
	if err := c.establishMaster(ctx); err != nil {
		return err
	}
	err := c.connect(ctx)
	if errors.Is(err, ErrWrongKey) {
		c.forgetMaster()
	}
	return err
}

func (c *Channel) establishMaster(ctx context.Context) (err error) {
	c.master, err = EstablishMaster(ctx, c.line, c.request, c.config)
	if c.unlisted && errors.Is(err, apdu.StatusExecutionError) {
		return fmt.Errorf("%w: the card lists none for the platform, and refuses to set one up (%w)", ErrNoEndpoint, apdu.StatusExecutionError)
	}
	return err
}

// forgetMaster gives up a Master SA of another key than the card's, which would refuse our
// MAC to terminate it.
func (c *Channel) forgetMaster() {
	c.master.Wipe()
	c.master = nil
}

// connect sets up a Connection SA and starts it.
func (c *Channel) connect(ctx context.Context) error {
	if c.master == nil {
		return ErrExpired
	}
	sa, err := c.master.Connect(ctx, c.line, c.master.ConnectionRequest(c.config.Suite))
	if err != nil {
		return err
	}
	start := sa.StartRequest(Suite{}, c.container)
	c.suite = start.Suite
	session, err := sa.Start(ctx, c.line, start)
	if err != nil {
		sa.Wipe()
		ctx, cancel := withGrace(ctx)
		defer cancel()
		_ = Terminate(ctx, c.line, sa.Termination()) // else it ends with its Master SA
		return err
	}
	c.connection, c.line.doubtful = sa, false
	c.latest.Store(session)
	return nil
}
