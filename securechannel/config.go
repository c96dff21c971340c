package securechannel

import (
	"context"
	"fmt"
	"io"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
)

// A Config says how to set up a secure channel. It needs Key or LookupKey.
type Config struct {
	Key Key
	// LookupKey, if Key is zero, returns the key for each new Master SA. The
	// identity is complete, and its Ref is Ks_Local_Ref.
	LookupKey func(context.Context, Identity) (Key, error)

	// Kind is where the channel ends: by default in an application.
	Kind Kind

	// Identity names the ends. UICCApp, which may be the start of an AID,
	// chooses the endpoint; by default it is the first usable one. UICC is by
	// default what the card reports. Terminal and TerminalApp are by default
	// the test values 1011121314151617 and A0000000090005102030405060708090.
	Identity Identity

	// Suite is what the terminal offers, and the strongest that the card
	// accepts is used. A zero Cipher means AES, and a zero Integrity CMAC.
	Suite Suite

	// Container is the size of each block, 3 to 255. By default it is the
	// largest that the endpoint and the link take. 130 has no coding, and means 129.
	//
	// With Container, Identity.UICC and the whole Identity.UICCApp the
	// endpoint is agreed in advance, and Open does not ask for the endpoints.
	// The platform needs no UICCApp.
	Container int

	Dialect Dialect

	// Rand gives the nonces and padding. By default it is crypto/rand, and
	// anything else is for tests.
	Rand io.Reader
}

const (
	defaultTerminal    = "\x10\x11\x12\x13\x14\x15\x16\x17"
	defaultTerminalApp = "\xA0\x00\x00\x00\x09\x00\x05\x10\x20\x30\x40\x50\x60\x70\x80\x90"
)

// MasterRequest returns the request for a Master SA with an endpoint of a card. If Kind is
// Platform, the endpoint is the text "platform" (RQ01_0312).
func (c Config) MasterRequest(uicc []byte, endpoint apdu.AID) MasterRequest {
	if c.Kind == Platform {
		endpoint = apdu.AID(scwire.PlatformID)
	}
	r := MasterRequest{Identity: c.Identity}
	r.Identity.UICC, r.Identity.UICCApp = uicc, endpoint
	if len(r.Identity.Terminal) == 0 {
		r.Identity.Terminal = []byte(defaultTerminal)
	}
	if len(r.Identity.TerminalApp) == 0 {
		r.Identity.TerminalApp = []byte(defaultTerminalApp)
	}
	if !c.Key.IsZero() {
		r.Agreements = c.Key.agreement()
	}
	return r
}

// key returns a key that can make another Master SA.
func (c Config) key(ctx context.Context, id Identity) (Key, error) {
	key := c.Key
	if key.IsZero() && c.LookupKey != nil {
		var err error
		if key, err = c.LookupKey(ctx, id); err != nil {
			return Key{}, fmt.Errorf("look up the key: %w", err)
		}
	}
	return key, key.use(nil)
}

// check finds what is wrong with c before the card is asked.
func (c Config) check() error {
	if byte(c.Suite.Cipher)|byte(c.Suite.Integrity) > seal.All {
		return because(apdu.ErrArgument, "%v has an unknown algorithm", c.Suite)
	}
	if err := c.checkKind(); err != nil {
		return err
	}
	if _, err := c.container(scwire.MaxField, scwire.MaxField); err != nil {
		return err
	}
	if c.Key.IsZero() && c.LookupKey != nil {
		return nil
	}
	return c.Key.use(nil)
}

// maxField returns the size of the largest block that t carries both ways.
func maxField(t apdu.Transmitter) int {
	link := apdu.LinkOf(t)
	return min(link.MaxData, link.MaxNe, scwire.MaxField)
}

// container returns the size to ask of an endpoint that takes at most limit, over a
// link whose blocks have at most field bytes.
func (c Config) container(limit, field int) (int, error) {
	const uncodable, longestHeader = 130, 3
	size := c.Container
	if size == 0 {
		if c.Dialect.ContainerIsValue {
			field -= longestHeader
		}
		size = min(limit, field)
	}
	if size == uncodable && !c.Dialect.ContainerIsValue {
		size--
	}
	if _, err := scwire.NewLayout(size, c.Dialect.ContainerIsValue); err != nil {
		return 0, because(apdu.ErrArgument, "%v", err)
	}
	if size > limit {
		return 0, because(apdu.ErrArgument, "container size %d is over the endpoint's limit of %d", size, limit)
	}
	return size, nil
}

// preAgreed reports whether c has all that the card's list of endpoints would tell.
func (c Config) preAgreed() bool {
	return len(c.Identity.UICC) > 0 && c.Container != 0 && (len(c.Identity.UICCApp) > 0 || c.Kind == Platform)
}

// find returns the endpoint that c names among those of a card.
func (c Config) find(d Discovery) (Endpoint, error) {
	if c.Kind == Platform {
		e, _ := d.platform()
		return e, nil
	}
	return d.Find(c.Identity.UICCApp)
}
