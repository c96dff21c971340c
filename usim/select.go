package usim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// Select selects a file, directory or application, and returns its FCP as the card
// gives it now. The record pointer becomes undefined. Other calls select their file
// by themselves, so Select is needed only before raw commands and [NextRecord] and its kin.
func (c *Card) Select(ctx context.Context, file File) (*fcp.FCP, error) {
	return onFile(ctx, c, "select", file, func(s *session, path apdu.Path) (*fcp.FCP, error) {
		f, err := s.selectPath(ctx, path, true)
		s.file.pointer = err == nil
		return copyOf(f, err)
	})
}

// SelectID selects by a bare identifier, which the card looks for in and around the
// current directory (TS 102 221, 8.4.1), and returns the FCP.
func (c *Card) SelectID(ctx context.Context, id apdu.FileID) (*fcp.FCP, error) {
	return askCard(ctx, c, "select "+id.String(), func(s *session) (*fcp.FCP, error) {
		s.dir, s.file = selection{}, selection{}
		data, err := s.selectID(ctx, id, true)
		if mayBeApplication(id) {
			s.app = selection{}
		}
		if err != nil {
			return nil, err
		}
		return fcp.Parse(data)
	})
}

// Stat returns the FCP of a file, from memory if it can. If the card selects an
// application but fails to give its FCP, the result has only the Structure and the AID.
func (c *Card) Stat(ctx context.Context, file File) (*fcp.FCP, error) {
	return onFile(ctx, c, "select", file, func(s *session, path apdu.Path) (*fcp.FCP, error) {
		s.forgetOutdated()
		return copyOf(s.stat(ctx, path))
	})
}

// Status returns the FCP of the current directory (TS 102 221, 11.1.2). It also
// tells the active application how far the terminal has got, unless the indication
// is apdu.NoIndication.
func (c *Card) Status(ctx context.Context, indication apdu.Indication) (*fcp.FCP, error) {
	return askCard(ctx, c, "get the status", func(s *session) (*fcp.FCP, error) {
		data, err := s.status(ctx, apdu.GetStatus{Indication: indication})
		if err != nil {
			return nil, err
		}
		return fcp.Parse(data)
	})
}

func (s *session) status(ctx context.Context, request apdu.GetStatus) ([]byte, error) {
	if s.gsm() {
		const mandatoryBytes = 22 // TS 51.011, 9.2.1
		resp, err := apdu.Send(ctx, s, apdu.Command{INS: apdu.InsStatus, Ne: mandatoryBytes})
		return resp.Data, err
	}
	return apdu.Do(ctx, s, request)
}

// copyOf prepares an FCP for a caller, whose changes must stay out of the Card's memory.
func copyOf(f *fcp.FCP, err error) (*fcp.FCP, error) {
	if errors.Is(err, apdu.ErrDeactivated) { // some cards give no FCP then
		return nil, deactivatedError{err}
	}
	if err != nil {
		return nil, err
	}
	return f.Clone(), nil
}

func (s *session) stat(ctx context.Context, path apdu.Path) (*fcp.FCP, error) {
	if f := s.fcps[path]; f != nil {
		return f, nil
	}
	return s.selectPath(ctx, path, true)
}

// statAs is stat for a file that must have a certain structure.
func (s *session) statAs(ctx context.Context, path apdu.Path, want fcp.Structure) (*fcp.FCP, error) {
	f, err := s.stat(ctx, path)
	switch {
	case err != nil:
		return nil, err
	case f.Structure == want, want == fcp.LinearFixed && f.Structure == fcp.Cyclic:
		return f, nil
	case f.Structure == fcp.Directory:
		return nil, rewordedError{"it is a directory", apdu.ErrWrongStructure}
	}
	return nil, rewordedError{fmt.Sprintf("the file is %v, not %v", f.Structure, want), apdu.ErrWrongStructure}
}

// makeCurrentAs is makeCurrent for an EF that must have a certain structure. It checks first,
// because selecting a directory as if it were an EF would leave the Card's memory wrong.
func (s *session) makeCurrentAs(ctx context.Context, path apdu.Path, want fcp.Structure) error {
	if _, err := s.statAs(ctx, path, want); err != nil {
		return err
	}
	return s.makeCurrent(ctx, path)
}

// makeCurrent makes what is known to be an EF the current one, for the one command that follows.
func (s *session) makeCurrent(ctx context.Context, path apdu.Path) (err error) {
	if !s.file.is(path) {
		_, err = s.selectPath(ctx, path, false)
	}
	if s.shared {
		s.forgetSelection()
	}
	return err
}

// selectPath sends a SELECT even if the path is selected already. If withFCP is false, it
// assumes that a path which ends in an identifier is that of an EF, and may return no FCP.
func (s *session) selectPath(ctx context.Context, path apdu.Path, withFCP bool) (*fcp.FCP, error) {
	if s.shared {
		s.forgetSelection()
	}
	data, err := s.sendSelects(ctx, path, withFCP)
	if withFCP && path.InApplication() && path.Depth() == 0 && apdu.Refused(err) && !errors.Is(err, apdu.ErrFileNotFound) {
		return s.selectApplicationWithoutFCP(ctx, path)
	}
	if err != nil {
		return nil, err
	}
	s.dir, s.file = selection{}, selection{}
	var f *fcp.FCP
	if withFCP || s.gsm() {
		if f, err = fcp.Parse(data); err != nil {
			return nil, err
		}
	}
	if path.Depth() == 0 || f != nil && f.Structure == fcp.Directory {
		s.dir = knownAt(path)
		return f, nil
	}
	s.dir, s.file = knownAt(path.Parent()), knownAt(path)
	if f != nil {
		if s.fcps == nil {
			s.fcps = map[apdu.Path]*fcp.FCP{}
		}
		s.fcps[path] = f
	}
	return f, nil
}

// sendSelects sends the SELECT commands for a path, and returns the last one's data.
func (s *session) sendSelects(ctx context.Context, path apdu.Path, withFCP bool) ([]byte, error) {
	ids := path.IDs()
	if !path.InApplication() && len(ids) > 0 && mayBeApplication(ids[0]) {
		s.app = selection{}
	}
	if path.InApplication() {
		active, err := s.isActive(ctx, path.Root())
		if err != nil {
			return nil, err
		}
		if !active {
			if data, err := s.selectApplication(ctx, path.Root(), withFCP && len(ids) == 0); err != nil || len(ids) == 0 {
				return data, err
			}
		}
		ids = append([]apdu.FileID{apdu.CurrentADF}, ids...)
	}
	if path.InApplication() && path.Depth() == 0 {
		if data, err := s.selectID(ctx, apdu.CurrentADF, withFCP); !apdu.Refused(err) {
			return data, err
		}
		return s.selectApplication(ctx, path, withFCP)
	}
	if path.Depth() == 0 || s.gsm() || s.refusesPaths {
		return s.selectStepByStep(ctx, path, withFCP)
	}
	// A path that fails halfway leaves some cards in the last directory found.
	s.dir, s.file = selection{}, selection{}
	data, err := apdu.Do(ctx, s, apdu.Select{By: apdu.ByPath, IDs: ids, NoData: !withFCP})
	if errors.Is(err, apdu.ErrWrongParameters) || errors.Is(err, apdu.ErrNotSupported) {
		s.refusesPaths = true
		return s.selectStepByStep(ctx, path, withFCP)
	}
	return data, err
}

// mayBeApplication reports whether an identifier may be that of an ADF, as '7FF0', '7F40'
// and 'FF01' are on some cards. Selecting it may then change what '7FFF' stands for.
func mayBeApplication(id apdu.FileID) bool {
	kind := id >> 8
	return (kind == 0x7F || kind == 0xFF) && id != apdu.CurrentADF && catalogue.ByPath(apdu.MF(id)) == nil
}

// selectStepByStep selects a path an identifier at a time, starting below the current
// directory if that is on the way.
func (s *session) selectStepByStep(ctx context.Context, path apdu.Path, withFCP bool) ([]byte, error) {
	if path.Depth() > 0 && !s.dir.is(path.Parent()) {
		if _, err := s.selectStepByStep(ctx, path.Parent(), false); err != nil {
			return nil, err
		}
		s.dir, s.file = knownAt(path.Parent()), selection{}
	}
	data, err := s.selectID(ctx, path.ID(), withFCP)
	if err != nil && !errors.Is(err, apdu.ErrFileNotFound) { // it may be GET RESPONSE that failed
		s.dir, s.file = selection{}, selection{}
	}
	return data, err
}

func (s *session) selectID(ctx context.Context, id apdu.FileID, withFCP bool) ([]byte, error) {
	if s.gsm() {
		return s.selectGSM(ctx, id)
	}
	return apdu.Do(ctx, s, apdu.Select{IDs: []apdu.FileID{id}, NoData: !withFCP})
}
