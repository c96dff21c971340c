package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func (a *app) lsCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "ls [PATH]",
		Short: "List the files in a directory",
		Long: `List the files in a directory, by default the current one. With the MF's files
come the applications. A card cannot list its files, so ls asks for each that the
standards name.`,
		Example:           "  uicc ls\n  uicc ls ADF.USIM",
		Args:              argCount(0, 1),
		ValidArgsFunction: completePath,
	}, func(args []string) (action, error) { return a.onPath(argumentOr(args, "."), a.list) })
}

// A listed is one file of a listing: with its FCP, or why the card gave none.
type listed struct {
	Path        apdu.Path `json:"path"`
	Name        string    `json:"name,omitempty"`
	Description string    `json:"description,omitempty"`
	FCP         *fcp.FCP  `json:"fcp,omitempty"`
	Error       string    `json:"error,omitempty"`
}

func (a *app) list(ctx context.Context, card *usim.Card, path apdu.Path) error {
	dir, err := statFile(ctx, card, path)
	if err != nil {
		return err
	}
	paths, err := candidates(ctx, card, dir)
	if err != nil {
		return err
	}
	files, rows := []listed{}, [][]string{{"NAME", "ID", "STRUCTURE", "SIZE", "DESCRIPTION"}}
	for _, path := range paths {
		f, err := card.Stat(ctx, path)
		item := listed{Path: path, FCP: f}
		switch {
		case errors.Is(err, apdu.ErrFileNotFound):
			continue
		case apdu.Refused(err):
			item.Error = err.Error()
		case err != nil:
			return err
		}
		if entry := ef.ByPath(path); entry != nil {
			item.Name, item.Description = entry.Name(), entry.Description()
		}
		files, rows = append(files, item), append(rows, item.row())
	}
	return a.result(map[string]any{"path": dir.path, "files": files}, func() { a.printTable(rows) })
}

// candidates returns the paths that may exist in a directory, or that of an EF.
func candidates(ctx context.Context, card *usim.Card, dir cardFile) (paths []apdu.Path, err error) {
	if dir.Structure != fcp.Directory {
		return []apdu.Path{dir.path}, nil
	}
	if dir.entry == nil {
		return nil, fmt.Errorf("%v is a directory whose files are not known: name one by its identifier", dir)
	}
	for child := range dir.entry.Children() {
		paths = append(paths, dir.path.Child(child.Path().ID()))
	}
	if dir.path != apdu.MF() {
		return paths, nil
	}
	applications, err := card.Applications(ctx)
	for _, application := range applications {
		paths = append(paths, apdu.ADF(application.AID))
	}
	return paths, err
}

func (l listed) row() []string {
	name, id, size := l.Name, l.Path.ID().String(), ""
	if l.Path.InApplication() && l.Path.Depth() == 0 {
		id = "-"
	}
	if name == "" {
		name = l.Path.String()
	}
	switch {
	case l.FCP == nil:
		return []string{name, id, "", "", l.Error}
	case l.FCP.Structure.HasRecords():
		size = fmt.Sprintf("%dx%d", l.FCP.Records, l.FCP.RecordLength)
	case l.FCP.Structure != fcp.Directory:
		size = strconv.Itoa(l.FCP.Size)
	}
	if state := l.FCP.LifeCycle.State(); state == fcp.Deactivated || state == fcp.Terminated {
		l.Description = fmt.Sprintf("(%v) %s", state, l.Description)
	}
	return []string{name, id, l.FCP.Structure.String(), size, l.Description}
}
