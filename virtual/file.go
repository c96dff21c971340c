package virtual

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
)

// A file is the MF, a DF, an ADF or an EF.
type file struct {
	path     apdu.Path
	id       apdu.FileID // 0 for an ADF that has none
	parent   *file       // nil for the MF; the MF for an ADF
	children []*file     // of the MF, without the ADFs
	applet   *applet     // the code of an ADF, if it has any
	supplied bool        // by the card's family, so an image lists it only once it has changed
	gba      gbaKeys     // of a USIM
	removed  bool        // from the card, with all that is below it

	entry *cardimage.File // as it was loaded; nil for a directory that the image only implies

	info     *fcp.FCP
	fcp      []byte // info as SELECT returns it
	invented bool   // the image has no FCP
	arr      *file  // the EF.ARR that info refers to, if the image has it

	// data is the content of a transparent file, or all records from the first.
	data    []byte
	objects [][]byte // of a BER-TLV file
	room    int      // how many bytes the objects may take

	// refusal is the status that the image records instead of the content from
	// the offset known on. Writing the file ends it.
	refusal      apdu.Status
	known        int
	unselectable bool // the image has only the status of a failed SELECT

	written   bool // the content is no longer that of the image
	relived   bool // nor is the life cycle
	ruleCache []fcp.Rules
}

func (f *file) isDirectory() bool { return f.info.Structure == fcp.Directory }

func (f *file) isApplication() bool { return f.path.InApplication() && f.path.Depth() == 0 }

// application returns the ADF that f is or lies in, or nil.
func (f *file) application() *file {
	for f != nil && !f.isApplication() {
		f = f.parent
	}
	return f
}

// applicationID returns the file identifier of an ADF, which only its FCP can give.
func (f *file) applicationID() apdu.FileID {
	if f.info == nil {
		return 0
	}
	return f.info.ID
}

// below reports whether f is dir or lies in it. f may be nil.
func (f *file) below(dir *file) bool {
	for f != nil && f != dir {
		f = f.parent
	}
	return f != nil
}

// find returns the file at a path below f, or nil. f may be nil.
func (f *file) find(ids ...apdu.FileID) *file {
	for _, id := range ids {
		if f == nil {
			break
		}
		i := slices.IndexFunc(f.children, func(child *file) bool { return child.id == id })
		if i < 0 {
			return nil
		}
		f = f.children[i]
	}
	return f
}

// content returns the bytes of the EF at a path below f, for the card's own use.
// It is nil if there is no such file, or the image does not give its content.
func (f *file) content(ids ...apdu.FileID) []byte {
	if f = f.find(ids...); f == nil || f.known == 0 && !f.written {
		return nil
	}
	return f.data
}

// bySFI returns the EF in the directory f that has a short identifier. One that is
// given in tag '88' comes before one that is implied.
func (f *file) bySFI(sfi apdu.SFI) (found *file) {
	for _, child := range f.children {
		switch {
		case child.info.SFI != sfi || child.isDirectory():
		case !child.info.ImplicitSFI:
			return child
		case found == nil:
			found = child
		}
	}
	return found
}

func (f *file) record(number int) []byte {
	n := f.info.RecordLength
	return f.data[(number-1)*n : number*n : number*n]
}

// willWrite must come before each change of the content.
func (f *file) willWrite() {
	if !f.written {
		f.data, f.objects = slices.Clone(f.data), slices.Clone(f.objects)
	}
	f.written, f.refusal, f.ruleCache = true, 0, nil
}

// refuses returns the recorded status if the content up to end is not known.
func (f *file) refuses(end int) (apdu.Status, bool) {
	return f.refusal, f.refusal != 0 && (end > f.known || f.known == 0)
}

// encode brings fcp up to date with info. Values that a card's own coding cannot
// hold leave it as it was.
func (f *file) encode() {
	if b, err := f.info.MarshalBinary(); err == nil {
		f.fcp = b
	}
}

// save puts what has changed into the file's entry in an image.
func (f *file) save(entry *cardimage.File, pinsChanged bool) {
	if f.relived || f.written && f.info.Structure == fcp.BERTLV || pinsChanged && len(f.info.PINs) > 0 && entry.FCP != nil {
		entry.FCP = f.fcp
	}
	if len(entry.FCP) > 0 {
		entry.SFI = 0
	}
	if f.written || f.relived {
		entry.Status = f.refusal
	}
	if f.written {
		f.saveContent(entry)
	}
}

func (f *file) saveContent(entry *cardimage.File) {
	switch {
	case f.info.Structure == fcp.BERTLV:
		entry.Objects = append([][]byte{}, f.objects...)
	case f.info.Structure.HasRecords():
		entry.Records = slices.Collect(slices.Chunk(f.data, f.info.RecordLength))
	default:
		entry.Data = f.data
	}
}
