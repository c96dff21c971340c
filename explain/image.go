package explain

import (
	"errors"
	"fmt"
	"io"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/usim/ef"
)

// ErrTwoCards means that a trace shows more than one card, so that no image can stand for it.
var ErrTwoCards = errors.New("the trace shows two cards")

// Image makes a card image from a trace, which it reads as [Trace] does. Package virtual
// runs the image.
//
// The image is the card as it was when the trace began, so that the traced program can do
// the same again: each byte is as it was first read, and what the trace writes, creates or
// deletes is left undone. What the trace does not show for certain is left out, and the
// Coverage says so. The image has none of the card's PINs or keys.
//
// A trace that is damaged, or shows no file, is an error. So is one in which the ATR, the
// ICCID or a file's size changes for no reason: that error matches [ErrTwoCards].
func Image(r io.Reader) (*cardimage.Image, Coverage, error) { return Options{}.Image(r) }

// Image is the function [Image] with these options.
func (o Options) Image(r io.Reader) (*cardimage.Image, Coverage, error) {
	var log eventLog
	x := explainer{log: &log, yield: func(s Step, _ error) bool { return log.step(s) }}
	err := x.run(r, o.Key)
	var card *tracedCard
	if err = errors.Join(err, log.err); err == nil {
		card, err = replay(&log)
	}
	if err != nil {
		return nil, Coverage{}, fmt.Errorf("make a card image: %w", err)
	}
	image, coverage := card.image()
	if err = image.Validate(); len(image.Files) == 0 {
		err = errors.New("the trace shows no file of the card")
		for _, note := range coverage.Notes {
			err = fmt.Errorf("%w; %v", err, note)
		}
	}
	if err != nil {
		return nil, Coverage{}, fmt.Errorf("make a card image: %w", err)
	}
	return image, coverage, nil
}

// Coverage says how much of a card an image from a trace holds.
type Coverage struct {
	// The elementary files that the trace shows, by how much of their content is known.
	Whole          int `json:"whole"`
	Partial        int `json:"partial"`
	WithoutContent int `json:"without_content"`
	// Notes say what each file that is not whole lacks, and all else that was left out or assumed.
	Notes []Note `json:"notes"`
}

// String returns the counts in words.
func (c Coverage) String() string {
	return fmt.Sprintf("%s whole, %d in part and %d without content", prose.Count(c.Whole, "file"), c.Partial, c.WithoutContent)
}

// A Note is a remark on one file of an image or, without a File, on the whole.
type Note struct {
	// File and Path are as in a [Step].
	File string `json:"file,omitempty"`
	Path string `json:"path,omitempty"`
	Text string `json:"text"`
}

// String returns the file and the text.
func (n Note) String() string {
	if n.File == "" {
		return n.Text
	}
	return n.File + ": " + n.Text
}

// image puts together what is known of the card.
func (c *tracedCard) image() (*cardimage.Image, Coverage) {
	image, coverage := &cardimage.Image{ATR: c.log.atr}, Coverage{Notes: []Note{}}
	for _, f := range c.order {
		entry, extent := f.entry(c.hasTemplates)
		if f.isLeftOut() {
			extent = noContent
		} else {
			entry.Writable = f.updatedWithoutADM && !c.knowsRulesOf(f)
			image.Files = append(image.Files, entry)
		}
		switch {
		case f.created || f.isDirectory():
		case extent == allContent:
			coverage.Whole++
		case extent == someContent:
			coverage.Partial++
		default:
			coverage.WithoutContent++
		}
		for _, text := range f.notes {
			coverage.Notes = append(coverage.Notes, Note{ef.Name(f.path), f.path.String(), text})
		}
	}
	image.PINs = c.pins.listed(c.order)
	for _, o := range c.log.omissions {
		coverage.Notes = append(coverage.Notes, Note{Text: fmt.Sprintf("%s (%s, first at %d)", o.reason, prose.Count(o.steps, "step"), o.first)})
	}
	return image, coverage
}

// knowsRulesOf reports whether the image will have the access rules of a file.
func (c *tracedCard) knowsRulesOf(f *tracedFile) bool {
	if f.info == nil || f.info.Security.Reference.File == 0 {
		return f.info != nil
	}
	reference := f.info.Security.Reference
	for dir := f.path.Parent(); ; dir = dir.Parent() {
		if arr := c.files[dir.Child(reference.File)]; arr != nil {
			return arr.doubt == "" && arr.hasRecord(reference.Record)
		}
		if dir == apdu.MF() || dir == dir.Parent() {
			return false
		}
	}
}
