package provision

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/journal"
)

// keyChecks returns what the journal keeps of the keys that a row's card is given.
func (r *roster) keyChecks(row int) journal.KeyChecks {
	p := r.profile.forRow(r.table.row(row))
	if p.keys != nil {
		keys, _ := p.keys.resolve(p) // newRoster has checked them
		return checksOf(keys.K(), keys.OPc())
	}
	if slices.Contains(r.variables, column.K) { // the profile writes a key file as bytes
		k, _ := hex.DecodeString(p.lookup(column.K))
		return journal.KeyChecks{K: keyDigest(k)}
	}
	return journal.KeyChecks{}
}

func checksOf(k, opc []byte) journal.KeyChecks {
	return journal.KeyChecks{K: keyDigest(k), OPc: keyDigest(k, opc)}
}

// keyDigest lets whoever can guess a key confirm it, as any authentication overheard on
// the air does. Nobody else learns anything.
func keyDigest(keys ...[]byte) string {
	const checkBytes = 8
	sum := sha256.Sum256(slices.Concat([]byte("uicc key check"), slices.Concat(keys...)))
	return hex.EncodeToString(sum[:checkBytes])
}

// keysDiffer reports whether two records show different keys. Either may lack a check.
func keysDiffer(a, b journal.KeyChecks) bool {
	return a.K != "" && b.K != "" && (a.K != b.K || a.OPc != "" && b.OPc != "" && a.OPc != b.OPc)
}

// compareKeys holds the table's keys against those that cards were given. It refuses
// a K that has moved to another row, as when one column is sorted alone, and notes
// each finished row whose keys have changed.
func (b *Batch) compareKeys() error {
	holders := map[string]journal.Identity{} // of each K that its row no longer has
	for _, row := range b.removed {
		holders[row.keys.K] = row.id
	}
	var changed doubt
	for i := range b.states {
		s := &b.states[i]
		if s.keys.K == "" {
			continue
		}
		now := b.rows.keyChecks(i)
		if now.K != "" && now.K != s.keys.K {
			holders[s.keys.K] = b.rows.ids[i]
		}
		s.keysChanged = s.done && keysDiffer(now, s.keys)
		changed.note(b.rows.number(i), s.keysChanged)
	}
	changed.warn(&b.warnings, "has other keys than its card was given")
	delete(holders, "")
	if len(holders) == 0 {
		return nil
	}
	var faults []error
	first, allAlike := b.rows.keyChecks(0).K, true
	for i, s := range b.states {
		k := b.rows.keyChecks(i).K
		allAlike = allAlike && k == first
		if holder, moved := holders[k]; moved && k != s.keys.K && len(faults) < maxFaults {
			faults = append(faults, &TableError{b.rows.number(i), column.K,
				fmt.Errorf("this key is on the card with %s; was the column sorted or shifted alone? Restore the list", holder.Describe())})
		}
	}
	if allAlike { // a laboratory's choice
		return nil
	}
	return errors.Join(faults...)
}

// missingKeyChecks returns, once, the events that add key checks to the finished rows
// of a journal that has none. Their keys are taken to be those that the table has now.
func (b *Batch) missingKeyChecks() (events []journal.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.keyChecksAdded {
		return nil
	}
	b.keyChecksAdded = true
	for i, s := range b.states {
		if !s.done || s.keys.K != "" {
			continue
		}
		if checks := b.rows.keyChecks(i); checks.K != "" {
			events = append(events, journal.Event{Kind: journal.Done, Identity: b.rows.ids[i], KeyChecks: checks})
		}
	}
	return events
}
