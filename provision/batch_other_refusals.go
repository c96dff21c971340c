package provision

import (
	"time"

	"github.com/uicc/uicc/provision/internal/journal"
)

// otherTries is what another journal knows of the keys that cards were sent.
type otherTries struct {
	tryRecord
	namesRows, namesOwnRows   bool
	lastRefused, lastAccepted time.Time
}

// readOtherTries replays a journal that is not the batch's own.
func (b *Batch) readOtherTries(name string) otherTries {
	other := otherTries{tryRecord: newTryRecord()}
	cards := map[journal.Identity]string{}
	// A file that is no journal tells nothing, and a damaged one what it can.
	_ = journal.Read(name, func(e journal.Event) error {
		row, _ := b.rows.find(e.Identity)
		other.namesRows = other.namesRows || e.Identity != journal.Identity{}
		other.namesOwnRows = other.namesOwnRows || row >= 0
		switch e.Kind {
		case journal.Refused:
			other.lastRefused = e.Time
		case journal.Bind:
			cards[e.Identity], other.lastAccepted = e.Card, e.Time
		case journal.Done:
			e.Card, other.lastAccepted = cards[e.Identity], e.Time
		}
		other.replay(e)
		other.note(e, row)
		return nil
	})
	other.doubtUnanswered()
	return other
}

// honourOtherRefusals takes over the refusals in the list's other journals, so that
// naming a new journal gives a wrong key no further try.
func (b *Batch) honourOtherRefusals(files BatchFiles) {
	var (
		others       []otherTries
		lastAccepted time.Time
	)
	for _, s := range b.states {
		if s.bound && s.time.After(lastAccepted) {
			lastAccepted = s.time
		}
	}
	for _, name := range otherJournals(files) {
		// A journal whose first card refused the key names no row. It may be this
		// list's, unless this list still goes by its default journal.
		if other := b.readOtherTries(name); other.namesOwnRows || !other.namesRows && !files.defaultJournal {
			others = append(others, other)
			if other.lastAccepted.After(lastAccepted) {
				lastAccepted = other.lastAccepted
			}
		}
	}
	for _, other := range others {
		for card, counters := range other.doubts { // the card's counter tells whether these still hold
			b.tries.doubts[card] = append(b.tries.doubts[card], counters...)
		}
		if lastAccepted.After(other.lastAccepted) && !lastAccepted.Before(other.lastRefused) {
			continue // the key has since been corrected under another journal
		}
		for row, key := range other.sources {
			b.tries.sources[row] = key
		}
		for card := range other.refused {
			b.tries.refused[card] = true
		}
	}
	b.resumeRefusals()
}
