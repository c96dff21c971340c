package usim

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// A directory that is to be deleted is searched within these bounds, as its card may
// answer every SELECT.
const (
	maxSavedFiles       = 2048
	maxSavedDirectories = 64
	maxSavedBytes       = 4 << 20
)

// A SavedFile is a file or directory as it was before it was deleted or shrunk. It is a
// [File], and prints without its content.
type SavedFile struct {
	At apdu.Path
	// FCP is nil if the card would not select the file.
	FCP *fcp.FCP
	// Content is nil for a directory, and where Err says why the card did not read it out.
	Content Content `json:"-"`
	Err     error
	// Masked keeps the content out of traces, as that of a key file is anyway.
	Masked bool
}

// Path returns f.At.
func (f SavedFile) Path() apdu.Path { return f.At }

// Secret returns f.Masked.
func (f SavedFile) Secret() bool { return f.Masked }

// Format prints the file's name, whatever the verb.
func (f SavedFile) Format(state fmt.State, _ rune) { fmt.Fprint(state, ef.Name(f.At)) }

func (f SavedFile) isDirectory() bool { return f.FCP != nil && f.FCP.Structure == fcp.Directory }

// saveBeforeLoss is the guard of an operation that destroys a file's content.
func (c *Card) saveBeforeLoss(ctx context.Context, file File, info *fcp.FCP, op fcp.Operation, opts LossOptions) error {
	path, err := c.Resolve(ctx, file)
	if err != nil {
		return err
	}
	if !opts.ForceRules {
		if err := c.checkWayBack(ctx, path, info, op); err != nil {
			return err
		}
	}
	files := []SavedFile{{At: path, FCP: info, Masked: isSecret(file, path)}}
	if !opts.Force {
		return c.describeLoss(ctx, files)
	}
	if opts.Save == nil {
		return fmt.Errorf("%w: content would be lost, and nothing is given to save it", apdu.ErrArgument)
	}
	if need, err := c.Need(ctx, file, op); err == nil && opts.Keys != nil && need.Known() && !need.IsNever() {
		if err := opts.Keys.CanMeet(ctx, file, need); err != nil { // before a long search and a needless backup
			return err
		}
	}
	if files, err = c.findBelow(ctx, files, true); err != nil {
		return err
	}
	if err := c.readAll(ctx, files, opts.Keys); err != nil {
		return fmt.Errorf("it cannot be saved first: %w", err)
	}
	if err := opts.Save(ctx, files); err != nil {
		return fmt.Errorf("it cannot be saved first: %w", err)
	}
	return nil
}

// ErrNoWayBack means that a file was not deleted or shrunk, because access rules may keep
// even a backup from undoing that. It matches [ErrIrreversible]. See [LossOptions].
var ErrNoWayBack error = rewordedError{"access rules may leave no way back", ErrIrreversible}

func (c *Card) checkWayBack(ctx context.Context, path apdu.Path, info *fcp.FCP, op fcp.Operation) error {
	if holdsRules(path, info) {
		return rewordedError{"it holds access rules, without which other files may be locked for good", ErrNoWayBack}
	}
	if op != fcp.Delete {
		return nil
	}
	need, err := c.Need(ctx, path.Parent(), creationOf(info))
	if err == nil && need.IsNever() {
		return rewordedError{"the rules of " + ef.Name(path.Parent()) + " would never let it be created again", ErrNoWayBack}
	}
	return ignoreRefusal(err)
}

// describeLoss returns the error for a loss that is not allowed. It presents no key.
func (c *Card) describeLoss(ctx context.Context, files []SavedFile) error {
	text := "content would be lost"
	if files[0].isDirectory() {
		text = "all that is in it would be lost"
	}
	files, err := c.findBelow(ctx, files, false)
	if err != nil {
		return err
	}
	var unreadable []string
	for _, f := range files {
		if f.isDirectory() {
			continue
		}
		need, err := c.Need(ctx, f, fcp.Read)
		if ignoreRefusal(err) != nil {
			return err
		}
		if f.FCP == nil || f.FCP.LifeCycle.State() == fcp.Deactivated || err == nil && need.IsNever() {
			unreadable = append(unreadable, ef.Name(f.At))
		}
	}
	if unreadable != nil {
		text += ", and what the card does not read out cannot be saved: " + strings.Join(unreadable, ", ")
	}
	return rewordedError{text, ErrIrreversible}
}

// findBelow appends to files all that can be found in the directories among them.
func (c *Card) findBelow(ctx context.Context, files []SavedFile, thorough bool) ([]SavedFile, error) {
	for i, directories := 0, 0; i < len(files); i++ {
		if !files[i].isDirectory() {
			continue
		}
		dir := files[i].At
		directories++
		for _, id := range identifiersToTry(dir, thorough) {
			path := dir.Child(id)
			info, err := c.Stat(ctx, path)
			switch {
			case errors.Is(err, apdu.ErrFileNotFound):
			case ignoreRefusal(err) != nil:
				return nil, err
			case len(files) == maxSavedFiles || directories > maxSavedDirectories:
				return nil, fmt.Errorf("it has more than %d files or %d directories", maxSavedFiles, maxSavedDirectories)
			default:
				files = append(files, SavedFile{At: path, FCP: info, Err: err, Masked: ef.ByPath(path) == nil})
			}
		}
	}
	return files, nil
}

// identifiersToTry returns those of the catalogue in a directory. If thorough, it adds all
// that start with 4F, 5F or 6F, which is how the standards number what is below a DF.
func identifiersToTry(dir apdu.Path, thorough bool) (ids []apdu.FileID) {
	if entry := ef.ByPath(dir); entry != nil {
		for child := range entry.Children() {
			ids = append(ids, child.Path().ID())
		}
	}
	for _, first := range []apdu.FileID{0x4F00, 0x5F00, 0x6F00} {
		for id := first; thorough && id <= first|0xFF; id++ {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.DeleteFunc(slices.Compact(ids), func(id apdu.FileID) bool { return id == dir.ID() })
}

// readAll gives each file its content, or the reason why the card does not read it out.
func (c *Card) readAll(ctx context.Context, files []SavedFile, keys *Keyring) error {
	size := 0
	for i := range files {
		f := &files[i]
		if f.FCP == nil || f.isDirectory() {
			continue
		}
		f.Err = keys.Do(ctx, func() (err error) {
			f.Content, err = c.ReadContent(ctx, *f)
			return err
		})
		if f.Err != nil && !isFinalRefusal(f.Err, keys) {
			return f.Err
		}
		for _, item := range f.Content {
			size += len(item)
		}
		if size > maxSavedBytes {
			return fmt.Errorf("it holds more than %d MiB", maxSavedBytes>>20)
		}
	}
	return nil
}

// isFinalRefusal reports whether the card has refused a read, and no further key would help.
func isFinalRefusal(err error, keys *Keyring) bool {
	_, aboutPIN := errors.AsType[*PINError](err)
	if aboutPIN || errors.Is(err, ErrMissingKey) || !apdu.Refused(err) {
		return false
	}
	if denied, ok := errors.AsType[*AccessError](err); ok {
		return denied.Need.IsNever() || keys != nil
	}
	return errors.Is(err, apdu.ErrSecurity) || errors.Is(err, apdu.ErrDeactivated) || mayMeanMissingKey(err) || errors.Is(err, apdu.ErrWrongStructure)
}

// RestoreFile gives a file the size and content that it had when it was saved. It creates the
// file if that is missing, and enlarges it if it has shrunk. It never deletes or shrinks, and
// after an interruption it can be called again. Keys may be nil.
//
// Restore a directory before what is in it, and an EF.ARR before the files beside it.
func (c *Card) RestoreFile(ctx context.Context, f SavedFile, keys *Keyring) error {
	if f.FCP == nil {
		return &fileError{"restore", f, fmt.Errorf("%w: its parameters were not saved", apdu.ErrArgument)}
	}
	info, err := c.Stat(ctx, f)
	switch {
	case errors.Is(err, apdu.ErrFileNotFound):
		info, err = c.recreate(ctx, f, keys)
	case err != nil:
	case info.Structure == f.FCP.Structure && info.Structure != fcp.BERTLV && info.RecordLength == f.FCP.RecordLength && info.Size < f.FCP.Size:
		info, err = c.ResizeFile(ctx, f, f.FCP.Size, LossOptions{Keys: keys})
	case shapeOf(info) != shapeOf(f.FCP):
		err = &fileError{"restore", f, rewordedError{fmt.Sprintf("it is %s, and was %s", shapeOf(info), shapeOf(f.FCP)), apdu.ErrWrongStructure}}
	}
	if err == nil && f.Content != nil {
		need, needErr := c.Need(ctx, f, fcp.Read)
		writeOnly := needErr == nil && need.IsNever() && info.LifeCycle != fcp.Initialization
		err = c.WriteContent(ctx, f, nil, f.Content, WriteOptions{Keys: keys, Force: true, WriteOnly: writeOnly})
	}
	if err == nil && info.LifeCycle == fcp.Initialization && f.FCP.LifeCycle.State() == fcp.Activated {
		err = keys.Do(ctx, func() error { return c.Activate(ctx, f) })
	}
	return err
}

// recreate creates a saved file. One that its own rules would keep from getting its content
// starts in the initialization state, in which no rules apply (ISO/IEC 7816-4).
func (c *Card) recreate(ctx context.Context, f SavedFile, keys *Keyring) (created *fcp.FCP, err error) {
	info := f.FCP.Clone()
	if f.Content != nil && info.LifeCycle.State() == fcp.Activated {
		rules, err := onFile(ctx, c, "restore", f.At, func(s *session, path apdu.Path) (fcp.Rules, error) {
			return s.rulesIn(ctx, path.Parent(), info)
		})
		if ignoreRefusal(err) != nil {
			return nil, err
		}
		if holdsRules(f.At, info) || err == nil && rules.Need(fcp.Update).IsNever() {
			info.LifeCycle = fcp.Initialization
		}
	}
	err = keys.Do(ctx, func() (err error) {
		created, err = c.CreateFile(ctx, f, info)
		return err
	})
	return created, err
}
