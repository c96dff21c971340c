package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/globalplatform/aram"
)

const exampleHash = "00112233445566778899AABBCCDDEEFF00112233"

func (a *app) aramCommand() *cobra.Command {
	group := &cobra.Command{
		Use:   "aram",
		Short: "List, add and remove access rules for a phone's apps (ARA-M)",
		Long: `List, add and remove the rules in the card's ARA-M. Android gives carrier
privileges to an app whose certificate has a rule, which it needs to switch on VoLTE
for a private network. No key is needed. A phone reads the rules when the card starts.`,
		Example: "  uicc --reader virtual aram list",
	}
	group.AddCommand(a.aramListCommand(), a.aramAddCommand(), a.aramRemoveCommand())
	return group
}

func (a *app) aramListCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:     "list",
		Short:   "List the access rules",
		Example: "  uicc --reader virtual aram list",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		return a.onApplet(func(ctx context.Context, t apdu.Transmitter) error {
			rules, err := aram.List(ctx, t)
			if err != nil {
				return err
			}
			return a.result(map[string][]aram.Text{"rules": ruleTexts(rules)}, func() { a.printAccessRules(rules) })
		}), nil
	})
}

func ruleTexts(rules []aram.Rule) []aram.Text {
	texts := []aram.Text{}
	for _, r := range rules {
		texts = append(texts, r.Text())
	}
	return texts
}

func (a *app) printAccessRules(rules []aram.Rule) {
	if len(rules) == 0 {
		a.printf("no rules\n")
		return
	}
	rows := [][]string{{"HASH", "AID", "APDU", "PERMISSIONS", "NFC", "PACKAGE"}}
	for _, t := range ruleTexts(rules) {
		rows = append(rows, []string{t.Hash, t.AID, t.APDU, t.Permissions, t.NFC, t.Package})
	}
	a.printTable(rows)
}

func (a *app) aramAddCommand() *cobra.Command {
	var text aram.Text
	c := &cobra.Command{
		Use:   "add HASH",
		Short: "Give an app carrier privileges, or add another rule",
		Long: `Add a rule for the apps whose certificate has HASH: its SHA-1 or SHA-256, or "any".
Without flags the rule gives carrier privileges. It replaces one with the same hash,
AID and package. If the card has it already, nothing is written.`,
		Example: "  uicc --reader virtual aram add " + exampleHash,
		Args:    argCount(1, 1),
	}
	flags := c.Flags()
	flags.StringVar(&text.Package, "package", "", "only for the Android app with this `NAME`")
	flags.StringVar(&text.AID, "aid", "", "the `AID` of the applet that the app may use, or any, default or none (default FFFFFFFFFFFF)")
	flags.StringVar(&text.APDU, "apdu", "", "always, never, none, or filters in `HEX`, each a header and its mask (default always)")
	flags.StringVar(&text.NFC, "nfc", "", "`WHEN` the app gets NFC events: always or never")
	flags.StringVar(&text.Permissions, "permissions", "", "Android's 8 bytes in `HEX`, or none (default 0000000000000001 without --aid)")
	completeFlag(c, "apdu", "always", "never", "none")
	completeFlag(c, "nfc", "always", "never")
	return prepared(c, func(args []string) (action, error) {
		text.Hash = args[0]
		rule, err := text.Rule()
		return a.onApplet(func(ctx context.Context, t apdu.Transmitter) error {
			change, err := aram.Add(ctx, t, rule)
			if err != nil {
				return err
			}
			return a.printRuleChange(change)
		}), cmp.Or(checkRuleFlags(c), err)
	})
}

// checkRuleFlags refuses an empty value, as from a variable that is not set. Taken for the
// default, it would make a rule wider, or remove more.
func checkRuleFlags(c *cobra.Command) error {
	for _, name := range []string{"package", "aid", "apdu", "nfc", "permissions"} {
		if f := c.Flags().Lookup(name); f != nil && f.Changed && f.Value.String() == "" {
			return fmt.Errorf("--%s is empty: give it a value, or leave it out", name)
		}
	}
	return nil
}

func (a *app) aramRemoveCommand() *cobra.Command {
	var (
		text aram.Text
		all  bool
	)
	c := &cobra.Command{
		Use:   "remove [HASH]",
		Short: "Remove the rules for an app, or all",
		Long: `Remove every rule with HASH, or only those with --aid and --package. What is
removed is printed, so that it can be added again.`,
		Example: "  uicc aram remove " + exampleHash + "\n  uicc aram remove --all",
		Args:    argCount(0, 1),
	}
	c.Flags().StringVar(&text.Package, "package", "", "only the rules for the Android app with this `NAME`")
	c.Flags().StringVar(&text.AID, "aid", "", "only the rules for this `AID`, or for any, default or none")
	c.Flags().BoolVar(&all, "all", false, "remove all rules")
	return prepared(c, func(args []string) (action, error) {
		switch err := checkRuleFlags(c); {
		case err != nil:
			return nil, err
		case all && (len(args) > 0 || text != aram.Text{}):
			return nil, errors.New("--all takes no hash, --aid or --package")
		case all:
			return a.removeRules(func(aram.Rule) bool { return true }, false), nil
		case len(args) == 0:
			return nil, errors.New("give the hash of the rules to remove, or --all")
		}
		text.Hash = args[0]
		like, err := text.Rule()
		return a.removeRules(func(r aram.Rule) bool {
			return bytes.Equal(r.Hash, like.Hash) && (text.Package == "" || r.Package == like.Package) &&
				(text.AID == "" || r.Scope == like.Scope && bytes.Equal(r.AID, like.AID))
		}, true), err
	})
}

func (a *app) removeRules(match func(aram.Rule) bool, mustMatch bool) action {
	return a.onApplet(func(ctx context.Context, t apdu.Transmitter) error {
		change, err := aram.Remove(ctx, t, match)
		switch {
		case err != nil:
			return err
		case change.IsZero() && mustMatch:
			return withAdvice(errors.New("the card has no such rule"), "'uicc aram list' shows those that it has.")
		}
		return a.printRuleChange(change)
	})
}

func (a *app) printRuleChange(change aram.Change) error {
	if !change.IsZero() {
		defer a.noteUnsaved()
	}
	return a.result(map[string][]aram.Text{"added": ruleTexts(change.Added), "removed": ruleTexts(change.Removed)}, func() {
		for _, r := range change.Removed {
			a.printf("removed %v\n", r)
		}
		for _, r := range change.Added {
			a.printf("added %v\n", r)
		}
		if change.IsZero() {
			a.printf("unchanged\n")
		}
	})
}
