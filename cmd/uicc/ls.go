package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func (a *app) lsCommand() *cobra.Command {
	var tree bool
	c := prepared(&cobra.Command{
		Use:   "ls [PATH]",
		Short: "List the files in a directory",
		Long: `List the files in a directory, by default the current one. With the MF's files
come the applications. A card cannot list its files, so ls asks for each that the
standards name, and in a phone book for those that EF.PBR names.`,
		Example:           "  uicc ls\n  uicc ls --tree ADF.USIM",
		Args:              argCount(0, 1),
		ValidArgsFunction: completePath,
	}, func(args []string) (action, error) {
		return a.onPath(argumentOr(args, "."), func(ctx context.Context, card *usim.Card, path apdu.Path) error {
			return a.list(ctx, card, path, tree)
		})
	})
	c.Flags().BoolVar(&tree, "tree", false, "also list the directories and applications below")
	return c
}

// A listed is one file of a listing: with its FCP, or why the card gave none.
type listed struct {
	Path        apdu.Path `json:"path"`
	Name        string    `json:"name,omitempty"`
	Description string    `json:"description,omitempty"`
	FCP         *fcp.FCP  `json:"fcp,omitempty"`
	Error       string    `json:"error,omitempty"`
	Files       []listed  `json:"files,omitempty"` // in a tree
}

func (a *app) list(ctx context.Context, card *usim.Card, path apdu.Path, tree bool) error {
	files, err := listFiles(ctx, card, path, tree)
	if err == nil {
		path, err = card.Resolve(ctx, path)
	}
	if err != nil {
		return err
	}
	return a.result(map[string]any{"path": path, "files": files}, func() {
		a.printTable(appendRows([][]string{{"NAME", "ID", "STRUCTURE", "SIZE", "DESCRIPTION"}}, files, ""))
	})
}

// listFiles lists a directory, and for a tree all below it. A directory that
// cannot be listed hides no other.
func listFiles(ctx context.Context, card *usim.Card, dir apdu.Path, tree bool) ([]listed, error) {
	entries, err := card.List(ctx, dir)
	if err != nil {
		return nil, err
	}
	files := []listed{}
	for _, entry := range entries {
		known := ef.ByPathOn(card.Link().ATR, entry.Path())
		item := newListed(entry, known)
		if tree && entry.IsDir() && known != nil {
			if item.Files, err = listFiles(ctx, card, item.Path, tree); apdu.Refused(err) {
				item.FCP, item.Error = nil, err.Error()
			} else if err != nil {
				return nil, err
			}
		}
		files = append(files, item)
	}
	return files, nil
}

// appendRows adds a row for each file, and below a directory its own files, indented.
func appendRows(rows [][]string, files []listed, indent string) [][]string {
	for _, file := range files {
		row := file.row()
		row[0] = indent + row[0]
		rows = appendRows(append(rows, row), file.Files, indent+"  ")
	}
	return rows
}

func newListed(found usim.DirEntry, entry *ef.Entry) listed {
	item := listed{Path: found.Path(), FCP: found.FCP}
	if found.Err != nil {
		item.Error = found.Err.Error()
	}
	if entry != nil {
		item.Name, item.Description = entry.Name(), entry.Description()
	}
	return item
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
