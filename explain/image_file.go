package explain

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/selection"
	"github.com/uicc/uicc/usim/ef"
)

const (
	erased     = 0xFF
	maxRecords = 255 // and the most bytes in one
)

// A tracedFile is what a trace shows of a file or a directory.
type tracedFile struct {
	path    apdu.Path
	firstAt int // the position of its first event
	sfi     apdu.SFI

	info        *fcp.FCP // the first
	response    []byte   // that info is from
	infoSession int

	// The layout is from info, or else from the commands.
	structure    fcp.Structure
	recordLength int
	size         int // in bytes, if sizeKnown
	sizeKnown    bool

	content
	readSession int // the last in which it was read

	selected, hasChildren bool
	unselectable          apdu.Status
	updatedWithoutADM     bool
	created               bool   // by the trace, so the card did not have it at first
	frozen                bool   // later events tell nothing of how it was at first
	misplaced             bool   // no image can have it at this path
	doubt                 string // why the content that was read may be another file's
	notes                 []string
}

func (f *tracedFile) name() string {
	if entry := ef.ByPath(f.path); entry != nil {
		return entry.Name()
	}
	return ""
}

func (f *tracedFile) note(text string) {
	if !slices.Contains(f.notes, text) {
		f.notes = append(f.notes, text)
	}
}

// distrust gives up the content, since an event does not fit the file.
func (f *tracedFile) distrust(e *event, why string) {
	if f.doubt == "" {
		f.doubt = fmt.Sprintf("the selection is in doubt: at %d %s", e.position, why)
	}
}

// weight returns the bytes that the file takes, here or in a virtual card.
func (f *tracedFile) weight() int { return max(f.size, len(f.cells)) + f.objectBytes }

func (f *tracedFile) isDirectory() bool {
	if f.structure != fcp.UnknownStructure {
		return f.structure == fcp.Directory
	}
	return f.hasChildren || f.path.Depth() == 0 || selection.IsDirectory(f.path.ID())
}

// describe takes an FCP.
func (f *tracedFile) describe(e *event, info *fcp.FCP) error {
	size := info.Size
	switch {
	case info.Structure.HasRecords():
		size = info.Records * info.RecordLength
	case info.Structure != fcp.Transparent:
		size = 0
	}
	isDirectory := info.Structure == fcp.Directory
	switch {
	case f.path.Depth() > 0 && info.ID != f.path.ID() && info.ID != 0, f.path.Depth() == 0 && !isDirectory:
		f.distrust(e, fmt.Sprintf("the card describes file %v", info.ID))
	case f.hasChildren && !isDirectory:
		f.distrust(e, "the card describes an elementary file where a directory was")
	case info.Structure.HasRecords() && (info.RecordLength < 1 || info.RecordLength > maxRecords || info.Records > maxRecords):
		f.distrust(e, "the card describes records that no file can have")
	case f.info != nil && (f.info.Format == fcp.FormatGSM) == (info.Format == fcp.FormatGSM):
		if info.Structure == f.structure && size == f.size && info.RecordLength == f.info.RecordLength {
			break
		}
		if e.session != f.infoSession {
			return twoCards(e.position, ef.Name(f.path)+" has another structure or size")
		}
		f.distrust(e, "the card describes it in another way")
	case f.info == nil || f.info.Format == fcp.FormatGSM: // a template takes the place of a 2G response
		sameKind := f.structure == info.Structure || f.structure.HasRecords() && info.Structure.HasRecords()
		if f.structure != fcp.UnknownStructure && (!sameKind || len(f.cells) > size || f.recordLength != 0 && f.recordLength != info.RecordLength) {
			f.distrust(e, "its FCP does not fit the commands before")
		}
		f.info, f.response, f.infoSession = info, e.received.Bytes, e.session
		f.structure, f.recordLength, f.size, f.sizeKnown = info.Structure, info.RecordLength, size, true
	}
	return nil
}

// administer takes a command that creates, deletes, resizes, activates or deactivates the file.
func (f *tracedFile) administer(e *event) {
	switch {
	case !e.mayBeDone():
	case e.INS == apdu.InsActivateFile || e.INS == apdu.InsDeactivateFile:
		if f.info == nil {
			f.note("the trace activates or deactivates it before it shows the FCP, so its first state is unknown")
		}
	case e.INS == apdu.InsCreateFile && f.firstAt == e.position:
		f.created, f.frozen = true, true
	default:
		f.frozen = true
	}
}

// isLeftOut reports whether the image cannot have the file. An entry with neither an FCP
// nor content nor a status would be a directory.
func (f *tracedFile) isLeftOut() bool {
	if f.created || f.misplaced {
		return true
	}
	return f.info == nil && !f.isDirectory() && f.status() == 0 && (f.doubt != "" || f.length() == 0 && f.structure != fcp.BERTLV)
}

// status returns the refusal that the file was last known to give.
func (f *tracedFile) status() apdu.Status {
	if !f.selected && f.structure == fcp.UnknownStructure {
		return f.unselectable
	}
	return f.refusal
}

// length returns the file's size, or else as much of it as the commands reached.
func (f *tracedFile) length() int {
	if f.sizeKnown {
		return f.size
	}
	return len(f.cells)
}

// An extent says how much of a file's content is known.
type extent int

const (
	noContent extent = iota
	someContent
	allContent
)

// entry returns the file for an image, and notes what it lacks. An image cannot have both
// FCP templates and the responses of a 2G SIM.
func (f *tracedFile) entry(templatesOnly bool) (cardimage.File, extent) {
	if f.info != nil && f.info.Format == fcp.FormatGSM && templatesOnly {
		f.info, f.response = nil, nil
		f.note("its response in class A0 is left out, since the image is of a UICC")
	}
	if f.info == nil && f.structure == fcp.UnknownStructure && f.doubt == "" && f.selected {
		f.assumeLayout()
	}
	entry := cardimage.File{Path: f.path, Name: f.name(), FCP: f.response, Status: f.status()}
	switch {
	case f.created:
		f.notes = []string{"left out, since the trace creates it"}
	case f.doubt != "" && f.isLeftOut():
		f.note("left out, since " + f.doubt)
	case f.doubt != "":
		f.note("no content, since " + f.doubt)
	case f.isLeftOut():
		f.note("left out, since the trace shows neither its FCP nor its content")
	case f.isDirectory():
		if entry.Status != 0 {
			f.note(fmt.Sprintf("the card refused to select it (%s)", entry.Status.String()))
		}
	default:
		return entry, f.fill(&entry)
	}
	return entry, noContent
}

// assumeLayout gives a file that was only selected the size that the standard fixes, if any.
func (f *tracedFile) assumeLayout() {
	if entry := ef.ByPath(f.path); entry != nil && entry.Structure() == fcp.Transparent && !f.hasChildren {
		f.structure = fcp.Transparent
		f.reach(entry.Size())
	}
}

// fill gives an entry the content.
func (f *tracedFile) fill(entry *cardimage.File) extent {
	if f.info == nil {
		entry.SFI = f.sfi
	}
	if f.structure == fcp.BERTLV {
		return f.fillObjects(entry)
	}
	f.trustSearches()
	data, known := f.firstContent()
	unit, total := max(f.recordLength, 1), f.length()
	// A file without an FCP has no other way to give its size.
	end := total
	if f.info != nil || entry.Status != 0 {
		end = (len(data) + unit - 1) / unit * unit
	}
	data = append(data, bytes.Repeat([]byte{erased}, end-len(data))...)
	switch entry.Gaps = known < len(data); {
	case len(data) == 0:
	case f.structure.HasRecords():
		entry.Records = slices.Collect(slices.Chunk(data, unit))
	default:
		entry.Data = data
	}
	catalogued := ef.ByPath(f.path)
	sizeKnown := f.sizeKnown || catalogued != nil && f.structure == fcp.Transparent && catalogued.Size() == total && total > 0
	switch {
	case known == total && sizeKnown:
		entry.Status = 0
		return allContent
	case known == 0:
		f.note("no content: " + f.whyUnknown())
		return noContent
	case known == total:
		f.note(fmt.Sprintf("in part: it may go on after %s, as the trace does not give its size", f.places(total/unit-1, total/unit)))
	default:
		f.note(fmt.Sprintf("in part: it lacks %s: %s", f.lacking(unit), f.whyUnknown()))
	}
	return someContent
}

func (f *tracedFile) whyUnknown() string {
	var reasons []string
	if sw := f.status(); sw != 0 {
		reasons = append(reasons, fmt.Sprintf("refused by the card (%s)", sw.String()))
	}
	if f.masked {
		reasons = append(reasons, "masked in the trace")
	}
	if f.overwritten {
		reasons = append(reasons, "written before it was read")
	}
	if f.unplaced {
		reasons = append(reasons, "the trace does not tell which record is meant")
	}
	if len(reasons) == 0 {
		return "never read"
	}
	return strings.Join(reasons, ", ")
}

// lacking lists the bytes or records that are not wholly known.
func (f *tracedFile) lacking(unit int) string {
	const most = 6
	var runs []string
	for at, n := 0, f.length()/unit; at < n; at++ {
		from := at
		for at < n && !f.knows(at*unit, (at+1)*unit) {
			at++
		}
		if at > from && len(runs) == most {
			return strings.Join(runs, ", ") + " and more"
		} else if at > from {
			runs = append(runs, f.places(from, at))
		}
	}
	return strings.Join(runs, ", ")
}

// places names the records or the bytes from one index up to another.
func (f *tracedFile) places(from, to int) string {
	what := "offset"
	if f.structure.HasRecords() {
		what, from, to = "record", from+1, to+1
	}
	if to == from+1 {
		return fmt.Sprintf("%s %d", what, from)
	}
	return fmt.Sprintf("%ss %d to %d", what, from, to-1)
}
