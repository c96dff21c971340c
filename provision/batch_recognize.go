package provision

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/usim/ef"
)

// This file decides which row a card gets. A card counts as blank only if nothing
// says that a batch has had it, and a card in doubt is refused.

var errChangedSince = fmt.Errorf("%w: a card was finished with it, and this one differs from it", ErrRowTaken)

// findRow takes the card's row, and plans its job.
func (v *visit) findRow(ctx context.Context) (err error) {
	rows := v.batch.rows
	if v.iccid, err = readICCID(ctx, v.ring.card); err != nil {
		return err
	}
	listed, isListed := rows.findCard(v.iccid)
	if isListed {
		v.useKeysOf(listed)
	}
	if rows.matching {
		if !isListed {
			return fmt.Errorf("%w: the table does not have the ICCID %s", ErrNoRow, cmp.Or(v.iccid, "(none)"))
		}
		return v.takeListedRow(ctx, listed)
	}
	if err := v.readMarkFile(ctx); err != nil {
		return err
	}
	if found, err := v.takeMarkedRow(ctx); found || err != nil {
		return err
	}
	if found, err := v.takeRowOfIdentity(ctx); found || err != nil {
		return err
	}
	if isListed && v.take(listed, func(s rowState) bool { return s.bound && s.card != v.iccid }) {
		return errChangedSince // the card has its ICCID from this batch
	}
	// A card that has a free row's identity keeps it.
	preferred, hasIdentity := rows.byMarkFile()[v.held]
	if other := v.batch.elsewhere[v.held]; other != "" && !hasIdentity {
		return fmt.Errorf("%w: it was finished by the batch of %s; to reuse that batch's cards, move that journal away", ErrNoRow, other)
	}
	if !(isListed && v.take(listed, isUnbound) || hasIdentity && v.take(preferred, isUnbound) || v.takeNext()) {
		return fmt.Errorf("%w: no row is free", ErrNoRow)
	}
	return v.plan(ctx)
}

func (v *visit) readMarkFile(ctx context.Context) error {
	if err := v.openSetPIN1(ctx); err != nil {
		return err
	}
	f := v.batch.rows.markFile()
	if f == nil {
		return nil
	}
	return v.ring.with(ctx, f.Path, false, func() (err error) {
		v.held, err = readIdentifier(ctx, v.ring.card, ef.Transparent[string]{Entry: f.Entry})
		return err
	})
}

// takeListedRow takes the row that has the card's ICCID, unless another card has it.
func (v *visit) takeListedRow(ctx context.Context, row int) error {
	if !v.take(row, func(rowState) bool { return true }) {
		return fmt.Errorf("%w: a card with the same ICCID is in another reader", ErrRowTaken)
	}
	if err := v.readMarkFile(ctx); err != nil {
		return err
	}
	if err := v.plan(ctx); err != nil || !v.state.bound || v.holdsRow() {
		return err
	}
	if v.state.done {
		return errChangedSince
	}
	if v.held != cmp.Or(v.state.mark, v.batch.rows.ids[row].IMSI) {
		return fmt.Errorf("%w: another card with this ICCID has part of it", ErrRowTaken)
	}
	return nil
}

// takeMarkedRow takes the row that the card's mark is bound to. It refuses a card with
// any other mark, except one that this batch wrote and never bound.
func (v *visit) takeMarkedRow(ctx context.Context) (found bool, err error) {
	b := v.batch
	b.mu.Lock()
	row, isBound := b.marks.rowOf[v.held]
	isKnown := b.marks.mayHaveWritten(v.held, v.iccid) || b.blanks[v.held]
	b.mu.Unlock()
	_, isIdentity := b.rows.byMarkFile()[v.held]
	switch {
	case isBound && row < 0:
		return false, fmt.Errorf("%w: it was begun with a row that the table no longer has: put that row back", ErrNoRow)
	case isBound && v.take(row, func(s rowState) bool { return !s.done }):
		return true, v.plan(ctx)
	case isBound:
		return false, fmt.Errorf("%w: this card has the mark of row %d, and so had another", ErrRowTaken, b.rows.number(row))
	case looksLikeMark(v.held) && !isKnown && !isIdentity:
		return false, fmt.Errorf("%w: it has the mark %s of another batch: finish it there, or apply a profile that gives it another identity", ErrNoRow, v.held)
	}
	return false, nil
}

// takeRowOfIdentity takes the row whose identity an earlier visit gave this card.
func (v *visit) takeRowOfIdentity(ctx context.Context) (found bool, err error) {
	b := v.batch
	b.mu.Lock()
	blanksHaveIt := b.blanks[v.held]
	removed, isRemoved := b.removed[v.held]
	b.mu.Unlock()
	if isRemoved && (!blanksHaveIt || v.iccid == removed.card || v.iccid == removed.id.ICCID) {
		return false, fmt.Errorf("%w: it was finished with a row that the table no longer has", ErrNoRow)
	}
	row, isIdentity := b.rows.byMarkFile()[v.held]
	if !isIdentity || !v.take(row, func(s rowState) bool {
		return s.bound && (v.iccid == s.card || v.iccid == b.rows.ids[row].ICCID)
	}) {
		return false, nil
	}
	if err := v.plan(ctx); err != nil {
		return true, err
	}
	// The blank cards of a box may happen to come with the identity of a row.
	if blanksHaveIt && v.iccid == v.state.card && !v.provesOwnKeys() && !v.isFinished() {
		return v.tellFromBlank()
	}
	if !v.holdsRow() {
		return true, errChangedSince
	}
	return true, nil
}

// tellFromBlank decides whether a card is that of its row, or a blank with the ICCID
// and the identity that the row's card came with. It gives up the row of a blank.
func (v *visit) tellFromBlank() (isRowsCard bool, err error) {
	asDelivered, known := v.isAsDelivered()
	lacksWork := v.lacksIssuersWork()
	switch {
	case known && asDelivered && lacksWork && !v.state.keysChanged:
		v.release()
		return false, nil
	case known && !asDelivered && !lacksWork && v.holdsRow():
		return true, nil // a phone has used it since
	case !known:
		return true, fmt.Errorf("%w: without the backup %s, its card cannot be told from a blank with the same identity", ErrRowTaken, v.state.backup)
	}
	return true, errChangedSince
}

// isAsDelivered reports whether the card holds what its row's card held before the
// batch wrote to it. That is not known if the backup has gone.
func (v *visit) isAsDelivered() (same, known bool) {
	if v.state.backup == "" {
		return true, true // there was nothing to save
	}
	backup, err := cardimage.ReadFile(v.state.backup)
	if err != nil { // its name may be relative to another working directory
		backup, err = cardimage.ReadFile(filepath.Join(v.batch.opts.BackupDir, filepath.Base(v.state.backup)))
	}
	if err != nil {
		return false, false
	}
	return !slices.ContainsFunc(v.job.targets, func(t *target) bool {
		saved := backup.File(t.path)
		return saved != nil && t.old != nil && t.spec != v.batch.rows.markFile() && !t.old.equal(contentOf(saved))
	}), true
}

// provesOwnKeys reports whether the card authenticates with keys that come from its row.
func (v *visit) provesOwnKeys() bool {
	shared := v.batch.rows.profile
	return shared.isOpen(shared.keys) && v.job.report.KeysProved
}

// holdsRow reports whether the card shows everything that is its row's alone.
func (v *visit) holdsRow() bool {
	shared := v.batch.rows.profile
	if (shared.isOpen(shared.keys) || v.state.keysChanged) && !v.job.report.KeysProved {
		return false
	}
	return !slices.ContainsFunc(v.visibleChanges(), func(t *target) bool { return t.spec != nil && shared.isOpen(t.spec) })
}

// visibleChanges returns the key files if the keys are wrong, and the other files
// that can be read and differ from the profile.
func (v *visit) visibleChanges() []*target {
	return slices.DeleteFunc(v.job.changes(), func(t *target) bool { return t.spec != nil && t.old == nil && t.life == keepLife })
}

// isFinished reports whether nothing that the card shows differs from the profile.
func (v *visit) isFinished() bool { return !v.job.aram.changes() && len(v.visibleChanges()) == 0 }

// lacksIssuersWork reports whether the card differs from the profile in something
// that no phone can have changed: its keys, its access rules, or a file that needs an ADM key.
func (v *visit) lacksIssuersWork() bool {
	return v.job.aram.changes() || slices.ContainsFunc(v.visibleChanges(), func(t *target) bool {
		return t.spec == nil || !t.need.Satisfied(func(key apdu.KeyRef) bool { return !key.IsADM() })
	})
}
