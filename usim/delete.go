package usim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// LossOptions guard [Card.DeleteFile] and [Card.ResizeFile], which can destroy content.
// The zero value destroys none.
type LossOptions struct {
	// Keys, if not nil, presents the keys that the card asks for. Give it here, and do not
	// make the call in [Keyring.Do].
	Keys *Keyring
	// Force allows content to be lost. Without it, the error matches [ErrIrreversible], and
	// names the files that could not be saved.
	Force bool
	// ForceRules allows that also for an EF.ARR, and for a file that its directory would never
	// let be created again. Without it, the error for those matches [ErrNoWayBack].
	ForceRules bool
	// Save is given the files, each directory before what is in it, before any content is lost.
	// It must be set then, and if it fails nothing is changed. It may use the Card.
	// provision.SaveFiles writes them to a backup, and [Card.RestoreFile] brings one back.
	Save func(context.Context, []SavedFile) error
}

// DeleteFile deletes an EF, or a directory with all that is in it, after giving what it holds
// to opts.Save. It then checks that the file is gone, or the error matches [ErrNotStored].
//
// If a file cannot be read for lack of a key, nothing is deleted. One that the card does not
// read out at all is saved without content: see [SavedFile].
func (c *Card) DeleteFile(ctx context.Context, file File, opts LossOptions) error {
	const verb = "delete"
	info, err := c.statToManage(ctx, verb, file)
	if err != nil {
		return err
	}
	if err := c.saveBeforeLoss(ctx, file, info, fcp.Delete, opts); err != nil {
		return &fileError{verb, file, err}
	}
	return opts.Keys.Do(ctx, func() error {
		return c.changeFile(ctx, verb, file, func(s *session, path apdu.Path) error { return s.deleteFile(ctx, path, info) })
	})
}

func (s *session) deleteFile(ctx context.Context, path apdu.Path, saved *fcp.FCP) error {
	if err := s.checkUnchanged(ctx, path, saved); err != nil {
		return err
	}
	if err := s.sendInDirectory(ctx, path, apdu.DeleteFile{ID: path.ID()}); err != nil {
		return s.explainDeleteRefusal(ctx, path, err)
	}
	switch _, err := s.selectPath(ctx, path, true); {
	case errors.Is(err, apdu.ErrFileNotFound):
		return nil
	case err == nil, errors.Is(err, apdu.ErrDeactivated):
		return rewordedError{"the card accepted the command, and still has the file", ErrNotStored}
	default:
		return fmt.Errorf("the card accepted the command, but does not tell whether the file is gone: %w", err)
	}
}

// explainDeleteRefusal goes by the file's own rule, or else by its directory's for the files in it.
func (s *session) explainDeleteRefusal(ctx context.Context, path apdu.Path, err error) error {
	own := s.explainRefusal(ctx, path, fcp.Delete, err)
	if denied, ok := errors.AsType[*AccessError](own); !ok || !denied.Need.IsNever() {
		return own
	}
	if denied, ok := errors.AsType[*AccessError](s.explainRefusal(ctx, path.Parent(), fcp.DeleteChild, err)); ok {
		return denied
	}
	return own
}

// ResizeFile changes the size of an EF, in bytes, and returns the FCP that the card then
// gives. A transparent or linear fixed file grows with FF or shrinks, at its end. Shrinking
// is guarded as [Card.DeleteFile] is. A BER-TLV file gets a new maximum size, and the card is
// told to refuse one that its objects exceed.
func (c *Card) ResizeFile(ctx context.Context, file File, size int, opts LossOptions) (*fcp.FCP, error) {
	const verb = "resize"
	info, err := c.statToManage(ctx, verb, file)
	if err != nil {
		return nil, err
	}
	want, err := resized(info, size)
	switch {
	case err != nil:
	case info.Structure == fcp.BERTLV:
	case size == info.Size:
		return info, nil
	case size < info.Size:
		err = c.saveBeforeLoss(ctx, file, info, fcp.Resize, opts)
	}
	if err != nil {
		return nil, &fileError{verb, file, err}
	}
	var got *fcp.FCP
	err = opts.Keys.Do(ctx, func() (err error) {
		got, err = changeFileForResult(ctx, c, verb, file, func(s *session, path apdu.Path) (*fcp.FCP, error) {
			return s.resizeFile(ctx, path, info, want, size)
		})
		return err
	})
	return got, err
}

// resized returns the parameters that a file would have at another size.
func resized(info *fcp.FCP, size int) (*fcp.FCP, error) {
	want := info.Clone()
	switch want.Size = size; info.Structure {
	case fcp.Transparent, fcp.BERTLV:
		if size < 1 || info.Structure == fcp.Transparent && size > apdu.MaxOffset+1 {
			return nil, fmt.Errorf("%w: the size %d is not in 1 to %d", apdu.ErrArgument, size, apdu.MaxOffset+1)
		}
	case fcp.LinearFixed:
		if want.Records = size / max(1, info.RecordLength); want.Records < 1 || want.Records > apdu.MaxRecord || want.Records*info.RecordLength != size {
			return nil, fmt.Errorf("%w: %d bytes are not 1 to %d whole records of %d", apdu.ErrArgument, size, apdu.MaxRecord, info.RecordLength)
		}
	default:
		return nil, rewordedError{fmt.Sprintf("it is %s, which cannot be resized", shapeOf(info)), apdu.ErrWrongStructure}
	}
	return want, nil
}

func (s *session) resizeFile(ctx context.Context, path apdu.Path, was, want *fcp.FCP, size int) (*fcp.FCP, error) {
	if err := s.checkUnchanged(ctx, path, was); err != nil {
		return nil, err
	}
	request := apdu.ResizeFile{ID: path.ID(), Size: size}
	if was.Structure == fcp.BERTLV {
		request.Size, request.MaxSize = min(was.Proprietary.ReservedSize, size), size
	}
	if err := s.sendInDirectory(ctx, path, request); err != nil {
		if was.Structure == fcp.BERTLV && was.Size > size && errors.Is(err, apdu.ErrConditions) {
			return nil, fmt.Errorf("its data objects take %d bytes: %w", was.Size, err)
		}
		return nil, s.explainRefusal(ctx, path, fcp.Resize, err)
	}
	got, err := s.readBackFCP(ctx, path, want)
	if err == nil && was.Structure == fcp.BERTLV && got.Proprietary.MaxSize != 0 && got.Proprietary.MaxSize != size {
		return nil, rewordedError{fmt.Sprintf("the card accepted the command, and shows a maximum size of %d", got.Proprietary.MaxSize), ErrNotStored}
	}
	return got, err
}

// statToManage asks the card for the FCP of a file that is to be resized or deleted.
func (c *Card) statToManage(ctx context.Context, verb string, file File) (*fcp.FCP, error) {
	return changeFileForResult(ctx, c, verb, file, func(s *session, path apdu.Path) (*fcp.FCP, error) {
		info, err := copyOf(s.selectPath(ctx, path, true))
		switch {
		case err != nil:
			return nil, err
		case info.Structure == fcp.Directory && len(info.AID) > 0:
			path = apdu.ADF(info.AID) // an application, reached by its identifier
		case info.Structure == fcp.Directory && s.refusesPaths && !s.gsm():
			// By its identifier alone a card also finds the directories beside the current one.
			return nil, rewordedError{"this card selects no paths, so it does not tell where a directory is", errors.ErrUnsupported}
		}
		return info, s.checkManageable(path)
	})
}

// checkUnchanged checks that a file is still the one that was judged and saved.
func (s *session) checkUnchanged(ctx context.Context, path apdu.Path, was *fcp.FCP) error {
	now, err := s.selectPath(ctx, path, true)
	if err == nil && shapeOf(now) != shapeOf(was) {
		err = fmt.Errorf("it has become %s in the meantime, so it is left alone", shapeOf(now))
	}
	return err
}
