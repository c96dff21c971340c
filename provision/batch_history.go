package provision

import (
	"cmp"
	"fmt"
	"time"

	"github.com/uicc/uicc/provision/internal/journal"
)

// A rowState is what has happened to a row.
type rowState struct {
	bound, done bool
	busy        bool // a reader is working on it
	// reserved says that another journal gave the row out. It goes only to the card
	// that has its identity already.
	reserved bool

	card, mark, backup string // as in the event that bound it
	keys               journal.KeyChecks
	keysChanged        bool // the row has other keys than its card was finished with

	problem string
	time    time.Time
}

// A removedRow was given to a card and has since left the table.
type removedRow struct {
	id   journal.Identity
	card string // the ICCID that the card came with
	keys journal.KeyChecks
}

// shownAs returns what the file of the mark holds on a card with this identity.
func shownAs(id journal.Identity) string { return cmp.Or(id.IMSI, id.ICCID) }

// record puts events on disk, and then into effect.
func (b *Batch) record(events ...journal.Event) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	for i := range events {
		events[i].Time = time.Now().UTC().Truncate(time.Second)
	}
	if err := b.journal.Append(events...); err != nil {
		return &stopError{err}
	}
	for _, e := range events {
		if err := b.takeIn(e); err != nil {
			return err
		}
	}
	return nil
}

// replay takes in an event of an earlier run.
func (b *Batch) replay(e journal.Event) error {
	row, _ := b.rows.find(e.Identity)
	if e.Kind == journal.Done && row >= 0 && !b.states[row].done {
		e.Card = b.states[row].card
	}
	b.tries.replay(e)
	return b.takeIn(e)
}

// takeIn brings the state up to date with an event, new or replayed.
func (b *Batch) takeIn(e journal.Event) error {
	row, exact := b.rows.find(e.Identity)
	if e.Blank != "" {
		b.blanks[e.Blank] = true
	}
	b.tries.note(e, row)
	b.marks.note(e, row)
	switch {
	case e.Kind == journal.Try || e.Kind == journal.Refused || e.Kind == journal.Failed && !exact:
		return nil
	case e.Identity == journal.Identity{}:
		return fmt.Errorf("a %s event names no row", e.Kind)
	case row < 0:
		before := b.removed[shownAs(e.Identity)]
		b.removed[shownAs(e.Identity)] = removedRow{e.Identity, cmp.Or(e.Card, before.card), cmp.Or(e.KeyChecks, before.keys)}
		return nil
	case !exact:
		if err := b.checkAddedICCID(e, row); err != nil {
			return err
		}
	}
	s := &b.states[row]
	if e.KeyChecks != (journal.KeyChecks{}) {
		s.keys, s.keysChanged = e.KeyChecks, false
	}
	if s.done {
		return nil
	}
	s.time, s.problem = e.Time, e.Error
	if e.Kind == journal.Bind {
		s.card, s.mark, s.backup = e.Card, e.Mark, e.Backup
	}
	s.bound = s.bound || e.Kind != journal.Failed
	if s.done = e.Kind == journal.Done; s.done {
		b.done++
	}
	return nil
}

// checkAddedICCID refuses an event whose identity is only part of a row's, unless the
// row has since got the ICCID of the very card that it went to.
func (b *Batch) checkAddedICCID(e journal.Event, row int) error {
	given := e.Identity
	if given.ICCID == "" && b.rows.matching {
		given.ICCID = cmp.Or(e.Card, b.states[row].card)
		if listed, ok := b.rows.findCard(given.ICCID); ok && listed == row {
			return nil
		}
	}
	return fmt.Errorf("a card was given %v, but row %d now has %v: restore that row", given.Describe(), b.rows.number(row), b.rows.ids[row].Describe())
}

// hasGivenOut reports whether the journal has bound an identity to a card.
func (b *Batch) hasGivenOut(id journal.Identity) bool {
	row, _ := b.rows.find(id)
	_, removed := b.removed[shownAs(id)]
	return removed || row >= 0 && b.states[row].bound && shownAs(b.rows.ids[row]) == shownAs(id)
}
