package globalplatform

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/secure/scp"
	"github.com/uicc/uicc/internal/wire/gpwire"
)

var (
	// ErrIntegrity means that a response did not verify. The command may have run.
	ErrIntegrity = errors.New("the response does not verify")
	// ErrSessionEnded means that a command was not sent, because the session is over: by
	// Close, a reset, a lost response or one that did not verify.
	ErrSessionEnded = errors.New("the secure channel session has ended")
)

// A Session is a secure channel to a security domain. It is an [apdu.Holder] and an
// [apdu.Linker], and safe for concurrent use. Any other command on its logical channel
// makes the card end it.
//
// A security domain protects no error status (amendment D, 6.2.5). Such a status reaches
// the caller unverified, and never with data.
type Session struct {
	secured    apdu.Holder
	below      apdu.Holder
	link       apdu.Link // below, when the session began
	domain     domain
	named      bool // the caller chose the domain, so it may not be the issuer's
	protocol   Protocol
	keyVersion byte
	ended      atomic.Bool
	channel    *scp.Session // changed only while the card is held
}

func newSession(card apdu.Holder, h *handshake) *Session {
	s := &Session{
		below: card, link: h.link, domain: h.domain, named: len(h.Domain) > 0, channel: h.channel,
		protocol: Protocol{h.greeting.Protocol, h.greeting.Options}, keyVersion: h.greeting.KeyVersion,
	}
	s.secured = apdu.Wrap(card, apdu.Wrapper{Transmit: s.transmit, Link: s.narrow})
	return s
}

// Domain returns the AID of the security domain.
func (s *Session) Domain() apdu.AID { return slices.Clone(s.domain.aid) }

// Protocol returns the protocol in use.
func (s *Session) Protocol() Protocol { return s.protocol }

// KeyVersion returns the version of the keys in use.
func (s *Session) KeyVersion() byte { return s.keyVersion }

// Level returns how messages are protected.
func (s *Session) Level() Level { return Level(s.channel.Level) }

// Transmit protects a command, sends it, and returns the response once it has verified.
func (s *Session) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	return s.secured.Transmit(ctx, cmd)
}

// Hold waits for sole use of the card.
func (s *Session) Hold(ctx context.Context) (apdu.Lease, error) { return s.secured.Hold(ctx) }

// Link describes the link below, less the room that the protection takes.
func (s *Session) Link() apdu.Link { return apdu.LinkOf(s.secured) }

// Close makes later commands fail. It sends nothing: the card ends its side with the next
// selection, or when the logical channel closes.
func (s *Session) Close() { s.ended.Store(true) }

// Format prints none of the session's keys, whatever the verb.
func (s *Session) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "SCP%02X session with %v", s.protocol.ID, s.domain.aid)
}

func (s *Session) narrow(link apdu.Link) apdu.Link {
	most := min(link.MaxData, apdu.MaxShortData)
	if s.domain.maxData > 0 {
		most = min(most, s.domain.maxData)
	}
	// To a Link, 0 would mean no limit.
	link.MaxData = max(1, s.channel.CommandRoom(most))
	link.MaxNe = max(1, s.channel.ResponseRoom(min(link.MaxNe, apdu.MaxShortNe)))
	return link
}

func (s *Session) transmit(ctx context.Context, next apdu.Transmitter, cmd apdu.Command) (apdu.Response, error) {
	if err := s.check(ctx, cmd); err != nil {
		return apdu.Response{}, err
	}
	r, err := s.exchange(ctx, next, s.channel.SealCommand(cmd, s.link.Channel))
	if err == nil {
		if r, err = s.channel.OpenResponse(r); err != nil {
			err = fmt.Errorf("%s: %w: %w", cmd.Name(), ErrIntegrity, err)
		}
	}
	if err != nil { // the two ends may no longer agree on the last MAC
		s.Close()
		return apdu.Response{}, err
	}
	// Le does not survive the protection, so these commands return as much as they can.
	if (cmd.INS == apdu.InsReadBinary || cmd.INS == apdu.InsGetChallenge) && cmd.Ne > 0 && len(r.Data) > cmd.Ne {
		r.Data = r.Data[:cmd.Ne]
	}
	return r, nil
}

// check refuses a command before it has any effect on the session.
func (s *Session) check(ctx context.Context, cmd apdu.Command) error {
	now := apdu.LinkOf(s.below)
	switch ch, room := cmd.CLA.Channel(), s.narrow(now).MaxData; {
	case s.ended.Load() || now.Resets != s.link.Resets:
		return ErrSessionEnded
	case cmd.CLA.IsGSM() || cmd.CLA.IsSecured():
		return callerr.BadArgument("class %02X cannot go through a secure channel", byte(cmd.CLA))
	case ch != apdu.BasicChannel && ch != s.link.Channel:
		return callerr.BadArgument("the session is on logical channel %d, not %d", s.link.Channel, ch)
	case len(cmd.Data) > room:
		return fmt.Errorf("%w: the session carries at most %d bytes of command data, not %d", errors.ErrUnsupported, room, len(cmd.Data))
	}
	return ctx.Err()
}

// exchange returns the whole of a protected response.
func (s *Session) exchange(ctx context.Context, next apdu.Transmitter, sealed apdu.Command) (apdu.Response, error) {
	r, err := gpwire.Exchange(ctx, next, sealed)
	if err != nil || sealed.Ne > 0 || len(r.Data) > 0 || r.SW == apdu.StatusOK || !s.channel.Protects(r.SW) {
		return r, err
	}
	// Under T=0 a warning comes before its MAC, which nobody has fetched for a command without Le.
	mac, err := gpwire.Exchange(ctx, next, gpwire.GetResponse(sealed, 0))
	return apdu.Response{Data: mac.Data, SW: r.SW}, err
}
