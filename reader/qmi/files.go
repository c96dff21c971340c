package qmi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/reader/internal/modemcard"
	"github.com/uicc/uicc/reader/wwan"
)

// The fields of the messages for files.
const (
	tagSession    = 0x01
	tagFile       = 0x02
	tagPart       = 0x03 // which bytes or record
	tagFileStatus = 0x10
	tagContent    = 0x11
)

// A session is the value of the field that says on which card and in which application a
// file is: a type and an AID.
type session []byte

// The types of session. Those for a slot are listed from slot 1.
const (
	primarySession   = 0
	secondarySession = 2
)

var (
	applicationSessions = [control.MaxSlot]byte{4, 5, 16, 17, 18}
	cardSessions        = [control.MaxSlot]byte{6, 7, 19, 20, 21}
)

// files is a modemcard.FileModem. Modems differ in which session reaches a file, so it has
// the sessions of our card for the MF's own files and for the others, the last to work first.
type files struct {
	*client
	inMF, belowMF []session
}

func newFiles(c *client, slot slotState) *files {
	card := session{cardSessions[c.slot-1], 0}
	var application session // a subscription on another slot would read another card
	switch {
	case slot.primary:
		application = session{primarySession, 0}
	case slot.secondary:
		application = session{secondarySession, 0}
	case slot.usim != nil:
		application = append(session{applicationSessions[c.slot-1]}, counted8(slot.usim)...)
	default:
		return &files{c, []session{card}, []session{card}}
	}
	return &files{c, []session{card, application}, []session{application, card}}
}

// fileField names a file by its identifier, and then the path to its directory.
func fileField(file modemcard.Path) field {
	var ids []byte
	for _, id := range append(modemcard.Path{apdu.MasterFile}, file...) {
		ids = le.AppendUint16(ids, uint16(id))
	}
	dir := len(ids) - 2
	return field{tagFile, slices.Concat(ids[dir:], counted8(ids[:dir]))}
}

// access sends a request for a file, and returns the response and the card's status. A
// read that the modem itself refuses is tried in the other session. A write never is.
func (f *files) access(ctx context.Context, op operation, file modemcard.Path, part ...field) (message, apdu.Status, error) {
	sessions := f.belowMF
	if len(file) == 0 || len(file) == 1 && file[0] != apdu.CurrentADF {
		sessions = f.inMF
	}
	if op == writeTransparent || op == writeRecord {
		sessions = sessions[:1]
	}
	var refusal error
	for i, s := range sessions {
		fields := append([]field{{tagSession, s}, fileField(file)}, part...)
		reply, err := f.do(ctx, call{op: op, fields: fields, statusTag: tagFileStatus, onCard: true})
		e, _ := errors.AsType[*wwan.CommandError](err)
		switch {
		case err == nil:
			sessions[0], sessions[i] = s, sessions[0]
			return reply, cmp.Or(reply.status(tagFileStatus), apdu.StatusOK), nil
		case !modemcard.Declined(err):
			return message{}, 0, err
		case e.SW != 0:
			return message{}, e.SW, nil
		case refusal == nil || e.Code == codeFileNotFound:
			refusal = err
		}
	}
	if sw, ok := errors.AsType[apdu.Status](refusal); ok {
		return message{}, sw, nil
	}
	return message{}, 0, refusal
}

// Describe returns the card's own response to SELECT, or else an FCP of what the modem
// tells of the file.
func (f *files) Describe(ctx context.Context, file modemcard.Path) (apdu.Response, error) {
	reply, sw, err := f.access(ctx, getFileAttributes, file)
	if err != nil || reply.fields == nil {
		return apdu.Response{SW: sw}, err
	}
	data, err := selectResponse(reply)
	if sw1 := sw.SW1(); sw1 == 0x61 || sw1 == 0x9F { // the modem has fetched the data
		sw = apdu.StatusOK
	}
	return apdu.Response{Data: data, SW: sw}, err
}

func selectResponse(attributes message) ([]byte, error) {
	structures := []fcp.Structure{fcp.Transparent, fcp.Cyclic, fcp.LinearFixed, fcp.Directory, fcp.Directory}
	d := attributes.field(tagContent)
	size, id, fileType, recordSize, records := d.uint16(), d.uint16(), d.byte(), d.uint16(), d.uint16()
	d.bytes(15) // the access conditions, which the modem has simplified
	switch raw := d.counted16(); {
	case len(raw) > 0:
		return raw, nil
	case d.short || int(fileType) >= len(structures):
		return nil, malformed(getFileAttributes)
	}
	f := fcp.FCP{Structure: structures[fileType], Shareable: true, ID: apdu.FileID(id)}
	if f.Structure != fcp.Directory {
		f.Size = int(size)
	}
	if f.Structure == fcp.Cyclic || f.Structure == fcp.LinearFixed {
		f.RecordLength, f.Records = int(recordSize), int(records)
	}
	return f.MarshalBinary()
}

// Run reads or updates an EF.
func (f *files) Run(ctx context.Context, t modemcard.TPDU, file modemcard.Path) (apdu.Response, error) {
	offset, record := uint16(t.P1())<<8|uint16(t.P2()), uint16(t.P1())
	switch t.INS() {
	case apdu.InsReadBinary:
		return f.readBinary(ctx, file, offset, t.P3())
	case apdu.InsReadRecord:
		return f.read(ctx, readRecord, file, record, uint16(t.P3()))
	case apdu.InsUpdateBinary:
		return f.write(ctx, writeTransparent, file, offset, t.Data())
	case apdu.InsUpdateRecord:
		return f.write(ctx, writeRecord, file, record, t.Data())
	}
	return apdu.Response{}, fmt.Errorf("%w: QMI's file access has no %v", reader.ErrUnsupported, t.INS())
}

// readBinary minds that a length of 0 is at most 256 bytes to a card, and all the rest of
// the file to the modem.
func (f *files) readBinary(ctx context.Context, file modemcard.Path, offset uint16, p3 byte) (apdu.Response, error) {
	resp, err := f.read(ctx, readTransparent, file, offset, cmp.Or(uint16(p3), apdu.MaxShortNe))
	if p3 == 0 && (modemcard.Declined(err) || errors.Is(resp.SW, apdu.ErrWrongLength)) {
		resp, err = f.read(ctx, readTransparent, file, offset, 0)
		resp.Data = resp.Data[:min(len(resp.Data), apdu.MaxShortNe)]
	}
	return resp, err
}

func (f *files) read(ctx context.Context, op operation, file modemcard.Path, at, length uint16) (apdu.Response, error) {
	reply, sw, err := f.access(ctx, op, file, field{tagPart, le.AppendUint16(le.AppendUint16(nil, at), length)})
	content := reply.field(tagContent)
	data := content.counted16()
	if sw.OK() && content.short {
		err = malformed(op)
	}
	return apdu.Response{Data: data, SW: sw}, err
}

func (f *files) write(ctx context.Context, op operation, file modemcard.Path, at uint16, data []byte) (apdu.Response, error) {
	_, sw, err := f.access(ctx, op, file, field{tagPart, append(le.AppendUint16(nil, at), counted16(data)...)})
	return apdu.Response{SW: sw}, err
}
