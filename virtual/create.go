package virtual

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/tlv"
)

// CREATE, RESIZE and DELETE FILE follow annex C of the Stepping Stones, Release 6.

// The objects in their templates that the card looks for by itself.
const (
	tagTemplate    = 0x62
	tagSize        = 0x80
	tagTotalSize   = 0x81
	tagDescriptor  = 0x82
	tagID          = 0x83
	tagProprietary = 0xA5
	tagMaxSize     = 0x86
)

// maxTransparent is as far as the offset of READ BINARY reaches.
const maxTransparent = apdu.MaxOffset + 1

// mayManage is permits for these commands. Default rules ask for ADM1, as for any other change.
func (c *Card) mayManage(ch *channel, f *file, op fcp.Operation) apdu.Status {
	if f.invented || f.info.Security.Reference.File != 0 && f.arr.content() == nil {
		op = fcp.Update
	}
	return c.permits(ch, f, op)
}

// statusOf returns the status for an error of addFile and its kin.
func statusOf(err error) apdu.Status {
	if sw, ok := errors.AsType[apdu.Status](err); ok {
		return sw
	}
	return apdu.StatusWrongData
}

// createFile is CREATE FILE. It makes no application.
func (c *Card) createFile(ch *channel, cmd apdu.Command) apdu.Response {
	if cmd.P1 != 0 || cmd.P2 != 0 {
		return status(apdu.StatusIncorrectP1P2)
	}
	info, ok := parseCreation(cmd.Data)
	if !ok {
		return status(apdu.StatusWrongData)
	}
	op := fcp.CreateEF
	if info.Structure == fcp.Directory {
		op = fcp.CreateDF
	}
	dir := ch.df
	if sw := c.mayManage(ch, dir, op); sw != apdu.StatusOK {
		return status(sw)
	}
	if len(info.AID) > 0 {
		return status(apdu.StatusFunctionNotSupported)
	}
	encoded, err := info.MarshalBinary()
	if err == nil {
		err = c.addFile(cardimage.File{Path: dir.path.Child(info.ID), FCP: encoded})
	}
	if err != nil {
		return status(statusOf(err))
	}
	if ch.enter(dir.find(info.ID)); info.Structure == fcp.Cyclic {
		ch.record = 1
	}
	return success(nil)
}

// parseCreation returns the FCP of the file that a template asks for.
func parseCreation(template []byte) (info *fcp.FCP, ok bool) {
	const withRecordLength = 4
	objects, err := tlv.Find(template, tagTemplate)
	if err != nil {
		return nil, false
	}
	size, hasSize := numberIn(template, tagTemplate, tagSize)
	var answer []byte // to SELECT, which also counts the records
	r := tlv.NewReader(objects)
	for r.Next() {
		value := r.Value()
		if r.Tag() == tagDescriptor && len(value) == withRecordLength {
			value = append(value, byte(size/max(1, int(binary.BigEndian.Uint16(value[2:])))))
		}
		if r.Tag() != tagTotalSize && r.Tag() != tagProprietary { // a directory has no memory of its own here
			answer = tlv.Append(answer, r.Tag(), value)
		}
	}
	if info, err = fcp.Parse(tlv.Append(nil, tagTemplate, answer)); err != nil || r.Err() != nil {
		return nil, false
	}
	if info.Structure == fcp.BERTLV {
		info.Size, info.Proprietary.ReservedSize = 0, size
		info.Proprietary.MaxSize, _ = numberIn(template, tagTemplate, tagProprietary, tagMaxSize)
		info.Proprietary.AvailableMemory = cmp.Or(info.Proprietary.MaxSize, size, objectRoom)
	}
	_, err = info.CreateCommand() // which refuses what is missing or out of range
	return info, err == nil && info.LifeCycle != 0 && (hasSize && (size > 0 || !info.Structure.HasRecords()) || info.Structure == fcp.Directory)
}

// numberIn returns the value of an object, if that is a number of at most three bytes.
func numberIn(objects []byte, path ...tlv.Tag) (n int, ok bool) {
	value, err := tlv.Find(objects, path...)
	if err != nil || len(value) < 1 || len(value) > 3 {
		return 0, false
	}
	for _, b := range value {
		n = n<<8 | int(b)
	}
	return n, true
}

// managed returns the file that a command names in the current directory, or that directory
// itself, if it allows the operation.
func (c *Card) managed(ch *channel, id apdu.FileID, op fcp.Operation) (*file, apdu.Status) {
	f := ch.df.find(id)
	if f == nil && id == ch.df.id {
		f = ch.df
	}
	if sw := c.selectable(ch, f); sw != apdu.StatusOK {
		return nil, sw
	}
	return f, c.mayManage(ch, f, op)
}

// deleteFile is DELETE FILE. It deletes neither the MF nor an application.
func (c *Card) deleteFile(ch *channel, cmd apdu.Command) apdu.Response {
	id := cmp.Or(ch.ef, ch.df).id
	switch {
	case cmd.P1 != 0 || cmd.P2 != 0:
		return status(apdu.StatusIncorrectP1P2)
	case len(cmd.Data) == 2:
		id = apdu.FileID(binary.BigEndian.Uint16(cmd.Data))
	case len(cmd.Data) != 0:
		return status(apdu.StatusWrongLength)
	}
	f, sw := c.managed(ch, id, fcp.Delete)
	switch {
	case sw != apdu.StatusOK:
		return status(sw)
	case f.path.Depth() == 0 || c.removeFile(f.path) != nil:
		return status(apdu.StatusConditionsNotSatisfied)
	}
	ch.enter(f.parent)
	return success(nil)
}

// resizeFile is RESIZE FILE. A directory has no size to change.
func (c *Card) resizeFile(ch *channel, cmd apdu.Command) apdu.Response {
	const keepObjects = 0x01
	if cmd.P1 > keepObjects || cmd.P2 != 0 {
		return status(apdu.StatusIncorrectP1P2)
	}
	id, err := tlv.Find(cmd.Data, tagTemplate, tagID)
	if err != nil || len(id) != 2 {
		return status(apdu.StatusWrongData)
	}
	f, sw := c.managed(ch, apdu.FileID(binary.BigEndian.Uint16(id)), fcp.Resize)
	if sw != apdu.StatusOK {
		return status(sw)
	}
	entry, info := c.saveFile(f, false), f.info.Clone()
	if entry.SFI, entry.Status = 0, f.refusal; f.refusal == 0 {
		f.saveContent(&entry)
	}
	if info.Structure == fcp.BERTLV {
		sw = resizeObjects(&entry, info, cmd.Data, cmd.P1 == keepObjects)
	} else {
		sw = resizeContent(&entry, info, cmd.Data)
	}
	if sw != apdu.StatusOK {
		return status(sw)
	}
	if entry.FCP, err = info.MarshalBinary(); err == nil {
		err = c.replaceFile(entry)
	}
	if err != nil {
		return status(statusOf(err))
	}
	ch.enter(f)
	return success(nil)
}

// resizeContent cuts a file to the size in a template. What it then lacks reads as FF.
func resizeContent(entry *cardimage.File, info *fcp.FCP, template []byte) apdu.Status {
	size, ok := numberIn(template, tagTemplate, tagSize)
	switch {
	case info.Structure != fcp.Transparent && info.Structure != fcp.LinearFixed:
		return apdu.StatusWrongStructure
	case !ok, info.Structure == fcp.LinearFixed && (size == 0 || size%info.RecordLength != 0):
		return apdu.StatusWrongData
	case info.Structure == fcp.Transparent && size > maxTransparent, info.Structure == fcp.LinearFixed && size/info.RecordLength > apdu.MaxRecord:
		return apdu.StatusNoSpace
	case info.Structure == fcp.Transparent:
		entry.Data = entry.Data[:min(len(entry.Data), size)]
	default:
		info.Records = size / info.RecordLength
		entry.Records = entry.Records[:min(len(entry.Records), info.Records)]
	}
	if info.TotalSize != 0 {
		info.TotalSize = max(info.TotalSize+size-info.Size, size)
	}
	info.Size = size
	return apdu.StatusOK
}

// resizeObjects gives a BER-TLV file the reserved and maximum sizes in a template.
func resizeObjects(entry *cardimage.File, info *fcp.FCP, template []byte, keepObjects bool) apdu.Status {
	reserved, hasReserved := numberIn(template, tagTemplate, tagSize)
	most, hasMost := numberIn(template, tagTemplate, tagProprietary, tagMaxSize)
	if !hasReserved && !hasMost || hasMost && (most == 0 || reserved > most) {
		return apdu.StatusWrongData
	}
	if hasReserved {
		info.Proprietary.ReservedSize = reserved
	}
	if !hasMost {
		return apdu.StatusOK
	}
	if info.Size = len(slices.Concat(entry.Objects...)); info.Size > most {
		if keepObjects {
			return apdu.StatusConditionsNotSatisfied
		}
		entry.Objects, info.Size = [][]byte{}, 0
	}
	info.Proprietary.MaxSize, info.Proprietary.AvailableMemory = most, most-info.Size
	return apdu.StatusOK
}
