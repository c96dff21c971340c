package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A workingDir is the directory in which a shell or script looks for files. Only cd,
// select, a raw SELECT and reset change it, whatever other commands select on their
// way. The zero value is the MF.
type workingDir struct {
	path apdu.Path
	// lost says that the user may mean any directory.
	lost bool
	// missed are the directories that could not be selected since, and that the
	// lines which follow may have been written for.
	missed []apdu.Path
}

// catalogueDirs returns the directories of the catalogue, the MF first.
var catalogueDirs = sync.OnceValue(func() (dirs []apdu.Path) {
	for e := range ef.All() {
		if e.Structure() == fcp.Directory {
			dirs = append(dirs, e.Path())
		}
	}
	return dirs
})

// parse returns the file that a name means, and refuses if that is in doubt.
func (w workingDir) parse(name string) (apdu.Path, error) {
	const advice = "Use cd, or give the whole path."
	path, err := ef.ParsePathFrom(w.path, name)
	if err != nil {
		return path, err
	}
	if w.lost {
		for _, dir := range catalogueDirs() {
			if other, err := ef.ParsePathFrom(dir, name); err == nil && other != path {
				return path, withAdvice(fmt.Errorf("it is not known which directory is selected, so %q may mean several files", name), advice)
			}
		}
	}
	for _, dir := range w.missed {
		other, err := ef.ParsePathFrom(dir, name)
		if e := ef.ByPath(other); err == nil && dir.Contains(other) && e != nil && e != ef.ByPath(path) {
			return path, withAdvice(fmt.Errorf("%s could not be selected, so %q may mean %s or %s", ef.Name(dir), name, e.FullName(), ef.DistinctName(path)), advice)
		}
	}
	return path, nil
}

// String returns the directory with all that is above it: "MF/DF.TELECOM/DF.PHONEBOOK".
func (w workingDir) String() string {
	if w.lost {
		return "?"
	}
	return longName(w.path)
}

func longName(path apdu.Path) string {
	e := ef.ByPath(path)
	switch {
	case path.Depth() == 0:
		return ef.Name(path)
	case e == nil:
		return longName(path.Parent()) + "/" + path.ID().String()
	}
	return longName(path.Parent()) + "/" + e.Name()
}

// enter makes a directory the working one. The command line has none.
func (a *app) enter(dir apdu.Path) {
	if a.scripted {
		a.dir = workingDir{path: dir}
	}
}

// selectionFailed notes a file that a line could not select. The working directory
// stays. A person sees that in the prompt, and a line that allows a refusal has
// planned for it; other lines from a pipe go on as if the selection had been made.
func (a *app) selectionFailed(path apdu.Path) {
	if a.interactive || a.expect.allowsRefusal() {
		return
	}
	if dir, known := directoryOf(path); known && dir != apdu.MF() && !slices.Contains(a.dir.missed, dir) {
		a.dir.missed = append(a.dir.missed, dir)
	}
}

// noteMistyped is selectionFailed for a line that was not understood.
func (a *app) noteMistyped(line commandLine) {
	if words := line.words; !a.interactive && len(words) > 1 && (words[0] == "cd" || words[0] == "select") {
		if strings.Contains(strings.ToUpper(words[len(words)-1]), "DF.") {
			a.dir = workingDir{lost: true}
		}
	}
}

// directoryOf returns the directory that is current once a catalogued file is selected.
func directoryOf(path apdu.Path) (dir apdu.Path, known bool) {
	e := ef.ByPath(path)
	if e != nil && e.Structure() != fcp.Directory {
		return path.Parent(), true
	}
	return path, e != nil
}

// onSelection is onFile for a command that moves to the file's directory.
func (a *app) onSelection(name string, work func(context.Context, *usim.Card, cardFile) error) (action, error) {
	return a.onPath(name, func(ctx context.Context, card *usim.Card, path apdu.Path) error {
		file, err := statFile(ctx, card, path)
		if err == nil {
			err = work(ctx, card, file)
		}
		switch {
		case err != nil:
			a.selectionFailed(path)
		case file.Structure == fcp.Directory:
			a.enter(file.path)
		default:
			a.enter(file.path.Parent())
		}
		return err
	})
}

func (a *app) cdCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "cd [PATH]",
		Short: "Go to a directory, by default the MF",
		Long: `Go to a directory, by default the MF, and select it on the card. A name or
identifier that the directory has then means that file, for every command.`,
		Example:           "  cd DF.GSM\n  cd ../DF.TELECOM",
		Args:              argCount(0, 1),
		ValidArgsFunction: completeDirectory,
	}, func(args []string) (action, error) { return a.changeDirectory(argumentOr(args, "/")) })
}

func (a *app) upCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "..",
		Short: "Go to the directory above",
		Args:  argCount(0, 0),
	}, func([]string) (action, error) { return a.changeDirectory("..") })
}

func argumentOr(args []string, otherwise string) string {
	if len(args) == 0 {
		return otherwise
	}
	return args[0]
}

func (a *app) changeDirectory(name string) (action, error) {
	notDirectory := func(path apdu.Path) error { return fmt.Errorf("%s is not a directory", ef.Name(path)) }
	if path, err := a.parsePath(name); err == nil {
		if dir, _ := directoryOf(path); dir != path {
			return nil, notDirectory(path)
		}
	}
	return a.onSelection(name, func(ctx context.Context, card *usim.Card, file cardFile) error {
		if file.Structure != fcp.Directory {
			return notDirectory(file.path)
		}
		_, err := card.Select(ctx, file)
		return err
	})
}

func (a *app) pwdCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "pwd",
		Short: "Print the current directory",
		Args:  argCount(0, 0),
	}, func([]string) (action, error) {
		return func(context.Context) error {
			if a.dir.lost {
				return withAdvice(errors.New("it is not known which directory is selected"), "Use cd.")
			}
			return a.result(map[string]any{"path": a.dir.path, "name": a.dir.String()}, func() { a.printf("%v\n", a.dir) })
		}, nil
	})
}
