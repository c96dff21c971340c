package aram

import (
	"context"
	"crypto/sha1"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/grace"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

var (
	// ErrNoARAM means that the card has no ARA-M, or does not let it be selected.
	ErrNoARAM = errors.New("the card has no ARA-M")
	// ErrNotStored means that the ARA-M accepted a change and does not show it.
	ErrNotStored = errors.New("the ARA-M has accepted the change, but its rules read back otherwise")
)

const (
	// maxRulesSize bounds all rules together.
	maxRulesSize = 64 << 10
	// gracePeriod is how long a change goes on after the caller's context has ended.
	gracePeriod = 5 * time.Second
)

// A Change is how two lists of rules differ.
type Change struct{ Added, Removed []Rule }

// IsZero reports whether the lists have the same rules.
func (c Change) IsZero() bool { return len(c.Added)+len(c.Removed) == 0 }

// Compare returns what makes want of old. Order and repetition do not count.
func Compare(old, want []Rule) Change {
	return Change{Added: missing(want, old), Removed: missing(old, want)}
}

// missing returns, once each, the rules that others lacks.
func missing(rules, others []Rule) (result []Rule) {
	seen := map[string]bool{}
	for _, r := range others {
		seen[string(r.object())] = true
	}
	for _, r := range rules {
		if key := string(r.object()); !seen[key] {
			result, seen[key] = append(result, r), true
		}
	}
	return result
}

// Merge returns old with more rules, each of which replaces any with the same subject.
func Merge(old []Rule, more ...Rule) []Rule {
	merged := slices.Clone(old)
	for _, r := range more {
		merged = append(slices.DeleteFunc(merged, r.SameSubject), r)
	}
	return merged
}

// List selects the ARA-M and returns its rules.
func List(ctx context.Context, t apdu.Transmitter) (rules []Rule, err error) {
	err = withRules(ctx, t, func(_ master, found []Rule) error {
		rules = found
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the access rules: %w", err)
	}
	return rules, nil
}

// Add stores rules, as [Merge] joins them with the card's. A rule that is there already costs
// no write.
func Add(ctx context.Context, t apdu.Transmitter, rules ...Rule) (Change, error) {
	for _, r := range rules {
		if err := r.Validate(); err != nil {
			return Change{}, fmt.Errorf("add an access rule: %w", err)
		}
	}
	return Update(ctx, t, func(old []Rule) []Rule { return Merge(old, rules...) })
}

// Remove deletes the rules that match. If none does, the Change is zero.
func Remove(ctx context.Context, t apdu.Transmitter, match func(Rule) bool) (Change, error) {
	return Update(ctx, t, func(old []Rule) []Rule { return slices.DeleteFunc(old, match) })
}

// Update gives edit the card's rules, and makes the card have those that it returns. It writes
// only what differs, and reads the result back. The card is held throughout.
//
// If the ARA-M refuses a step, Update puts back the rules that it had. Where it cannot, the
// error lists them. A change that has begun goes on for a few seconds after ctx has ended, as
// deleting one rule may take others that must be stored again. The Change is what was meant,
// also with an error.
func Update(ctx context.Context, t apdu.Transmitter, edit func(old []Rule) []Rule) (change Change, err error) {
	err = withRules(ctx, t, func(m master, old []Rule) error {
		want := edit(slices.Clone(old))
		if change = Compare(old, want); change.IsZero() {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		ctx, cancel := grace.After(ctx, gracePeriod)
		defer cancel()
		switch err := m.reach(ctx, old, want); {
		case apdu.Refused(err), errors.Is(err, ErrNotStored):
			return m.undo(ctx, old, err)
		case err != nil:
			return fmt.Errorf("%w\nthe change may be half made; the rules were %v", err, old)
		}
		return nil
	})
	if err != nil {
		return change, fmt.Errorf("change the access rules: %w", err)
	}
	return change, nil
}

// A master is an ARA-M that is selected and held.
type master struct{ card apdu.Transmitter }

func withRules(ctx context.Context, t apdu.Transmitter, work func(master, []Rule) error) error {
	lease, err := apdu.Share(t).Hold(ctx)
	if err != nil {
		return err
	}
	defer lease.Release()
	m := master{lease}
	_, err = m.send(ctx, gpwire.Select([]byte(gpwire.ARAMAID)))
	if _, answered := errors.AsType[apdu.Status](err); answered && !errors.Is(err, apdu.StatusSecureChannelRequired) {
		return fmt.Errorf("%w: %w", ErrNoARAM, err)
	} else if err != nil {
		return err
	}
	rules, err := m.rules(ctx)
	if err != nil {
		return err
	}
	return work(m, rules)
}

func (m master) send(ctx context.Context, cmd apdu.Command) ([]byte, error) {
	r, err := gpwire.Exchange(ctx, m.card, cmd)
	if err != nil {
		return nil, err
	}
	return r.Data, r.Err()
}

// rules is GET DATA [All], and [Next] until the announced length has come.
func (m master) rules(ctx context.Context) ([]Rule, error) {
	data, err := m.send(ctx, gpwire.GetData(gpwire.TagAllRules))
	if errors.Is(err, apdu.ErrDataNotFound) || err == nil && len(data) == 0 { // other ways to say "none"
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	for size, _, bad := header(data); bad == nil && len(data) < size; {
		more, err := m.send(ctx, gpwire.GetData(gpwire.TagNextRules))
		if err != nil {
			return nil, fmt.Errorf("after %d of %d bytes: %w", len(data), size, err)
		}
		if data = append(data, more...); len(more) == 0 {
			break
		}
	}
	return Decode(data)
}

// reach takes the card from one list of rules to another.
func (m master) reach(ctx context.Context, now, want []Rule) (err error) {
	if unwanted := missing(now, want); len(unwanted) > 0 {
		for _, r := range unwanted {
			// A reference may take several rules with it, so the next may be gone already.
			if err := m.store(ctx, gpwire.TagDeleteRules, r.reference()); err != nil && !errors.Is(err, apdu.ErrDataNotFound) {
				return fmt.Errorf("delete %v: %w", r, err)
			}
		}
		if now, err = m.rules(ctx); err != nil {
			return err
		}
	}
	if wanted := missing(want, now); len(wanted) > 0 {
		for _, r := range wanted {
			if err := m.store(ctx, gpwire.TagStoreRule, r.object()); err != nil {
				return fmt.Errorf("store %v: %w", r, explainRefusal(r, err))
			}
		}
		if now, err = m.rules(ctx); err != nil {
			return err
		}
	}
	// A phone keeps its copy of the rules until this tag changes, which not every ARA-M sees to.
	if err := m.store(ctx, gpwire.TagUpdateRefresh, nil); err != nil && !apdu.Refused(err) {
		return err
	}
	if !Compare(now, want).IsZero() {
		return ErrNotStored
	}
	return nil
}

// undo brings back the old rules after a failure, and returns its cause.
func (m master) undo(ctx context.Context, old []Rule, cause error) error {
	now, err := m.rules(ctx)
	if err == nil && !Compare(now, old).IsZero() {
		err = m.reach(ctx, now, old)
	}
	if err != nil {
		return fmt.Errorf("%w\nthe old rules could not be put back (%v); they were %v", cause, err, old)
	}
	return cause
}

// store is STORE DATA with one object.
func (m master) store(ctx context.Context, tag tlv.Tag, value []byte) (err error) {
	for _, cmd := range gpwire.StoreData(tlv.Append(nil, tag, value), apdu.MaxShortData, false) {
		if _, err = m.send(ctx, cmd); err != nil {
			break
		}
	}
	switch {
	case errors.Is(err, gpwire.StatusReplaced), errors.Is(err, gpwire.StatusPartlyStored): // reading back will tell
		return nil
	case errors.Is(err, apdu.ErrSecurity), errors.Is(err, apdu.StatusUnknownInstruction):
		return fmt.Errorf("%w: this ARA-M is locked, or takes rules only from its security domain", err)
	}
	return err
}

// explainRefusal names what a widespread ARA-M has no room for.
func explainRefusal(r Rule, err error) error {
	if (errors.Is(err, apdu.StatusDataInvalidated) || errors.Is(err, apdu.StatusWrongData)) && (len(r.Hash) > sha1.Size || r.Package != "") {
		return fmt.Errorf("%w: some cards take only a SHA-1 hash, and no package", err)
	}
	return err
}
