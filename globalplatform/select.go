package globalplatform

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/calls/grace"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// ErrNoDomain means that the card has no such security domain, or does not let it be selected.
var ErrNoDomain = errors.New("no security domain")

// openPlatformAID is that of the issuer security domain on many cards of version 2.1.1.
const openPlatformAID = "\xA0\x00\x00\x00\x03\x00\x00\x00"

// A domain is a security domain that has been selected.
type domain struct {
	aid     apdu.AID
	locked  bool
	maxData int // of a command; 0 if the card does not say
}

// selectDomain selects a security domain, or for no AID that of the issuer.
func selectDomain(ctx context.Context, t apdu.Transmitter, aid apdu.AID) (domain, error) {
	candidates := []apdu.AID{aid}
	if len(aid) == 0 { // not every UICC or modem takes a SELECT without an AID
		candidates = append(candidates, apdu.AID(gpwire.IssuerDomainAID), apdu.AID(openPlatformAID))
	} else if !gpwire.IsWholeAID(aid) {
		return domain{}, badAID("the security domain", aid)
	}
	var err error
	for _, candidate := range candidates {
		var d domain
		if d, err = trySelect(ctx, t, candidate); !apdu.Refused(err) || errors.Is(err, apdu.StatusSecureChannelRequired) {
			return d, err
		}
	}
	return domain{}, fmt.Errorf("%w answers: %w", ErrNoDomain, err)
}

func trySelect(ctx context.Context, t apdu.Transmitter, aid apdu.AID) (domain, error) {
	const cardLocked = apdu.StatusFileDeactivated // table 11-83
	r, err := gpwire.Exchange(ctx, t, gpwire.Select(aid))
	if err != nil {
		return domain{}, err
	}
	if !r.SW.OK() && r.SW != cardLocked {
		return domain{}, r.SW
	}
	d := domain{aid: aid, locked: r.SW == cardLocked}
	// A modem may select the domain and keep the FCI to itself.
	if name, _ := tlv.Find(r.Data, gpwire.TagFCI, gpwire.TagName); gpwire.IsWholeAID(name) {
		d.aid = name
	} else if len(aid) == 0 {
		return domain{}, callerr.BadResponse("SELECT returns no AID")
	}
	if size, _ := tlv.Find(r.Data, gpwire.TagFCI, gpwire.TagProprietary, gpwire.TagMaxData); len(size) == 1 {
		d.maxData = int(size[0])
	}
	return d, nil
}

func badAID(of string, aid apdu.AID) error {
	return callerr.BadArgument("the AID of %s has %d bytes, not 5 to 16", of, len(aid))
}

// gracePeriod is how long a handshake or tidying up goes on after the caller's context has ended.
const gracePeriod = 5 * time.Second

// OnSpareChannel calls work with a logical channel of its own, so that the applet which
// work selects disturbs nothing that t has selected. If the card gives no channel, work
// gets t itself, and [Deselect] follows.
//
// The error is that of work. If tidying up fails, the next command on the link shows it.
func OnSpareChannel(ctx context.Context, t apdu.Transmitter, work func(apdu.Transmitter) error) error {
	channel, err := spareChannel(ctx, t)
	switch {
	case err == nil:
		defer func() {
			ctx, cancel := grace.After(ctx, gracePeriod)
			defer cancel()
			_ = channel.Close(ctx)
		}()
		return work(channel)
	case !apdu.Refused(err):
		return err
	}
	defer Deselect(ctx, t)
	return work(t)
}

// spareChannel opens a channel, unless t would put the number of its own on every command.
func spareChannel(ctx context.Context, t apdu.Transmitter) (*apdu.LogicalChannel, error) {
	if _, bare := t.(*apdu.LogicalChannel); !bare && apdu.LinkOf(t).Channel != apdu.BasicChannel {
		return nil, errors.ErrUnsupported
	}
	return apdu.OpenChannel(ctx, t)
}

// Deselect gives a channel back to the file system after an applet was selected on it. It
// selects the MF or, where the applet answers that command itself, the USIM or the ISIM.
// It runs for a few seconds even if ctx has ended.
func Deselect(ctx context.Context, t apdu.Transmitter) error {
	const usim, isim = "\xA0\x00\x00\x00\x87\x10\x02", "\xA0\x00\x00\x00\x87\x10\x04" // TS 101 220, annex E
	ctx, cancel := grace.After(ctx, gracePeriod)
	defer cancel()
	var err error
	for _, selection := range []apdu.Select{
		{IDs: []apdu.FileID{apdu.MasterFile}, NoData: true},
		{By: apdu.ByAID, AID: apdu.AID(usim), NoData: true},
		{By: apdu.ByAID, AID: apdu.AID(isim), NoData: true},
	} {
		if _, err = apdu.Send(ctx, t, selection); !apdu.Refused(err) {
			break
		}
	}
	if err != nil {
		return fmt.Errorf("leave the applet: %w", err)
	}
	return nil
}
