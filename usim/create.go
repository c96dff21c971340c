package usim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// CreateFile creates an EF or a directory with the parameters in info, and returns the FCP
// that the card then gives. The identifier comes from file. [Card.PlanFile] fills in info
// from the catalogue and the card's access rules. A new EF holds FF.
//
// If the file exists, no CREATE FILE is sent, and the error matches apdu.ErrFileExists. If
// the card accepts the command and shows another file, it matches [ErrNotStored].
func (c *Card) CreateFile(ctx context.Context, file File, info *fcp.FCP) (*fcp.FCP, error) {
	return changeFileForResult(ctx, c, "create", file, func(s *session, path apdu.Path) (*fcp.FCP, error) {
		if info == nil {
			return nil, fmt.Errorf("%w: no parameters", apdu.ErrArgument)
		}
		want := info.Clone()
		want.ID = path.ID()
		request, err := want.CreateCommand()
		if err != nil {
			return nil, err
		}
		if err := s.checkAbsent(ctx, path); err != nil { // some cards would accept it
			return nil, err
		}
		if err := s.sendInDirectory(ctx, path, request); err != nil {
			return nil, s.explainRefusal(ctx, path.Parent(), creationOf(want), err)
		}
		return s.readBackFCP(ctx, path, want)
	})
}

// creationOf returns the operation on a directory that creates a file in it.
func creationOf(info *fcp.FCP) fcp.Operation {
	if info.Structure == fcp.Directory {
		return fcp.CreateDF
	}
	return fcp.CreateEF
}

// checkAbsent returns nil if a file could be created at path, as far as selecting it tells.
func (s *session) checkAbsent(ctx context.Context, path apdu.Path) error {
	_, err := s.selectPath(ctx, path, true)
	switch unmanageable := s.checkManageable(path); {
	case ignoreRefusal(err) != nil:
		return err
	case unmanageable != nil:
		return unmanageable
	case err == nil, errors.Is(err, apdu.ErrDeactivated):
		return rewordedError{"it exists already", apdu.ErrFileExists}
	case !errors.Is(err, apdu.ErrFileNotFound):
		return fmt.Errorf("the card does not tell whether it exists: %w", err)
	}
	return nil
}

// checkManageable refuses to create, resize or delete a file where that cannot be done safely.
// The card must have answered a command, so that its kind is known.
func (s *session) checkManageable(path apdu.Path) error {
	const currentDF, reserved = 0x3FFF, 0xFFFF // ISO/IEC 7816-4
	switch id := path.ID(); {
	case path.Depth() == 0:
		return rewordedError{"the MF and applications are not created, resized or deleted", errors.ErrUnsupported}
	case id == apdu.MasterFile || id == apdu.CurrentADF || id == currentDF || id == reserved:
		return fmt.Errorf("%w: the identifier %v is reserved", apdu.ErrArgument, id)
	case id == path.Parent().ID():
		return fmt.Errorf("%w: a file cannot have the identifier of its directory", apdu.ErrArgument)
	case s.gsm():
		return rewordedError{"a 2G SIM has no standard command for that", errors.ErrUnsupported}
	case s.shared:
		return rewordedError{"the modem may select another directory at any time: use a logical channel", errors.ErrUnsupported}
	}
	return nil
}

// sendInDirectory sends a command that creates, resizes or deletes the file at path, with
// its directory selected, and forgets what that may make untrue.
func (s *session) sendInDirectory(ctx context.Context, path apdu.Path, request apdu.Request) error {
	dir, err := s.selectPath(ctx, path.Parent(), true)
	switch {
	case err != nil:
		return fmt.Errorf("select its directory: %w", err)
	case dir.Structure != fcp.Directory:
		return rewordedError{path.Parent().String() + " is not a directory", apdu.ErrWrongStructure}
	}
	err = s.send(ctx, request)
	s.dir, s.file = selection{}, selection{}
	s.forgetContent(path)
	s.fcps, s.rules = nil, nil // a file may have other paths, and a directory anything in it
	return err
}

// readBackFCP selects a file that was just created or resized, and checks its shape.
func (s *session) readBackFCP(ctx context.Context, path apdu.Path, want *fcp.FCP) (*fcp.FCP, error) {
	got, err := s.selectPath(ctx, path, true)
	switch {
	case errors.Is(err, apdu.ErrFileNotFound):
		return nil, rewordedError{"the card accepted the command, and has no such file", ErrNotStored}
	case err != nil:
		return nil, fmt.Errorf("the card accepted the command, but the file could not be read back: %w", err)
	case shapeOf(got) != shapeOf(want):
		return nil, rewordedError{fmt.Sprintf("the card accepted the command, and shows %s in place of %s", shapeOf(got), shapeOf(want)), ErrNotStored}
	}
	return got.Clone(), nil
}

// shapeOf says in words what a card must keep of a request. It may round a directory's size,
// and that of a BER-TLV file.
func shapeOf(f *fcp.FCP) string {
	switch {
	case f.Structure == fcp.Directory:
		return "a directory"
	case f.Structure == fcp.Transparent:
		return fmt.Sprintf("a transparent file of %d bytes", f.Size)
	case f.Structure.HasRecords():
		return fmt.Sprintf("a %v file of %d records of %d bytes", f.Structure, f.Records, f.RecordLength)
	}
	return fmt.Sprintf("a %v file", f.Structure)
}
