package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/ef"
)

// Restore puts back the files and PINs of a card that a run left changed, from the
// file that [Result.Backup] names, and then removes that file. It refuses any other
// card. secrets are those of the run: each is presented as [T.PIN] describes.
func Restore(ctx context.Context, conn *reader.Conn, secrets Secrets, name string) error {
	b, files, err := readBackup(name)
	if err != nil {
		return err
	}
	p := Procedure{ID: b.Procedure, Risk: Writes, Run: func(t *T) { t.adopt(b, files, name) }}
	result, err := (&runner{opts: Options{Allow: Writes}, report: new(Report)}).runOne(ctx, OnReader(conn, secrets), p)
	switch {
	case err != nil:
	case result.Failure != nil:
		err = errors.New(result.Failure.summary())
	case result.Outcome != Pass:
		err = errors.New(result.Reason)
	default:
		return nil
	}
	return fmt.Errorf("restore the card from %s: %w", name, err)
}

// adopt takes over what another run had saved, so that the end of this procedure
// puts it back. It changes no file unless it can change all.
func (t *T) adopt(b backup, files []*savedFile, name string) {
	if t.iccid != b.ICCID {
		t.Skip("it is the backup of card %s, and this is card %s", cmp.Or(b.ICCID, "(no ICCID)"), cmp.Or(t.iccid, "(no ICCID)"))
	}
	for _, f := range files {
		if now := t.stat(f.path); now.Structure != f.fcp.Structure || !slices.Equal(pieceLengths(now), pieceLengths(f.fcp)) {
			t.Skip("%s has another size than in the backup", ef.Name(f.path))
		}
	}
	for _, pin := range b.PINs {
		if t.card.Secrets.PINs[pin.Key].IsZero() {
			t.Skip("it needs %v, which was not given", pin.Key)
		}
	}
	for _, pin := range b.PINs {
		if pin.NeedsPUK {
			t.unblockTo(pin.Key, t.card.Secrets.PINs[pin.Key])
		}
		p := t.borrow(pin.Key)
		p.wasDisabled, p.replacement = pin.Disabled, 0
		if pin.UseUniversal {
			p.replacement = apdu.UniversalPIN
		}
	}
	t.files, t.result.Backup, t.ownsBackup = files, name, true
}

// restore undoes the procedure. Each part is tried whatever became of the others.
// Files come between the two parts for PINs: they need the PINs usable, and the
// PINs may have been switched off in favour of one that is not known.
func (t *T) restore() {
	t.ctx = context.WithoutCancel(t.ctx)
	part := func(what string, f func()) {
		t.restoring = what
		t.log.enter(restoreLabel)
		t.protect(f)
	}
	for len(t.cleanups) > 0 {
		f := t.cleanups[len(t.cleanups)-1]
		t.cleanups = t.cleanups[:len(t.cleanups)-1]
		part("cleanup", f)
	}
	if t.risk == ReadOnly {
		return
	}
	for _, p := range t.pins {
		part(p.key.String(), func() { t.recoverPIN(p) })
	}
	for _, f := range t.files {
		part(ef.Name(f.path), func() { t.restoreFile(f) })
	}
	for _, p := range t.pins {
		part(p.key.String(), func() { t.returnPIN(p) })
	}
	t.removeBackup()
}

func (t *T) notRestored(why string) {
	note := t.restoring + ": " + why
	t.result.Outcome, t.result.NotRestored = Fail, append(t.result.NotRestored, note)
	if !t.card.Disposable && !errors.Is(t.stop, ErrNotRestored) {
		err := fmt.Errorf("%w after %s: %s", ErrNotRestored, t.result.ID, note)
		if t.stop != nil {
			err = fmt.Errorf("%w; %w", t.stop, err)
		}
		t.stop = err
	}
}
