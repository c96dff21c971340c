package virtual

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/calls/turn"
	"github.com/uicc/uicc/reader"
)

// Options configure a card.
type Options struct {
	// Protocol is T=0, the zero value, or T=1. The ATR is made to fit.
	Protocol reader.Protocol
	// Rand gives the card its random bytes. Nil means crypto/rand.
	Rand io.Reader

	// EnablePIN1 makes the built-in card ask for PIN1. [Load] ignores it.
	EnablePIN1 bool
	// SingleVerification gives the built-in card no universal PIN and no security
	// environments (TS 102 221, 9.5.1). [Load] ignores it.
	SingleVerification bool
	// GBA gives the USIM of the built-in card the services and files of the generic
	// bootstrapping architecture. [Load] ignores it.
	GBA bool
}

// A Card is a UICC or a 2G SIM. It is a [reader.Driver], and safe for concurrent use.
type Card struct {
	source   *cardimage.Image // never changed: files share its bytes until they are written
	protocol reader.Protocol
	atr      []byte
	gsm      bool // a SIM of TS 51.011
	nChannel int  // how many logical channels there are, with the basic one
	rand     io.Reader
	gate     *turn.Gate // gives connections their turns

	mu sync.Mutex // guards all that follows, and the files

	mf    *file
	apps  []*file
	files []*file // those that its image lists, in that order
	pins  []*pin
	keys  []*keySet

	familyState

	applets []*applet          // in the order of their installation
	states  []cardimage.Applet // never changed in place
	isdr    *isdr              // nil unless the card is an eUICC

	session
	lastApps  []*file // by when they were last activated, the latest first
	suspended *suspension
	t0        t0State
	toolkit   toolkit
	secure    secureState

	links    int   // open connections
	lastUser *link // who sent the last command; nil for a direct caller

	faults []*Injection
	silent bool // until the next reset
	pulled bool
	pulls  int // so far
}

// session is what a reset clears and SUSPEND UICC keeps, apart from PINs.
type session struct {
	channels         [apdu.MaxChannel + 1]channel
	extendedChannels bool // the terminal can use channels 4 to 19
	profiled         bool // the terminal has sent its profile
}

// Image returns the card's lasting state, which the caller may change and [Load].
// Whatever no command has changed is as it was in the loaded image. The image
// holds the card's PINs and keys.
func (c *Card) Image() *cardimage.Image {
	c.mu.Lock()
	defer c.mu.Unlock()
	img := *c.source
	img.Files, img.Applets = img.Files[:0:0], c.states
	var pinsChanged bool
	img.PINs, pinsChanged = c.savePINs()
	img.Keys = c.saveKeys()
	for _, f := range c.files {
		if !f.supplied || f.written || f.relived {
			img.Files = append(img.Files, c.saveFile(f, pinsChanged))
		}
	}
	saved := img.Clone()
	c.saveSecure(saved)
	return saved
}

// saveFile returns a file's entry in an image, which shares the file's memory.
func (c *Card) saveFile(f *file, pinsChanged bool) cardimage.File {
	entry := cardimage.File{Path: f.path}
	if f.entry != nil {
		entry = *f.entry
	}
	if pinsChanged {
		c.refreshPINs(f, nil)
	}
	f.save(&entry, pinsChanged)
	return entry
}

// Exchange gives the card one TPDU under T=0, or one APDU under T=1, and returns
// its answer. Whatever the bytes, there is one: only ctx or a [Fault] can make it fail.
func (c *Card) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	return c.exchange(ctx, nil, command)
}

func (c *Card) exchange(ctx context.Context, user *link, command []byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	matching := c.matchingFaults(command)
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.gone(user):
		return nil, errPulled
	case c.silent:
		return nil, errSilent
	}
	c.lastUser = user
	if fault := strike(matching); fault != nil {
		if fault.After {
			c.transport(command)
		}
		c.t0 = t0State{} // no response waits
		return fault.Effect.happen(c)
	}
	r := c.transport(command)
	return r.AppendBinary(make([]byte, 0, len(r.Data)+2))
}

// Info returns the card's ATR and protocol.
func (c *Card) Info() reader.Info {
	return reader.Info{Name: "virtual", ATR: slices.Clone(c.atr), Protocol: c.protocol}
}

// Reset ends the card session: the MF is selected, no logical channel is open,
// and no PIN is verified.
func (c *Card) Reset(ctx context.Context, kind reader.ResetKind) error {
	return c.resetBy(ctx, nil, kind)
}

func (c *Card) resetBy(ctx context.Context, user *link, kind reader.ResetKind) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.gone(user) {
		return errPulled
	}
	c.reset(kind == reader.Cold)
	return nil
}

// Close takes the power away, which acts as a cold reset. The card can be used again.
func (c *Card) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reset(true)
	return nil
}

func (c *Card) reset(cold bool) {
	c.endAppletSessions()
	c.session = session{}
	c.channels[apdu.BasicChannel] = channel{open: true, df: c.mf}
	for _, p := range c.pins {
		p.verified = false
	}
	c.t0, c.toolkit.fetched, c.lastUser, c.silent = t0State{}, false, nil, false
	c.secureReset(cold)
	c.startApplets()
}

// Format prints none of the card's secrets, whatever the verb.
func (c *Card) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "virtual card with ATR %X", c.atr) }

// random returns n of the card's random bytes.
func (c *Card) random(n int) ([]byte, bool) {
	b := make([]byte, n)
	_, err := io.ReadFull(c.rand, b)
	return b, err == nil
}

func (o Options) random() io.Reader {
	if o.Rand == nil {
		return rand.Reader
	}
	return o.Rand
}
