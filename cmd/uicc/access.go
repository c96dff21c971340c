package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
)

// card returns the card on the program's connection.
func (a *app) card(ctx context.Context) (*usim.Card, error) {
	conn, err := a.conn(ctx)
	if err == nil && a.usimCard == nil {
		a.usimCard = usim.New(conn)
	}
	return a.usimCard, err
}

// onCard makes an action of work that needs the card.
func (a *app) onCard(work func(context.Context, *usim.Card) error) action {
	return func(ctx context.Context) error {
		card, err := a.card(ctx)
		if err != nil {
			return err
		}
		return work(ctx, card)
	}
}

// keyring returns the user's keys for one command: those of the environment, and if
// mayPrompt those of a prompt. It is nil for a line that is there to see a refusal.
func (a *app) keyring(mayPrompt bool) *usim.Keyring {
	if a.expect != nil && a.expect.check(apdu.StatusOK) != nil {
		return nil
	}
	keys := usim.NewKeyring(a.usimCard)
	keys.AllowLastTry, keys.ADMKey = a.lastTry, a.chosenADMKey()
	keys.Lookup = func(key usim.Key) (apdu.PIN, error) {
		if !a.automatic(key.Ref) {
			return apdu.PIN{}, nil
		}
		return a.givenPIN(key.Ref)
	}
	if _, isTerminal := a.terminal(); isTerminal && mayPrompt {
		keys.Ask = func(ctx context.Context, key usim.Key) (apdu.PIN, error) {
			if !a.automatic(key.Ref) {
				return apdu.PIN{}, nil
			}
			return a.pin(ctx, key)
		}
	}
	keys.Guard = func(_ context.Context, key usim.Key, _ apdu.PIN, send func() error) error {
		return a.notePINResult(key.Ref, send())
	}
	return keys
}

// chosenADMKey returns the reference that --adm-key gives, or 0 without that flag.
func (a *app) chosenADMKey() apdu.KeyRef {
	if !a.admKeyGiven {
		return 0
	}
	return a.admKey
}

// doWithAccess calls f. If the card refuses it for lack of a key that the user
// has given or can be asked for, it presents that key and calls f once more.
func (a *app) doWithAccess(ctx context.Context, f func() error) error {
	return a.adviseAccess(a.keyring(true).Do(ctx, f))
}

// withAccess is doWithAccess for work that has a result.
func withAccess[T any](ctx context.Context, a *app, f func() (T, error)) (value T, err error) {
	err = a.doWithAccess(ctx, func() (err error) {
		value, err = f()
		return err
	})
	return value, err
}

// automatic reports whether a key may be presented without being named: it has
// a variable of its own, and has not been wrong in this run.
func (a *app) automatic(key apdu.KeyRef) bool {
	return !a.wrongKeys[key] && slices.Contains([]apdu.KeyRef{apdu.PIN1, apdu.PIN2, apdu.UniversalPIN, a.admKey}, key)
}

// adviseUpdate is adviseAccess for a write. A card that does not show the file's rules has
// been given the ADM key at most, and nobody has been asked for one.
func (a *app) adviseUpdate(err error) error {
	_, explained := errors.AsType[*usim.AccessError](err)
	_, aboutPIN := errors.AsType[*usim.PINError](err)
	if errors.Is(err, apdu.ErrSecurity) && !explained && !aboutPIN && !errors.Is(err, usim.ErrMissingKey) && a.expect == nil {
		return withAdvice(err, `The card's rules do not tell which key this takes. Give an ADM key in UICC_ADM, or present another key first in a shell or script, as with "pin verify PIN2".`)
	}
	return a.adviseAccess(err)
}

func (a *app) adviseAccess(err error) error {
	if advice := a.accessAdvice(err); advice != "" {
		return withAdvice(err, advice)
	}
	return err
}

// accessAdvice says how to give a key that err shows to be missing, or returns "".
func (a *app) accessAdvice(err error) string {
	missing, ok := errors.AsType[*usim.MissingKeyError](err)
	if !ok {
		return ""
	}
	for _, key := range missing.Keys {
		if a.wrongKeys[key.Ref] {
			return fmt.Sprintf("%v was wrong before, so it is not presented again unasked: use \"pin verify %s\".", key, keyArguments(key))
		}
	}
	for _, key := range missing.Keys {
		if a.automatic(key.Ref) {
			return fmt.Sprintf("Give %v in %s, or in a file named by %[2]s_FILE.", key, a.secretName(key.Ref))
		}
	}
	for _, key := range missing.Keys {
		if key.Ref.IsADM() {
			return fmt.Sprintf("If UICC_ADM holds %v, add --adm-key %[1]v.", key.Ref)
		}
	}
	return ""
}

// keyArguments returns what names a key to the pin commands.
func keyArguments(key usim.Key) string {
	if key.String() == key.Ref.String() {
		return key.String()
	}
	return fmt.Sprintf("%v --in %v", key.Ref, key.Owner)
}

// notePINResult remembers a key that may have cost a try, and advises on the error.
func (a *app) notePINResult(key apdu.KeyRef, err error) error {
	a.wrongKeys[key] = usim.MayHaveCostATry(err) || err != nil && a.wrongKeys[key]
	if errors.Is(err, usim.ErrLastTry) {
		return a.adviseLastTry(err)
	}
	return err
}

// adviseLastTry adds advice to an error that matches usim.ErrLastTry. A card that does not
// tell an ADM key's counter has not confirmed its reference either.
func (a *app) adviseLastTry(err error) error {
	held, ok := errors.AsType[*usim.PINError](err)
	if ok && held.Tries == apdu.TriesUnknown && held.Key.IsADM() && a.chosenADMKey() == 0 {
		return withAdvice(err, fmt.Sprintf("The key would go to reference %02X. If your card has it at another, such as 05, say so with --adm-key.\n"+
			"If you are sure of the value and the reference, add --last-try.", held.Key))
	}
	return withAdvice(err, "If you are sure of the value, add --last-try.")
}
