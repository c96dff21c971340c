// Package gsmtap codes exchanges as Osmocom's GSMTAP does for a SIM: the five
// bytes of a T=0 header, the data whichever way it went, and the status word.
package gsmtap

import (
	"encoding/binary"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
)

// Port is the UDP port of GSMTAP.
const Port = 4729

// The subtypes of a SIM packet that matter here.
const (
	APDU = 0
	ATR  = 1
)

// Of struct gsmtap_hdr.
const (
	version       = 2
	typeSIM       = 4
	headerLen     = 16
	subtypeOffset = 12
)

const (
	tpduLen   = 5
	statusLen = 2
)

// AppendHeader appends the header of a SIM packet.
func AppendHeader(b []byte, subtype byte) []byte {
	header := [headerLen]byte{version, headerLen / 4, typeSIM, subtypeOffset: subtype}
	return append(b, header[:]...)
}

// Open returns the body of a SIM packet. ok is false for any other packet.
func Open(packet []byte) (subtype byte, body []byte, ok bool) {
	if len(packet) < headerLen || packet[0] != version || packet[2] != typeSIM {
		return 0, nil, false
	}
	n := 4 * int(packet[1])
	if n < headerLen || n > len(packet) {
		return 0, nil, false
	}
	return packet[subtypeOffset], packet[n:], true
}

// AppendExchange appends the body of a packet.
//
// Wireshark takes P3 for the length of the data that follows, and calls a packet
// with less malformed. So where the card sent less than was asked for, P3 is what
// it sent. A T=1 command loses Le, and its response data follows the command data.
func AppendExchange(b, command, reply []byte) []byte {
	var header [tpduLen]byte
	copy(header[:], command)
	c, err := apdu.ParseCommand(command)
	data := c.Data
	if err != nil {
		data = command[min(len(command), tpduLen):]
	}
	switch received := len(reply) - statusLen; {
	case len(data) > apdu.MaxShortData:
		header[4] = 0
		b = binary.BigEndian.AppendUint16(append(b, header[:]...), uint16(len(data)))
		return append(append(b, data...), reply...)
	case len(data) > 0:
		header[4] = byte(len(data))
	case len(command) != tpduLen || !fromCard(header[:]) && received > 0:
		header[4] = 0
	default:
		header[4] = byte(min(int(header[4]), received))
	}
	return append(append(append(b, header[:]...), data...), reply...)
}

// SplitExchange takes the body of a packet apart. Which way the data went follows
// from the instruction.
func SplitExchange(body []byte) (command, reply []byte, ok bool) {
	if len(body) < tpduLen+statusLen {
		return nil, nil, false
	}
	n, room := int(body[4]), len(body)-tpduLen-statusLen
	switch {
	case fromCard(body):
		n = 0
	case n == 0 && room > 2+apdu.MaxShortData:
		if extended := 2 + int(binary.BigEndian.Uint16(body[tpduLen:])); extended <= room {
			n = extended
		}
	case n > room: // the card refused the header
		n = room
	}
	return body[:tpduLen+n], body[tpduLen+n:], true
}

// fromCard reports whether a command has no data of its own.
func fromCard(header []byte) bool {
	const insGetData, responseBlock = 0xCA, 0x20
	switch p1, p2 := header[2], header[3]; apdu.Instruction(header[1]) {
	case apdu.InsReadBinary, apdu.InsReadRecord, apdu.InsGetResponse, apdu.InsStatus, apdu.InsFetch,
		apdu.InsGetChallenge, apdu.InsManageChannel, apdu.InsGetIdentity, insGetData:
		return true
	case apdu.InsRetrieveData: // only the first block has a tag
		return p2&0x80 == 0
	case apdu.InsAuthenticateOdd:
		return p1&responseBlock != 0
	case apdu.InsManageSecureChannel:
		return p2&responseBlock != 0
	case apdu.InsTransactData:
		return p1&scwire.HasData == 0
	}
	return false
}
