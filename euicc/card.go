package euicc

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/reader"
)

// DefaultWait is what a zero [Options.Wait] means.
const DefaultWait = 30 * time.Second

// Options adapt a [Card] to an eUICC or a modem. The zero value suits most.
type Options struct {
	// AID is that of the ISD-R, the application that manages the profiles, if it is
	// not the standard's.
	AID apdu.AID
	// BlockSize is the most data in one STORE DATA command, 1 to 255, for a modem that
	// takes only short ones. With 0 it is what the link allows.
	BlockSize int
	// ByAID makes requests name a profile by the AID of its ISD-P, for an eUICC that
	// refuses an ICCID there.
	ByAID bool
	// Wait is how long a change may take to show, while a modem restarts the card.
	Wait time.Duration
	// Reconnect, if not nil, is called when the link is gone or silent before a change
	// has been read back, as when a modem leaves the USB to restart. The Card uses the
	// result from then on, and closes neither link. After an error it tries again.
	// Reconnect should close the old link first, as that may keep the device locked.
	Reconnect func(context.Context) (apdu.Transmitter, error)
}

// Validate returns the error that every call of a [Card] with these options would.
func (o Options) Validate() error {
	const minAID, maxAID = 5, 16
	switch n := len(o.AID); {
	case n != 0 && (n < minAID || n > maxAID):
		return callerr.BadArgument("an AID has %d to %d bytes, not %d", minAID, maxAID, n)
	case o.BlockSize < 0 || o.BlockSize > apdu.MaxShortData:
		return callerr.BadArgument("a block has 1 to %d bytes, not %d", apdu.MaxShortData, o.BlockSize)
	case o.Wait < 0:
		return callerr.BadArgument("the time to wait is negative")
	}
	return nil
}

// A Card is an eUICC. It is safe for concurrent use.
//
// Each call opens a logical channel and closes it again, so there is nothing to release.
// Where no channel can be had, the call borrows that of the Transmitter, and afterwards
// selects again the application that was active there.
//
// A method that takes an id acts on the one profile that it fits: as its whole ICCID, AID,
// nickname or name, in either case. Otherwise the error matches [ErrNotFound] or [ErrAmbiguous].
type Card struct {
	opts Options

	mu   sync.Mutex // guards what follows
	link apdu.Holder
	// restarter is the Transmitter, if it can reset the card.
	restarter restarter
	// introduced says that the card has had TERMINAL CAPABILITY, when the link had
	// counted so many resets.
	introduced bool
	resets     uint64
}

type restarter interface{ Reset(context.Context) error }

// New returns the eUICC behind t. It sends nothing.
func New(t apdu.Transmitter, opts Options) *Card {
	if opts.AID = bytes.Clone(opts.AID); len(opts.AID) == 0 {
		opts.AID = apdu.AID(es10.AID)
	}
	opts.Wait = cmp.Or(opts.Wait, DefaultWait)
	c := &Card{opts: opts}
	c.use(t)
	return c
}

func (c *Card) use(t apdu.Transmitter) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.link, c.introduced = apdu.Share(t), false
	c.restarter, _ = t.(restarter)
}

func (c *Card) holder() apdu.Holder {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.link
}

// inModem reports whether a modem is the card's terminal, and runs its toolkit.
func (c *Card) inModem() bool { return apdu.LinkOf(c.holder()).SilentResets }

// Announced reports whether the card's ATR says that it is an eUICC (TS 102 221, table
// 6.7). Not every eUICC does, and not every link gives the ATR. It sends nothing.
func (c *Card) Announced() bool {
	const eUICCFunctions = 0x82
	atr, _ := reader.ParseATR(apdu.LinkOf(c.holder()).ATR)
	return atr.Features&eUICCFunctions == eUICCFunctions
}

// restart resets the card, and reports whether the link could.
func (c *Card) restart(ctx context.Context) bool {
	c.mu.Lock()
	link := c.restarter
	c.mu.Unlock()
	return link != nil && link.Reset(ctx) == nil
}

// introduce tells the card, once after each reset, that this terminal manages profiles
// (TS 102 221, 11.1.19.2.4). A modem has told it its own capabilities, which must stand.
func (c *Card) introduce(ctx context.Context) error {
	const profileManagement = "\x83\x01\x07"
	card := c.holder()
	link := apdu.LinkOf(card)
	c.mu.Lock()
	done := c.introduced && c.resets == link.Resets
	c.mu.Unlock()
	if done || link.SilentResets {
		return nil
	}
	_, err := apdu.Send(ctx, card, apdu.TerminalCapability{ExtendedChannels: true, More: []byte(profileManagement)})
	if err != nil && !apdu.Refused(err) {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.introduced, c.resets = true, link.Resets
	return nil
}

// ask runs one query in a session of its own.
func ask[T any](ctx context.Context, c *Card, doing string, query func(*session, context.Context) (T, error)) (value T, err error) {
	err = whileBusy(ctx, func() error {
		return c.inSession(ctx, func(s *session) (err error) {
			value, err = query(s, ctx)
			return err
		})
	})
	if err != nil {
		var none T
		return none, fmt.Errorf("%s: %w", doing, err)
	}
	return value, nil
}
