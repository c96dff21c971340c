package provision

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision/internal/profilefile"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A PINChange is what happens to PIN1, or to the USIM's PIN2. No backup undoes it.
type PINChange struct {
	Key apdu.KeyRef `json:"key"`
	// NewValue says that the PIN gets the profile's value. After [Plan], it may have it already.
	NewValue   bool `json:"new_value,omitempty"`
	WasEnabled bool `json:"was_enabled"`
	Enabled    bool `json:"enabled"`
}

// String returns a line such as: PIN1: disabled -> enabled, with a new value.
func (c PINChange) String() string {
	state := map[bool]string{false: "disabled", true: "enabled"}
	if c.Enabled == c.WasEnabled {
		return fmt.Sprintf("%v: a new value", c.Key)
	}
	text := fmt.Sprintf("%v: %s -> %s", c.Key, state[c.WasEnabled], state[c.Enabled])
	if c.NewValue {
		text += ", with a new value"
	}
	return text
}

// A pinSpec is what a profile says of one PIN.
type pinSpec profilefile.PIN

func (s *pinSpec) variables(use func(string, int)) {
	if s.Value != nil {
		profilefile.EachVariable(s.Value, use)
	}
}

// value returns the zero PIN if the profile leaves the value alone.
func (s *pinSpec) value(p *Profile) (apdu.PIN, error) {
	if s.Value == nil {
		return apdu.PIN{}, nil
	}
	if profilefile.CheckSize(s.Value, p.lookup) == nil {
		if pin, err := apdu.ParsePIN(profilefile.Expand(s.Value.Text, p.lookup)); err == nil {
			return pin, nil
		}
	}
	return apdu.PIN{}, errorAt(s.Value.Line, "%v takes 4 to 8 digits", s.Key)
}

// newPIN1 returns the value that the profile gives PIN1, or the zero PIN.
func (p *Profile) newPIN1() (pin apdu.PIN) {
	if i := slices.IndexFunc(p.pins, func(s *pinSpec) bool { return s.Key == apdu.PIN1 }); i >= 0 {
		pin, _ = p.pins[i].value(p) // it has been checked
	}
	return pin
}

// A pinStep is the work on one PIN.
type pinStep struct {
	PINChange
	want    apdu.PIN // the zero PIN if the value stays
	tries   int
	note    pinNote
	touched bool // a command that changes the PIN has been sent
}

func (s *pinStep) changes() bool { return s.NewValue || s.Enabled != s.WasEnabled }

// planPINs adds a step for each PIN of the profile. It presents none.
func (j *job) planPINs(ctx context.Context) error {
	for _, spec := range j.profile.pins {
		status, err := j.card.PINStatusIn(ctx, ef.USIM, spec.Key)
		if err != nil {
			return err
		}
		s := &pinStep{PINChange: PINChange{Key: spec.Key, WasEnabled: status.Enabled, Enabled: status.Enabled}, tries: status.Tries, note: j.pinNote(spec.Key)}
		if s.want, err = spec.value(j.profile); err != nil {
			return err
		}
		if spec.Enabled != nil {
			s.Enabled = *spec.Enabled
		} else if !status.Enabled {
			// A run that was cut short would leave it enabled, and the next could not know better.
			return errorAt(spec.Line, "%v is disabled on this card, and is enabled to change it: add enabled: true or false, to say how to leave it", s.Key)
		}
		if s.NewValue = !s.want.IsZero() && s.want != j.ring.proven[s.Key]; !s.changes() {
			continue
		}
		if s.tries == 0 || s.tries == 1 && !j.ring.opts.AllowLastTry {
			return fmt.Errorf("change %v: %w", s.Key, &usim.PINError{Key: s.Key, Tries: s.tries})
		}
		j.pins = append(j.pins, s)
	}
	return nil
}

// gatherPINs sees that each PIN's present value is at hand, and spends no try.
func (j *job) gatherPINs(ctx context.Context) (err error) {
	for _, s := range j.pins {
		if s.mayBeSet() {
			err = j.ring.refuseDoubt(ctx, s.Key, s.want, s.note)
		} else {
			_, err = j.ring.presentValue(ctx, s.Key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// verifyPINs finds the value of each enabled PIN, so that a wrong one stops the job
// before anything is written.
func (j *job) verifyPINs(ctx context.Context) error {
	for _, s := range j.pins {
		if !s.WasEnabled {
			continue
		}
		if err := j.openPIN(ctx, s, func(pin apdu.PIN) apdu.Request { return apdu.VerifyPIN{Key: s.Key, PIN: pin} }); err != nil {
			return err
		}
	}
	return nil
}

// openPIN sends a request with the value that a PIN has now, unless that is proven and
// the request is only to prove it.
func (j *job) openPIN(ctx context.Context, s *pinStep, request func(apdu.PIN) apdu.Request) (err error) {
	switch {
	case s.WasEnabled && !j.ring.proven[s.Key].IsZero():
	case s.mayBeSet():
		err = j.ring.proveEither(ctx, s.Key, s.want, s.note, s.tries, request)
	default:
		err = j.ring.proveGiven(ctx, s.Key, request)
	}
	if err == nil {
		s.NewValue = !s.want.IsZero() && s.want != j.ring.proven[s.Key]
	}
	return err
}

// writePINs comes last, so that the PINs that were given open the card until the rest is done.
func (j *job) writePINs(ctx context.Context) error {
	for _, s := range j.pins {
		if err := j.writePIN(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

func (j *job) writePIN(ctx context.Context, s *pinStep) error {
	if !s.WasEnabled { // a card neither verifies nor changes a disabled PIN
		err := j.openPIN(ctx, s, func(pin apdu.PIN) apdu.Request { return apdu.EnablePIN{Key: s.Key, PIN: pin} })
		if s.touched = err == nil || j.ring.answerWasLost; err != nil {
			return err
		}
	}
	if s.NewValue {
		if err := s.note.write(); err != nil {
			return err
		}
		s.touched = true
		if err := j.ring.sendPIN(ctx, apdu.ChangePIN{Key: s.Key, Old: j.ring.proven[s.Key], New: s.want}); err != nil {
			if !usim.MayHaveCostATry(err) {
				s.note.remove() // the card has said that it keeps the old value
			}
			return err
		}
		j.ring.proven[s.Key] = s.want
	}
	var last apdu.Request
	switch {
	case !s.Enabled:
		s.touched, last = true, apdu.DisablePIN{Key: s.Key, PIN: j.ring.proven[s.Key]}
	case s.NewValue:
		last = apdu.VerifyPIN{Key: s.Key, PIN: s.want} // which reads it back
	}
	if last != nil {
		if err := j.ring.sendPIN(ctx, last); errors.Is(err, apdu.ErrWrongPIN) {
			return fmt.Errorf("read back %v: %w: %v", s.Key, ErrNotStored, err)
		} else if err != nil {
			return err
		}
	}
	if !s.touched {
		return nil
	}
	status, err := j.card.PINStatusIn(ctx, ef.USIM, s.Key)
	if err == nil && status.Enabled != s.Enabled {
		err = fmt.Errorf("read back whether %v is enabled: %w", s.Key, ErrNotStored)
	}
	return err
}

// pinChanges returns the changes of the steps that pass a test.
func (j *job) pinChanges(wanted func(*pinStep) bool) (changes []PINChange) {
	for _, s := range j.pins {
		if wanted(s) {
			changes = append(changes, s.PINChange)
		}
	}
	return changes
}
