package main

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A cardFile is a file as the card in the reader has it.
type cardFile struct {
	*fcp.FCP
	path  apdu.Path
	entry *ef.Entry // nil if the catalogue lacks the file
}

func (f cardFile) Path() apdu.Path { return f.path }
func (f cardFile) typed() bool     { return f.entry != nil && f.entry.Typed() }

func (f cardFile) String() string {
	if f.entry != nil && f.entry.Maker() != "" {
		return f.entry.Name()
	}
	return ef.Name(f.path)
}

// Secret keeps the bytes out of traces. The command line cannot be told of a card's
// own key files, so it takes any file outside the catalogue for one.
func (f cardFile) Secret() bool { return f.entry == nil || ef.IsSecret(f.path) }

// entryOnSomeCard returns the entry for a path before the card is known, or nil.
func entryOnSomeCard(path apdu.Path) *ef.Entry { return cmp.Or(ef.ByPath(path), ef.MakersFile(path)) }

// parsePath reads an argument that names a file of the card, from the working
// directory. Where there is a card to ask, onPath and onFile know better.
func (a *app) parsePath(s string) (apdu.Path, error) { return a.dir.parse(s) }

// nameChanged returns the name under which a change to a file is reported, and sees
// that the user learns which of several files of that name it is. From the MF the
// result keeps the short name, which programs read, and a note tells the rest.
func (a *app) nameChanged(path apdu.Path) string {
	if own := ef.MakersFile(path); own != nil && own == ef.ByPathOn(a.usimCard.Link().ATR, path) {
		return own.Name()
	}
	if a.dir.path != apdu.MF() {
		return ef.DistinctName(path)
	}
	a.noteTwin(path)
	return ef.Name(path)
}

// noteTwin says which file is meant, where the name that was typed may not.
func (a *app) noteTwin(path apdu.Path) {
	if distinct := ef.DistinctName(path); !a.namedWithDir && (distinct != ef.Name(path) || a.dir.path != apdu.MF()) {
		a.notef("file: %s", distinct)
	}
}

func statFile(ctx context.Context, card *usim.Card, path apdu.Path) (cardFile, error) {
	f, err := card.Stat(ctx, path)
	if err == nil {
		path, err = card.Resolve(ctx, path)
	}
	return cardFile{f, path, ef.ByPathOn(card.Link().ATR, path)}, err
}

// onPath makes an action of work on the path that an argument names.
func (a *app) onPath(name string, work func(context.Context, *usim.Card, apdu.Path) error) (action, error) {
	_, err := a.parsePath(name)
	return a.onCard(func(ctx context.Context, card *usim.Card) error {
		a.namedWithDir = strings.Contains(name, "/")
		path, err := card.Find(ctx, a.dir.path, name)
		if err != nil {
			return err
		}
		return work(ctx, card, path)
	}), err
}

// onFile is onPath for a file that must exist.
func (a *app) onFile(name string, work func(context.Context, *usim.Card, cardFile) error) (action, error) {
	return a.onPath(name, func(ctx context.Context, card *usim.Card, path apdu.Path) error {
		file, err := statFile(ctx, card, path)
		if err != nil {
			return err
		}
		return work(ctx, card, file)
	})
}

func (a *app) selectCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "select PATH",
		Short: "Select a file, and show its parameters and access rules",
		Long: `Select a file, and show its parameters and access rules. Other commands select
their file by themselves; in a shell or script this one prepares for "apdu", and
goes to the file's directory as "cd" does.`,
		Example:           "  uicc select EF.IMSI",
		Args:              argCount(1, 1),
		ValidArgsFunction: completePath,
	}, func(args []string) (action, error) { return a.onSelection(args[0], a.selectFile) })
}

func (a *app) selectFile(ctx context.Context, card *usim.Card, file cardFile) error {
	// The rules come first, as reading them selects EF.ARR.
	rules, rulesErr := card.Rules(ctx, file)
	f, err := card.Select(ctx, file)
	if err != nil {
		return err
	}
	if rulesErr != nil && !errors.Is(rulesErr, fcp.ErrNoRules) {
		a.notef("uicc: %v", rulesErr)
	}
	value := struct {
		Path  apdu.Path `json:"path"`
		Name  string    `json:"name"`
		FCP   *fcp.FCP  `json:"fcp"`
		Rules fcp.Rules `json:"rules,omitempty"`
	}{file.path, file.String(), f, rules}
	if rules != nil { // show the rules in place of the reference to them
		withRules := *f
		withRules.Security = fcp.Security{Rules: rules}
		f = &withRules
	}
	return a.result(value, func() { a.printf("%v (%v)\n%v\n", file, file.path, f) })
}

func (a *app) activateCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:               "activate PATH",
		Short:             "Make a deactivated file usable again",
		Example:           "  uicc activate EF.SPN",
		Args:              argCount(1, 1),
		ValidArgsFunction: completePath,
	}, func(args []string) (action, error) {
		// Not onFile: some cards refuse to give a deactivated file's FCP.
		return a.onPath(args[0], func(ctx context.Context, card *usim.Card, path apdu.Path) error {
			return a.setLifeCycle(ctx, path, card.Activate, fcp.Activated)
		})
	})
}

func (a *app) deactivateCommand() *cobra.Command {
	var force bool
	c := prepared(&cobra.Command{
		Use:               "deactivate PATH",
		Short:             "Make a file unusable until it is activated",
		Example:           "  uicc deactivate EF.SPN",
		Args:              argCount(1, 1),
		ValidArgsFunction: completePath,
	}, func(args []string) (action, error) {
		return a.onFile(args[0], func(ctx context.Context, card *usim.Card, file cardFile) error {
			if !force {
				if err := card.CheckDeactivate(ctx, file); err != nil {
					return adviseForce(err, "deactivate")
				}
			}
			return a.setLifeCycle(ctx, file.path, card.Deactivate, fcp.Deactivated)
		})
	})
	c.Flags().BoolVar(&force, "force", false, "go on even if it may be impossible to undo")
	return c
}

func (a *app) setLifeCycle(ctx context.Context, path apdu.Path, set func(context.Context, usim.File) error, state fcp.LifeCycle) error {
	if err := a.doWithAccess(ctx, func() error { return set(ctx, path) }); err != nil {
		return err
	}
	a.noteUnsaved()
	return a.result(map[string]any{"name": ef.Name(path), "life_cycle": state.String()}, func() { a.printf("%s %v\n", a.nameChanged(path), state) })
}
