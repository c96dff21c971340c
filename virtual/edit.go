package virtual

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
)

const maxFiles = 1 << 14 // as in an image

// A refusal is an error with our words, which also matches the status that a card
// would give for it.
type refusal struct {
	text string
	sw   apdu.Status
}

func refuse(sw apdu.Status, format string, args ...any) error {
	return refusal{fmt.Sprintf(format, args...), sw}
}

func (r refusal) Error() string { return r.text }
func (r refusal) Unwrap() error { return r.sw }

// File returns a copy of a file, with its FCP and its whole content, whatever its access
// rules. Here and in the methods that change files, the AID in a path may be cut short
// if it then fits only one application, and the error for a missing file matches
// [apdu.StatusFileNotFound].
func (c *Card) File(path apdu.Path) (cardimage.File, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.copyFile(path)
}

// AddFile adds a file, a directory or an application to the running card. What f leaves
// out is filled in as by [Load], but its directory must exist. An application is given
// by its whole AID, and EF.DIR does not learn of it. The error matches the status 6A89
// if the identifier or the SFI is in use, and [apdu.StatusNoSpace] if the card is full.
func (c *Card) AddFile(f cardimage.File) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.addFile(f)
}

// ReplaceFile gives a file another content, and another FCP unless f has none. Content
// that is left out reads as FF. The file keeps its structure, and stays selected
// wherever it is. Access rules do not apply.
func (c *Card) ReplaceFile(f cardimage.File) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.replaceFile(f)
}

// RemoveFile removes a file, or a directory with all that is in it. A channel that
// had it selected is then in the directory above.
func (c *Card) RemoveFile(path apdu.Path) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.removeFile(path)
}

// fileAt finds a file by its path, as an image does.
func (c *Card) fileAt(path apdu.Path) (*file, error) {
	root := c.mf
	if path.InApplication() {
		var known cardimage.Image
		for _, app := range c.apps {
			known.Files = append(known.Files, cardimage.File{Path: app.path})
		}
		found := known.File(path.Root())
		if found == nil {
			return nil, refuse(apdu.StatusFileNotFound, "no application, or more than one, has an AID that starts with %v", path.AID())
		}
		root = firstThat(c.apps, func(app *file) bool { return app.path == found.Path })
	}
	if f := root.find(path.IDs()...); f != nil {
		return f, nil
	}
	return nil, refuse(apdu.StatusFileNotFound, "the card has no %v", path)
}

func (c *Card) copyFile(path apdu.Path) (cardimage.File, error) {
	f, err := c.fileAt(path)
	if err != nil {
		return cardimage.File{}, fmt.Errorf("get a file: %w", err)
	}
	entry := c.saveFile(f, false)
	c.refreshPINs(f, nil)
	if entry.FCP, entry.SFI, entry.Status = f.fcp, 0, f.refusal; f.refusal == 0 {
		f.saveContent(&entry)
	}
	return cloneFile(entry), nil
}

func cloneFile(f cardimage.File) cardimage.File {
	return (&cardimage.Image{Files: []cardimage.File{f}}).Clone().Files[0]
}

func (c *Card) addFile(entry cardimage.File) (err error) {
	defer wrap(&err, "add", entry.Path)
	parent, err := c.fileAt(entry.Path.Parent())
	if err != nil {
		return err
	}
	if entry.Path.Depth() > 0 {
		entry.Path = parent.path.Child(entry.Path.ID())
	}
	if err := c.checkPlace(parent, entry.Path); err != nil {
		return err
	}
	f, err := c.build(parent, nil, entry)
	if err != nil {
		return err
	}
	if f.isApplication() {
		c.apps = append(c.apps, f)
	} else {
		parent.children = append(parent.children, f)
	}
	c.files = append(c.files, f)
	c.settle(f)
	return nil
}

// checkPlace checks that a new file may stand at path.
func (c *Card) checkPlace(parent *file, path apdu.Path) error {
	const currentDF, reserved = 0x3FFF, 0xFFFF // ISO/IEC 7816-4
	switch id := path.ID(); {
	case path == apdu.MF(), slices.ContainsFunc(c.apps, func(app *file) bool { return app.path == path }),
		path.Depth() > 0 && parent.find(id) != nil:
		return refuse(apdu.StatusFileExists, "it exists already")
	case len(c.files) >= maxFiles:
		return refuse(apdu.StatusNoSpace, "the card has %d files already", maxFiles)
	case path.InApplication() && c.gsm:
		return errors.New("a 2G SIM has no applications")
	case path.Depth() == 0:
		_, err := apdu.ParsePath(path.String()) // an image must be able to hold its AID
		return err
	case !parent.isDirectory():
		return fmt.Errorf("%v is not a directory", parent.path)
	case path.Depth() > maxDepth:
		return fmt.Errorf("a path has at most %d levels", maxDepth)
	case id == apdu.MasterFile || id == apdu.CurrentADF || id == currentDF || id == reserved:
		return errors.New("that identifier is reserved")
	case id == parent.id:
		return refuse(apdu.StatusFileExists, "its directory has that identifier")
	}
	return nil
}

func (c *Card) replaceFile(entry cardimage.File) (err error) {
	defer wrap(&err, "replace", entry.Path)
	old, err := c.fileAt(entry.Path)
	if err != nil {
		return err
	}
	if entry.Path = old.path; entry.Name == "" && old.entry != nil {
		entry.Name = old.entry.Name
	}
	if len(entry.FCP) == 0 {
		entry.FCP = old.fcp
	}
	f, err := c.build(old.parent, old, entry)
	if err != nil {
		return err
	}
	if old.entry == nil {
		c.files = append(c.files, old)
	}
	f.children, f.applet = old.children, old.applet
	*old = *f
	c.settle(old)
	return nil
}

// build makes a file from an entry, to stand in parent, in place of old unless that
// is nil. It does not change the card.
func (c *Card) build(parent, old *file, entry cardimage.File) (f *file, err error) {
	entry = cloneFile(entry)
	if err := (&cardimage.Image{Files: []cardimage.File{entry}}).Validate(); err != nil {
		return nil, errors.Unwrap(errors.Unwrap(err)) // without its place in that image
	}
	f = &file{path: entry.Path, id: entry.Path.ID(), parent: parent, fcp: entry.FCP, entry: &entry}
	if len(entry.FCP) > 0 {
		if f.info, err = fcp.Parse(entry.FCP); err != nil {
			return nil, err
		}
	}
	if f.isApplication() {
		f.id = f.applicationID()
	}
	budget := maxContent
	for _, other := range c.files {
		if other != old {
			budget -= len(other.data) + other.used()
		}
	}
	if err := c.loadFile(f, &entry, &budget); err != nil {
		return nil, err
	}
	if entry.Status == 0 && !f.isDirectory() { // all of its content is known, erased or not
		f.willWrite()
	}
	if f.info.Structure == fcp.BERTLV && f.info.Size != f.used() {
		f.resize()
	}
	return f, c.checkFCP(f, old)
}

// checkFCP checks that the FCP of a new file agrees with the card and with its path.
func (c *Card) checkFCP(f, old *file) error {
	sharesSFI := func(other *file) bool {
		return other != old && !other.isDirectory() && !other.info.ImplicitSFI && other.info.SFI == f.info.SFI
	}
	switch info := f.info; {
	case (info.Format == fcp.FormatGSM) != c.gsm:
		return errors.New("a card cannot mix FCP templates with the responses of a 2G SIM")
	case old != nil && info.Structure != old.info.Structure:
		return fmt.Errorf("it is a %v file, and cannot become a %v file", old.info.Structure, info.Structure)
	case old != nil && old.info.ID == info.ID && old.info.SFI == info.SFI: // as the card had it
	case info.ID != 0 && info.ID != f.id:
		return fmt.Errorf("its FCP has the identifier %v", info.ID)
	case !f.isDirectory() && info.SFI != 0 && !info.ImplicitSFI && slices.ContainsFunc(f.parent.children, sharesSFI):
		return refuse(apdu.StatusFileExists, "another file in its directory has its SFI")
	}
	return nil
}

// settle brings the rest of the card up to date with a file that is new or replaced.
func (c *Card) settle(f *file) {
	c.adoptPINs(f)
	c.linkAll()
	if f.refusal != 0 && c.explains(f) {
		f.refusal = 0
	}
	for i := range c.channels {
		if ch := &c.channels[i]; ch.ef == f {
			ch.transfer = transfer{}
		}
	}
	c.followFiles()
	c.suspended = nil // it was made of other files
}

func (c *Card) removeFile(path apdu.Path) (err error) {
	defer wrap(&err, "remove", path)
	f, err := c.fileAt(path)
	switch {
	case err != nil:
		return err
	case f == c.mf:
		return errors.New("a card cannot be without its MF")
	case f.applet != nil || c.isEndpoint(f):
		return errors.New("it is an applet, or an endpoint of the secure channel")
	}
	if dir := f.parent; dir.entry == nil && dir != c.mf { // the image knew it only by what was in it
		dir.entry = &cardimage.File{Path: dir.path}
		c.files = append(c.files, dir)
	}
	c.detach(f)
	c.linkAll()
	return nil
}

// detach takes a file and all below it out of the card.
func (c *Card) detach(f *file) {
	gone := func(other *file) bool { return other.below(f) }
	f.parent.children = slices.DeleteFunc(f.parent.children, gone)
	c.files, c.apps, c.lastApps = slices.DeleteFunc(c.files, gone), slices.DeleteFunc(c.apps, gone), slices.DeleteFunc(c.lastApps, gone)
	f.removed, c.suspended = true, nil
	c.followFiles()
}

// followFiles keeps all logical channels off the files and records that are gone.
func (c *Card) followFiles() {
	for i := range c.channels {
		if ch := &c.channels[i]; ch.open {
			c.follow(ch)
		}
	}
}

// follow moves a channel whose file is gone up to the nearest directory that is left.
func (c *Card) follow(ch *channel) {
	if !ch.df.below(c.mf) { // a cursor that is new, or was used with another card
		c.leave(ch)
	}
	if ch.app != nil && ch.app.removed {
		ch.app = nil
	}
	for f := cmp.Or(ch.ef, ch.df); f != nil; f = f.parent {
		if f.removed {
			ch.enter(f.parent)
		}
	}
	if ch.ef != nil && !ch.ef.hasRecord(ch.record) {
		ch.record = 0
	}
}

func wrap(err *error, verb string, path apdu.Path) {
	if *err != nil {
		*err = fmt.Errorf("%s %v: %w", verb, path, *err)
	}
}
