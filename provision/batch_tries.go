package provision

import (
	"context"
	"errors"
	"fmt"
	"slices"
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
	// doubts has the counter before each try that a card may have refused. Blank cards
	// can share an ICCID, so a lower counter alone does not show that a try was lost.
	doubts map[cardKey][]int
	// unanswered has, while the journal is replayed, the keys that cards with an ICCID
	// were sent and are not yet known to have accepted or refused.
	unanswered map[string][]keyTry
	refused    map[cardKey]bool // for cards that do not tell their counter
	retried    map[cardKey]bool // in this run
	// The sources whose keys were refused, and not accepted since: a row, or -1.
	sources map[int]apdu.KeyRef
	values  map[keyValue]*valueRecord // in this run
}

type cardKey struct {
	iccid string
	key   apdu.KeyRef
}

type keyTry struct {
	key   apdu.KeyRef
	tries int // left before it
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
	return tryRecord{doubts: map[cardKey][]int{}, unanswered: map[string][]keyTry{}, refused: map[cardKey]bool{},
		retried: map[cardKey]bool{}, sources: map[int]apdu.KeyRef{}, values: map[keyValue]*valueRecord{}}
}

// replay finds out from an earlier run's events which of its tries are in doubt. The
// journal does not say that a key was accepted, but a card gets no further without.
func (r *tryRecord) replay(e journal.Event) {
	open := r.unanswered[e.Card]
	switch {
	case e.Kind == journal.Try && e.Key != 0:
		r.unanswered[e.Card] = append(open, keyTry{e.Key, e.Tries})
		return
	case e.Kind == journal.Try:
		return
	}
	wereAccepted := e.Kind == journal.Bind || e.Kind == journal.Done || e.Accepted
	seen := map[apdu.KeyRef]bool{}
	for i, try := range slices.Backward(open) { // the latest try of each key is this card's
		if seen[try.key] || e.Kind == journal.Refused && try.key != e.Key {
			continue
		}
		seen[try.key] = true
		r.settle(cardKey{e.Card, try.key}, try.tries, wereAccepted)
		open = slices.Delete(open, i, i+1)
	}
	r.unanswered[e.Card] = open
}

// settle takes in the outcome of a try. A card that accepts a key with a lower counter
// than one in doubt is taken to be the card that lost that try.
func (r *tryRecord) settle(card cardKey, tries int, accepted bool) {
	if !accepted {
		r.doubts[card] = append(r.doubts[card], tries)
	} else if i := r.lostTry(card, tries); i >= 0 {
		r.doubts[card] = slices.Delete(r.doubts[card], i, i+1)
	}
}

// lostTry returns the index of a doubt that would explain a card's counter, or -1.
func (r *tryRecord) lostTry(card cardKey, tries int) int {
	return slices.IndexFunc(r.doubts[card], func(before int) bool { return 0 < tries && tries < before })
}

// note takes in an event about a row, which is -1 if the table lacks it.
func (r *tryRecord) note(e journal.Event, row int) {
	card := cardKey{e.Card, e.Key}
	switch e.Kind {
	case journal.Try:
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

// doubtUnanswered ends a replay: a try whose outcome is not known may have been lost.
func (r *tryRecord) doubtUnanswered() {
	for iccid, open := range r.unanswered {
		for _, try := range open {
			r.settle(cardKey{iccid, try.key}, try.tries, false)
		}
	}
	r.unanswered = nil
}

// resumeRefusals bars the keys that the journal shows as refused, and doubts the tries
// whose outcome it does not show.
func (b *Batch) resumeRefusals() {
	b.tries.doubtUnanswered()
	if b.opts.Retry {
		return
	}
	for row, key := range b.tries.sources {
		barred := keyValue{key: key}
		if row != sharedSource {
			pin, ok := b.opts.pinsOf(b.rows.table.row(row))[key]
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
	for key, pin := range v.batch.opts.pinsOf(v.batch.rows.table.row(row)) {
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

	tries, err := v.announceTry(ctx, key)
	if err != nil {
		return err
	}
	err = send()
	v.accepted = err == nil
	b.mu.Lock()
	b.tries.settle(cardKey{v.iccid, key}, tries, v.accepted)
	b.mu.Unlock()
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

// announceTry journals and returns the card's counter. A run that dies during the try then
// learns from the card, when it comes back, whether the key was wrong.
func (v *visit) announceTry(ctx context.Context, key apdu.KeyRef) (tries int, err error) {
	b, card := v.batch, cardKey{v.iccid, key}
	status, err := v.ring.guardedStatus(ctx)
	if err != nil {
		return 0, err
	}
	b.mu.Lock()
	lost := b.tries.lostTry(card, status.Tries) >= 0 || status.Tries == apdu.TriesUnknown && b.tries.refused[card]
	barred := lost && (!b.opts.Retry || b.tries.retried[card])
	if b.opts.Retry {
		b.tries.retried[card] = true
	}
	b.mu.Unlock()
	if barred {
		return 0, fmt.Errorf("verify %v: %w", key, ErrRefusedBefore)
	}
	try := v.tryEvent()
	try.Key, try.Tries = key, max(status.Tries, 0)
	return try.Tries, b.record(try)
}
