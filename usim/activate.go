package usim

import (
	"context"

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
		return nil
	})
}
