package explain

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/usim/ef"
)

// The most that an image from a trace holds, which is what the virtual card loads.
const (
	maxImageFiles = 1 << 14
	maxImageBytes = 4 << 20
)

// A tracedCard is what the events so far show of a card.
type tracedCard struct {
	log     *eventLog
	locator *locator
	files   map[apdu.Path]*tracedFile
	holders map[apdu.Path]bool // the directories above those files
	order   []*tracedFile      // as first seen
	bytes   int                // of content in them
	pins    tracedPINs
	// pointers has the current record of each channel.
	pointers     [apdu.MaxChannel + 1]recordPointer
	hasTemplates bool // the card has answered as a UICC, and not only as a 2G SIM
	// iccidIn is 1 more than the first session in which the ICCID was read.
	iccidIn     int
	confirmedIn int // the last of the later sessions in which the same ICCID was read
	// newIMSI is the first read that gave another IMSI after a reset. It is another card's,
	// unless the ICCID is read before the next reset.
	newIMSI *event
}

// replay goes through the events of a trace.
func replay(log *eventLog) (*tracedCard, error) {
	c := &tracedCard{log: log, locator: newLocator(log.events), files: map[apdu.Path]*tracedFile{}, holders: map[apdu.Path]bool{}}
	for i := range log.events {
		if err := c.take(&log.events[i]); err != nil {
			return nil, err
		}
		if len(c.order) > maxImageFiles || c.bytes > maxImageBytes {
			return nil, fmt.Errorf("the trace shows more than %d files or %d MiB of content", maxImageFiles, maxImageBytes>>20)
		}
	}
	if c.newIMSI != nil {
		return nil, twoCards(c.newIMSI.position, "the IMSI is another, and no ICCID shows that the card is the same")
	}
	return c, nil
}

func (c *tracedCard) take(e *event) error {
	switch {
	case isPINCommand(e.INS):
		if c.pins.take(e); len(e.Data) > 0 {
			c.log.omit(e.position, presentedPIN)
		}
		return nil
	case !e.mayBeDone() && !isRefusal(e.status) && !errors.Is(e.status, apdu.ErrRecordNotFound):
		return nil
	case e.INS == apdu.InsSelect, e.INS == apdu.InsStatus:
		return c.takeSelection(e)
	}
	path, assumed, ok := c.locator.locate(e.file)
	if !ok {
		c.log.omit(e.position, unknownFile)
		return nil
	}
	if c.files[path] == nil && !e.done() && !isRefusal(e.status) {
		return nil
	}
	f := c.file(path, e)
	if f.frozen {
		return nil
	}
	if assumed {
		f.note(fmt.Sprintf("SFI %02X is taken to be this file's, as in the standard", byte(e.file.SFI)))
	}
	if e.file.SFI != 0 {
		f.sfi = e.file.SFI
	}
	defer c.weigh(f, f.weight())
	switch e.INS {
	case apdu.InsCreateFile, apdu.InsDeleteFile, apdu.InsResizeFile, apdu.InsActivateFile, apdu.InsDeactivateFile:
		f.administer(e)
		return nil
	}
	lastRead := f.readSession
	changed := f.takeContent(e, &c.pointers[e.CLA.Channel()])
	if changesContent(e.INS) && e.done() && !c.pins.adminKnown(e.session) {
		f.updatedWithoutADM = true
	}
	return c.checkIdentity(f, e, changed, lastRead)
}

// weigh adds how much a file has grown to the bytes of the card.
func (c *tracedCard) weigh(f *tracedFile, before int) { c.bytes += f.weight() - before }

// checkIdentity refuses a read that shows another card. changed says that it gave other
// bytes than the file was known to hold.
func (c *tracedCard) checkIdentity(f *tracedFile, e *event, changed bool, lastRead int) error {
	if e.INS != apdu.InsReadBinary || !e.done() {
		return nil
	}
	switch f.name() {
	case ef.ICCID.Name():
		if changed {
			return twoCards(e.position, "the ICCID is another")
		}
		if c.iccidIn == 0 {
			c.iccidIn = e.session + 1
		} else if e.session >= c.iccidIn {
			c.confirmedIn = e.session
		}
		if c.newIMSI != nil && c.newIMSI.session == c.confirmedIn {
			c.newIMSI = nil
		}
	case ef.IMSI.Name():
		if changed && e.session != lastRead && e.session != c.confirmedIn && c.newIMSI == nil {
			c.newIMSI = e
		}
	}
	return nil
}

// file returns the file at path, which it adds if it is new.
func (c *tracedCard) file(path apdu.Path, e *event) *tracedFile {
	f := c.files[path]
	if f == nil {
		f = &tracedFile{path: path, firstAt: e.position, hasChildren: c.holders[path]}
		c.files[path], c.order = f, append(c.order, f)
	}
	for dir := path; dir.Depth() > 0; {
		dir = dir.Parent()
		c.holders[dir] = true
		if parent := c.files[dir]; parent != nil {
			f.created, f.frozen = f.created || parent.created, f.frozen || parent.frozen
			if parent.hasChildren = true; parent.structure != fcp.UnknownStructure && parent.structure != fcp.Directory {
				f.misplaced = true
				f.distrust(e, "its directory is also an elementary file")
			}
		}
	}
	return f
}

// takeSelection takes SELECT, or STATUS if it describes the MF or an application.
func (c *tracedCard) takeSelection(e *event) error {
	pointer := &c.pointers[e.CLA.Channel()]
	info := e.parameters()
	path, _, ok := c.locator.locate(e.file)
	if info != nil {
		if root, isApplication := follow.Application(info); isApplication {
			path, _, ok = c.locator.locate(follow.File{Dir: root, Rooted: true})
		} else if info.ID == apdu.MasterFile && e.INS == apdu.InsStatus {
			path, ok = apdu.MF(), true
		}
	}
	switch {
	case e.status == 0, !ok && e.INS == apdu.InsStatus, !e.done() && (!ok || !isRefusal(e.status)):
		return nil
	case !ok:
		c.log.omit(e.position, unknownFile)
		return nil
	case info != nil && info.Format == fcp.FormatFCI:
		c.log.omit(e.position, notAFileSystem)
		return nil
	}
	f := c.file(path, e)
	if !e.done() {
		f.unselectable = e.status
		return nil
	}
	if f.selected = true; e.INS == apdu.InsSelect {
		*pointer = recordPointer{file: f}
	}
	if info == nil || f.frozen {
		return nil
	}
	c.hasTemplates = c.hasTemplates || info.Format != fcp.FormatGSM
	defer c.weigh(f, f.weight())
	return f.describe(e, info)
}

// isRefusal reports a status that is about the file, and not about how the command was put.
func isRefusal(sw apdu.Status) bool {
	const invalidatedOnSIM, memoryProblem = 0x9810, 0x6581
	switch sw {
	case apdu.StatusDataInvalidated, apdu.StatusConditionsNotSatisfied, apdu.StatusNotAllowed, invalidatedOnSIM, memoryProblem:
		return true
	}
	return errors.Is(sw, apdu.ErrSecurity)
}

func changesContent(ins apdu.Instruction) bool {
	return ins == apdu.InsUpdateBinary || ins == apdu.InsUpdateRecord || ins == apdu.InsIncrease || ins == apdu.InsSetData
}
