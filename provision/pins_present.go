package provision

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/disk/atomicfile"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// This file decides which value a PIN is presented with: the one that the options give,
// or the one that an earlier run has set. A card tells that only at the price of a try,
// and no file may help, as a PIN is short enough to be found from any digest.

// ErrPINInDoubt means that a PIN was not presented, because an earlier run has sent the card
// a new value and the present one that is given may be out of date. Give the profile's value
// as the present one, delete the file that the error names, or see [Options.TryBothPINs].
var ErrPINInDoubt = errors.New("its present value is in doubt, so none was presented")

// A pinNote is the name of an empty file among the backups, which says that a run has
// sent a card a new value for a PIN. Without a BackupDir there are no notes.
type pinNote string

// noteOf returns the note for the card that has an ICCID, or in a batch a row's identity.
func noteOf(dir, card string, key apdu.KeyRef) pinNote {
	if dir == "" {
		return ""
	}
	return pinNote(filepath.Join(dir, cmp.Or(card, "no-iccid")+"."+strings.ToLower(key.String())+"-set"))
}

func (n pinNote) exists() bool { return n != "" && isRegularFile(string(n)) }

func (n pinNote) write() error {
	if n == "" {
		return nil
	}
	err := os.MkdirAll(filepath.Dir(string(n)), 0o700)
	if err == nil {
		err = atomicfile.Write(string(n), nil)
	}
	if err != nil {
		return fmt.Errorf("note that a PIN is about to change: %w", err)
	}
	return nil
}

func (n pinNote) remove() { _ = os.Remove(string(n)) } // one that stays costs no try

// pinNote returns the note of the card as the next run will find it, after its files are written.
func (j *job) pinNote(key apdu.KeyRef) pinNote {
	iccid := j.iccid
	if t := j.targetAt(ef.ICCID.Path()); t != nil && t.want != nil {
		iccid, _ = ef.ICCID.Decode(t.want[0])
	}
	return noteOf(j.ring.opts.BackupDir, cmp.Or(j.rowIdentity, iccid), key)
}

// mayBeSet reports whether an earlier run may have given the PIN the profile's value.
func (s *pinStep) mayBeSet() bool { return !s.want.IsZero() && s.note.exists() }

// openSetPIN1 presents PIN1 where an earlier run may have changed it, before a read would
// present the old value.
func (k *keyring) openSetPIN1(ctx context.Context, want apdu.PIN, note pinNote) error {
	if want.IsZero() || !k.proven[apdu.PIN1].IsZero() || !note.exists() {
		return nil
	}
	status, err := k.card.PINStatusIn(ctx, ef.USIM, apdu.PIN1)
	if err != nil || !status.Enabled {
		return err
	}
	return k.proveEither(ctx, apdu.PIN1, want, note, status.Tries, func(pin apdu.PIN) apdu.Request { return apdu.VerifyPIN{Key: apdu.PIN1, PIN: pin} })
}

// openSetPIN1 is that of the keyring for a card of a batch, whose row may not be known
// yet: its IMSI is behind the PIN. The rows that went to cards with its ICCID stand in.
func (v *visit) openSetPIN1(ctx context.Context) error {
	b := v.batch
	if len(b.rows.profile.pins) == 0 {
		return nil
	}
	var rows []int
	b.mu.Lock()
	for row, s := range b.states {
		if row == v.row || v.row < 0 && s.bound && (s.card == v.iccid || b.rows.ids[row].ICCID == v.iccid && v.iccid != "") {
			rows = append(rows, row)
		}
	}
	b.mu.Unlock()
	var want apdu.PIN
	var found pinNote
	for _, row := range rows {
		pin := b.rows.profile.forRow(b.rows.table.row(row)).newPIN1()
		note := noteOf(b.opts.BackupDir, shownAs(b.rows.ids[row]), apdu.PIN1)
		if pin.IsZero() || pin == want || !note.exists() {
			continue
		}
		if !want.IsZero() {
			return v.requireOpenCard(ctx)
		}
		want, found = pin, note
	}
	return v.ring.openSetPIN1(ctx, want, found)
}

// requireOpenCard refuses a card that asks for a PIN1 which may be that of several rows.
func (v *visit) requireOpenCard(ctx context.Context) error {
	status, err := v.ring.card.PINStatusIn(ctx, ef.USIM, apdu.PIN1)
	if err == nil && status.Enabled {
		err = fmt.Errorf("%w: this card asks for PIN1, and cards with its ICCID were given different ones, so none was presented; "+
			"if it is unfinished, disable its PIN1 and feed it again", ErrNoRow)
	}
	return err
}

// refuseDoubt fails for a PIN that has a note, unless the caller has said that the card has
// the profile's value, or that both values may be tried.
func (k *keyring) refuseDoubt(ctx context.Context, key apdu.KeyRef, set apdu.PIN, note pinNote) error {
	if k.opts.TryBothPINs || !k.proven[key].IsZero() {
		return nil
	}
	given, err := k.presentValue(ctx, key)
	if err != nil && !errors.Is(err, ErrNoPIN) || given == set {
		return err
	}
	return &presentError{fmt.Errorf("%v: %w: the file %s says that an earlier run has changed it", key, ErrPINInDoubt, note)}
}

// proveEither sends a request with the value that an earlier run has set. If that is
// wrong, as when the run was cut short, the given value follows and restores the counter.
func (k *keyring) proveEither(ctx context.Context, key apdu.KeyRef, set apdu.PIN, note pinNote, tries int, request func(apdu.PIN) apdu.Request) error {
	if err := k.refuseDoubt(ctx, key, set, note); err != nil {
		return err
	}
	if k.givenValue(key) == set {
		return k.proveGiven(ctx, key, request)
	}
	const triesForBoth = 3 // so that neither is the last
	if tries != apdu.TriesUnknown && tries < triesForBoth {
		return &presentError{fmt.Errorf("%v may have its old value or the profile's, and has too few tries left to find out: "+
			"verify it first with the one that you know", key)}
	}
	err := k.sendPIN(ctx, request(set))
	switch {
	case err == nil:
		k.setProven(ctx, key, set)
		return nil
	case !errors.Is(err, apdu.ErrWrongPIN):
		return &presentError{err}
	}
	if _, missing := k.presentValue(ctx, key); missing != nil {
		return &presentError{fmt.Errorf("%v, with the value that an earlier run was to set; %w", err, missing)}
	}
	if k.givenValue(key) == set { // the answer to a prompt
		return &presentError{err}
	}
	return k.proveGiven(ctx, key, request)
}

// proveGiven sends a request with the value that the options or the row give.
func (k *keyring) proveGiven(ctx context.Context, key apdu.KeyRef, request func(apdu.PIN) apdu.Request) error {
	pin, err := k.presentValue(ctx, key)
	if err == nil {
		err = k.present(ctx, usim.Key{Ref: key, Owner: ef.USIM.Path()}, pin, func() error { return k.sendPIN(ctx, request(pin)) })
	}
	if err == nil {
		k.setProven(ctx, key, pin)
	}
	return err
}

// setProven makes a value that the card has accepted the one that files are opened with.
func (k *keyring) setProven(ctx context.Context, key apdu.KeyRef, pin apdu.PIN) {
	k.proven[key] = pin
	if app, err := k.card.Resolve(ctx, ef.USIM); key.IsLocal() && (err != nil || app.InApplication()) {
		k.keys.AddIn(ef.USIM, key, pin) // DF.TELECOM may have another
	} else {
		k.keys.Add(key, pin)
	}
}

// givenValue returns the value that is given for a PIN of the USIM, or the zero PIN.
func (k *keyring) givenValue(key apdu.KeyRef) apdu.PIN {
	for local, pin := range k.opts.LocalPINs {
		if local.Ref == key && sameFile(local.Owner, ef.USIM.Path()) {
			return pin
		}
	}
	return k.values[key]
}

// presentValue is givenValue, but asks for one that is missing.
func (k *keyring) presentValue(ctx context.Context, key apdu.KeyRef) (pin apdu.PIN, err error) {
	if pin = cmp.Or(k.proven[key], k.givenValue(key)); pin.IsZero() {
		pin, err = k.ask(ctx, usim.Key{Ref: key})
	}
	if err == nil && pin.IsZero() {
		err = fmt.Errorf("change %v: its present value is %w", key, ErrNoPIN)
	}
	return pin, err
}

// sendPIN sends a PIN command to the USIM, under the guards of package usim.
func (k *keyring) sendPIN(ctx context.Context, request apdu.Request) error {
	var options []usim.PINOption
	if k.opts.AllowLastTry {
		options = append(options, usim.AllowLastTry)
	}
	err := k.card.PresentIn(ctx, ef.USIM, request, options...)
	k.answerWasLost = usim.MayHaveCostATry(err) && !errors.Is(err, apdu.ErrWrongPIN)
	return err
}
