package cardimage

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/uicc/uicc/apdu"
)

// Format names the file format that this package reads and writes.
const Format = "uicc-image/1"

// MaxSize is the size in bytes of the largest image that is read or written.
const MaxSize = 16 << 20

// An Image is the content of a card. A dump of a physical card has only ATR and
// Files: the rest is what only a virtual card can tell.
type Image struct {
	ATR           []byte // the answer to reset; empty if the link had none
	Files         []File // in any order, which is kept
	PINs          []PIN
	Keys          []Key
	SecureChannel *SecureChannel
	Applets       []Applet

	// BackupOf is not empty in a backup, which is for one card only. It has that card's
	// ICCID, and the new one if that was to change. "" stands for no ICCID.
	BackupOf []string
}

// A File is a directory or an elementary file. At most one of Data, Records and
// Objects is non-nil; if none is, the content is unknown.
type File struct {
	Path    apdu.Path   // from the MF, or from an application's whole AID
	Name    string      // for people only, such as "EF.IMSI"
	FCP     []byte      // the answer to SELECT: an FCP template, or a TS 51.011 response
	Data    []byte      // a transparent file
	Records [][]byte    // a linear fixed or cyclic file, from record 1
	Objects [][]byte    // a BER-TLV file: each data object with its tag and length
	Status  apdu.Status // why the content could not be read, or 0
	Secret  bool        // the content is a key, although the path does not tell
	// Recreate says that the file was about to be deleted or shrunk. Restoring the image
	// creates it from its FCP if it is missing, and enlarges it if it is smaller.
	Recreate bool

	// Gaps says that some of the content is not known, and that FF stands in for it.
	// Restoring the image leaves such a file alone.
	Gaps bool
	// SFI is the short identifier of a file that has no FCP, or 0.
	SFI apdu.SFI
	// Writable says that the file can be updated without an ADM key. It counts only where
	// the image lacks the file's access rules.
	Writable bool
}

// File returns the file at path, which may be changed in place, or nil. The AID
// may be cut short, as in the paths of package ef. If it then fits two of the
// image's applications, the result is nil: give more of it.
func (img *Image) File(path apdu.Path) *File {
	if path.InApplication() {
		aid, ok := img.application(path.Root())
		if !ok {
			return nil
		}
		path = path.WithAID(aid)
	}
	for i := range img.Files {
		if img.Files[i].Path == path {
			return &img.Files[i]
		}
	}
	return nil
}

// application returns the whole AID of the application that has root's AID, or else
// of the only one whose AID starts with it.
func (img *Image) application(root apdu.Path) (aid apdu.AID, ok bool) {
	var found apdu.Path
	several := false
	for i := range img.Files {
		switch app := img.Files[i].Path.Root(); {
		case app == root:
			return root.AID(), true
		case app != found && root.Contains(app):
			found, several = app, found.InApplication()
		}
	}
	return found.AID(), found.InApplication() && !several
}

// Clone returns a copy that shares no changeable memory with img.
func (img *Image) Clone() *Image {
	c := &Image{
		ATR:      slices.Clone(img.ATR),
		BackupOf: slices.Clone(img.BackupOf),
		Files:    slices.Clone(img.Files),
		PINs:     slices.Clone(img.PINs),
		Keys:     slices.Clone(img.Keys),
		Applets:  slices.Clone(img.Applets),
	}
	for i := range c.Files {
		f := &c.Files[i]
		f.FCP, f.Data = slices.Clone(f.FCP), slices.Clone(f.Data)
		f.Records, f.Objects = cloneAll(f.Records), cloneAll(f.Objects)
	}
	for i := range c.Keys {
		k := &c.Keys[i]
		k.Application, k.SQNs = slices.Clone(k.Application), slices.Clone(k.SQNs)
	}
	for i := range c.Applets {
		a := &c.Applets[i]
		a.AID, a.State = slices.Clone(a.AID), maps.Clone(a.State)
	}
	if img.SecureChannel != nil {
		c.SecureChannel = img.SecureChannel.clone()
	}
	return c
}

func cloneAll(list [][]byte) [][]byte {
	list = slices.Clone(list)
	for i := range list {
		list[i] = slices.Clone(list[i])
	}
	return list
}

// Format prints a summary with no content, whatever the verb.
func (img Image) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "card image with %d files", len(img.Files))
}

// Format prints a summary with no content, whatever the verb: a file may hold keys.
func (f File) Format(s fmt.State, _ rune) {
	fmt.Fprint(s, f.Path)
	switch {
	case f.Data != nil:
		fmt.Fprintf(s, " (%d bytes)", len(f.Data))
	case f.Records != nil:
		fmt.Fprintf(s, " (%d records)", len(f.Records))
	case f.Objects != nil:
		fmt.Fprintf(s, " (%d data objects)", len(f.Objects))
	}
}

// LogValue returns the same summary as Format.
func (img Image) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(img)) }

// LogValue returns the same summary as Format.
func (f File) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(f)) }

var errUseEncode = errors.New("a card image may hold secrets: write it with Image.Encode")

// MarshalJSON fails, so that no secret is written by accident. Use [Image.Encode].
func (Image) MarshalJSON() ([]byte, error) { return nil, errUseEncode }

// MarshalJSON fails, so that no secret is written by accident. Use [Image.Encode].
func (File) MarshalJSON() ([]byte, error) { return nil, errUseEncode }
