package provision

import (
	"context"
	"errors"
	"maps"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
)

// ErrNoPIN means that a file needs a PIN or ADM key that [Options] does not give.
var ErrNoPIN = usim.ErrMissingKey

// A keyring is the [usim.Keyring] of one card, fed from the options.
type keyring struct {
	card *usim.Card
	opts Options
	keys *usim.Keyring
	// values start as the options' PINs. A batch puts in those of the card's row.
	values map[apdu.KeyRef]apdu.PIN // the zero PIN for one that was asked for in vain
	// guard, if not nil, decides whether a value is presented, which send does.
	guard func(ctx context.Context, key apdu.KeyRef, pin apdu.PIN, send func() error) error
	// guarded is the key that guard is deciding on.
	guarded usim.Key
	// proven has the values that the card has accepted for PIN1 and the USIM's PIN2.
	proven map[apdu.KeyRef]apdu.PIN
	// answerWasLost says that the card may have acted on the last command of sendPIN.
	answerWasLost bool
}

func newKeyring(card *usim.Card, opts Options) *keyring {
	k := &keyring{card: card, opts: opts, keys: usim.NewKeyring(card), values: map[apdu.KeyRef]apdu.PIN{}, proven: map[apdu.KeyRef]apdu.PIN{}}
	maps.Copy(k.values, opts.PINs)
	for key, pin := range opts.LocalPINs {
		k.keys.AddIn(key.Owner, key.Ref, pin)
	}
	k.keys.AllowLastTry, k.keys.ADMKey = opts.AllowLastTry, opts.ADMKey
	k.keys.Lookup = func(key usim.Key) (apdu.PIN, error) { return k.values[key.Ref], nil }
	k.keys.Ask, k.keys.Guard = k.ask, k.present
	return k
}

// pinsOf returns the keys of a row. Its adm column goes to ADMKey where that is a reference
// which no column could name, such as 05.
func (o Options) pinsOf(row Row) map[apdu.KeyRef]apdu.PIN {
	pins := row.PINs()
	if adm, ok := pins[apdu.ADM1]; ok && o.ADMKey != 0 && !o.ADMKey.IsADM() {
		delete(pins, apdu.ADM1)
		pins[o.ADMKey] = adm
	}
	return pins
}

func (k *keyring) ask(ctx context.Context, key usim.Key) (apdu.PIN, error) {
	if _, asked := k.values[key.Ref]; !asked && k.opts.Ask != nil {
		pin, err := k.opts.Ask(ctx, key.Ref)
		if err != nil {
			return pin, &presentError{err}
		}
		k.values[key.Ref] = pin
	}
	return k.values[key.Ref], nil
}

func (k *keyring) present(ctx context.Context, key usim.Key, pin apdu.PIN, send func() error) (err error) {
	if k.guarded = key; k.guard != nil && (key.Ref != apdu.PIN1 || pin != k.proven[apdu.PIN1]) {
		err = k.guard(ctx, key.Ref, pin, send)
	} else {
		err = send()
	}
	if err != nil {
		return &presentError{err}
	}
	if key.Ref == apdu.PIN1 {
		k.proven[key.Ref] = pin
	}
	return nil
}

// guardedStatus reads the counter that the key before the guard would go to.
func (k *keyring) guardedStatus(ctx context.Context) (usim.PINStatus, error) {
	if k.guarded.Ref.IsLocal() {
		return k.card.PINStatusIn(ctx, k.guarded.Owner, k.guarded.Ref)
	}
	return k.card.PINStatus(ctx, k.guarded.Ref)
}

// with is [usim.Keyring.Do] for an operation on the file at path.
func (k *keyring) with(ctx context.Context, path apdu.Path, withADM bool, op func() error) error {
	keys := k.keys
	if !withADM {
		keys = keys.WithoutADM()
	}
	return k.unlessCardGone(ctx, path, keys.Do(ctx, op))
}

// unlessCardGone returns err, or the link's error if that kept a refusal from being explained.
func (k *keyring) unlessCardGone(ctx context.Context, path apdu.Path, err error) error {
	if _, explained := errors.AsType[*usim.AccessError](err); !explained && errors.Is(err, apdu.ErrSecurity) && isRefusal(err) {
		if _, linkErr := k.card.Rules(ctx, path); linkErr != nil && !apdu.Refused(linkErr) {
			return linkErr
		}
	}
	return err
}

// A presentError ends the work on a card, although the card may have answered.
type presentError struct{ error }

func (e *presentError) Unwrap() error { return e.error }

// isRefusal is [apdu.Refused], except for a key that could not be presented: no other
// file is tried after that.
func isRefusal(err error) bool {
	_, aboutKey := errors.AsType[*presentError](err)
	return !aboutKey && apdu.Refused(err)
}
