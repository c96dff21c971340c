package ota

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/sms"
	"github.com/uicc/uicc/usim"
)

// Options say how [Send] delivers a packet.
type Options struct {
	Delivery
	// KeepProfile leaves out the TERMINAL PROFILE, for a card that has had yours. It is
	// always left out through a modem, which has sent its own.
	KeepProfile bool
}

// terminalProfile offers profile download, SMS-PP download, command results and SEND SHORT
// MESSAGE (TS 102 223, 5.2).
var terminalProfile = []byte{0x13, 0x01, 0x00, 0x02}

// Send gives a packet to a card by ENVELOPE, and opens the response as [Packet.OpenResponse]
// does. It takes that from the answer to the ENVELOPE, or from the card's SEND SHORT MESSAGE.
// It holds the card meanwhile, and declines every other proactive command.
//
// No message is sent twice. After an error the card may have carried out the packet, unless
// the error is a [Status] that refuses it, or matches apdu.ErrArgument or apdu.ErrToolkitBusy.
func Send(ctx context.Context, t apdu.Transmitter, p Packet, keys Keys, opts Options) (Response, error) {
	envelopes, err := p.Envelopes(keys, opts.Delivery)
	if err != nil {
		return Response{}, err
	}
	lease, err := apdu.Share(t).Hold(ctx)
	if err != nil {
		return Response{}, err
	}
	defer lease.Release()
	link := apdu.LinkOf(t)
	c := &courier{card: usim.New(apdu.Wrap(lease, apdu.Wrapper{
		Link: func(apdu.Link) apdu.Link { return link },
		Transmit: func(ctx context.Context, next apdu.Transmitter, cmd apdu.Command) (apdu.Response, error) {
			cmd.Secret = cmd.INS == apdu.InsEnvelope && p.SPI&Enciphered == 0
			return next.Transmit(ctx, cmd)
		},
	}))}
	if err := c.prepare(ctx, !opts.KeepProfile && !link.SilentResets); err != nil {
		return Response{}, fmt.Errorf("the packet was not sent: %w", err)
	}
	if err := c.deliver(ctx, envelopes); err != nil {
		return Response{}, err
	}
	response, err := c.open(p, keys)
	if !mayFollow(err) || c.bySMS != nil {
		return response, err
	}
	// A warning cannot announce a proactive command, and some cards take their time.
	if err := c.card.Poll(ctx); err != nil && c.bySMS == nil && !apdu.Refused(err) {
		return Response{}, fmt.Errorf("the card has the packet, but its response is lost: %w", err)
	}
	return c.open(p, keys)
}

// mayFollow reports whether a response may still come by SMS after the outcome err.
func mayFollow(err error) bool {
	return errors.Is(err, ErrNoResponse) || errors.Is(err, ErrUnverified) || errors.Is(err, StatusMoreTime) || errors.Is(err, StatusFollowsBySMS)
}

// A courier is the terminal during one Send.
type courier struct {
	card   *usim.Card
	joiner sms.Joiner

	report  []byte // the answer to the last ENVELOPE
	warning error  // its status, if that was not a normal ending
	bySMS   []byte // the response packet in the card's messages
}

// prepare ends what the card has to say before the packet, so that none of it is taken for the response.
func (c *courier) prepare(ctx context.Context, sendProfile bool) error {
	c.card.HandleProactive(func(context.Context, usim.ProactiveCommand) usim.ProactiveResult {
		return usim.ProactiveResult{Code: usim.ResultBeyondCapabilities}
	})
	if sendProfile {
		return c.card.TerminalProfile(ctx, terminalProfile)
	}
	if err := c.card.Poll(ctx); !apdu.Refused(err) {
		return err
	}
	return nil
}

// deliver sends the envelopes, until the card answers one with more than a normal ending.
func (c *courier) deliver(ctx context.Context, envelopes [][]byte) error {
	c.card.HandleProactive(c.takeMessage)
	for i, envelope := range envelopes {
		var err error
		c.report, err = c.card.Envelope(ctx, envelope)
		switch status, answered := errors.AsType[apdu.Status](err); {
		case c.bySMS != nil: // the response has come, whatever became of the rest of the session
			return nil
		case answered && isDownloadError(status):
			c.warning = status
		case errors.Is(err, apdu.ErrToolkitBusy):
			return fmt.Errorf("message %d of %d: %w", i+1, len(envelopes), err)
		case err != nil && len(c.report) == 0:
			return fmt.Errorf("message %d of %d, which the card may have taken: %w", i+1, len(envelopes), err)
		}
		if c.warning != nil || len(c.report) > 0 {
			break
		}
	}
	return nil
}

// open returns the outcome by what the card has said so far.
func (c *courier) open(p Packet, keys Keys) (Response, error) {
	switch {
	case c.bySMS != nil:
		return p.openResponse(keys, c.bySMS)
	case len(c.report) > 0:
		return p.OpenResponse(keys, c.report)
	case c.warning != nil:
		return Response{}, fmt.Errorf("%w, only this status: %w", ErrNoResponse, c.warning)
	case p.SPI&Receipt != 0:
		return Response{}, ErrNoResponse
	}
	return Response{}, nil
}

// isDownloadError reports the statuses with which a card has a phone report a failed
// delivery. A response may come with them.
func isDownloadError(sw apdu.Status) bool {
	const inSIM = 0x9E // TS 51.011, 9.4.1
	return sw.Warning() || sw.SW1() == inSIM
}

func (c *courier) takeMessage(_ context.Context, cmd usim.ProactiveCommand) usim.ProactiveResult {
	declined := usim.ProactiveResult{Code: usim.ResultBeyondCapabilities}
	if cmd.Type != usim.SendShortMessage {
		return declined
	}
	message, err := sms.ParseSent(cmd.Objects)
	if err != nil {
		return declined
	}
	part, err := sms.ParsePart(message.UserData)
	if err != nil || !part.MayHold(sms.Response) {
		return declined
	}
	if kind, packet, whole := c.joiner.Add(part); whole && kind == sms.Response {
		c.bySMS = packet
	}
	return usim.ProactiveResult{}
}
