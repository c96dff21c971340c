package findings

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A State says whether a terminal can use a file.
type State int

// The states of a file.
const (
	Usable State = iota
	Missing
	Deactivated
	Unread // for the reason in Err
)

// A File is what is known of one file or directory.
type File struct {
	State   State
	Content usim.Content // nil if the rules do not look at it
	Err     error
}

// A Card gives the rules its files, and asks the physical card for each at most once.
type Card struct {
	card  *usim.Card
	run   Runner
	files map[apdu.Path]File // by their paths in the catalogue
	err   error              // after which the card is not asked again
}

// A Runner runs an operation on a file, and may present a PIN for it. It returns a refusal,
// which concerns that file alone, or else a failure, which ends the work.
type Runner func(path apdu.Path, op func() error) (refusal, failure error)

// NewCard returns a Card that has sent nothing.
func NewCard(card *usim.Card, run Runner) *Card {
	return &Card{card: card, run: run, files: map[apdu.Path]File{}}
}

// Remember saves the exchanges for a file that the caller has seen, and for its directories.
func (c *Card) Remember(file *ef.Entry, f File) {
	c.files[file.Path()] = f
	for dir := file.Path(); dir.Depth() > 0 && f.State != Missing; {
		dir = dir.Parent()
		c.files[dir] = File{}
	}
}

// Has reports whether an application can be selected.
func (c *Card) Has(ctx context.Context, app *ef.Entry) bool { return c.file(ctx, app).State == Usable }

// do returns the error of op, or that which has ended the work.
func (c *Card) do(file *ef.Entry, op func() error) (refusal error) {
	if c.err == nil {
		refusal, c.err = c.run(file.Path(), op)
	}
	if c.err != nil {
		return c.err
	}
	return refusal
}

func (c *Card) file(ctx context.Context, file *ef.Entry) File {
	f, isKnown := c.files[file.Path()]
	if !isKnown {
		f = c.load(ctx, file)
		c.files[file.Path()] = f
	}
	return f
}

// directoryOf returns the directory that a file is in, or nil for one at the top.
func directoryOf(file *ef.Entry) *ef.Entry {
	if path := file.Path(); path.Depth() > 0 && path.Parent() != apdu.MF() {
		return ef.ByPath(path.Parent())
	}
	return nil
}

func (c *Card) load(ctx context.Context, file *ef.Entry) (f File) {
	if dir := directoryOf(file); dir != nil {
		if f = c.file(ctx, dir); f.State != Usable {
			return f
		}
	}
	err := c.do(file, func() (err error) {
		f, err = c.read(ctx, file)
		return err
	})
	switch {
	case err == nil:
		return f
	case errors.Is(err, apdu.ErrFileNotFound):
		return File{State: Missing}
	case errors.Is(err, apdu.ErrDeactivated):
		return File{State: Deactivated}
	}
	return File{State: Unread, Err: err}
}

func (c *Card) read(ctx context.Context, file *ef.Entry) (File, error) {
	info, err := c.card.Stat(ctx, file)
	switch {
	case err != nil:
		return File{}, err
	case info.LifeCycle.State() == fcp.Deactivated:
		return File{State: Deactivated}, nil
	case info.LifeCycle.State() == fcp.Terminated: // for good
		return File{State: Missing}, nil
	case file == ef.USIM && len(info.AID) == 0: // a 2G SIM gives DF.GSM in its place
		if path, err := c.card.Resolve(ctx, file); err != nil || path.InApplication() {
			return File{}, err
		}
		return File{State: Missing}, nil
	case !hasContentToJudge(file):
		return File{}, nil
	case info.Structure != file.Structure():
		return File{State: Unread, Err: fmt.Errorf("the file is %v, not %v", info.Structure, file.Structure())}, nil
	}
	content, err := c.card.ReadContent(ctx, file)
	return File{Content: content}, err
}

// hasContentToJudge leaves out keys, and the long files of records that hold a user's
// messages and numbers.
func hasContentToJudge(file *ef.Entry) bool {
	if file.Structure() == fcp.Transparent {
		return file.Typed() && !file.Secret()
	}
	return isAmong(file, ef.ECC.Entry, ef.PNN.Entry, ef.OPL.Entry, ef.OPL5G.Entry, ef.IMPU.Entry, ef.PCSCF.Entry)
}

func isAmong(file *ef.Entry, files ...*ef.Entry) bool {
	return slices.ContainsFunc(files, func(f *ef.Entry) bool { return f.Path() == file.Path() })
}

// peek returns a file in the checker's state of the card.
func (c *checker) peek(file *ef.Entry) File {
	if f, isGiven := c.given[file.Path()]; isGiven {
		return f
	}
	return c.card.file(c.ctx, file)
}

// file is peek for a file that a verdict rests on, so that it is said if it cannot be read.
func (c *checker) file(file *ef.Entry) File {
	f := c.peek(file)
	if f.State == Unread && !isAmong(file, c.unread...) {
		c.unread = append(c.unread, file)
	}
	return f
}

// valueOf returns the value of a file. It reports false if there is none to judge, which
// is for checkFile and unreadFindings to say.
func valueOf[T any](c *checker, file ef.Transparent[T]) (value T, ok bool) {
	f := c.file(file.Entry)
	if f.State != Usable || len(f.Content) != 1 {
		return value, false
	}
	value, err := file.Decode(f.Content[0])
	return value, err == nil
}

// fits reports whether a file that valueOf has read has room for a value.
func fits[T any](c *checker, file ef.Transparent[T], value T) bool {
	_, err := file.Encode(value, c.file(file.Entry).Content[0])
	return err == nil
}

// unreadFindings says what could not be read, with one finding for all the files that have
// the same reason.
func (c *checker) unreadFindings() (found []Finding) {
	var reasons []string
	files := map[string][]*ef.Entry{}
	for _, file := range c.unread {
		reason := reasonOf(c.peek(file).Err)
		if files[reason] == nil {
			reasons = append(reasons, reason)
		}
		files[reason] = append(files[reason], file)
	}
	for _, reason := range reasons {
		var names []string
		for _, file := range files[reason] {
			names = append(names, nameOf(file))
		}
		first := files[reason][0]
		found = append(found, Finding{
			Rule: "unread", File: first, IsError: lacksPIN(c.peek(first).Err) || slices.ContainsFunc(files[reason], isEssential),
			Text: fmt.Sprintf("%s could not be read, so what depends on that is not checked: %s.", prose.Join(names, ", "), reason),
		})
	}
	return found
}

// lacksPIN reports whether err is a refusal that a phone's user could lift.
func lacksPIN(err error) bool {
	denied, isDenied := errors.AsType[*usim.AccessError](err)
	return isDenied && denied.Need.Satisfied(func(key apdu.KeyRef) bool { return key == apdu.PIN1 || key == apdu.UniversalPIN })
}

// reasonOf returns why a file was not read, without the file's name.
func reasonOf(err error) string {
	denied, isDenied := errors.AsType[*usim.AccessError](err)
	status, isStatus := errors.AsType[apdu.Status](err)
	switch {
	case lacksPIN(err):
		return fmt.Sprintf("give %v, and check again", denied.Need)
	case isDenied && denied.Need.IsNever():
		return "the card lets nobody read it, nor a phone"
	case isDenied:
		return fmt.Sprintf("the card asks for %v, which a phone does not present when it starts", denied.Need)
	case isStatus:
		return fmt.Sprintf("the card answers %v", error(status))
	}
	return err.Error()
}
