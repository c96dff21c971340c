package provision

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision/internal/journal"
)

// ErrRefusedBefore means that a batch did not present a key, because a card has
// refused it. See [Options.Retry].
var ErrRefusedBefore = errors.New("it was refused before, so it was not sent again")

// A tryRecord keeps a wrong key from costing a second try. The journal cannot hold
// even a hash of an eight-digit key, so across runs it goes by where the key came
// from, and by the card's own counter.
type tryRecord struct {
	counters map[cardKey]int  // the most tries that a card has had before a try
	refused  map[cardKey]bool // for cards that do not tell their counter
	retried  map[cardKey]bool // in this run
	// The sources whose keys were refused, and not accepted since: a row, or -1.
	sources map[int]apdu.KeyRef
	values  map[keyValue]*valueRecord // in this run
}

type cardKey struct {
	iccid string
	key   apdu.KeyRef
}

// A keyValue is a key and its value, or for the one in the options no value.
type keyValue struct {
	key   apdu.KeyRef
	value string
}

// A valueRecord is what cards have said to a value. Until one has accepted it, it
// goes to one card at a time.
type valueRecord struct {
	sync.Mutex
	accepted, refused bool
}

const sharedSource = -1

func newTryRecord() tryRecord {
	return tryRecord{map[cardKey]int{}, map[cardKey]bool{}, map[cardKey]bool{}, map[int]apdu.KeyRef{}, map[keyValue]*valueRecord{}}
}

// note takes in an event about a row, which is -1 if the table lacks it.
func (r *tryRecord) note(e journal.Event, row int) {
	card := cardKey{e.Card, e.Key}
	switch e.Kind {
	case journal.Try:
		r.counters[card] = max(r.counters[card], e.Tries)
		delete(r.refused, card)
	case journal.Refused:
		r.refused[card] = true
		if e.Source == journal.Shared {
			r.sources[sharedSource] = e.Key
		} else if e.Source == journal.FromRow && row >= 0 {
			r.sources[row] = e.Key
		}
	case journal.Bind, journal.Done:
		delete(r.sources, row)
		delete(r.sources, sharedSource)
	}
}

func (r *tryRecord) value(v keyValue) *valueRecord {
	if r.values[v] == nil {
		r.values[v] = new(valueRecord)
	}
	return r.values[v]
}

// resumeRefusals bars the keys that the journal shows as refused.
func (b *Batch) resumeRefusals() {
	if b.opts.Retry {
		return
	}
	for row, key := range b.tries.sources {
		barred := keyValue{key: key}
		if row != sharedSource {
			pin, ok := b.rows.table.row(row).PINs()[key]
			if !ok {
				continue
			}
			barred.value = string(pin.Bytes())
		}
		b.tries.value(barred).refused = true
	}
}

// useKeysOf gives the card the keys of a row, in place of any other row's.
func (v *visit) useKeysOf(row int) {
	for key := range v.rowKeys {
		delete(v.rowKeys, key)
		delete(v.ring.values, key)
		if pin, ok := v.batch.opts.PINs[key]; ok {
			v.ring.values[key] = pin
		}
	}
	for key, pin := range v.batch.rows.table.row(row).PINs() {
		v.ring.values[key], v.rowKeys[key] = pin, row
	}
}

// ask is Options.Ask, once for all cards.
func (b *Batch) ask(ctx context.Context, key apdu.KeyRef) (apdu.PIN, error) {
	b.asking.Lock()
	defer b.asking.Unlock()
	pin, known := b.asked[key]
	if !known && b.opts.Ask != nil {
		var err error
		if pin, err = b.opts.Ask(ctx, key); err != nil {
			return pin, &stopError{err}
		}
		b.asked[key] = pin
	}
	return pin, nil
}

// guard presents a key by calling send, unless it is known to be wrong.
func (v *visit) guard(ctx context.Context, key apdu.KeyRef, pin apdu.PIN, send func() error) error {
	b := v.batch
	refusal := journal.Event{Kind: journal.Refused, Card: v.iccid, Key: key, Source: journal.Shared}
	value := keyValue{key: key}
	if row, ok := v.rowKeys[key]; ok {
		refusal.Identity, refusal.Source, value.value = b.rows.ids[row], journal.FromRow, string(pin.Bytes())
	}
	// Unless each card has a row and a key of its own, the next one would get this key.
	wrong := func(err error) error {
		if refusal.Source == journal.FromRow && b.rows.matching {
			return err
		}
		return &stopError{err}
	}

	b.mu.Lock()
	record := b.tries.value(value)
	b.mu.Unlock()
	record.Lock()
	proven := record.accepted
	if proven {
		record.Unlock()
	} else {
		defer record.Unlock()
		if record.refused {
			return wrong(fmt.Errorf("verify %v: %w", key, ErrRefusedBefore))
		}
	}

	if err := v.announceTry(ctx, key); err != nil {
		return err
	}
	err := send()
	switch {
	case err == nil:
		if !proven {
			record.accepted = true
		}
		b.mu.Lock()
		delete(b.tries.retried, cardKey{v.iccid, key})
		b.mu.Unlock()
	case errors.Is(err, apdu.ErrWrongPIN):
		if proven {
			refusal.Source = "" // this card is the odd one
		} else {
			record.refused, err = true, wrong(err)
		}
		err = errors.Join(err, b.record(refusal))
	}
	return err
}

// announceTry journals the card's counter. A run that dies during the try then
// learns from the card, when it comes back, whether the key was wrong.
func (v *visit) announceTry(ctx context.Context, key apdu.KeyRef) error {
	b, card := v.batch, cardKey{v.iccid, key}
	status, err := v.ring.guardedStatus(ctx)
	if err != nil {
		return err
	}
	b.mu.Lock()
	lost := status.Tries > 0 && status.Tries < b.tries.counters[card] || status.Tries == apdu.TriesUnknown && b.tries.refused[card]
	barred := lost && (!b.opts.Retry || b.tries.retried[card])
	if b.opts.Retry {
		b.tries.retried[card] = true
	}
	b.mu.Unlock()
	if barred {
		return fmt.Errorf("verify %v: %w", key, ErrRefusedBefore)
	}
	try := journal.Event{Kind: journal.Try, Card: v.iccid, Key: key, Tries: max(status.Tries, 0)}
	if v.job != nil && v.row >= 0 && !v.state.bound {
		try.Blank = v.held
	}
	return b.record(try)
}
