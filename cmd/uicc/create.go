package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// onManagedPath is onPath for a command that creates or destroys. A name without a
// directory means a file in the working directory, and never its namesake elsewhere.
func (a *app) onManagedPath(name string, work func(context.Context, *usim.Card, apdu.Path) error) (action, error) {
	if _, err := a.parsePath(name); err != nil {
		return nil, err
	}
	return func(ctx context.Context) error {
		local := name
		if a.dir.path != apdu.MF() && !strings.Contains(name, "/") {
			local = "./" + name
		}
		run, err := a.onPath(local, work)
		if err != nil {
			return err
		}
		return run(ctx)
	}, nil
}

// A managedFile is the outcome of create, resize or delete.
type managedFile struct {
	Path    apdu.Path `json:"path"`
	Name    string    `json:"name"`
	Changed bool      `json:"changed"`
	FCP     *fcp.FCP  `json:"fcp,omitempty"`
	Rules   fcp.Rules `json:"rules,omitempty"`
	Backup  string    `json:"backup,omitempty"`
	// Unsaved are the files whose content the backup lacks.
	Unsaved []apdu.Path `json:"unsaved,omitempty"`
}

func (a *app) createCommand() *cobra.Command {
	var dryRun bool
	c := &cobra.Command{
		Use:   "create PATH",
		Short: "Create a file or directory",
		Long: `Create a file or directory, and show it as the card then describes it. A file of
the catalogue gets the structure, SFI and size that its standard fixes. A new file
holds FF.

Its access rules are a record of the nearest EF.ARR that says what --read and
--update ask for. A directory gets the rules of the one above it.`,
		Example: `  uicc create EF.NASCONFIG --size 128
  uicc create EF.BDN --records 10 --record-length 31 --update PIN2
  uicc create DF.TELECOM/5F55 --structure directory --dry-run`,
		Args:              argCount(1, 1),
		ValidArgsFunction: completePath,
	}
	flags := c.Flags()
	var n usim.NewFile
	for _, f := range [][3]string{
		{"size", "N", "the size of a transparent or BER-TLV file, in bytes"},
		{"records", "N", "the number of records"},
		{"record-length", "N", "the length of each record"},
		{"structure", "VALUE", "transparent, linear, cyclic, ber-tlv or directory"},
		{"sfi", "HEX", "the short file identifier, or none"},
		{"read", "VALUE", "what reading needs, such as always or ADM1 (default PIN1)"},
		{"update", "VALUE", "what updating needs, such as PIN1 or PIN2 (default ADM1)"},
		{"rule-record", "N", "take the access rules from this record of the nearest EF.ARR"},
	} {
		flags.Var(&newFileFlag{file: &n, name: strings.ReplaceAll(f[0], "-", "_"), placeholder: f[1]}, f[0], f[2])
	}
	flags.BoolVar(&dryRun, "dry-run", false, "show the file, and create nothing")
	return prepared(c, func(args []string) (action, error) {
		return a.onManagedPath(args[0], func(ctx context.Context, card *usim.Card, path apdu.Path) error {
			return a.create(ctx, card, path, n, dryRun)
		})
	})
}

// A newFileFlag is a flag that sets one field of a file to create.
type newFileFlag struct {
	file                    *usim.NewFile
	name, placeholder, text string
}

func (f *newFileFlag) String() string { return f.text }
func (f *newFileFlag) Type() string   { return f.placeholder }

func (f *newFileFlag) Set(text string) error {
	f.text = text
	return f.file.Set(f.name, text)
}

func (a *app) create(ctx context.Context, card *usim.Card, path apdu.Path, n usim.NewFile, dryRun bool) error {
	keys := a.keyring(true)
	if dryRun && keys != nil {
		keys = keys.WithoutADM()
	}
	var plan usim.FilePlan
	err := keys.Do(ctx, func() (err error) {
		plan, err = card.PlanFile(ctx, path, n)
		return err
	})
	if err != nil {
		return a.adviseAccess(err)
	}
	info, outcome := plan.FCP, "would be created"
	if dryRun {
		if _, err = card.Stat(ctx, path.Parent()); errors.Is(err, apdu.ErrFileNotFound) {
			err = withAdvice(err, "Create that directory first.")
		}
	} else {
		outcome = "created"
		info, err = withAccess(ctx, a, func() (*fcp.FCP, error) { return card.CreateFile(ctx, path, plan.FCP) })
	}
	if err == nil {
		path, err = card.Resolve(ctx, path)
	}
	if err != nil {
		return err
	}
	if !dryRun {
		defer a.noteUnsaved()
	}
	return a.result(managedFile{Path: path, Name: ef.Name(path), Changed: !dryRun, FCP: info, Rules: plan.Rules}, func() {
		withRules := *info
		withRules.Security = fcp.Security{Rules: plan.Rules}
		a.printf("%s %s\n%v\n", ef.DistinctName(path), outcome, &withRules)
	})
}
