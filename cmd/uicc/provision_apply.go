package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/internal/text/spelling"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func (a *app) applyCommand() *cobra.Command {
	var (
		flags         profileFlags
		dryRun, force bool
		skip          []string
	)
	c := prepared(&cobra.Command{
		Use:   "apply PROFILE",
		Short: "Make the card match a profile, or restore it from a card image",
		Long: `Make the card match a profile, or restore it from a card image or backup.

Everything is checked before the first write. What will be overwritten is saved,
only what differs is written, and that is read back. New keys are proved with
AUTHENTICATE. If the card is pulled, run the same command again. A backup is
refused on a card with another ICCID than its own. What the changes cause of the
faults that uicc check finds is a warning.

PROFILE is a file, or the name of a ready profile: see uicc profiles.`,
		Example: `  uicc apply profile.yaml --set imsi=001010000000001 --dry-run
  uicc apply profile.yaml --values subscriber.txt
  uicc apply lte --values subscriber.txt --set mnc_length=2
  uicc apply card.json --skip EF.ICCID`,
		Args: argCount(1, 1),
	}, func(args []string) (action, error) {
		var skipped []usim.File
		for _, name := range skip {
			path, err := a.parsePath(name)
			if err != nil {
				return nil, fmt.Errorf("--skip: %w", err)
			}
			skipped = append(skipped, path)
		}
		_, err := flags.setValues()
		return func(ctx context.Context) error {
			profile, err := flags.loadProfile(a, args[0])
			if err != nil {
				return err
			}
			profile = profile.Without(skipped...)
			if open := spelling.OfAll(profile.Variables()); len(open) > 0 {
				return usagef("%s: no value for ${%s}: add --set %s=VALUE, or --values FILE", args[0], strings.Join(open, "}, ${"), open[0])
			}
			return a.apply(ctx, profile, flags, dryRun, force)
		}, err
	})
	flags.add(c.Flags(), "uicc-backups", "")
	c.Flags().BoolVar(&dryRun, "dry-run", false, "show what would change; send no write and no ADM key")
	c.Flags().BoolVar(&force, "force", false, "apply a backup although it is of another card")
	c.Flags().StringArrayVar(&skip, "skip", nil, "leave the file or directory at `PATH` alone; may be repeated")
	return c
}

func (a *app) apply(ctx context.Context, profile *provision.Profile, flags profileFlags, dryRun, force bool) error {
	opts, err := a.provisionOptions(anyKey)
	if err != nil {
		return err
	}
	conn, err := a.conn(ctx)
	if err != nil {
		return err
	}
	run := provision.Apply
	if dryRun {
		run = provision.Plan
	}
	show, done := a.showProgress(ctx, "Writing")
	opts.BackupDir, opts.Progress = flags.backupDir, show
	opts.TryBothPINs = flags.tryBothPINs
	opts.AllowOtherCard, opts.CardType, opts.Unsaved = force, flags.cardType, a.warnOfUnsaved()
	result, err := run(ctx, conn, profile, opts)
	done()
	if errors.Is(err, provision.ErrOtherCard) {
		return withAdvice(err, "Insert the card that it is of. To give this card that one's identity and keys, add --force.")
	} else if err != nil {
		a.noteWrongKey(err)
		if failure, ok := errors.AsType[*provision.ApplyError](err); ok {
			a.forgetChangedPINs(failure.PINs, dryRun)
		}
		return a.adviseProvision(err)
	}
	a.forgetChangedPINs(result.PINs, dryRun)
	if !dryRun && len(result.Changes)+len(result.PINs) > 0 {
		defer a.noteUnsaved()
	}
	a.aimRemedies(result.Findings)
	return a.result(result, func() {
		a.printChanges(result, dryRun, flags.cardType)
		a.warnOfFindings(result.Findings, dryRun)
	})
}

func (a *app) printChanges(result *provision.Result, dryRun bool, cardType provision.CardType) {
	var needs []string
	for _, change := range result.Changes {
		a.stdout.writeDifferences(change.Differences)
		if change.WriteOnly {
			a.printf("  The card never reads this file out, so it is not saved.\n")
		}
		if need := change.Need.String(); !change.Need.IsAlways() && !slices.Contains(needs, need) {
			needs = append(needs, need)
		}
	}
	for _, pin := range result.PINs {
		a.printf("%v\n", pin)
	}
	for _, skip := range result.Skipped {
		a.printf("Skipped %s: %s.\n", ef.Name(skip.Path), skip.Reason)
	}
	files := countChanges(result)
	switch {
	case len(result.Changes)+len(result.PINs) == 0:
		a.printf("The card matches already: nothing to write.\n")
	case dryRun && needs != nil:
		a.printf("Dry run: %s would be written, under %s.\n", files, strings.Join(needs, "; "))
	case dryRun:
		a.printf("Dry run: %s would be written.\n", files)
	default:
		a.printf("Wrote %s.\n", files)
	}
	if result.KeysProved {
		a.printf("The %s authenticates with these keys. Its sequence number is %d.\n", result.Model, result.SQN)
		if result.MaxSQN != 0 {
			a.printf("Start the network at a number from %d to %d.\n", result.NextSQN, result.MaxSQN)
		} else {
			a.printf("Start the network at %d.\n", result.NextSQN)
		}
	}
	a.printUndo(result, cardType)
	for _, pin := range result.PINs {
		if !dryRun {
			a.printf("No backup restores %v: use uicc pin to put it back.\n", pin.Key)
		}
	}
}

// countChanges says how much a result changes: "2 files and the access rules".
func countChanges(result *provision.Result) string {
	files := slices.DeleteFunc(slices.Clone(result.Changes), func(c provision.Change) bool { return string(c.Path.AID()) == gpwire.ARAMAID })
	var parts []string
	if len(files) > 0 {
		parts = append(parts, prose.Count(len(files), "file"))
	}
	if len(files) < len(result.Changes) {
		parts = append(parts, "the access rules")
	}
	if len(result.PINs) > 0 {
		parts = append(parts, prose.Count(len(result.PINs), "PIN"))
	}
	return strings.Join(parts, " and ")
}

// forgetChangedPINs keeps a shell from presenting, by itself, a value that a profile has replaced.
func (a *app) forgetChangedPINs(pins []provision.PINChange, dryRun bool) {
	for _, pin := range pins {
		if pin.NewValue && !dryRun {
			a.wrongKeys[pin.Key] = true
		}
	}
}

func (a *app) printUndo(result *provision.Result, cardType provision.CardType) {
	if result.Backup == "" {
		return
	}
	a.printf("To undo: %s\n", a.undoCommand(result.Backup, cardType))
	for _, path := range result.Unsaved {
		a.printf("That does not restore %s, which the card never reads out: its new content stays.\n", ef.Name(path))
	}
	if slices.ContainsFunc(result.Changes, func(c provision.Change) bool { return c.Created }) {
		a.printf("That does not delete or shrink what was created or enlarged: use uicc delete or uicc resize.\n")
	}
	for _, backup := range result.Interrupted {
		a.printf("Another run on a card with this ICCID was interrupted. If it was this card, also run: %s\n", a.undoCommand(backup, cardType))
	}
}

// undoCommand returns the command that applies a backup to the same card.
func (a *app) undoCommand(backup string, cardType provision.CardType) string {
	words := append([]string{"uicc", "apply", backup}, a.sameCardFlags(a.save)...)
	if cardType != "" {
		words = append(words, "--card-type", string(cardType))
	}
	return joinForShell(words)
}

// sameCardFlags repeats the flags that lead to the same card and key.
func (a *app) sameCardFlags(save bool) (words []string) {
	if a.spec != "" {
		words = append(words, "--reader", a.spec)
	}
	if save {
		words = append(words, "--save")
	}
	if key := a.chosenADMKey(); key != 0 {
		words = append(words, "--adm-key", fmt.Sprintf("%02X", byte(key)))
	}
	return append(words, a.secure.words...)
}

// joinForShell joins words, and quotes those that a shell would split.
func joinForShell(words []string) string {
	for i, word := range words {
		if strings.ContainsAny(word, " &;|()<>") {
			words[i] = `"` + word + `"`
		}
	}
	return strings.Join(words, " ")
}
