package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/usim"
)

func (a *app) pinCommand() *cobra.Command {
	pin := &cobra.Command{
		Use:   "pin",
		Short: "Show, verify and change PINs and ADM keys",
		Long: `Show, verify and change PINs and ADM keys. KEY is PIN1, the default, or PIN2,
UPIN, ADM1 to ADM10, or a key reference such as 0A.

Values are never arguments. They come from a variable, from the file named by
that variable with _FILE added, or from a prompt:
  UICC_PIN, UICC_PIN2, UICC_UPIN, UICC_ADM   the present value
  UICC_NEW_PIN                               for change and unblock
  UICC_PUK, UICC_PUK2, UICC_UPUK             for unblock
UICC_ADM holds ADM1, or the key that --adm-key names.

PIN2 is that of the active application, or else of the USIM. Where a directory has
one of its own, name the directory with --in.

The counter is read first and the value is presented once. With one try left,
nothing is sent without --last-try.`,
		Example: "  uicc pin status\n  UICC_ADM_FILE=adm.txt uicc pin verify ADM1",
	}
	var universal bool
	disable := a.keyCommand("disable", "Stop the card asking for a PIN", "disabled",
		a.withValue(func(key apdu.KeyRef, pin apdu.PIN) apdu.Request {
			if universal {
				return apdu.DisablePIN{Key: key, PIN: pin, Replacement: apdu.UniversalPIN}
			}
			return apdu.DisablePIN{Key: key, PIN: pin}
		}))
	disable.Flags().BoolVar(&universal, "universal", false, "have the card ask for the universal PIN instead")
	pin.AddCommand(
		a.pinStatusCommand(),
		a.keyCommand("verify", "Present a PIN or an ADM key", "verified",
			a.withValue(func(key apdu.KeyRef, pin apdu.PIN) apdu.Request { return apdu.VerifyPIN{Key: key, PIN: pin} })),
		a.keyCommand("enable", "Make the card ask for a PIN", "enabled",
			a.withValue(func(key apdu.KeyRef, pin apdu.PIN) apdu.Request { return apdu.EnablePIN{Key: key, PIN: pin} })),
		disable,
		a.keyCommand("change", "Give a PIN a new value", "changed", a.changePIN),
		a.keyCommand("unblock", "Give a blocked PIN a new value, with its PUK", "unblocked", a.unblockPIN),
	)
	return pin
}

// A namedKey is the key that a pin command is about.
type namedKey struct {
	usim.Key
	dir usim.File // nil without --in
}

// keyCommand returns a command that does something with one key.
func (a *app) keyCommand(name, short, done string, work func(context.Context, namedKey) error) *cobra.Command {
	c := &cobra.Command{
		Use:               name + " [KEY]",
		Short:             short,
		Long:              short + ". See 'uicc pin --help' for KEY, and for where values come from.",
		Example:           "  uicc pin " + name + " PIN1",
		Args:              argCount(0, 1),
		ValidArgsFunction: completeKey,
	}
	parseKey := a.keyParser(c)
	return prepared(c, func(args []string) (action, error) {
		key, err := parseKey(args)
		return a.onCard(func(ctx context.Context, _ *usim.Card) error {
			if err := work(ctx, key); err != nil {
				return err
			}
			if name != "verify" {
				a.noteUnsaved()
			}
			return a.result(map[string]any{"key": key.Ref, "result": done}, func() { a.printf("%v %s\n", key, done) })
		}), err
	})
}

// keyParser gives c the flag --in, and returns what reads the key from that and the arguments.
func (a *app) keyParser(c *cobra.Command) func(args []string) (namedKey, error) {
	in := c.Flags().String("in", "", "the directory or application at `PATH` has the key, as DF.TELECOM may have a PIN2")
	return func(args []string) (key namedKey, err error) {
		if key.Ref, err = keyArgument(args); err != nil || !c.Flags().Changed("in") {
			return key, err
		}
		if len(args) == 0 {
			return key, errors.New("--in needs a KEY, such as PIN2")
		}
		key.Owner, err = a.parsePath(*in)
		key.dir = key.Owner
		return key, err
	}
}

func keyArgument(args []string) (apdu.KeyRef, error) {
	if len(args) == 0 {
		return apdu.PIN1, nil
	}
	key, err := apdu.ParseKeyRef(args[0])
	if err != nil {
		err = withAdvice(err, "The value is never an argument: set UICC_PIN, or wait for the prompt.")
	}
	return key, err
}

func completeKey(_ *cobra.Command, args []string, typed string) (names []string, _ cobra.ShellCompDirective) {
	for _, key := range []apdu.KeyRef{apdu.PIN1, apdu.PIN2, apdu.UniversalPIN, apdu.ADM1, apdu.ADM2} {
		if len(args) == 0 && strings.HasPrefix(key.String(), strings.ToUpper(typed)) {
			names = append(names, key.String())
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// withValue returns the work of a command that takes the key's present value and no other.
func (a *app) withValue(request func(apdu.KeyRef, apdu.PIN) apdu.Request) func(context.Context, namedKey) error {
	return func(ctx context.Context, key namedKey) error {
		pin, err := a.pin(ctx, key.Key)
		if err != nil {
			return err
		}
		return a.presentPIN(ctx, key, request(key.Ref, pin))
	}
}

func (a *app) presentPIN(ctx context.Context, key namedKey, request apdu.Request) error {
	var options []usim.PINOption
	if a.lastTry {
		options = append(options, usim.AllowLastTry)
	}
	if key.Ref == a.admKey {
		options = append(options, usim.AsADMKey)
	}
	return a.notePINResult(key.Ref, a.usimCard.PresentIn(ctx, key.dir, request, options...))
}

func (a *app) changePIN(ctx context.Context, key namedKey) error {
	old, err := a.pin(ctx, key.Key)
	if err != nil {
		return err
	}
	return a.replacePIN(ctx, key, func(pin apdu.PIN) apdu.Request { return apdu.ChangePIN{Key: key.Ref, Old: old, New: pin} })
}

func (a *app) unblockPIN(ctx context.Context, key namedKey) error {
	if a.secretName(key.Ref) == "UICC_ADM" {
		return usagef("an ADM key has no unblock PIN")
	}
	label := "PUK of " + key.String()
	text, err := a.secret(ctx, strings.Replace(a.secretName(key.Ref), "PIN", "PUK", 1), label)
	if err != nil {
		return err
	}
	puk, err := apdu.ParsePUK(text)
	if err != nil {
		return usagef("%s: %w", label, err)
	}
	return a.replacePIN(ctx, key, func(pin apdu.PIN) apdu.Request { return apdu.UnblockPIN{Key: key.Ref, PUK: puk, New: pin} })
}

// replacePIN gets the new value of a key, twice if it is typed, and sets it.
func (a *app) replacePIN(ctx context.Context, key namedKey, request func(apdu.PIN) apdu.Request) error {
	const name = "UICC_NEW_PIN"
	label := "new " + key.String()
	text, err := a.secret(ctx, name, label)
	if err != nil {
		return err
	}
	pin, err := a.parsePIN(key.Ref, label, text)
	if err != nil {
		return err
	}
	if given, _ := lookupSecret(name); given == "" {
		again, err := a.prompt(ctx, label+" again")
		if err != nil {
			return err
		}
		if again != text {
			return errors.New("the two new values differ: nothing was sent")
		}
	}
	if err := a.presentPIN(ctx, key, request(pin)); err != nil {
		return err
	}
	if old, _ := lookupSecret(a.secretName(key.Ref)); old != "" {
		a.changedPINs[key.Ref] = pin // the variable is out of date
	}
	return nil
}

func (a *app) pinStatusCommand() *cobra.Command {
	c := &cobra.Command{
		Use:               "status [KEY]",
		Short:             "Show which PINs are enabled, and the tries left; spends none",
		Example:           "  uicc pin status\n  uicc pin status ADM1\n  uicc pin status PIN2 --in DF.TELECOM",
		Args:              argCount(0, 1),
		ValidArgsFunction: completeKey,
	}
	parseKey := a.keyParser(c)
	return prepared(c, func(args []string) (action, error) {
		key, err := parseKey(args)
		return a.onCard(func(ctx context.Context, card *usim.Card) (err error) {
			pins := make([]usim.PINStatus, 1)
			switch {
			case len(args) == 0:
				pins, err = card.PINs(ctx)
			case key.dir != nil:
				pins[0], err = card.PINStatusIn(ctx, key.dir, key.Ref)
			default:
				pins[0], err = card.PINStatus(ctx, key.Ref)
			}
			if err != nil {
				return err
			}
			return a.result(map[string]any{"pins": append([]usim.PINStatus{}, pins...)}, func() { a.printTable(pinRows(pins)) })
		}), err
	})
}

func pinRows(pins []usim.PINStatus) (rows [][]string) {
	for _, p := range pins {
		state := "disabled"
		switch {
		case p.Tries == 0:
			state = "blocked"
		case p.Required:
			state = "enabled"
		case p.Enabled:
			state = "enabled but not in use"
		}
		if p.Tries > 0 {
			state += ", " + prose.Count(p.Tries, "try") + " left"
		}
		if p.UnblockTries != apdu.TriesUnknown {
			state += fmt.Sprintf(", PUK %d", p.UnblockTries)
		}
		rows = append(rows, []string{p.Key.String(), state})
	}
	return rows
}
