package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"maps"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/cardtype"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A borrowedPIN is a key that a procedure uses, and how to leave it.
type borrowedPIN struct {
	key        apdu.KeyRef
	value, puk apdu.PIN // puk is zero until the card has accepted it
	accepted   bool     // value is right

	wasDisabled bool
	replacement apdu.KeyRef // what stood in for it while it was disabled

	current apdu.PIN // the value on the card
	touched bool     // by anything but a successful VERIFY
	refused bool     // while the card was being restored, so current is wrong
}

// PIN sets up the initial condition that a PIN or ADM key is enabled and has all its
// tries, and returns it. Its value, counter and state are restored at the end.
//
// It reads the counter and presents the value of [Secrets] once. The procedure is
// skipped if there is no such value, only one try is left or the card lacks the
// command, and the run ends if the value is wrong. As with every initial condition,
// the card must be reset before the first step, for files are selected and the
// key stays verified.
func (t *T) PIN(key apdu.KeyRef) apdu.PIN { return t.borrow(key).value }

// PUK is [T.PIN] for the unblock PIN of a key. Ask for it before a step blocks the
// key: it shows that the PUK is right while the PIN can still be used.
func (t *T) PUK(key apdu.KeyRef) apdu.PIN {
	puk := t.givenPUK(key)
	if p := t.borrow(key); p.puk.IsZero() {
		t.unblockTo(key, p.value)
		p.puk, p.touched = puk, false
		t.writeBackup()
	}
	return puk
}

func (t *T) givenPUK(key apdu.KeyRef) apdu.PIN {
	puk := t.card.Secrets.PUKs[key]
	if puk.IsZero() {
		t.Skip("it needs the PUK of %v, which was not given", key)
	}
	return puk
}

// unblockTo presents the caller's PUK, which gives a key a value and all its tries.
func (t *T) unblockTo(key apdu.KeyRef, value apdu.PIN) {
	unblock := apdu.UnblockPIN{Key: key, PUK: t.givenPUK(key), New: value}
	t.pinDirectory()
	t.present("the PUK of "+key.String(), apdu.PINTries{Key: key, Unblock: true}, unblock)
}

func (t *T) borrowed(key apdu.KeyRef) *borrowedPIN {
	for _, p := range t.pins {
		if p.key == key && p.accepted {
			return p
		}
	}
	return nil
}

func (t *T) borrow(key apdu.KeyRef) *borrowedPIN {
	if p := t.borrowed(key); p != nil {
		return p
	}
	value := t.card.Secrets.PINs[key]
	if value.IsZero() {
		t.Skip("it needs %v, which was not given", key)
	}
	if own := cardtype.ByATR(t.Info().ATR); own != nil && own.ADMKey != 0 && key.IsADM() && key != own.ADMKey {
		t.Skip("it needs %v, but a %s takes its ADM key at reference %02X in class A0, so it was not presented", key, own.Model, own.ADMKey)
	}
	dir := t.pinDirectory()
	p := &borrowedPIN{key: key, value: value, current: value, wasDisabled: isDisabled(dir, key)}
	var proof apdu.Request = apdu.VerifyPIN{Key: key, PIN: value}
	if p.wasDisabled {
		if t.risk == ReadOnly {
			t.Skip("it needs %v to be enabled", key)
		}
		if universal, _ := dir.PIN(apdu.UniversalPIN); key == apdu.PIN1 && universal.Usage == fcp.Use {
			p.replacement = apdu.UniversalPIN
		}
		proof = apdu.EnablePIN{Key: key, PIN: value}
	}
	// Should the response get lost, the card may be found enabled at the end.
	t.pins = append(t.pins, p)
	t.writeBackup()
	t.present(key.String(), apdu.PINTries{Key: key}, proof)
	p.accepted = true
	return p
}

// present sends the caller's secret for the first time, unless that could block it.
func (t *T) present(name string, counter apdu.PINTries, proof apdu.Request) {
	s := t.setup()
	tries, err := counter.Parse(s.Send(counter).Response)
	switch {
	case errors.Is(err, apdu.ErrDataNotFound):
		t.Skip("the card does not have %s", name)
	case err != nil || tries == apdu.TriesUnknown:
		t.Skip("the card does not tell the tries left for %s, so it was not presented", name)
	case tries == 0:
		t.Skip("%s is blocked", name)
	case tries == 1:
		t.Skip("%s has one try left, so it was not presented", name)
	}
	cmd, err := proof.Command()
	s.Must(err)
	resp, err := t.Transmit(t.ctx, cmd)
	if err == nil && resp.SW.OK() {
		return
	}
	if err == nil && !judgesTheValue(resp.SW) {
		// The card may lack the command, or keep it from this key. If that was
		// free, the procedures that do without it can still run.
		if left, err := counter.Parse(s.Send(counter).Response); err == nil && left == tries {
			t.Skip("the card refused %v with %s: %v", cmd.INS, name, resp.SW)
		}
	}
	// The value may be wrong and may have cost a try, so nothing is to present it
	// again: not a later procedure, and not the restoring of this one.
	known := &t.card.Secrets.PINs
	if counter.Unblock {
		known = &t.card.Secrets.PUKs
	}
	*known = maps.Clone(*known)
	delete(*known, counter.Key)
	cause := cmp.Or(err, resp.Err())
	if left, wrong := resp.SW.Tries(); wrong && err == nil {
		cause = &usim.PINError{Key: counter.Key, Unblock: counter.Unblock, Tries: left, Status: resp.SW}
	}
	if err == nil || t.ctx.Err() == nil {
		t.halt(fmt.Errorf("present %s: %w", name, cause))
	}
	s.Must(err)
	t.Skip("the card refused %s: %v", name, resp.SW)
}

func judgesTheValue(sw apdu.Status) bool {
	return errors.Is(sw, apdu.ErrWrongPIN) || errors.Is(sw, apdu.ErrBlocked)
}

// pinDirectory selects the directory whose PINs procedures use: the USIM, or the
// MF of a card that has none.
func (t *T) pinDirectory() *fcp.FCP {
	if t.usimAID() == nil {
		return t.setup().Select(apdu.MF())
	}
	return t.setup().Select(ef.USIM)
}

func isDisabled(dir *fcp.FCP, key apdu.KeyRef) bool {
	status, listed := dir.PIN(key)
	return listed && !status.Enabled
}

// trackPINs notes what an exchange does to a borrowed key.
func (t *T) trackPINs(e reader.Event) {
	const pinLength = 8
	if len(e.Command) < headerLength+pinLength {
		return
	}
	p := t.borrowed(apdu.KeyRef(e.Command[3]))
	if p == nil {
		return
	}
	resp, err := apdu.ParseResponse(e.Reply)
	accepted := err == nil && resp.SW.OK()
	ins := apdu.Instruction(e.Command[1])
	if t.restoring != "" && presentsPIN(ins) && err == nil && errors.Is(resp.SW, apdu.ErrWrongPIN) {
		p.refused = true
	}
	switch data := e.Command[headerLength:]; ins {
	case apdu.InsVerifyPIN:
		p.touched = p.touched || !accepted
	case apdu.InsEnablePIN, apdu.InsDisablePIN:
		p.touched = true
	case apdu.InsChangePIN, apdu.InsUnblockPIN:
		p.touched = true
		if accepted && len(data) >= 2*pinLength {
			p.current, p.refused = apdu.RawPIN([pinLength]byte(data[pinLength:])), false
		}
	}
}

// presentsPIN reports whether a wrong value in the command costs the key a try.
func presentsPIN(ins apdu.Instruction) bool {
	return ins == apdu.InsVerifyPIN || ins == apdu.InsChangePIN || ins == apdu.InsDisablePIN || ins == apdu.InsEnablePIN
}

// recoverPIN leaves a key enabled, with its own value and all its tries.
func (t *T) recoverPIN(p *borrowedPIN) {
	if !p.touched {
		return
	}
	s := t.setup()
	s.Reset()
	t.pinDirectory()
	if !p.puk.IsZero() {
		counter := apdu.PINTries{Key: p.key, Unblock: true}
		// Only a Destructive procedure may use up the PUK.
		if tries, _ := counter.Parse(s.Send(counter).Response); tries != 0 || t.risk != Destructive {
			s.Do(apdu.UnblockPIN{Key: p.key, PUK: p.puk, New: p.value})
		}
	}
	if isDisabled(t.pinDirectory(), p.key) {
		s.Do(apdu.EnablePIN{Key: p.key, PIN: p.current})
	}
	if p.current != p.value {
		s.Do(apdu.ChangePIN{Key: p.key, Old: p.current, New: p.value})
	}
	s.Do(apdu.VerifyPIN{Key: p.key, PIN: p.value})
}

// returnPIN disables a key that was found so.
func (t *T) returnPIN(p *borrowedPIN) {
	if p.wasDisabled && !isDisabled(t.pinDirectory(), p.key) {
		t.setup().Do(apdu.DisablePIN{Key: p.key, PIN: p.current, Replacement: p.replacement})
	}
}
