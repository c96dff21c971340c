package usim

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
)

// ErrLastTry means that a value was not presented, because a wrong one would or
// might block the key. [AllowLastTry] overrides it.
var ErrLastTry = errors.New("the last try needs an explicit override")

// A PINOption changes how a PIN is presented.
type PINOption int

const (
	// AllowLastTry presents a value although only one try is left. It is also needed
	// for an ADM key or an unblock PIN if the card does not tell how many tries are
	// left, because nothing can unblock those.
	AllowLastTry PINOption = iota + 1
	// UseUniversalPIN makes DisablePIN put the universal PIN in the PIN's place.
	UseUniversalPIN
	// AsADMKey guards a key as an ADM key although its reference is not one of those,
	// as on a card that keeps its ADM key at 11. A 2G SIM does not need it.
	AsADMKey
)

// A PINError says that a value was wrong or was not presented, and how many tries are
// left. It matches apdu.ErrWrongPIN, apdu.ErrBlocked (both, if this try blocked the
// key) or [ErrLastTry].
type PINError struct {
	Key apdu.KeyRef
	// Unblock says that the error is about the key's unblock PIN.
	Unblock bool
	// Tries is how many are left, or apdu.TriesUnknown.
	Tries int
	// Status is the card's answer to the value, or 0 if that was not sent.
	Status apdu.Status
}

func (e *PINError) Error() string {
	what := "PIN"
	if e.Unblock {
		what = "unblock PIN"
	} else if e.Key.IsADM() {
		what = "key"
	}
	switch {
	case e.Status == 0 && e.Tries == 0:
		return fmt.Sprintf("the %s is blocked, so nothing was sent", what)
	case e.Status == 0 && e.Tries == 1:
		return "1 try left, so nothing was sent: " + ErrLastTry.Error()
	case e.Status == 0:
		return "the card does not tell the tries left, so nothing was sent: " + ErrLastTry.Error()
	case e.Status == apdu.StatusBlocked:
		return fmt.Sprintf("the %s is blocked (%04X)", what, e.Status)
	case e.Tries == 0:
		return fmt.Sprintf("wrong %s (%04X): it is now blocked", what, e.Status)
	case e.Tries == 1:
		return fmt.Sprintf("wrong %s (%04X): 1 try left", what, e.Status)
	case e.Tries == apdu.TriesUnknown:
		return fmt.Sprintf("wrong %s (%04X)", what, e.Status)
	}
	return fmt.Sprintf("wrong %s (%04X): %d tries left", what, e.Status, e.Tries)
}

// Is reports the meanings of e.
func (e *PINError) Is(target error) bool {
	switch target {
	case apdu.ErrWrongPIN:
		return e.Status != 0 && e.Status != apdu.StatusBlocked
	case apdu.ErrBlocked:
		return e.Tries == 0
	case ErrLastTry:
		return e.Status == 0 && e.Tries != 0
	}
	return false
}

// Unwrap returns the Status, if there is one.
func (e *PINError) Unwrap() error {
	if e.Status == 0 {
		return nil
	}
	return e.Status
}

// VerifyPIN presents a PIN or an ADM key (TS 102 221, 11.1.9). Like the other PIN
// operations it reads the counter first, presents the value once, and reports a
// wrong one as a [PINError]. PIN2 is that of the active application, or else of the
// USIM, and holds until another application is selected. For that of another directory,
// see [Card.PresentIn]. A [Keyring] finds by itself which key a file needs, and where.
func (c *Card) VerifyPIN(ctx context.Context, key apdu.KeyRef, pin apdu.PIN, options ...PINOption) error {
	return c.presentPIN(ctx, "verify", key, apdu.VerifyPIN{Key: key, PIN: pin}, options)
}

// ChangePIN replaces a PIN, which must be enabled (TS 102 221, 11.1.10).
func (c *Card) ChangePIN(ctx context.Context, key apdu.KeyRef, oldPIN, newPIN apdu.PIN, options ...PINOption) error {
	return c.presentPIN(ctx, "change", key, apdu.ChangePIN{Key: key, Old: oldPIN, New: newPIN}, options)
}

// DisablePIN stops the card asking for a PIN (TS 102 221, 11.1.11). With
// [UseUniversalPIN] it asks for the universal PIN instead.
func (c *Card) DisablePIN(ctx context.Context, key apdu.KeyRef, pin apdu.PIN, options ...PINOption) error {
	request := apdu.DisablePIN{Key: key, PIN: pin}
	if slices.Contains(options, UseUniversalPIN) {
		request.Replacement = apdu.UniversalPIN
	}
	return c.presentPIN(ctx, "disable", key, request, options)
}

// EnablePIN makes the card ask for a PIN again (TS 102 221, 11.1.12).
func (c *Card) EnablePIN(ctx context.Context, key apdu.KeyRef, pin apdu.PIN, options ...PINOption) error {
	return c.presentPIN(ctx, "enable", key, apdu.EnablePIN{Key: key, PIN: pin}, options)
}

// UnblockPIN gives a PIN a new value and all its tries, and enables it (TS 102 221,
// 11.1.13).
func (c *Card) UnblockPIN(ctx context.Context, key apdu.KeyRef, puk, newPIN apdu.PIN, options ...PINOption) error {
	return c.presentPIN(ctx, "unblock", key, apdu.UnblockPIN{Key: key, PUK: puk, New: newPIN}, options)
}

func (c *Card) presentPIN(ctx context.Context, verb string, key apdu.KeyRef, request apdu.Request, options []PINOption) error {
	cmd, err := request.Command()
	if err == nil {
		err = c.withSessionThenProactive(ctx, func(s *session) error {
			if r := c.admReference(); r.isNamedBy(key) {
				return s.presentAt(ctx, r, cmd, options)
			}
			if key.IsLocal() {
				if err := s.reselectAfterSilentReset(ctx); err != nil {
					return err
				}
			}
			return s.presentPIN(ctx, cmd, s.triesBeforePresenting, options)
		})
	}
	if err != nil {
		return fmt.Errorf("%s %v: %w", verb, key, err)
	}
	return nil
}

// A counterReader returns the tries left of a key, and leaves selected the directory in
// which the key is to be presented.
type counterReader func(ctx context.Context, key apdu.KeyRef, unblock bool) (int, error)

func (s *session) presentPIN(ctx context.Context, cmd apdu.Command, readCounter counterReader, options []PINOption) error {
	key, unblock := apdu.KeyRef(cmd.P2), cmd.INS == apdu.InsUnblockPIN
	tries, err := readCounter(ctx, key, unblock)
	unreadable := err != nil
	if unreadable && (!apdu.Refused(err) || errors.Is(err, apdu.ErrDataNotFound)) {
		return err
	}
	// Every key of a 2G SIM but its two CHVs is the issuer's.
	adm := key.IsADM() || slices.Contains(options, AsADMKey) || s.gsm() && !isCHV(key)
	if tries == 0 || !slices.Contains(options, AllowLastTry) && mayBeLastTry(adm, unblock, tries, unreadable) {
		return &PINError{Key: key, Unblock: unblock, Tries: tries}
	}
	if s.gsm() {
		if cmd, err = gsmPINCommand(cmd); err != nil {
			return err
		}
	}
	resp, err := apdu.Send(ctx, s, cmd)
	left, counted := resp.SW.Tries()
	switch {
	case err == nil:
		s.localPINVerified = s.localPINVerified || key.IsLocal()
		return nil
	case counted:
	case errors.Is(err, apdu.ErrBlocked):
		left = 0
	case (s.gsm() || cmd.CLA == apdu.ClassGSM) && errors.Is(err, apdu.ErrSecurity): // 9804 carries no count
		left = max(tries-1, apdu.TriesUnknown)
	case cmd.INS != apdu.InsUnblockPIN && (errors.Is(err, apdu.ErrDeactivated) || errors.Is(err, apdu.ErrConditions)):
		if cmd.INS == apdu.InsEnablePIN {
			return fmt.Errorf("%w: it may be enabled already", err)
		}
		return fmt.Errorf("%w: it may be disabled", err)
	default:
		return err
	}
	return &PINError{Key: key, Unblock: unblock, Tries: left, Status: resp.SW}
}

// isCHV reports whether a 2G SIM takes key for CHV1 or CHV2, whose own reference is '02'.
func isCHV(key apdu.KeyRef) bool { return key == apdu.PIN1 || key == apdu.PIN2 || key == 0x02 }

// mayBeLastTry reports whether a wrong value would block a key, or might block it for
// good. unreadable says that the card refused to tell the tries left.
func mayBeLastTry(adm, unblock bool, tries int, unreadable bool) bool {
	if tries == 1 {
		return true
	}
	if unblock {
		// Nothing unblocks an unblock PIN, so its counter must be known.
		return tries == apdu.TriesUnknown
	}
	// Nothing unblocks an ADM key either. But a card that answers 9000 in place of the
	// counter has verified the key, which then has all its tries.
	return adm && unreadable
}
