package qmi

import (
	"encoding/binary"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

var le = binary.LittleEndian

// A QMUX frame is a marker, the length of the rest, the sender, the service and the
// client. The service's header follows: flags, the transaction, the message and the length
// of the fields. The transaction has one byte in the control service and two in the others.
const (
	marker     = 0x01
	qmuxLen    = 6
	serviceCTL = 0x00
	serviceUIM = 0x0B
	allClients = 0xFF
)

// An operation is a message of a service.
type operation struct {
	service byte
	id      uint16
	name    string
}

// The messages that the driver uses.
var (
	allocateClient = operation{serviceCTL, 0x0022, "Allocate Client ID"}
	releaseClient  = operation{serviceCTL, 0x0023, "Release Client ID"}
	proxyOpen      = operation{serviceCTL, 0xFF00, "Proxy Open"}

	readTransparent   = operation{serviceUIM, 0x0020, "Read Transparent"}
	readRecord        = operation{serviceUIM, 0x0021, "Read Record"}
	writeTransparent  = operation{serviceUIM, 0x0022, "Write Transparent"}
	writeRecord       = operation{serviceUIM, 0x0023, "Write Record"}
	getFileAttributes = operation{serviceUIM, 0x0024, "Get File Attributes"}
	registerEvents    = operation{serviceUIM, 0x002E, "Register Events"}
	getCardStatus     = operation{serviceUIM, 0x002F, "Get Card Status"}
	cardStatusChanged = operation{serviceUIM, 0x0032, "Card Status"}
	sendAPDU          = operation{serviceUIM, 0x003B, "Send APDU"}
	closeChannel      = operation{serviceUIM, 0x003F, "Close Logical Channel"}
	getATR            = operation{serviceUIM, 0x0041, "Get ATR"}
	openChannel       = operation{serviceUIM, 0x0042, "Open Logical Channel"}
	getSlotStatus     = operation{serviceUIM, 0x0047, "Get Slot Status"}
)

// A kind is a message's flags, as the control service codes them. The other services have
// them one bit higher.
type kind byte

const (
	request kind = iota
	response
	indication
)

// A field is one TLV.
type field struct {
	tag   byte
	value []byte
}

// tagResult is in every response: 0 or 1 for success or failure, and the error's code.
const tagResult = 0x02

type message struct {
	service, client byte
	kind            kind
	transaction, id uint16
	fields          []field
}

func (m message) is(op operation) bool { return m.service == op.service && m.id == op.id }

// key is the same in a request and its response, and in no other message under way.
func (m message) key() uint64 {
	return uint64(m.service)<<40 | uint64(m.client)<<32 | uint64(m.transaction)<<16 | uint64(m.id)
}

func headerLen(service byte) int {
	if service == serviceCTL {
		return qmuxLen + 6
	}
	return qmuxLen + 7
}

// encodeRequest returns m as the frame of a request.
func (m message) encodeRequest() []byte {
	var body []byte
	for _, f := range m.fields {
		body = append(append(body, f.tag), counted16(f.value)...)
	}
	frame := le.AppendUint16([]byte{marker}, uint16(headerLen(m.service)+len(body)-1))
	frame = append(frame, 0, m.service, m.client, byte(request), byte(m.transaction))
	if m.service != serviceCTL {
		frame = append(frame, byte(m.transaction>>8))
	}
	return append(le.AppendUint16(frame, m.id), counted16(body)...)
}

// frameSize returns the size of the frame that starts with 12 bytes, or 0. They hold at
// least the low byte of the fields' length, which has to agree.
func frameSize(start []byte) int {
	size, header := 1+int(le.Uint16(start[1:])), headerLen(start[4])
	if start[0] != marker || size < header || start[header-2] != byte(size-header) {
		return 0
	}
	return size
}

// parseMessage reads a frame. If only the fields are faulty, the message has its header.
func parseMessage(frame []byte) (m message, ok bool) {
	d := decoder{rest: frame}
	d.bytes(4) // the marker, the length and the sender
	m.service, m.client = d.byte(), d.byte()
	if m.service == serviceCTL {
		m.kind, m.transaction = kind(d.byte()), uint16(d.byte())
	} else {
		m.kind, m.transaction = kind(d.byte()>>1), d.uint16()
	}
	m.id = d.uint16()
	if int(d.uint16()) != len(d.rest) {
		return m, false
	}
	for len(d.rest) > 0 {
		m.fields = append(m.fields, field{d.byte(), d.counted16()})
	}
	return m, !d.short
}

// field returns a decoder for the value of a field. It is short if there is none.
func (m message) field(tag byte) *decoder {
	for _, f := range m.fields {
		if f.tag == tag {
			return &decoder{rest: f.value}
		}
	}
	return &decoder{short: true}
}

// status returns the status word in a field, or 0.
func (m message) status(tag byte) apdu.Status {
	d := m.field(tag)
	if sw := apdu.Status(d.byte())<<8 | apdu.Status(d.byte()); !d.short {
		return sw
	}
	return 0
}

// A decoder reads values in turn. Past the end it gives zeros, and is short from then on.
type decoder struct {
	rest  []byte
	short bool
}

func (d *decoder) bytes(n int) []byte {
	if n > len(d.rest) {
		d.rest, d.short = nil, true
		return nil
	}
	b := d.rest[:n:n]
	d.rest = d.rest[n:]
	return b
}

func (d *decoder) byte() byte {
	if b := d.bytes(1); len(b) == 1 {
		return b[0]
	}
	return 0
}

func (d *decoder) uint16() uint16    { return uint16(d.byte()) | uint16(d.byte())<<8 }
func (d *decoder) uint32() uint32    { return uint32(d.uint16()) | uint32(d.uint16())<<16 }
func (d *decoder) counted8() []byte  { return d.bytes(int(d.byte())) }
func (d *decoder) counted16() []byte { return d.bytes(int(d.uint16())) }

func counted8(b []byte) []byte  { return append([]byte{byte(len(b))}, b...) }
func counted16(b []byte) []byte { return append(le.AppendUint16(nil, uint16(len(b))), b...) }

func malformed(op operation) error {
	return fmt.Errorf("%w: the modem's reply to %s is malformed", reader.ErrProtocol, op.name)
}
