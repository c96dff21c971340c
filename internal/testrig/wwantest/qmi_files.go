package wwantest

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// file serves the messages that name a session and a file.
func (m qmi) file(id uint32, in, out tlvs) int {
	session, name, part := in[1], in[2], in[3]
	if len(session) < 2 || len(name) < 3 || int(name[2]) != len(name)-3 || len(name)%2 == 0 || id != QMIAttributes && len(part) < 4 {
		return qmiInvalidArgument
	}
	var path []apdu.FileID
	for id := range slices.Chunk(slices.Concat(name[3:], name[:2]), 2) {
		path = append(path, apdu.FileID(le.Uint16(id)))
	}
	subscription, card := 2*(m.slot()-1), 5+m.slot()
	switch {
	case path[0] != apdu.MasterFile:
		return qmiInvalidArgument
	case m.quirks.SecondSlot && (session[0] == 0 || session[0] == 6): // the other card
		out[0x10], out[0x11] = swBytes(apdu.StatusOK), with16([]byte("wrong card"))
		return 0
	case m.absent, session[0] != subscription && session[0] != card:
		return qmiInternal
	case session[0] == card && (m.quirks.NoCardSession || slices.Contains(path, apdu.CurrentADF)):
		return qmiInternal
	}
	resp, class := m.walk(path)
	f, err := fcp.Parse(resp.Data)
	switch {
	case err != nil:
	case id == QMIAttributes:
		out[0x11] = m.attributes(path[len(path)-1], f, resp.Data)
	default:
		if resp = m.access(id, class, f, part); resp.SW.OK() && (id == QMIRead || id == QMIReadRecord) {
			out[0x11] = with16(resp.Data)
		}
	}
	switch out[0x10] = swBytes(resp.SW); {
	case resp.SW.OK(), resp.SW.Warning() && out[0x11] != nil:
		return 0
	case resp.SW == apdu.StatusFileNotFound:
		return qmiFileNotFound
	case resp.SW == apdu.StatusSecurityNotSatisfied:
		return qmiAccessDenied
	}
	return qmiInternal
}

func (m qmi) attributes(id apdu.FileID, f *fcp.FCP, raw []byte) []byte {
	kind := map[fcp.Structure]byte{fcp.Cyclic: 1, fcp.LinearFixed: 2, fcp.Directory: 3}[f.Structure]
	if m.quirks.NoRawFCP {
		raw = nil
	}
	return slices.Concat(u16(f.Size, int(id)), []byte{kind}, u16(f.RecordLength, f.Records), make([]byte, 15), with16(raw))
}

// access reads or writes the selected file. A length of 0 is all that there is.
func (m qmi) access(id uint32, class apdu.Class, f *fcp.FCP, part []byte) (resp apdu.Response) {
	const absolute, previous = 4, 3
	at, length := int(le.Uint16(part)), int(le.Uint16(part[2:]))
	cmd := apdu.Command{CLA: class, P1: byte(at), P2: absolute}
	switch id {
	case QMIReadRecord:
		if cmd.INS, cmd.Ne = apdu.InsReadRecord, length; length == 0 {
			cmd.Ne = f.RecordLength
		}
	case QMIWriteRecord:
		if cmd.INS, cmd.Data = apdu.InsUpdateRecord, part[4:]; f.Structure == fcp.Cyclic {
			cmd.P1, cmd.P2 = 0, previous
		}
	case QMIWrite:
		cmd.INS, cmd.P1, cmd.P2, cmd.Data = apdu.InsUpdateBinary, byte(at>>8), byte(at), part[4:]
	case QMIRead:
		return m.readBinary(class, f, at, length)
	}
	return m.transmit(cmd)
}

func (m qmi) readBinary(class apdu.Class, f *fcp.FCP, offset, length int) apdu.Response {
	switch {
	case length == 0:
		length = f.Size - offset
	case offset+length > f.Size && offset < f.Size:
		return apdu.Response{SW: apdu.StatusWrongLength}
	}
	var data []byte
	for {
		at := offset + len(data)
		resp := m.transmit(apdu.Command{CLA: class, INS: apdu.InsReadBinary, P1: byte(at >> 8), P2: byte(at), Ne: max(1, min(length-len(data), 255))})
		if data = append(data, resp.Data...); !resp.SW.OK() || len(data) >= length {
			return apdu.Response{Data: data, SW: resp.SW}
		}
	}
}
