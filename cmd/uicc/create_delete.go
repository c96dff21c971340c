package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A loss is one run of a command that may destroy content.
type loss struct {
	force, forceRules bool
	backupDir         string
	outcome           managedFile
}

func (l *loss) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&l.force, "force", false, "go on although content is lost; it is saved first")
	flags.BoolVar(&l.forceRules, "force-rules", false, "with --force, go on although access rules may leave no way back, as for EF.ARR")
	flags.StringVar(&l.backupDir, "backup-dir", "uicc-backups", "save the content in `DIR`")
}

func (l *loss) options(a *app, card *usim.Card) usim.LossOptions {
	save := func(ctx context.Context, files []usim.SavedFile) (err error) {
		if l.outcome.Backup, err = provision.SaveFiles(ctx, card, l.backupDir, files); err != nil {
			return err
		}
		for _, f := range files { // before the loss, so that it outlives a failure
			if f.Err != nil {
				l.outcome.Unsaved = append(l.outcome.Unsaved, f.At)
				a.notef("The content of %v is not saved, as the card does not read it out: %v", f, f.Err)
			}
		}
		if files[0].FCP.Structure == fcp.Directory {
			a.notef("Saved %s found in it. A card cannot list its files: one outside the catalogue is found only\n"+
				"if its identifier starts with 4F, 5F or 6F.", prose.Count(len(files)-1, "file"))
		}
		return nil
	}
	return usim.LossOptions{Keys: a.keyring(true), Force: l.force, ForceRules: l.forceRules, Save: save}
}

// finish reports the outcome of a call that was given the options.
func (l *loss) finish(a *app, verb, done string, file cardFile, err error) error {
	switch {
	case errors.Is(err, usim.ErrNoWayBack):
		return withAdvice(err, "To "+verb+" it all the same, add --force and --force-rules.")
	case err != nil && l.outcome.Backup != "":
		return withAdvice(a.adviseAccess(err), "The file was saved first. If the card has lost any of it, this brings it back: "+a.undoCommand(l.outcome.Backup, ""))
	case err != nil:
		return a.adviseAccess(adviseForce(err, verb))
	}
	if l.outcome.Changed {
		defer a.noteUnsaved()
	}
	l.outcome.Path, l.outcome.Name = file.path, file.String()
	return a.result(l.outcome, func() {
		a.printf("%s %s\n", ef.DistinctName(file.path), done)
		if l.outcome.Backup != "" {
			a.printf("To undo: %s\n", a.undoCommand(l.outcome.Backup, ""))
		}
	})
}

// onManagedFile is onManagedPath for a file that must exist.
func (a *app) onManagedFile(name string, work func(context.Context, *usim.Card, cardFile) error) (action, error) {
	return a.onManagedPath(name, func(ctx context.Context, card *usim.Card, path apdu.Path) error {
		file, err := statFile(ctx, card, path)
		if err != nil {
			return err
		}
		return work(ctx, card, file)
	})
}

func (a *app) deleteCommand() *cobra.Command {
	var l loss
	c := prepared(&cobra.Command{
		Use:   "delete PATH",
		Short: "Delete a file or directory, after saving it",
		Long: `Delete a file, or a directory with all that is in it. That needs --force: without
it, the command only says what could not be saved. The parameters and content are
first saved in a backup, from which "uicc apply" brings them back.`,
		Example:           "  uicc delete EF.SPDI --force",
		Args:              argCount(1, 1),
		ValidArgsFunction: completePath,
	}, func(args []string) (action, error) {
		return a.onManagedFile(args[0], func(ctx context.Context, card *usim.Card, file cardFile) error {
			l.outcome.Changed = true
			return l.finish(a, "delete", "deleted", file, card.DeleteFile(ctx, file, l.options(a, card)))
		})
	})
	l.addFlags(c.Flags())
	return c
}

func (a *app) resizeCommand() *cobra.Command {
	var (
		l             loss
		size, records int
	)
	c := &cobra.Command{
		Use:   "resize PATH",
		Short: "Enlarge or shrink a file",
		Long: `Enlarge or shrink a transparent or linear fixed file at its end, or set the most
that a BER-TLV file may hold. New bytes are FF. Shrinking needs --force, and first
saves the file in a backup, from which "uicc apply" brings it back.`,
		Example: `  uicc resize EF.FPLMN --size 30
  uicc resize EF.SMS --records 5 --force`,
		Args:              argCount(1, 1),
		ValidArgsFunction: completePath,
	}
	flags := c.Flags()
	decimalVar(flags, &size, "size", 0, "the new size: `N` bytes")
	decimalVar(flags, &records, "records", 0, "the new size: `N` records")
	l.addFlags(flags)
	return prepared(c, func(args []string) (action, error) {
		if flags.Changed("size") == flags.Changed("records") || size+records < 1 || records > apdu.MaxRecord {
			return nil, fmt.Errorf("give either --size, from 1, or --records, from 1 to %d", apdu.MaxRecord)
		}
		return a.onManagedFile(args[0], func(ctx context.Context, card *usim.Card, file cardFile) (err error) {
			if records != 0 && !file.Structure.HasRecords() {
				return usagef("%v has no records: give --size", file)
			}
			want := size + records*file.RecordLength
			done := fmt.Sprintf("resized to %d bytes", want)
			if l.outcome.Changed = want != file.Size || file.Structure == fcp.BERTLV; !l.outcome.Changed {
				done = "unchanged: it has that size already"
			}
			l.outcome.FCP, err = card.ResizeFile(ctx, file, want, l.options(a, card))
			return l.finish(a, "shrink", done, file, err)
		})
	})
}
