package securechannel

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
)

// A Kind says where in the card a secure channel ends (TS 102 221, 8.9).
type Kind uint8

const (
	// Application is a channel to one application, on a logical channel of its own.
	Application Kind = iota
	// Platform is a channel to the whole card, on the basic channel. Logical channels
	// and proactive commands go inside it, and while it is up the card takes no command
	// in the clear.
	Platform
	// Automatic lets [Open] and [Probe] choose the way to the card's files: the platform
	// if its endpoint is required, or else the USIM, the first application or the
	// platform, as far as the card lists them. With Identity.UICCApp it is Application.
	Automatic
)

// String returns "application", "platform" or "automatic".
func (k Kind) String() string {
	if k > Automatic {
		return fmt.Sprintf("kind %d", uint8(k))
	}
	return [...]string{"application", "platform", "automatic"}[k]
}

// usimAID is the RID and the application code of every USIM (TS 101 220, annex E).
const usimAID = "\xA0\x00\x00\x00\x87\x10\x02"

// automatic returns the kind and the endpoint that Automatic stands for on this card.
func (d Discovery) automatic() (Kind, apdu.AID) {
	platform, listed := d.platform()
	if platform.Required() || listed && !slices.ContainsFunc(d.Endpoints, Endpoint.Usable) {
		return Platform, nil
	}
	usim, _ := d.Find(apdu.AID(usimAID)) // without one, no AID means the first
	return Application, usim.AID
}

// platform returns the endpoint of the platform. One that is not listed may still have
// been agreed in advance (RQ02_0202).
func (d Discovery) platform() (e Endpoint, listed bool) {
	if i := slices.IndexFunc(d.Endpoints, Endpoint.Platform); i >= 0 {
		return d.Endpoints[i], true
	}
	return Endpoint{MaxContainer: scwire.MaxField}, false
}

func (c Config) checkKind() error {
	switch aid := c.Identity.UICCApp; {
	case c.Kind > Automatic:
		return because(apdu.ErrArgument, "there is no %v of secure channel", c.Kind)
	case c.Kind == Platform && len(aid) > 0 && !bytes.Equal(aid, []byte(scwire.PlatformID)):
		return because(apdu.ErrArgument, "the platform's channel does not end in an application, such as %v", aid)
	}
	return nil
}

// basicLine returns the line of a platform's channel, and sends nothing.
func basicLine(ctx context.Context, card apdu.Holder) (*line, error) {
	if number := apdu.LinkOf(card).Channel; number != apdu.BasicChannel {
		return nil, because(apdu.ErrArgument, "the platform's channel runs on the basic channel, not on channel %d", number)
	}
	lease, err := card.Hold(ctx)
	if err != nil {
		return nil, err
	}
	shared := lease.Epoch(apdu.BasicChannel) == 0
	if lease.Release(); shared {
		return nil, because(errors.ErrUnsupported, "a modem uses the basic channel, and the platform's channel would lock it out of its card")
	}
	return newLine(ctx, card, apdu.BasicChannel), nil
}
