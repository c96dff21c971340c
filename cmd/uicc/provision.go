package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/pflag"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// profileFlags are the flags that apply and batch share.
type profileFlags struct {
	set                 []string
	valuesFile          string
	encoding, backupDir string
	cardType            provision.CardType
	tryBothPINs         bool
}

func (f *profileFlags) add(flags *pflag.FlagSet, backupDir, backupHelp string) {
	flags.StringArrayVar(&f.set, "set", nil, "give the profile's ${NAME} a value, as `NAME=VALUE`; may be repeated")
	flags.StringVar(&f.valuesFile, "values", "", "take NAME=VALUE lines from `FILE`, which keeps keys out of the process list")
	onlyReadsFlag(flags, "values")
	encodingFlag(flags, &f.encoding)
	addCardTypeFlag(flags, &f.cardType)
	flags.BoolVar(&f.tryBothPINs, "try-both-pins", false, "if an earlier run has changed a PIN, present the profile's value and then yours, at the risk of a try each")
	flags.StringVar(&f.backupDir, "backup-dir", backupDir, "save what is overwritten in `DIR`"+backupHelp)
}

// loadProfile reads a profile or image, and gives it the values of the flags.
func (f *profileFlags) loadProfile(a *app, name string) (*provision.Profile, error) {
	profile, err := a.openProfile(name, f.encoding)
	if err != nil {
		return nil, err
	}
	values, err := f.setValues()
	if err == nil && f.valuesFile != "" {
		err = f.readValues(a, values)
	}
	if err != nil {
		return nil, err
	}
	profile, err = profile.With(values)
	return profile, inFile(name, err)
}

// loadInput reads a profile or table, and shows its warnings.
func loadInput[T interface{ Warnings() []string }](a *app, name, encoding string, read func(io.Reader, provision.ReadOptions) (T, error)) (T, error) {
	var input T
	file, err := os.Open(name)
	if err != nil {
		return input, err
	}
	defer file.Close()
	if input, err = read(file, provision.ReadOptions{Encoding: encoding}); err != nil {
		return input, inFile(name, err)
	}
	for _, warning := range input.Warnings() {
		a.notef("%s: warning: %s", name, warning)
	}
	return input, nil
}

// inFile puts a file's name before each of the faults that err joins.
func inFile(name string, err error) error {
	joined, ok := err.(interface{ Unwrap() []error })
	if err == nil {
		return nil
	} else if !ok {
		return fmt.Errorf("%s: %w", name, err)
	}
	var faults []error
	for _, fault := range joined.Unwrap() {
		faults = append(faults, inFile(name, fault))
	}
	return errors.Join(faults...)
}

// provisionOptions lets package provision have the keys that wanted accepts: first
// those of the environment, and then by a prompt.
func (a *app) provisionOptions(wanted func(apdu.KeyRef) bool) (provision.Options, error) {
	opts := provision.Options{PINs: map[apdu.KeyRef]apdu.PIN{}, AllowLastTry: a.lastTry, ADMKey: a.chosenADMKey()}
	for _, key := range []apdu.KeyRef{apdu.PIN1, apdu.PIN2, apdu.UniversalPIN, a.admKey} {
		if !wanted(key) || a.wrongKeys[key] {
			continue
		}
		pin, err := a.givenPIN(key)
		if err != nil {
			return opts, err
		} else if !pin.IsZero() {
			opts.PINs[key] = pin
		}
	}
	opts.Ask = func(ctx context.Context, key apdu.KeyRef) (apdu.PIN, error) {
		if !wanted(key) {
			return apdu.PIN{}, nil
		}
		text, err := a.prompt(ctx, key.String())
		if text == "" {
			return apdu.PIN{}, err
		}
		return a.parsePIN(key, key.String(), text)
	}
	return opts, nil
}

func anyKey(apdu.KeyRef) bool { return true }

// adviseProvision says what the user can do about an error of package provision.
func (a *app) adviseProvision(err error) error {
	failure, isApply := errors.AsType[*provision.ApplyError](err)
	switch {
	case errors.Is(err, usim.ErrLastTry):
		return a.adviseLastTry(err)
	case errors.Is(err, provision.ErrUnknownCard):
		return withAdvice(err, cardTypeAdvice)
	case errors.Is(err, provision.ErrPINInDoubt):
		return withAdvice(err, "If the card has the profile's value, give that as the present one. If it has yours, delete that file. "+
			"To find out, at the risk of a try, add --try-both-pins.")
	case errors.Is(err, provision.ErrRefusedBefore):
		return withAdvice(err, "Correct the key, then add --retry.")
	case errors.Is(err, provision.ErrNoPIN):
		return withAdvice(err, "Set UICC_ADM (with --adm-key, if it is not ADM1), UICC_PIN or UICC_PIN2.")
	case isApply && len(failure.Written)+len(failure.Uncertain)+len(failure.PINs) > 0 && !errors.Is(err, provision.ErrNotStored):
		return withAdvice(err, "Run the same command on this card again to finish it.")
	}
	return err
}

// noteWrongKey keeps a shell from presenting a refused key again by itself.
func (a *app) noteWrongKey(err error) {
	if wrong, ok := errors.AsType[*usim.PINError](err); ok && errors.Is(wrong, apdu.ErrWrongPIN) {
		a.wrongKeys[wrong.Key] = true
	}
}

// showProgress reports on standard error: every file in the progress line, or else
// each application in a line of its own.
func (a *app) showProgress(ctx context.Context, verb string) (show func(provision.Progress), done func()) {
	line := a.startProgress(ctx, verb)
	return func(p provision.Progress) {
		if line != nil {
			line.show(p.Done+1, p.Total, ef.Name(p.Path))
		} else if p.Path.Depth() == 0 {
			a.notef("%s %s", verb, ef.Name(p.Path))
		}
	}, line.end
}
