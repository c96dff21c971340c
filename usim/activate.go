package usim

import (
	"context"
	"errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// Deactivate makes an EF unusable until it is activated again (TS 102 221, 11.1.14).
func (c *Card) Deactivate(ctx context.Context, file File) error {
	return c.setLifeCycle(ctx, "deactivate", file, fcp.Deactivate, apdu.DeactivateFile{})
}

// Activate undoes Deactivate (TS 102 221, 11.1.15).
func (c *Card) Activate(ctx context.Context, file File) error {
	return c.setLifeCycle(ctx, "activate", file, fcp.Activate, apdu.ActivateFile{})
}

func (c *Card) setLifeCycle(ctx context.Context, verb string, file File, op fcp.Operation, request apdu.Request) error {
	return c.changeFile(ctx, verb, file, func(s *session, path apdu.Path) error {
		f, err := s.stat(ctx, path)
		if err != nil {
			return err
		}
		if f.Structure == fcp.Directory { // some cards would obey, and lock a whole application
			return rewordedError{"it is a directory", apdu.ErrWrongStructure}
		}
		if err := s.makeCurrent(ctx, path); err != nil {
			return err
		}
		if err := s.send(ctx, request); err != nil {
			return s.explainRefusal(ctx, path, op, err)
		}
		delete(s.fcps, path)
		s.forgetContent(path)
		return nil
	})
}

// isForDeactivation reports whether the card refused because a file is deactivated. The
// file's FCP, which may be nil, decides where the status has other causes too.
func isForDeactivation(f *fcp.FCP, err error) bool {
	if f == nil {
		return errors.Is(err, apdu.ErrDeactivated)
	}
	return f.LifeCycle.State() == fcp.Deactivated && (errors.Is(err, apdu.ErrDeactivated) || mayMeanMissingKey(err))
}

// A deactivatedError is a refusal that activating the file would end.
type deactivatedError struct{ refusal error }

func (e deactivatedError) Error() string {
	return e.refusal.Error() + ": the file is deactivated, so activate it first"
}
func (e deactivatedError) Unwrap() error      { return e.refusal }
func (deactivatedError) Is(target error) bool { return target == apdu.ErrDeactivated }
