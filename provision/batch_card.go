package provision

import (
	"context"
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision/internal/journal"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

var (
	// ErrNoRow means that no one row has a card's identity, that no row is free, that the
	// card's row has left the table, or that another batch has begun on the card.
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
	Already bool `json:"already,omitempty"`
	// Outdated says that such a card differs from the profile in something that no
	// phone changes. The profile has changed since, or someone has written the card.
	Outdated bool    `json:"outdated,omitempty"`
	Result   *Result `json:"result,omitempty"` // nil after an error, and if Already
}

// A visit is one card's time in a reader.
type visit struct {
	batch *Batch
	ring  *keyring
	atr   []byte
	iccid string
	held  string // what the file of the mark holds
	mark  string // that the journal has announced for the card; empty before that
	// accepted says that the card has accepted the last key that it was sent.
	accepted bool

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
	} else if v.state.done {
		card.Already, card.Outdated = true, v.lacksIssuersWork()
		err = v.confirm()
	} else if err = v.finish(ctx); err != nil {
		err = v.job.failure(err)
	} else {
		card.Result = v.job.result()
	}
	if err != nil && !v.state.done && !errors.Is(err, ErrRowTaken) {
		// If this fails, so does the next card's first record.
		_ = b.record(journal.Event{Kind: journal.Failed, Identity: id, Card: v.iccid, Accepted: v.accepted, Error: errors.Unwrap(err).Error()})
	}
	return card, err
}

func isUnbound(s rowState) bool { return !s.bound }
func isFree(s rowState) bool    { return !s.bound && !s.reserved }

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
	v.job.iccid, v.job.rowIdentity = v.iccid, shownAs(rows.ids[v.row])
	return v.job.plan(ctx)
}

// confirm notes that a finished card has proved keys which the journal does not have
// for its row, as after the row was corrected and applied to it.
func (v *visit) confirm() error {
	if !v.state.keysChanged {
		return nil
	}
	return v.recordDone()
}

func (v *visit) recordDone() error {
	rows := v.batch.rows
	return v.batch.record(journal.Event{Kind: journal.Done, Identity: rows.ids[v.row], KeyChecks: rows.keyChecks(v.row), SQN: v.job.report.SQN})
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
	if !v.state.bound {
		bind := journal.Event{Kind: journal.Bind, Identity: b.rows.ids[v.row], KeyChecks: b.rows.keyChecks(v.row), Card: v.iccid, Backup: j.report.Backup}
		if needsMark {
			if err := v.writeMark(ctx, marked); err != nil {
				return err
			}
			bind.Blank, bind.Mark = v.held, v.mark
		}
		if err := b.record(append(b.missingKeyChecks(), bind)...); err != nil {
			return err
		}
	}
	if err := j.write(ctx); err != nil {
		return err
	}
	return v.recordDone()
}

// writeMark puts the visit's mark on the card, and reads it back.
func (v *visit) writeMark(ctx context.Context, t *target) error {
	if v.mark == "" { // no key was needed, whose try would have announced it
		if err := v.batch.record(v.tryEvent()); err != nil {
			return err
		}
	}
	data, err := ef.Transparent[string]{Entry: t.spec.Entry}.Encode(v.mark, blank(t.info.Size))
	if err != nil {
		return err
	}
	return v.job.store(ctx, t, t.old, content{data})
}
