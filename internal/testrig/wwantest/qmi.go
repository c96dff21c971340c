package wwantest

import (
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

var le = binary.LittleEndian

// The numbers of QMI's requests.
const (
	QMIAllocate        = Control | 0x22
	QMIRelease         = Control | 0x23
	QMIRead            = 0x20
	QMIReadRecord      = 0x21
	QMIWrite           = 0x22
	QMIWriteRecord     = 0x23
	QMIAttributes      = 0x24
	QMIRegisterEvents  = 0x2E
	QMICardStatus      = 0x2F
	QMISendAPDU        = 0x3B
	QMICloseChannel    = 0x3F
	QMIGetATR          = 0x41
	QMIOpenChannel     = 0x42
	QMISlotStatus      = 0x47
	qmiVersions        = Control | 0x21
	qmiCardStatusEvent = 0x32
)

// QMI's errors.
const (
	qmiInternal        = 3
	qmiInvalidClient   = 7
	qmiInvalidArgument = 48
	qmiNoResources     = 68
	qmiInvalidCommand  = 71
	qmiFileNotFound    = 80
	qmiAccessDenied    = 82
)

const uimService = 0x0B

// QMI returns a modem that speaks QMI. It leaves the class byte of an APDU as it is, and
// keeps a client's channels open when the client is released.
func QMI(card reader.Driver, q Quirks) *Modem {
	m := newModem(card, q)
	m.speak = qmi{m}
	return m
}

type qmi struct{ *Modem }

// tlvs are the fields of a message.
type tlvs map[byte][]byte

func u16(values ...int) (b []byte) {
	for _, v := range values {
		b = le.AppendUint16(b, uint16(v))
	}
	return b
}

func with8(b []byte) []byte  { return append([]byte{byte(len(b))}, b...) }
func with16(b []byte) []byte { return append(u16(len(b)), b...) }

func (m qmi) serve(device io.Reader) error {
	for {
		frame := make([]byte, 3)
		if _, err := io.ReadFull(device, frame); err != nil {
			return err
		}
		frame = append(frame, make([]byte, max(int(le.Uint16(frame[1:]))-2, 0))...)
		if _, err := io.ReadFull(device, frame[3:]); err != nil {
			return err
		}
		m.note(true, frame)
		if !m.serveFrame(frame) {
			return fmt.Errorf("malformed QMI request %X", frame)
		}
	}
}

func (m qmi) serveFrame(frame []byte) bool {
	if len(frame) < 12 || frame[0] != 1 || frame[3] != 0 || frame[6] != 0 {
		return false
	}
	service, client := frame[4], frame[5]
	transaction, rest, id := frame[7:8], frame[8:], uint32(Control)
	if service != 0 {
		transaction, rest, id = frame[7:9], frame[9:], 0
	}
	if len(rest) < 4 || int(le.Uint16(rest[2:])) != len(rest)-4 || slices.Max(transaction) == 0 {
		return false
	}
	id |= uint32(le.Uint16(rest))
	in := tlvs{}
	for rest = rest[4:]; len(rest) > 0; {
		if len(rest) < 3 || len(rest) < 3+int(le.Uint16(rest[1:])) {
			return false
		}
		end := 3 + int(le.Uint16(rest[1:]))
		in[rest[0]], rest = rest[3:end], rest[end:]
	}
	request, statusTag := Request{ID: id}, byte(0x10)
	switch {
	case id == QMISendAPDU && len(in[2]) > 2:
		request.Data = in[2][2:]
	case id == QMIOpenChannel && len(in[0x10]) > 1:
		request.Data, statusTag = in[0x10][1:], 0x11
	}
	refusal := m.intercept(request)

	m.mu.Lock()
	defer m.mu.Unlock()
	out, code := tlvs{}, 0
	switch _, known := m.clients[client]; {
	case refusal != nil:
		if code = int(refusal.Code); refusal.SW != nil && id == QMISendAPDU {
			out[statusTag] = with16(refusal.SW)
		} else if refusal.SW != nil {
			out[statusTag] = refusal.SW
		}
	case service == 0:
		code = m.control(id, in, out)
	case service != uimService || !known:
		code = qmiInvalidClient
	default:
		code = m.uim(client, request, in, out)
	}
	out[2] = u16(min(code, 1), code)
	if m.quirks.Chatty && service != 0 {
		wrong := tlvs{2: u16(0, 0), 0x10: with16([]byte{0x6F, 0x00})}
		m.message(service, client+100, 1, transaction, id, wrong)
		m.message(service-1, client, 1, transaction, id, wrong)
		m.message(service, client, 2, transaction, id, wrong)
		m.message(service, client+100, 2, u16(0), qmiCardStatusEvent, tlvs{0x10: slices.Concat(u16(-1, -1, -1, -1), []byte{0})})
		m.message(0, 0xFF, 2, []byte{0}, 0x27, nil)
		m.announce()
	}
	m.message(service, client, 1, transaction, id, out)
	return true
}

// message sends a response, which is kind 1, or an indication, which is 2.
func (m qmi) message(service, client, kind byte, transaction []byte, id uint32, fields tlvs) {
	var body []byte
	for _, tag := range slices.Sorted(maps.Keys(fields)) {
		body = append(append(body, tag), with16(fields[tag])...)
	}
	if service != 0 {
		kind <<= 1
	}
	rest := slices.Concat([]byte{0x80, service, client, kind}, transaction, u16(int(id)), with16(body))
	m.send(slices.Concat([]byte{1}, u16(len(rest)+2), rest))
}

func (m qmi) announce() {
	for client, listens := range m.clients {
		if listens {
			m.message(uimService, client, 2, u16(0), qmiCardStatusEvent, tlvs{0x10: m.cardStatus()})
		}
	}
}

func (m qmi) control(id uint32, in, out tlvs) int {
	switch {
	case id == qmiVersions:
		out[1] = slices.Concat([]byte{2, 0}, u16(1, 5), []byte{uimService}, u16(1, 46))
	case id == QMIAllocate && slices.Equal(in[1], []byte{uimService}):
		client := byte(1)
		for _, taken := m.clients[client]; taken; _, taken = m.clients[client] {
			client++
		}
		m.clients[client], out[1] = false, []byte{uimService, client}
	case id == QMIRelease && len(in[1]) == 2 && in[1][0] == uimService:
		if _, known := m.clients[in[1][1]]; !known {
			return qmiInvalidClient
		}
		delete(m.clients, in[1][1])
		out[1] = in[1]
	default:
		return qmiInvalidCommand
	}
	return 0
}

func (m qmi) slot() byte {
	if m.quirks.SecondSlot {
		return 2
	}
	return 1
}

func (m qmi) uim(client byte, r Request, in, out tlvs) int {
	switch r.ID {
	case QMIRegisterEvents, QMICardStatus, QMIGetATR, QMISlotStatus:
		if m.quirks.Bare {
			return qmiInvalidCommand
		}
	}
	switch r.ID {
	case QMIRegisterEvents:
		m.clients[client], out[0x10] = len(in[1]) == 4 && in[1][0]&1 != 0, in[1]
		return 0
	case QMICardStatus:
		out[0x10] = m.cardStatus()
		return 0
	case QMISlotStatus: // the card is in the second physical slot
		out[0x10] = slices.Concat([]byte{2}, u16(2, 0, 0, 0), []byte{m.slot(), 0}, u16(2, 0, 1, 0), []byte{m.slot(), 0})
		out[0x11] = slices.Concat([]byte{2}, u16(2, 0), []byte{0, 2, 0x3B, 0, 0}, u16(2, 0), []byte{1}, with8(m.card.Info().ATR), []byte{0})
		return 0
	case QMIRead, QMIReadRecord, QMIWrite, QMIWriteRecord, QMIAttributes:
		return m.file(r.ID, in, out)
	case QMIGetATR, QMIOpenChannel, QMISendAPDU, QMICloseChannel:
		if !slices.Equal(in[1], []byte{m.slot()}) {
			return qmiInvalidArgument
		}
		return m.onCard(r, in, out)
	}
	return qmiInvalidCommand
}

func (m qmi) onCard(r Request, in, out tlvs) int {
	isOpen := func(field []byte) bool {
		return len(field) == 1 && slices.Contains(slices.Collect(maps.Keys(m.channels)), field[0])
	}
	switch {
	case m.absent:
		return qmiInternal
	case r.ID == QMIGetATR:
		out[0x10] = with8(m.card.Info().ATR)
	case r.ID == QMIOpenChannel && slices.Equal(in[0x10], with8(r.Data)):
		return m.openChannel(r.Data, out)
	case r.ID == QMICloseChannel && isOpen(in[0x11]):
		m.close(in[0x11][0])
	case r.ID == QMISendAPDU && isOpen(in[0x10]) && len(r.Data) >= 4 && slices.Equal(in[2], with16(r.Data)):
		if m.forbids(r.Data) {
			return qmiAccessDenied
		}
		resp, err := m.pass(r.Data, m.quirks.GetResponse)
		if err != nil {
			return qmiInternal
		}
		out[0x10] = with16(append(resp.Data, swBytes(resp.SW)...))
	default:
		return qmiInvalidArgument
	}
	return 0
}

func (m qmi) openChannel(aid []byte, out tlvs) int {
	if isUSIM(aid) && m.quirks.RefuseUSIM != 0 {
		return int(m.quirks.RefuseUSIM)
	}
	p2 := byte(0)
	if slices.ContainsFunc(m.apps, func(app []byte) bool { return slices.Equal(app[:min(len(app), len(aid))], aid) }) {
		p2 = 0x04
	}
	channel, resp, selecting := m.open(aid, p2, 0)
	switch {
	case !selecting:
		return qmiNoResources
	case channel == 0 && resp.SW == apdu.StatusFileNotFound:
		return qmiFileNotFound
	case channel == 0:
		out[0x11] = swBytes(resp.SW)
		return qmiInternal
	}
	out[0x10], out[0x11], out[0x12] = []byte{channel}, swBytes(resp.SW), with8(resp.Data)
	return 0
}

// cardStatus returns the value of the field of that name.
func (m qmi) cardStatus() []byte {
	const present, failed, poweredDown, ready, pinDisabled = 1, 2, 1, 7, 3
	app := func(kind byte, aid []byte) []byte {
		return slices.Concat([]byte{kind, ready, 2, 11, 0, 0}, with8(aid), []byte{0, pinDisabled, 3, 10, 1, 3, 10})
	}
	card, index := []byte{present, 0, 0, 0, 0, byte(len(m.apps))}, m.usimIndex()
	for _, aid := range m.apps {
		card = append(card, app(map[bool]byte{true: 2, false: 5}[isUSIM(aid)], aid)...)
	}
	if m.is2G {
		card, index = append([]byte{present, 0, 0, 0, 0, 1}, app(1, nil)...), 0
	}
	if m.absent {
		card, index = []byte{failed, 0, 0, 0, poweredDown, 0}, -1
	}
	if m.quirks.SecondSlot {
		return slices.Concat(u16(0, -1, 0x100|index, -1), []byte{2, present, 0, 0, 0, 0, 1}, app(1, nil), card)
	}
	return slices.Concat(u16(index, -1, -1, -1), []byte{1}, card)
}
