package globalplatform

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/calls/grace"
	"github.com/uicc/uicc/internal/secure/scp"
	"github.com/uicc/uicc/internal/wire/gpwire"
)

// Config says how to open a session. Only Keys is required.
type Config struct {
	Keys Keys
	// Domain is the AID of a security domain. Nil means that of the issuer.
	Domain apdu.AID
	// KeyVersion chooses a key set, and with it the protocol. With 0 the card chooses.
	KeyVersion byte
	// Level, if 0, is the most that the card says it offers. That word of the card is not
	// authenticated, so name the level where the link cannot be trusted.
	Level Level
	// Rand gives the challenge. Nil means crypto/rand.
	Rand io.Reader
}

// Open selects a security domain and authenticates to it, with the protocol that it
// answers in.
//
// If the card's cryptogram does not fit the keys, the error matches [ErrWrongKeys], and
// nothing has followed INITIALIZE UPDATE. That cryptogram proves the ENC key of SCP02 and
// the MAC key of SCP03: a mistake in the other key alone shows one command later.
//
// Many cards count an authentication that is left unfinished as a failed one. So one that has
// begun goes on for a few seconds after ctx has ended, and is also finished if the card turns
// out to lack config.Level, which is then an error.
func Open(ctx context.Context, t apdu.Transmitter, config Config) (*Session, error) {
	s, err := open(ctx, apdu.Share(t), config)
	if err != nil {
		return nil, fmt.Errorf("open the security domain: %w", err)
	}
	return s, nil
}

func open(ctx context.Context, card apdu.Holder, config Config) (*Session, error) {
	switch {
	case config.Keys.IsZero():
		return nil, callerr.BadArgument("there are no keys, and none is taken by default")
	case config.Level != 0 && !scp.ValidLevel(byte(config.Level)):
		return nil, callerr.BadArgument("%02X is no security level", config.Level)
	}
	h := handshake{Config: config, challenge: make([]byte, scp.ChallengeSize)}
	if _, err := io.ReadFull(cmp.Or(config.Rand, rand.Reader), h.challenge); err != nil {
		return nil, fmt.Errorf("make a challenge: %w", err)
	}
	lease, err := card.Hold(ctx)
	if err != nil {
		return nil, err
	}
	defer lease.Release()
	if h.domain, err = selectDomain(ctx, lease, config.Domain); err != nil {
		return nil, err
	}
	// SCP02 tells its options only here, and nothing may come between the next two commands.
	cardData, err := getData(ctx, lease, gpwire.TagCardData)
	if err != nil {
		return nil, err
	}
	_, h.offered = parseCardData(cardData)
	if err := checkProtocols(h.offered); err != nil {
		return nil, err
	}
	h.card, h.link = lease, apdu.LinkOf(card)
	if err := h.run(ctx); err != nil {
		return nil, err
	}
	return newSession(card, &h), nil
}

// supported reports whether package scp has a protocol with its options.
func (p Protocol) supported() bool {
	return p.ID == scp.SCP02 && p.Options&(scp.SCP02Explicit|scp.SCP02Unmodified) == scp.SCP02Explicit ||
		p.ID == scp.SCP03 && p.Options&scp.SCP03LongMAC == 0
}

// checkProtocols spares the card an attempt that cannot succeed. A UICC that lists only
// protocols for use over the air may have others.
func checkProtocols(offered []Protocol) error {
	const firstOverTheAir = 0x80
	local := slices.DeleteFunc(slices.Clone(offered), func(p Protocol) bool { return p.ID == 0 || p.ID >= firstOverTheAir })
	if len(local) > 0 && !slices.ContainsFunc(local, Protocol.supported) {
		return fmt.Errorf("%w: the card offers only %v", errors.ErrUnsupported, local)
	}
	return nil
}

// A handshake is the mutual authentication (E.1.2.1).
type handshake struct {
	Config
	card      apdu.Transmitter
	link      apdu.Link
	domain    domain
	offered   []Protocol
	challenge []byte

	greeting scp.Greeting
	channel  *scp.Session
}

// run authenticates, unless the keys have failed here before.
func (h *handshake) run(ctx context.Context) error {
	keys := h.Keys.state()
	keys.Lock()
	defer keys.Unlock()
	asked := attempt{string(h.domain.aid), h.KeyVersion}
	if i := slices.IndexFunc(keys.failed, asked.mayRepeat); i >= 0 {
		return fmt.Errorf("%w: they have failed before, for key version %02X, so they are not tried again unless another is named", ErrWrongKeys, keys.failed[i].version)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	ctx, cancel := grace.After(ctx, gracePeriod)
	defer cancel()
	err := h.initialize(ctx, keys)
	if err == nil {
		err = h.authenticate(ctx)
	}
	if errors.Is(err, ErrWrongKeys) || errors.Is(err, errRefusedRightKeys) {
		keys.failed = append(keys.failed, attempt{asked.domain, h.greeting.KeyVersion}, asked)
	}
	return err
}

// initialize sends INITIALIZE UPDATE, and verifies the card's cryptogram.
func (h *handshake) initialize(ctx context.Context, keys *keyState) error {
	r, err := gpwire.Exchange(ctx, h.card, apdu.Command{
		CLA: apdu.ClassUICC, INS: apdu.InsInitializeUpdate, P1: h.KeyVersion, Data: h.challenge, Ne: apdu.MaxShortNe,
	})
	if err == nil {
		err = h.refusal(r.SW)
	}
	if err == nil {
		h.greeting, err = scp.ParseGreeting(r.Data)
	}
	if err != nil {
		return fmt.Errorf("INITIALIZE UPDATE: %w", err)
	}
	g := &h.greeting
	if g.Protocol == scp.SCP02 {
		g.Options = scp02Options(h.offered)
	}
	if h.channel, err = scp.New(*g, keys.enc, keys.mac, h.challenge); err != nil {
		return fmt.Errorf("%w for key version %02X: %w", ErrWrongKeys, g.KeyVersion, err)
	}
	if !scp.Equal(g.Cryptogram, h.channel.CardCryptogram()) {
		return fmt.Errorf("%w for key version %02X (SCP%02X): the card's cryptogram does not fit them, so ours was not sent",
			ErrWrongKeys, g.KeyVersion, g.Protocol)
	}
	return nil
}

// refusal explains the status of INITIALIZE UPDATE.
func (h *handshake) refusal(sw apdu.Status) error {
	switch {
	case sw.OK():
		return nil
	case h.KeyVersion != 0 && (sw == apdu.StatusDataNotFound || sw == apdu.StatusIncorrectP1P2):
		return fmt.Errorf("the card has no key version %02X: %w", h.KeyVersion, sw)
	case sw == apdu.StatusSecurityNotSatisfied || sw == apdu.StatusBlocked:
		return fmt.Errorf("the security domain may be locked after failed attempts: %w", sw)
	}
	return sw
}

// scp02Options returns what the card data says, or else the options that are most common.
func scp02Options(offered []Protocol) byte {
	const common = 0x15
	if i := slices.IndexFunc(offered, func(p Protocol) bool { return p.ID == scp.SCP02 && p.supported() }); i >= 0 {
		return offered[i].Options
	}
	return common
}

var errRefusedRightKeys = errors.New("the keys fit, but the card refuses our cryptogram, which it may count as a failed attempt")

// authenticate sends EXTERNAL AUTHENTICATE.
func (h *handshake) authenticate(ctx context.Context) error {
	const authenticationFailed apdu.Status = 0x6300
	best := Level(h.greeting.BestLevel())
	wanted := cmp.Or(h.Level, best)
	level := wanted & best
	cmd := apdu.Command{CLA: apdu.ClassUICC, INS: apdu.InsExternalAuthenticate, P1: byte(level), Data: h.channel.HostCryptogram(), Secret: true}
	_, err := apdu.Send(ctx, h.card, h.channel.SealCommand(cmd, h.link.Channel))
	switch refused := errors.Is(err, authenticationFailed) || errors.Is(err, apdu.ErrSecurity); {
	case refused && h.greeting.Protocol == scp.SCP03: // whose cryptogram has proved the MAC key
		return fmt.Errorf("%w: the link may change commands, as a modem can: %w", errRefusedRightKeys, err)
	case refused:
		return fmt.Errorf("%w: the card's cryptogram fits, but it refuses ours, so check the MAC key: %w", ErrWrongKeys, err)
	case err != nil:
		return fmt.Errorf("EXTERNAL AUTHENTICATE for the level %v: %w", level, err)
	case level != wanted:
		return fmt.Errorf("%w: under SCP%02X this card offers at most %v, not %v", errors.ErrUnsupported, h.greeting.Protocol, best, wanted)
	}
	h.channel.Level = byte(level)
	return nil
}
