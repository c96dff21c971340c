package usim

import (
	"context"
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/wire/pbr"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// A DirEntry is a file, directory or application that [Card.List] has found. It is a [File].
type DirEntry struct {
	// FCP is nil if the card would not select the file, and Err then says why.
	FCP *fcp.FCP
	Err error

	path apdu.Path
}

// Path returns where the file is on this card.
func (e DirEntry) Path() apdu.Path { return e.path }

// IsDir reports whether e is a directory or an application, which can be listed in turn.
func (e DirEntry) IsDir() bool { return e.FCP != nil && e.FCP.Structure == fcp.Directory }

// List returns the files in a directory, and for the MF also the applications. For an EF it
// returns that file alone. A card cannot list its files, so List selects each that the
// catalogue of package ef has there, with the maker's own on a sysmoISIM. In a phone book
// it adds the files that EF.PBR names, if that can be read. A directory that
// the catalogue lacks matches errors.ErrUnsupported.
func (c *Card) List(ctx context.Context, dir File) ([]DirEntry, error) {
	info, err := c.Stat(ctx, dir)
	if err != nil {
		return nil, err
	}
	path, err := c.Resolve(ctx, dir)
	if err != nil {
		return nil, err
	}
	if info.Structure != fcp.Directory {
		return []DirEntry{{FCP: info, path: path}}, nil
	}
	paths, err := c.possibleChildren(ctx, path)
	if err != nil {
		return nil, err
	}
	var entries []DirEntry
	for _, path := range paths {
		info, err := c.Stat(ctx, path)
		if ignoreRefusal(err) != nil {
			return nil, err
		}
		if !errors.Is(err, apdu.ErrFileNotFound) {
			entries = append(entries, DirEntry{FCP: info, Err: err, path: path})
		}
	}
	return entries, nil
}

func (c *Card) possibleChildren(ctx context.Context, dir apdu.Path) (paths []apdu.Path, err error) {
	entry := catalogue.ByPathOn(c.Link().ATR, dir)
	if entry == nil {
		return nil, rewordedError{ef.Name(dir) + " is a directory whose files are not known: name one by its identifier", errors.ErrUnsupported}
	}
	for _, child := range entry.Children {
		paths = append(paths, dir.Child(child.ID))
	}
	if i := slices.IndexFunc(entry.Children, func(child catalogue.File) bool { return child.Name == "EF.PBR" }); i >= 0 {
		records, err := c.ReadRecords(ctx, paths[i])
		if ignoreRefusal(err) != nil && !errors.Is(err, apdu.ErrWrongStructure) {
			return nil, err
		}
		for _, id := range pbr.Files(records) {
			if !slices.Contains(paths, dir.Child(id)) {
				paths = append(paths, dir.Child(id))
			}
		}
	}
	paths = append(paths, c.makersChildren(dir, entry)...)
	if dir != apdu.MF() {
		return paths, nil
	}
	applications, err := c.Applications(ctx)
	for _, application := range applications {
		paths = append(paths, apdu.ADF(application.AID))
	}
	return paths, err
}
