package provision

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// ErrNoPIN means that a file needs a PIN or ADM key that [Options] does not give.
var ErrNoPIN = errors.New("not given")

// A keyring presents to one card the keys that its files need.
type keyring struct {
	card     *usim.Card
	opts     Options
	values   map[apdu.KeyRef]apdu.PIN // the zero PIN for one that was asked for in vain
	verified map[scopedKey]bool
	roots    map[apdu.Path]*fcp.FCP // of the MF and applications, for their PIN status
	// guard, if not nil, decides whether a value is presented, which send does.
	guard func(ctx context.Context, key apdu.KeyRef, pin apdu.PIN, send func() error) error
}

// A scopedKey is a key with the application that it belongs to, if it is local.
type scopedKey struct {
	key apdu.KeyRef
	app apdu.Path
}

func scope(key apdu.KeyRef, path apdu.Path) scopedKey {
	if !key.IsLocal() {
		return scopedKey{key: key}
	}
	if !path.InApplication() {
		return scopedKey{key, ef.USIM.Path()}
	}
	return scopedKey{key, path.Root()}
}

func newKeyring(card *usim.Card, opts Options) *keyring {
	k := &keyring{card: card, opts: opts,
		values: map[apdu.KeyRef]apdu.PIN{}, verified: map[scopedKey]bool{}, roots: map[apdu.Path]*fcp.FCP{}}
	maps.Copy(k.values, opts.PINs)
	return k
}

// need returns the condition of an operation. Where the card keeps its rules to
// itself, that is ADM1 if its value is at hand, and otherwise left to the card.
func (k *keyring) need(ctx context.Context, f file, op fcp.Operation) (fcp.Condition, error) {
	need, err := k.card.Need(ctx, f, op)
	switch {
	case err == nil && (need.Known() || need.Satisfied(func(apdu.KeyRef) bool { return true })):
		return need, nil
	case err != nil && !isRefusal(err):
		return need, err
	case k.values[apdu.ADM1].IsZero():
		return fcp.Always(), nil
	}
	return fcp.Key(apdu.ADM1), nil
}

// choose returns the fewest keys to present so that need holds for a file. It
// spends no try. Without withADM, it does without the ADM keys.
func (k *keyring) choose(ctx context.Context, path apdu.Path, need fcp.Condition, withADM bool) ([]scopedKey, error) {
	var chosen []scopedKey
	met := func() bool {
		return need.Satisfied(func(key apdu.KeyRef) bool {
			return k.verified[scope(key, path)] || k.disabled(key, path) || slices.Contains(chosen, scope(key, path))
		})
	}
	if met() {
		return nil, nil
	}
	if err := k.loadStatus(ctx, path, need); err != nil {
		return nil, err
	}
	for _, asking := range []bool{false, true} {
		for _, key := range need.Keys() {
			if met() || key.IsADM() && !withADM || k.disabled(key, path) {
				continue
			}
			if _, known := k.values[key]; asking && !known && k.opts.Ask != nil {
				pin, err := k.opts.Ask(ctx, key)
				if err != nil {
					return nil, err
				}
				k.values[key] = pin
			}
			if !k.values[key].IsZero() && !slices.Contains(chosen, scope(key, path)) {
				chosen = append(chosen, scope(key, path))
			}
		}
	}
	if !met() {
		return nil, fmt.Errorf("it needs %v, which is %w", need, ErrNoPIN)
	}
	for _, key := range slices.Clone(chosen) {
		all := chosen
		if chosen = slices.DeleteFunc(slices.Clone(all), func(c scopedKey) bool { return c == key }); !met() {
			chosen = all
		}
	}
	return chosen, nil
}

// loadStatus reads which PINs are disabled, if that bears on need.
func (k *keyring) loadStatus(ctx context.Context, path apdu.Path, need fcp.Condition) error {
	if k.roots[path.Root()] != nil || !slices.ContainsFunc(need.Keys(), func(key apdu.KeyRef) bool { return !key.IsADM() }) {
		return nil
	}
	info, err := k.card.Stat(ctx, path.Root())
	k.roots[path.Root()] = info
	return err
}

// disabled reports a PIN that the card does not ask for. Cards ask for their ADM
// keys whatever they list.
func (k *keyring) disabled(key apdu.KeyRef, path apdu.Path) bool {
	root := k.roots[path.Root()]
	if root == nil || key.IsADM() {
		return false
	}
	status, listed := root.PIN(key)
	return listed && !status.Required()
}

// grant makes need hold for a file.
func (k *keyring) grant(ctx context.Context, path apdu.Path, need fcp.Condition, withADM bool) error {
	keys, err := k.choose(ctx, path, need, withADM)
	for i := 0; err == nil && i < len(keys); i++ {
		err = k.present(ctx, keys[i])
	}
	return err
}

func (k *keyring) present(ctx context.Context, s scopedKey) error {
	if s.key.IsLocal() {
		if _, err := k.card.Select(ctx, s.app); err != nil && !errors.Is(err, apdu.ErrFileNotFound) {
			return err
		}
	}
	send := func() error {
		if k.opts.AllowLastTry {
			return k.card.VerifyPIN(ctx, s.key, k.values[s.key], usim.AllowLastTry)
		}
		return k.card.VerifyPIN(ctx, s.key, k.values[s.key])
	}
	var err error
	if k.guard != nil {
		err = k.guard(ctx, s.key, k.values[s.key], send)
	} else {
		err = send()
	}
	if err != nil {
		return &presentError{err}
	}
	k.verified[s] = true
	return nil
}

// A presentError ends the work on a card, although the card has answered.
type presentError struct{ error }

func (e *presentError) Unwrap() error { return e.error }

// with runs op, and if the card wants keys for it, presents them and runs it
// again. An operation that the card refused has changed nothing.
func (k *keyring) with(ctx context.Context, path apdu.Path, withADM bool, op func() error) error {
	err := op()
	denied, ok := errors.AsType[*usim.AccessError](err)
	if !ok && errors.Is(err, apdu.ErrSecurity) {
		// The refusal came without its rules, perhaps because the card has gone.
		if _, linkErr := k.card.Rules(ctx, path); linkErr != nil && !isRefusal(linkErr) {
			return linkErr
		}
	}
	if !ok || denied.Need.IsNever() {
		return err
	}
	// Selecting another application has undone a local key.
	for _, key := range denied.Need.Keys() {
		if key.IsLocal() {
			delete(k.verified, scope(key, path))
		}
	}
	if grantErr := k.grant(ctx, path, denied.Need, withADM); errors.Is(grantErr, ErrNoPIN) {
		return &missingPIN{err}
	} else if grantErr != nil {
		return grantErr
	}
	return op()
}

// A missingPIN is a card's refusal that also matches [ErrNoPIN].
type missingPIN struct{ error }

func (e *missingPIN) Unwrap() []error { return []error{e.error, ErrNoPIN} }

// isRefusal reports whether err is the card's answer about one file, so that the
// card is still there to be asked about the next.
func isRefusal(err error) bool {
	if _, ok := errors.AsType[*presentError](err); ok {
		return false
	}
	return apdu.Refused(err)
}
