package usim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// ErrIrreversible means that a change was not made, because it might be impossible to undo.
var ErrIrreversible = errors.New("it may be impossible to undo")

// CheckUpdate returns an error that matches [ErrIrreversible] if a file holds access rules,
// because a wrong rule can lock files for good. [Card.WriteContent] makes this check.
// [Card.UpdateRecord] and its kin send what they are told.
func (c *Card) CheckUpdate(ctx context.Context, file File) error {
	info, err := c.Stat(ctx, file)
	if err != nil {
		return err
	}
	return checkUpdate(file.Path(), info)
}

func checkUpdate(path apdu.Path, info *fcp.FCP) error {
	if holdsRules(path, info) {
		return rewordedError{ef.Name(path) + " holds access rules, and a wrong one can lock files for good", ErrIrreversible}
	}
	return nil
}

// CheckDeactivate returns an error that matches [ErrIrreversible] unless a file could be
// activated again after [Card.Deactivate]: if other files depend on it, or if its rules
// leave no way or cannot be read.
func (c *Card) CheckDeactivate(ctx context.Context, file File) error {
	info, err := c.Stat(ctx, file)
	if err != nil {
		return err
	}
	name := ef.Name(file.Path())
	if info.Structure == fcp.Directory || holdsRules(file.Path(), info) {
		return rewordedError{"other files depend on " + name, ErrIrreversible}
	}
	rules, err := c.Rules(ctx, file)
	switch need := rules.Need(fcp.Activate); {
	case apdu.Refused(err):
		return fmt.Errorf("%w, so %w", err, ErrIrreversible)
	case err != nil:
		return err
	case rules.Need(fcp.Deactivate).IsNever():
		return nil // the card will refuse
	case need.IsNever() || !need.Known():
		return rewordedError{fmt.Sprintf("%s could not be activated again: its rule for that is %q", name, need), ErrIrreversible}
	}
	return nil
}

// The identifiers of EF.ARR (TS 102 221, 13.4; TS 31.102, 4.2.55 and 4.5.5).
const arrInMF, arrInDF apdu.FileID = 0x2F06, 0x6F06

// holdsRules reports whether a file is an EF.ARR: by the identifiers that the standards
// give one in any directory, or because it holds its own rules.
func holdsRules(path apdu.Path, info *fcp.FCP) bool {
	id := path.ID()
	return info.Structure == fcp.LinearFixed && (id == arrInMF || id == arrInDF || id == info.Security.Reference.File)
}
