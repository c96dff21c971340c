package usim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// Find returns the file that a name or path means to someone who is working in the
// directory dir. It is [ef.ParsePathFrom], and asks the card only where the catalogue
// cannot tell: whether dir has a file of its own with an identifier that is
// catalogued elsewhere, and whether a directory such as 7FF1 is an application.
//
// The file need not exist. The name of another maker's own file matches apdu.ErrFileNotFound.
func (c *Card) Find(ctx context.Context, dir File, name string) (apdu.Path, error) {
	if dir == nil {
		return apdu.Path{}, fmt.Errorf("find a file: %w: no directory", apdu.ErrArgument)
	}
	if err := c.checkMakersNames(name); err != nil {
		return apdu.Path{}, err
	}
	from, err := c.asApplication(ctx, dir.Path())
	if err != nil {
		return apdu.Path{}, err
	}
	path, err := ef.ParsePathFrom(from, name)
	if err != nil || from == apdu.MF() {
		return path, err
	}
	// A card finds a directory from its neighbours too (TS 102 221, 8.4.1), so
	// selecting one would not show whose it is.
	if e := catalogue.ByPath(path); e != nil && e.Structure == fcp.Directory {
		return path, nil
	}
	own, err := ef.ParsePathFrom(from, "./"+name)
	if err != nil || own == path || own.Parent() != from || own.ID() == apdu.CurrentADF {
		return path, nil
	}
	switch _, err := c.Stat(ctx, own); {
	case errors.Is(err, apdu.ErrFileNotFound):
		return path, nil
	case err != nil && !apdu.Refused(err):
		return apdu.Path{}, err
	}
	return own, nil
}

// asApplication returns the application that dir is by its identifier, or else dir.
func (c *Card) asApplication(ctx context.Context, dir apdu.Path) (apdu.Path, error) {
	if dir.InApplication() || dir.Depth() != 1 || catalogue.ByPath(dir) != nil {
		return dir, nil
	}
	f, err := c.Stat(ctx, dir)
	if err != nil || len(f.AID) == 0 {
		return dir, err
	}
	return apdu.ADF(f.AID), nil
}
