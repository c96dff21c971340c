package virtual

import (
	"bytes"
	"cmp"
	"crypto/subtle"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/testpin"
)

const (
	pinLength = 8
	pinTries  = testpin.Tries
	pukTries  = testpin.UnblockTries

	lastAppPIN apdu.KeyRef = 0x08

	statusTriesLeft apdu.Status = 0x63C0
)

// A pin is a PIN or an ADM key.
type pin struct {
	cardimage.PIN
	loaded   cardimage.PIN
	listed   bool // in the image
	verified bool
}

func (p *pin) triesLeft() int { return cmp.Or(p.MaxTries, pinTries) - p.Failures }

func (p *pin) isApplicationPIN() bool { return p.Key <= lastAppPIN }

func (p *pin) changed() bool {
	return p.Disabled != p.loaded.Disabled || p.UseUniversal != p.loaded.UseUniversal ||
		p.Failures != p.loaded.Failures || p.PUKFailures != p.loaded.PUKFailures ||
		!matches(p.loaded.Value, padded(p.Value))
}

func padded(s cardimage.Secret) []byte {
	return append(s.Bytes(), bytes.Repeat([]byte{erased}, pinLength-s.Len())...)
}

func matches(s cardimage.Secret, presented []byte) bool {
	return subtle.ConstantTimeCompare(padded(s), presented) == 1
}

// loadPINs takes the PINs that the image lists. The others that its directories
// name, and PIN1, PIN2 and ADM1 in any case, get the test values.
func (c *Card) loadPINs(listed []cardimage.PIN) {
	for _, p := range listed {
		c.pins = append(c.pins, &pin{PIN: p, loaded: p, listed: true})
	}
	// An application's template comes first: only it tells which PIN is replaced.
	for _, dir := range slices.Concat(c.apps, c.files) {
		c.adoptPINs(dir)
	}
	for _, key := range []apdu.KeyRef{apdu.PIN1, apdu.PIN2, apdu.ADM1} {
		p := testpin.Of(key)
		p.Disabled = key == apdu.PIN1
		if !slices.ContainsFunc(c.pins, func(p *pin) bool { return p.Key == key }) {
			c.pins = append(c.pins, &pin{PIN: p, loaded: p})
		}
	}
}

// adoptPINs gives the card the PINs that a directory names and that it lacks.
func (c *Card) adoptPINs(dir *file) {
	if dir.invented {
		return
	}
	for _, s := range dir.info.PINs {
		if !testpin.ValidKey(s.Key) || c.pin(s.Key, dir) != nil {
			continue
		}
		p := testpin.In(dir.info, s)
		if c.gsm {
			p.MaxTries = max(s.Tries, pinTries)
			p.Failures, p.PUKFailures = p.MaxTries-s.Tries, max(pukTries-s.UnblockTries, 0)
		}
		c.pins = append(c.pins, &pin{PIN: p, loaded: p})
	}
}

// savePINs returns the PINs that the image listed, and the others that have changed.
func (c *Card) savePINs() (pins []cardimage.PIN, changed bool) {
	for _, p := range c.pins {
		if changed = changed || p.changed(); p.listed || p.changed() {
			pins = append(pins, p.PIN)
		}
	}
	return pins, changed
}

// pin returns the PIN that a key reference means at a file, or nil.
func (c *Card) pin(key apdu.KeyRef, at *file) (found *pin) {
	for _, p := range c.pins {
		if p.Key != key {
			continue
		}
		everywhere := p.Directory == apdu.MF()
		if found == nil && everywhere || !everywhere && p.Directory.Contains(at.path) &&
			(found == nil || found.Directory == apdu.MF() || found.Directory.Depth() < p.Directory.Depth()) {
			found = p
		}
	}
	return found
}

// granted reports whether a rule that names key is met at a file.
func (c *Card) granted(key apdu.KeyRef, at *file) bool {
	p := c.pin(key, at)
	if p != nil && p.UseUniversal {
		p = c.pin(apdu.UniversalPIN, at)
	}
	return p != nil && (p.Disabled || p.verified)
}

// applicationKey returns the reference of an application's PIN.
func applicationKey(app *file) apdu.KeyRef {
	for _, s := range app.info.PINs {
		if apdu.PIN1 <= s.Key && s.Key <= lastAppPIN {
			return s.Key
		}
	}
	return apdu.PIN1
}

// replacement reports whether the PIN of app is disabled, and whether the universal
// PIN stands in for it. With no application, that is whether some application PIN
// is disabled, and whether it stands in for all of those (TS 102 221, 9.3.1 and 9.5.2).
func (c *Card) replacement(app *file) (disabled, replaced bool) {
	replaced = true
	for _, p := range c.pins {
		if p.Disabled && p.isApplicationPIN() && (app == nil || p.Key == applicationKey(app)) {
			disabled, replaced = true, replaced && p.UseUniversal
		}
	}
	return disabled, disabled && replaced
}

// environment returns the security environment of TS 102 221, table 9.1. A card
// without a universal PIN has only SE01.
func (c *Card) environment(app *file) fcp.Environment {
	universal := c.pin(apdu.UniversalPIN, c.mf)
	if disabled, replaced := c.replacement(app); universal != nil && disabled && (replaced || universal.Disabled) {
		return fcp.SE00
	}
	return fcp.SE01
}

// refreshPINs brings the PIN status in a directory's FCP up to date, as it is seen
// with an application active.
func (c *Card) refreshPINs(dir, app *file) {
	stale := false
	for i := range dir.info.PINs {
		s := &dir.info.PINs[i]
		p, was := c.pin(s.Key, dir), *s
		if p == nil {
			continue
		}
		s.Enabled = !p.Disabled
		if c.gsm {
			s.Tries, s.UnblockTries = p.triesLeft(), pukTries-p.PUKFailures
		}
		if s.Key == apdu.UniversalPIN {
			s.Usage = fcp.DoNotUse
			if _, replaced := c.replacement(cmp.Or(dir.application(), app)); replaced {
				s.Usage = fcp.Use
			}
		}
		stale = stale || *s != was
	}
	if stale {
		dir.encode()
	}
}
