package usim

import (
	"context"
	"errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// readSelectedOrBySFI runs a reading command on an EF: by SFI where that saves the SELECT, and
// otherwise, or if the card refuses that, after selecting the file.
//
// An SFI that named the wrong file would give wrong data with no error. So the only
// ones used are those that the card has stated in an FCP, and for a typed read, whose
// entry is given, those of mandatory files. Writes never use one.
func (s *session) readSelectedOrBySFI(ctx context.Context, path apdu.Path, entry *catalogue.File, command func(apdu.SFI) ([]byte, error)) ([]byte, error) {
	sfi, stated := s.sfiOf(path, entry)
	if sfi != 0 {
		s.file = selection{}
		data, err := command(sfi)
		if err == nil && stated {
			s.file = knownAt(path)
		}
		if !apdu.Refused(err) || errors.Is(err, apdu.ErrSecurity) || errors.Is(err, apdu.ErrRecordNotFound) {
			return data, err
		}
	}
	if err := s.makeCurrent(ctx, path); err != nil {
		return nil, err
	}
	data, err := command(0)
	if sfi != 0 && err == nil {
		s.refusesSFI = true
	}
	return data, err
}

// sfiOf returns the SFI by which to read a file now, or 0.
func (s *session) sfiOf(path apdu.Path, entry *catalogue.File) (sfi apdu.SFI, stated bool) {
	if s.shared || s.gsm() || s.refusesSFI || s.file.is(path) || !s.dir.is(path.Parent()) {
		return 0, false
	}
	switch f := s.fcps[path]; {
	case f != nil && !f.ImplicitSFI:
		return f.SFI, true
	case f == nil && entry != nil && entry.Mandatory && path.Depth() == 1:
		return entry.SFI, false
	}
	return 0, false
}

// readWithoutFCP reads a typed file without first asking for its FCP, which saves exchanges
// if the standard fixes the file's size or SFI. If that is not possible, or the reply leaves
// a doubt, it returns no data and no error, and the caller must ask for the FCP after all.
func (s *session) readWithoutFCP(ctx context.Context, path apdu.Path, entry *catalogue.File, command func(sfi apdu.SFI, length int) ([]byte, error)) ([]byte, error) {
	if entry == nil || s.fcps[path] != nil || s.gsm() || s.shared || entry.Size > s.readChunk() {
		return nil, nil
	}
	if path.InApplication() && !s.app.is(path.Root()) {
		if err := s.enterApplication(ctx, path.Root()); err != nil {
			return nil, err
		}
	}
	if sfi, _ := s.sfiOf(path, entry); sfi == 0 && entry.Size == 0 {
		return nil, nil
	}
	data, err := s.readSelectedOrBySFI(ctx, path, entry, func(sfi apdu.SFI) ([]byte, error) { return command(sfi, entry.Size) })
	if errors.Is(err, apdu.ErrFileNotFound) || errors.Is(err, apdu.ErrRecordNotFound) || errors.Is(err, apdu.ErrSecurity) {
		return nil, err
	}
	mayBeMore, tooFew := len(data) == min(s.link.MaxNe, apdu.MaxShortNe), len(data) < entry.Size
	if err != nil || mayBeMore || tooFew {
		return nil, ignoreRefusal(err)
	}
	return data, nil
}
