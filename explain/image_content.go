package explain

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// content is what the commands on a file show of it. Records lie end to end in cells.
type content struct {
	cells []cell
	// added counts the records that were added to a cyclic file, each of which moves the
	// first ones along.
	added int
	// found has the records that a search has matched in full, by number. doubtSearches says
	// that the card has contradicted one, as a card does that compares only part of a pattern.
	found         map[int][]byte
	doubtSearches bool
	objects       tracedObjects
	objectBytes   int

	refusal   apdu.Status
	refusedAt int // the offset
	// Why some of it is unknown.
	masked, overwritten, unplaced bool
	changedAlone                  bool
}

// A cell is a byte of a file: as it was at first, and as it was last seen.
type cell struct {
	first, now       byte
	hasFirst, hasNow bool
	written          bool
}

// A recordPointer is the current record of a channel.
type recordPointer struct {
	file   *tracedFile // nil if the record is not known
	record int         // 0 if there is none yet
}

// The modes in P2 of the commands on records (TS 102 221, tables 11.11 and 11.12).
const (
	modeBits                             = 0x07
	modeNext, modePrevious, modeAbsolute = 0x02, 0x03, 0x04
	searchForward, searchBackward        = 0x04, 0x05
)

// binaryOffset returns the offset in READ BINARY or UPDATE BINARY.
func binaryOffset(cmd apdu.Command) int {
	const bySFI = 0x80
	if cmd.P1&bySFI != 0 && !cmd.CLA.IsGSM() {
		return int(cmd.P2)
	}
	return int(cmd.P1)<<8 | int(cmd.P2)
}

// takeContent takes a command that reads, writes or searches the file. It reports whether
// a read gave other bytes than the file was known to hold.
func (f *tracedFile) takeContent(e *event, pointer *recordPointer) (changed bool) {
	isRead := e.INS == apdu.InsReadBinary || e.INS == apdu.InsReadRecord || e.INS == apdu.InsRetrieveData
	if !e.done() && !(e.status == 0 && changesContent(e.INS)) {
		if isRead {
			f.takeRefusal(e)
		}
		return false
	}
	if !f.hasStructureFor(e.INS) {
		f.distrust(e, fmt.Sprintf("%v works, which does not suit it", e.INS))
		return false
	}
	switch e.INS {
	case apdu.InsReadBinary:
		offset, got := binaryOffset(e.Command), len(e.received.Bytes)
		// A card that has 256 bytes or more may still send fewer.
		const longestEnd = 128
		if !f.sizeKnown && got > 0 && (e.status == apdu.StatusEndReached || got < longestEnd && (e.resized || got < e.Ne)) && offset+got >= len(f.cells) {
			f.size, f.sizeKnown = offset+got, true
		}
		return f.read(e, offset)
	case apdu.InsUpdateBinary:
		f.write(e, binaryOffset(e.Command))
	case apdu.InsReadRecord, apdu.InsUpdateRecord, apdu.InsIncrease:
		return f.takeRecord(e, pointer)
	case apdu.InsSearchRecord:
		*pointer = recordPointer{}
		f.takeSearch(e)
	default:
		f.takeObject(e)
	}
	return false
}

// hasStructureFor reports whether a command suits the file. The first one tells the structure.
func (f *tracedFile) hasStructureFor(ins apdu.Instruction) bool {
	needed := fcp.LinearFixed
	switch entry := ef.ByPath(f.path); {
	case ins == apdu.InsReadBinary, ins == apdu.InsUpdateBinary:
		needed = fcp.Transparent
	case ins == apdu.InsRetrieveData, ins == apdu.InsSetData:
		needed = fcp.BERTLV
	case ins == apdu.InsIncrease, entry != nil && entry.Structure() == fcp.Cyclic:
		needed = fcp.Cyclic
	}
	if f.structure == fcp.UnknownStructure && f.info == nil && !f.hasChildren && f.path.Depth() > 0 {
		f.structure = needed
	}
	return f.structure == needed || f.structure.HasRecords() && needed.HasRecords()
}

func (f *tracedFile) takeRefusal(e *event) {
	offset := binaryOffset(e.Command)
	if e.INS != apdu.InsReadBinary {
		offset = max(int(e.P1)-1, 0) * f.recordLength
	}
	isAbsolute := e.INS == apdu.InsReadRecord && e.P2&modeBits == modeAbsolute
	switch {
	case isRefusal(e.status) && !f.masked && !f.knows(offset, offset+1):
		f.refusal, f.refusedAt = e.status, offset
	case errors.Is(e.status, apdu.ErrRecordNotFound) && isAbsolute && !f.sizeKnown && offset > 0 && offset == len(f.cells):
		f.size, f.sizeKnown = offset, true
	}
}

// reach makes cells up to an offset, unless the file ends before it.
func (f *tracedFile) reach(end int) bool {
	if f.sizeKnown && end > f.size {
		return false
	}
	f.cells = append(f.cells, make([]cell, max(end-len(f.cells), 0))...)
	return true
}

func (f *tracedFile) read(e *event, offset int) (changed bool) {
	const corrupted = 0x6281
	data := e.received
	if e.status == corrupted || len(data.Bytes) == 0 {
		return false
	}
	if !f.reach(offset + len(data.Bytes)) {
		f.distrust(e, "a read goes past its end")
		return false
	}
	if offset <= f.refusedAt && f.refusedAt < offset+len(data.Bytes) {
		f.refusal = 0
	}
	for i, b := range data.Bytes {
		c := &f.cells[offset+i]
		if data.Hidden(i) {
			f.masked = true
			continue
		}
		changed = changed || c.hasNow && c.now != b
		if c.now, c.hasNow = b, true; !c.hasFirst && !c.written {
			c.first, c.hasFirst = b, true
		}
	}
	if f.readSession = e.session; changed && !f.changedAlone {
		f.changedAlone = true
		f.note(fmt.Sprintf("at %d it has changed without a write, and the image has what was read first", e.position))
	}
	return changed
}

func (f *tracedFile) write(e *event, offset int) {
	if !f.reach(offset + len(e.sent.Bytes)) {
		f.distrust(e, "a write goes past its end")
		return
	}
	for i, b := range e.sent.Bytes {
		c := &f.cells[offset+i]
		c.now, c.hasNow, c.written = b, e.done() && !e.sent.Hidden(i), true
		f.overwritten = f.overwritten || !c.hasFirst
	}
}

func (f *tracedFile) takeRecord(e *event, pointer *recordPointer) (changed bool) {
	length := len(e.received.Bytes)
	switch e.INS {
	case apdu.InsUpdateRecord:
		length = len(e.sent.Bytes)
	case apdu.InsIncrease:
		length = 0
	}
	if f.recordLength == 0 {
		f.recordLength = length
	}
	if length > min(f.recordLength, maxRecords) {
		f.distrust(e, "a record has another length")
		return false
	}
	if e.INS != apdu.InsReadRecord && f.structure == fcp.Cyclic {
		f.added++
		f.overwritten, f.frozen = true, !e.done()
		return false
	}
	record := f.addressed(e, pointer)
	switch {
	case record < 1 || record > maxRecords:
		f.unplaced, f.frozen = true, e.INS == apdu.InsUpdateRecord
	case e.INS == apdu.InsUpdateRecord:
		f.write(e, (record-1)*f.recordLength)
	case record > f.added && f.reach((record-f.added)*f.recordLength):
		return f.read(e, (record-f.added-1)*f.recordLength)
	case record > f.added:
		f.distrust(e, "a read goes past its end")
	}
	return false
}

// addressed returns the record that a command has worked on, or 0 if that is not certain.
// Cards differ on where a cyclic file's pointer starts, and on what an SFI does to it.
func (f *tracedFile) addressed(e *event, pointer *recordPointer) int {
	mode, bySFI := e.P2&modeBits, e.P2>>3 != 0
	if bySFI || pointer.file != f || f.structure == fcp.Cyclic {
		*pointer = recordPointer{}
	}
	switch {
	case mode == modeAbsolute && e.P1 != 0:
		return int(e.P1)
	case pointer.file == nil:
	case mode == modeNext:
		pointer.record++
	case mode == modePrevious && pointer.record > 0:
		pointer.record--
	case mode == modePrevious && f.info != nil:
		pointer.record = f.info.Records
	case mode != modeAbsolute:
		*pointer = recordPointer{}
	}
	return pointer.record
}

// takeSearch learns the records that match a pattern as long as a record. A terminal
// finds the empty ones so, and does not read them.
func (f *tracedFile) takeSearch(e *event) {
	mode, pattern := e.P2&modeBits, e.sent.Bytes
	if e.CLA.IsGSM() || mode != searchForward && mode != searchBackward || len(pattern) != f.recordLength || e.received.Any() {
		return
	}
	if f.masked = f.masked || e.sent.Any(); e.sent.Any() {
		return
	}
	for _, number := range e.received.Bytes {
		record := int(number) - f.added
		if record < 1 || !f.reach(record*f.recordLength) || f.cells[(record-1)*f.recordLength].written {
			continue
		}
		if f.found == nil {
			f.found = map[int][]byte{}
		}
		if before := f.found[record]; before != nil && !bytes.Equal(before, pattern) {
			f.doubtSearches = true
		}
		f.found[record] = pattern
	}
}

// trustSearches fills in the records that searches have found, unless a read contradicts one.
func (f *tracedFile) trustSearches() {
	for record, pattern := range f.found {
		for i, b := range pattern {
			c := f.cells[(record-1)*f.recordLength+i]
			f.doubtSearches = f.doubtSearches || c.hasFirst && c.first != b
		}
	}
	if f.doubtSearches {
		f.note("the card's searches contradict each other or a read, so they are left out")
		return
	}
	for record, pattern := range f.found {
		for i, b := range pattern {
			c := &f.cells[(record-1)*f.recordLength+i]
			c.first, c.hasFirst = b, true
		}
	}
}

// knows reports whether the first content is known from one offset up to another.
func (c *content) knows(from, to int) bool {
	return to <= len(c.cells) && !slices.ContainsFunc(c.cells[from:to], func(c cell) bool { return !c.hasFirst })
}

func (f *tracedFile) hasRecord(number int) bool {
	return number >= 1 && f.recordLength > 0 && f.knows((number-1)*f.recordLength, number*f.recordLength)
}

// firstContent returns the content up to the last known byte, with FF for those that are
// not known, and counts those that are.
func (c *content) firstContent() (data []byte, known int) {
	for i, cell := range c.cells {
		if cell.hasFirst {
			data = append(append(data, bytes.Repeat([]byte{erased}, i-len(data))...), cell.first)
			known++
		}
	}
	return data, known
}
