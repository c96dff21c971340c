package virtual

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/calls/turn"
	"github.com/uicc/uicc/reader"
)

const (
	maxContent = 4 << 20 // of all files together, so that the card's image can be saved
	maxDepth   = 16      // of directories
	maxRecords = 255
	objectRoom = 4096 // of a BER-TLV file whose FCP gives no size
	erased     = 0xFF
)

// Load returns a card with a copy of an image's content. The card is a 2G SIM if
// the image has the responses of TS 51.011 in place of FCP templates.
//
// What an image leaves out is filled in. Content reads as FF, unless the image has
// a status for it. PINs and keys have the test values. A file without an FCP, or
// whose EF.ARR is missing, can be read always and changed with ADM1.
func Load(img *cardimage.Image, opts Options) (*Card, error) {
	err := img.Validate()
	if err == nil && opts.Protocol != reader.T0 && opts.Protocol != reader.T1 {
		err = fmt.Errorf("%v is neither T=0 nor T=1", opts.Protocol)
	}
	var c *Card
	if err == nil {
		c, err = load(img.Clone(), opts)
	}
	if err != nil {
		return nil, fmt.Errorf("load virtual card: %w", err)
	}
	return c, nil
}

// load builds a card on an image that is valid and that nobody will change.
func load(img *cardimage.Image, opts Options) (*Card, error) {
	c := &Card{source: img, protocol: opts.Protocol, rand: opts.random(), gate: turn.New(), states: img.Applets}
	if err := c.loadFiles(img.Files); err != nil {
		return nil, err
	}
	if c.gsm && c.protocol != reader.T0 {
		return nil, errors.New("a 2G SIM speaks only T=0")
	}
	c.atr = fitATR(img.ATR, c.protocol, img.SecureChannel != nil)
	c.nChannel = channelsOf(c.atr)
	c.loadPINs(img.PINs)
	c.loadKeys(img.Keys)
	c.linkAll()
	for _, f := range c.files {
		if f.refusal != 0 && c.explains(f) {
			f.refusal = 0
		}
	}
	if err := c.loadSecure(img); err != nil {
		return nil, err
	}
	if err := c.loadISDR(); err != nil {
		return nil, err
	}
	if err := c.installRemoteFiles(); err != nil {
		return nil, err
	}
	if err := c.loadSecurityDomain(); err != nil {
		return nil, err
	}
	c.reset(true)
	return c, nil
}

func (c *Card) loadFiles(entries []cardimage.File) error {
	c.files = make([]*file, len(entries))
	files := make([]file, len(entries))
	byPath := make(map[apdu.Path]*file, len(entries))
	templates := false
	for i, e := range entries {
		f := &files[i]
		f.path, f.fcp, f.entry = e.Path, e.FCP, &entries[i]
		c.files[i], byPath[e.Path] = f, f
		if e.Path.Depth() > maxDepth {
			return fmt.Errorf("a path has more than %d levels", maxDepth)
		}
		if len(e.FCP) > 0 {
			var err error
			if f.info, err = fcp.Parse(e.FCP); err != nil {
				return fmt.Errorf("%v: %w", e.Path, err)
			}
			c.gsm = c.gsm || f.info.Format == fcp.FormatGSM
			if templates = templates || f.info.Format != fcp.FormatGSM; templates && c.gsm {
				return fmt.Errorf("%v: the image mixes FCP templates with the responses of a 2G SIM", e.Path)
			}
		}
	}
	c.mf = c.directory(byPath, apdu.MF())
	for _, f := range c.files {
		c.attach(byPath, f)
	}
	budget := maxContent
	for i, f := range c.files {
		if err := c.loadFile(f, &entries[i], &budget); err != nil {
			return fmt.Errorf("%v: %w", f.path, err)
		}
	}
	return nil
}

// directory returns the file at path, and makes a directory if the image has none.
func (c *Card) directory(byPath map[apdu.Path]*file, path apdu.Path) *file {
	f := byPath[path]
	if f == nil {
		f = &file{path: path}
		byPath[path] = f
		c.attach(byPath, f)
		c.describe(f, fcp.FCP{Structure: fcp.Directory})
	}
	return f
}

func (c *Card) attach(byPath map[apdu.Path]*file, f *file) {
	f.id = f.path.ID()
	if f.path == apdu.MF() {
		return
	}
	f.parent = c.directory(byPath, f.path.Parent())
	if !f.isApplication() {
		f.parent.children = append(f.parent.children, f)
		return
	}
	c.apps = append(c.apps, f)
	f.id = f.applicationID()
}

// describe gives a file that has no FCP in the image one with the default rules.
func (c *Card) describe(f *file, info fcp.FCP) {
	info.ID, info.Shareable, info.LifeCycle = f.id, true, fcp.Activated
	info.Security.Rules = f.defaultRules()
	if f.entry != nil && f.entry.SFI != 0 {
		info.SFI = f.entry.SFI
	}
	if c.gsm {
		info.Format, info.GSM.IncreaseAllowed = fcp.FormatGSM, info.Structure == fcp.Cyclic
	}
	if f.isApplication() {
		info.AID = f.path.AID()
	}
	if info.Structure == fcp.Directory {
		info.PINs = []fcp.PINStatus{{Key: apdu.PIN1, Tries: pinTries, UnblockTries: pukTries}}
	}
	f.info, f.invented = &info, true
	f.encode()
}

// inferred returns what an entry without an FCP tells about its file.
func inferred(f *file, e *cardimage.File) fcp.FCP {
	switch {
	case e.Data != nil:
		return fcp.FCP{Structure: fcp.Transparent, Size: len(e.Data)}
	case len(e.Records) > 0:
		n := len(e.Records[0])
		return fcp.FCP{Structure: fcp.LinearFixed, RecordLength: n, Records: len(e.Records), Size: n * len(e.Records)}
	case e.Objects != nil:
		return fcp.FCP{Structure: fcp.BERTLV}
	}
	f.unselectable = e.Status != 0
	return fcp.FCP{Structure: fcp.Directory}
}

func (c *Card) loadFile(f *file, e *cardimage.File, budget *int) error {
	if f.info == nil {
		c.describe(f, inferred(f, e))
	}
	if f.info.Format == fcp.FormatFCI && f.isApplication() {
		f.info.Structure = fcp.Directory
	}
	info := f.info
	switch s := info.Structure; {
	case s != fcp.Directory && (f.path.Depth() == 0 || len(f.children) > 0):
		return fmt.Errorf("it must be a directory, but it is a %v file", s)
	case e.Data != nil && s != fcp.Transparent, e.Records != nil && !s.HasRecords(), e.Objects != nil && s != fcp.BERTLV:
		return fmt.Errorf("the content does not suit the FCP, which says %v", s)
	case len(e.Records) > 0 && len(e.Records[0]) != info.RecordLength:
		return fmt.Errorf("the records have %d bytes, but the FCP says %d", len(e.Records[0]), info.RecordLength)
	case s.HasRecords() && (info.RecordLength < 1 || info.RecordLength > apdu.MaxShortData || info.Records > maxRecords):
		return fmt.Errorf("the FCP says %d records of %d bytes: each is limited to 255", info.Records, info.RecordLength)
	case len(e.Records) > info.Records:
		return fmt.Errorf("there are %d records, but the FCP says %d", len(e.Records), info.Records)
	case len(e.Data) > info.Size:
		return fmt.Errorf("there are %d bytes, but the FCP says %d", len(e.Data), info.Size)
	}

	size := 0
	switch f.refusal = e.Status; info.Structure {
	case fcp.Transparent:
		f.data, size = e.Data, info.Size
	case fcp.LinearFixed, fcp.Cyclic:
		f.data, size = slices.Concat(e.Records...), info.Records*info.RecordLength
	case fcp.BERTLV:
		f.objects, f.room = e.Objects, roomOf(info)
		f.known, *budget = f.used(), *budget-f.used()
		if f.known > info.Size { // objects were added to the image, or it has no FCP
			f.room = max(f.room, f.known)
			f.resize()
		}
	}
	if size > *budget || *budget < 0 {
		return refuse(apdu.StatusNoSpace, "the files hold more than %d MiB", maxContent>>20)
	}
	*budget -= size
	if f.known += len(f.data); len(f.data) < size {
		f.data = slices.Concat(f.data, bytes.Repeat([]byte{erased}, size-len(f.data)))
	}
	return nil
}

// roomOf returns how many bytes of objects a BER-TLV file can hold.
func roomOf(info *fcp.FCP) int {
	const limit = 1 << 20
	room := info.Proprietary.MaxSize
	if room == 0 {
		room = min(info.Size, limit) + min(info.Proprietary.AvailableMemory, limit)
	}
	if room == 0 {
		return objectRoom
	}
	return min(room, limit)
}

// explains reports whether the card's own rules give the status that the image
// records for f, which then lasts only until a PIN is verified or f is activated.
func (c *Card) explains(f *file) bool {
	if f.unselectable {
		return false
	}
	sw := c.permits(&channel{app: f.application(), df: f.parent}, f, fcp.Read)
	if c.gsm {
		sw = gsmStatus(sw)
	}
	return sw == f.refusal
}
