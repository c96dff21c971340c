package provision

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision/internal/journal"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

var (
	// ErrNoRow means that no row has a card's ICCID, that no row is free, or that
	// the row which the card was finished with has left the table.
	ErrNoRow = errors.New("no row for this card")
	// ErrRowTaken means that a card's row has gone to a card with the same ICCID,
	// or that the card or its row has changed since it was finished.
	ErrRowTaken = errors.New("the row is taken")
)

// A CardReport says what a batch did with one card, as far as it got.
type CardReport struct {
	Reader string `json:"reader,omitempty"`
	Row    int    `json:"row,omitempty"`   // as a spreadsheet numbers it; 0 if the card got none
	ICCID  string `json:"iccid,omitempty"` // that the card has, or is to have
	IMSI   string `json:"imsi,omitempty"`  // that the row gives it
	// Already says that the card had been finished before, and was left alone.
	Already bool    `json:"already,omitempty"`
	Result  *Result `json:"result,omitempty"` // nil after an error, and if Already
}

// A visit is one card's time in a reader.
type visit struct {
	batch *Batch
	ring  *keyring
	atr   []byte
	iccid string
	held  string // what the file of the mark holds

	row     int // -1 until the card has one
	state   rowState
	rowKeys map[apdu.KeyRef]int // the keys that came from a row, and from which
	job     *job
}

// Provision gives one card its row, or finishes what an earlier run began on it.
// A finished card is never written again. See [Batch.Run] for a box of cards.
func (b *Batch) Provision(ctx context.Context, t apdu.Transmitter) (CardReport, error) {
	opts := b.opts
	opts.Ask = b.ask
	v := &visit{batch: b, ring: newKeyring(usim.New(t), opts), atr: atrOf(t), row: -1, rowKeys: map[apdu.KeyRef]int{}}
	v.ring.guard = v.guard
	defer v.release()

	card := CardReport{Reader: readerInfoOf(t).Name}
	err := v.findRow(ctx)
	card.ICCID = v.iccid
	if v.row < 0 {
		return card, err
	}
	id := b.rows.ids[v.row]
	card.Row, card.IMSI = b.rows.number(v.row), id.IMSI
	if b.rows.iccidFile != nil {
		card.ICCID = id.ICCID
	}
	if err != nil {
		err = &ApplyError{Err: err}
	} else if card.Already = v.state.done; !card.Already {
		if err = v.finish(ctx); err != nil {
			err = v.job.failure(err)
		} else {
			card.Result = v.job.result()
		}
	}
	if err != nil && !v.state.done && !errors.Is(err, ErrRowTaken) {
		// If this fails, so does the next card's first record.
		_ = b.record(journal.Event{Kind: journal.Failed, Identity: id, Card: v.iccid, Error: errors.Unwrap(err).Error()})
	}
	return card, err
}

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
	if found, err := v.takeOwnRow(ctx); found || err != nil {
		return err
	}
	// A card that has a free row's identity keeps it.
	preferred, hasIdentity := rows.byMarkFile()[v.held]
	if !(isListed && v.take(listed, isFree) || hasIdentity && v.take(preferred, isFree) || v.takeNext()) {
		return fmt.Errorf("%w: no row is free", ErrNoRow)
	}
	return v.plan(ctx)
}

func (v *visit) readMarkFile(ctx context.Context) error {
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
	if !v.take(row, isAny) {
		return fmt.Errorf("%w: a card with the same ICCID is in another reader", ErrRowTaken)
	}
	if err := v.readMarkFile(ctx); err != nil {
		return err
	}
	if err := v.plan(ctx); err != nil || !v.state.bound || v.holdsRow() {
		return err
	}
	if v.state.done {
		return v.changedSince()
	}
	if v.held != cmp.Or(v.state.mark, v.batch.rows.ids[row].IMSI) {
		return fmt.Errorf("%w: another card with this ICCID has part of it", ErrRowTaken)
	}
	return nil
}

func (v *visit) changedSince() error {
	return fmt.Errorf("%w: a card was finished with it, and this one differs from it", ErrRowTaken)
}

// takeOwnRow takes the row that an earlier visit gave this card, if there is one.
func (v *visit) takeOwnRow(ctx context.Context) (found bool, err error) {
	b := v.batch
	b.mu.Lock()
	row, marked := b.marks[v.held]
	isBlank, isRetired := b.blanks[v.held], b.retired[v.held]
	b.mu.Unlock()
	if isRetired && !isBlank {
		return false, fmt.Errorf("%w: it was finished with a row that the table no longer has", ErrNoRow)
	}
	if marked && v.take(row, func(s rowState) bool { return !s.done }) {
		return true, v.plan(ctx)
	}
	row, named := b.rows.byMarkFile()[v.held]
	if !named || !v.take(row, func(s rowState) bool {
		return s.bound && (v.iccid == s.card || v.iccid == b.rows.ids[row].ICCID)
	}) {
		return false, nil
	}
	switch err := v.plan(ctx); {
	case err != nil || v.holdsRow() && (!isBlank || v.isFinished()):
		return true, err
	case v.state.done && !isBlank:
		return true, v.changedSince()
	}
	// The blank cards of this box happen to come with the identity of a row.
	v.release()
	return false, nil
}

func isFree(s rowState) bool { return !s.bound }
func isAny(rowState) bool    { return true }

// take keeps a row from other readers, if it is as wanted and none has it.
func (v *visit) take(row int, wanted func(rowState) bool) bool {
	v.batch.mu.Lock()
	defer v.batch.mu.Unlock()
	return v.takeLocked(row, wanted)
}

func (v *visit) takeLocked(row int, wanted func(rowState) bool) bool {
	s := &v.batch.states[row]
	if s.busy || !wanted(*s) {
		return false
	}
	s.busy = !s.done // a finished row is only read
	v.row, v.state = row, *s
	return true
}

func (v *visit) takeNext() bool {
	b := v.batch
	b.mu.Lock()
	defer b.mu.Unlock()
	for ; b.next < len(b.states); b.next++ {
		if v.takeLocked(b.next, isFree) {
			return true
		}
	}
	return false
}

func (v *visit) release() {
	b := v.batch
	b.mu.Lock()
	defer b.mu.Unlock()
	if v.row >= 0 && v.state.busy {
		if b.states[v.row].busy = false; !b.states[v.row].bound {
			b.next = min(b.next, v.row)
		}
	}
	v.row, v.state = -1, rowState{}
}

func (v *visit) plan(ctx context.Context) error {
	rows := v.batch.rows
	v.useKeysOf(v.row)
	v.job = newJob(v.ring, v.atr, rows.profile.forRow(rows.table.row(v.row)))
	v.job.iccid = v.iccid
	return v.job.plan(ctx)
}

// holdsRow reports whether the card shows everything that is its row's alone.
func (v *visit) holdsRow() bool {
	shared := v.batch.rows.profile
	if shared.isOpen(shared.keys) && !v.job.report.KeysProved {
		return false
	}
	return !slices.ContainsFunc(v.job.targets, func(t *target) bool {
		return t.spec != nil && shared.isOpen(t.spec) && t.old != nil && t.changes()
	})
}

// isFinished reports whether nothing that the card shows differs from the profile.
func (v *visit) isFinished() bool {
	return !slices.ContainsFunc(v.job.changes(), func(t *target) bool { return t.spec == nil || t.old != nil })
}

// finish binds the row to the card if it is free, and writes it.
func (v *visit) finish(ctx context.Context) error {
	b, j := v.batch, v.job
	var marked *target
	if i := slices.IndexFunc(j.targets, func(t *target) bool { return t.spec != nil && t.spec == b.rows.markFile() }); i >= 0 {
		marked = j.targets[i]
		marked.stage = stageMark
		j.sort()
	}
	// A vendor's list vouches for a card that has both its ICCID and its IMSI.
	needsMark := marked != nil && !v.state.bound && (marked.changes() || !b.rows.matching && !v.isFinished())
	if needsMark {
		marked.forced = true
		if err := j.checkUpdate(ctx, marked); err != nil {
			return err
		}
	}
	if err := j.prepare(ctx); err != nil {
		return err
	}
	id := b.rows.ids[v.row]
	if !v.state.bound {
		bind := journal.Event{Kind: journal.Bind, Identity: id, Card: v.iccid, Backup: j.report.Backup}
		if needsMark {
			bind.Blank, bind.Mark = v.held, b.newMark()
			data, err := ef.Transparent[string]{Entry: marked.spec.Entry}.Encode(bind.Mark, blank(marked.info.Size))
			if err == nil {
				err = j.store(ctx, marked, marked.old, content{data})
			}
			if err != nil {
				return err
			}
		}
		if err := b.record(bind); err != nil {
			return err
		}
	}
	if err := j.write(ctx); err != nil {
		return err
	}
	return b.record(journal.Event{Kind: journal.Done, Identity: id})
}

// newMark returns a made-up IMSI, or ICCID if the profile writes no IMSI.
//
// Blank cards can be alike in every byte, and a card can be pulled between taking a
// write and answering it. So a card first gets a mark, which is nobody's identity.
// Only when that has been read back is the row bound to it, and the true identity
// replaces the mark last. At any moment a card either has nothing of a row, or has
// the row's mark, or has the whole row: none is in doubt, and no row is wasted.
func (b *Batch) newMark() string {
	for {
		// MCC 999 with MNC 99 is for tests inside a private network (ITU-T E.212).
		mark := fmt.Sprintf("99999%010d", rand.Int64N(1e10))
		if b.rows.imsiFile == nil {
			mark = fmt.Sprintf("89999%014d", rand.Int64N(1e14))
		}
		b.mu.Lock()
		_, isMark := b.marks[mark]
		_, isIdentity := b.rows.byMarkFile()[mark]
		unused := !isMark && !isIdentity && !b.blanks[mark]
		b.mu.Unlock()
		if unused {
			return mark
		}
	}
}
