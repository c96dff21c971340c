package euicc

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/tlv"
)

// Refresh says whether the card is to ask its terminal, with the toolkit's REFRESH, to
// restart it after a switch. Some eUICCs refuse one way or the other.
type Refresh int

// The choices.
const (
	RefreshAuto Refresh = iota // on in a modem, and off in a reader
	RefreshOn
	RefreshOff
)

// SwitchOptions are for [Card.Enable] and [Card.Disable].
type SwitchOptions struct {
	Refresh Refresh
	// Before, if not nil, is called once before the request is sent: the place to warn
	// that the device may lose its connection. It must not use the card.
	Before func(Profile)
}

// A Switch is the outcome of [Card.Enable] or [Card.Disable].
type Switch struct {
	// Profile is as it was read back.
	Profile Profile `json:"profile"`
	// Changed is false if the profile was in that state already, and nothing was sent.
	Changed bool `json:"changed"`
	// NeedsPowerCycle says that no restart of the card was seen. The modem then goes on
	// with the old subscription, until it or its card is switched off and on. It
	// tells only of this call, so it is false whenever Changed is.
	NeedsPowerCycle bool `json:"needs_power_cycle"`
}

// Enable puts the profile that id fits in use, in place of the enabled one. See [Card]
// for id. A device that is online through this card loses its connection.
//
// The card must then restart, which ends all channels and verified PINs. Enable waits for
// a modem to see to that. Otherwise it resets the card if the Transmitter can, as a
// [reader.Conn] to a reader does.
func (c *Card) Enable(ctx context.Context, id string, opts SwitchOptions) (Switch, error) {
	outcome, err := c.switchTo(ctx, StateEnabled, es10.EnableProfile, id, opts)
	if err != nil {
		return Switch{}, fmt.Errorf("enable the profile %q: %w", id, err)
	}
	return outcome, nil
}

// Disable takes the profile that id fits out of use, which leaves the card with no
// subscription. All else is as with [Card.Enable].
func (c *Card) Disable(ctx context.Context, id string, opts SwitchOptions) (Switch, error) {
	outcome, err := c.switchTo(ctx, StateDisabled, es10.DisableProfile, id, opts)
	if err != nil {
		return Switch{}, fmt.Errorf("disable the profile %q: %w", id, err)
	}
	return outcome, nil
}

func (c *Card) switchTo(ctx context.Context, state State, function tlv.Tag, id string, opts SwitchOptions) (Switch, error) {
	if opts.Refresh < RefreshAuto || opts.Refresh > RefreshOff {
		return Switch{}, callerr.BadArgument("%d is no choice for Refresh", opts.Refresh)
	}
	ch := change{function: function, switches: true, refresh: opts.Refresh == RefreshOn || opts.Refresh == RefreshAuto && c.inModem()}
	var target Profile
	ch.prepare = func(ctx context.Context, s *session) ([]byte, error) {
		profiles, err := s.profiles(ctx)
		if err != nil {
			return nil, err
		}
		if target, err = findProfile(profiles, id); err != nil || target.State == state {
			return nil, err
		}
		if opts.Before != nil {
			opts.Before(target)
			opts.Before = nil
		}
		request := tlv.Append(nil, es10.TagIdentifier, c.identifier(target, profiles))
		return tlv.Append(request, es10.TagRefresh, boolean(ch.refresh)), nil
	}
	ch.shows = target.becomes(func(now Profile) bool { return now.State == state })
	err := c.apply(ctx, &ch)
	return Switch{Profile: target, Changed: ch.sent, NeedsPowerCycle: ch.sent && !ch.restarted}, err
}

// becomes returns a function that reads p anew, and reports whether it is as wanted.
func (p *Profile) becomes(wanted func(Profile) bool) func(context.Context, *session) (bool, error) {
	return func(ctx context.Context, s *session) (bool, error) {
		profiles, err := s.profiles(ctx)
		now, listed := p.in(profiles)
		if listed {
			*p = now
		}
		return listed && wanted(now), err
	}
}

// boolean codes a value as DER does.
func boolean(value bool) []byte {
	if value {
		return []byte{0xFF}
	}
	return []byte{0x00}
}
