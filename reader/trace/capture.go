package trace

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/internal/tracing/gsmtap"
	"github.com/uicc/uicc/reader"
)

// Capture writes the exchanges and ATRs of conn to w as a pcap file of GSMTAP
// packets, which Wireshark dissects with no setting up. Masked bytes are FF, and
// an exchange that got no reply is left out.
func Capture(conn *reader.Conn, w io.Writer) *Tap {
	return newTap(conn, w, appendATR(pcapHeader(), time.Now(), conn.Info().ATR), new(packetEncoder))
}

// CaptureFile is [Capture] to a file, which it creates or replaces with mode 0600.
func CaptureFile(conn *reader.Conn, name string) (*Tap, error) { return tapFile(conn, name, Capture) }

// A packetEncoder makes a packet of each exchange, with one exception. Wireshark
// expects RAND, SRES and Kc in one packet and calls a shorter AUTHENTICATE
// malformed, so that is held back and joined to its GET RESPONSE.
type packetEncoder struct{ held *event }

func (p *packetEncoder) encode(b []byte, e event) []byte {
	const randSRESKcLen = 16 + 4 + 8
	command := e.step.Command.Bytes
	response, _ := apdu.ParseResponse(e.step.Reply.Bytes)
	if held := p.held; held != nil && e.step.Continues && len(response.Data) > 0 {
		held.step.Reply = e.step.Reply
		return p.finish(b)
	}
	switch b = p.finish(b); {
	case e.failed():
		return b
	case e.Kind == reader.EventReset:
		return appendATR(b, e.Time, e.ATR)
	case e.name() == apdu.InsAuthenticate.String() && len(e.step.Data.Bytes) < randSRESKcLen && follow.Waiting(response.SW) && len(response.Data) == 0:
		e.step.Command.Bytes, e.step.Reply.Bytes = bytes.Clone(command), bytes.Clone(e.step.Reply.Bytes)
		p.held = &e
		return b
	}
	return appendExchange(b, e)
}

func (p *packetEncoder) finish(b []byte) []byte {
	if held := p.held; held != nil {
		p.held = nil
		return appendExchange(b, *held)
	}
	return b
}

func appendExchange(b []byte, e event) []byte {
	return appendPacket(b, e.Time, gsmtap.AppendExchange(gsmtap.AppendHeader(nil, gsmtap.APDU), e.step.Command.Bytes, e.step.Reply.Bytes))
}

func pcapHeader() []byte {
	const magic, version, snapLen, ethernet = 0xA1B2C3D4, 2 | 4<<16, 1 << 18, 1
	return appendWords(nil, magic, version, 0, 0, snapLen, ethernet)
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint32(b, word)
	}
	return b
}

func appendATR(b []byte, when time.Time, atr []byte) []byte {
	if len(atr) == 0 {
		return b
	}
	return appendPacket(b, when, append(gsmtap.AppendHeader(nil, gsmtap.ATR), atr...))
}

// appendPacket appends a UDP datagram from and to 127.0.0.1. Of a payload that is
// too long, it keeps the start and the last two bytes, which are the status.
func appendPacket(b []byte, when time.Time, payload []byte) []byte {
	const (
		ethernetLen, ipLen, udpLen = 14, 20, 8
		maxPayload                 = math.MaxUint16 - ipLen - udpLen
	)
	if len(payload) > maxPayload {
		payload = append(payload[:maxPayload-2], payload[len(payload)-2:]...)
	}
	ip := [ipLen / 2]uint16{0x4500, uint16(ipLen + udpLen + len(payload)), 0, 0x4000, 64<<8 | 17, 0, 0x7F00, 1, 0x7F00, 1}
	var sum uint32
	for _, word := range ip {
		sum += uint32(word)
	}
	sum = sum>>16 + sum&0xFFFF
	ip[5] = ^uint16(sum + sum>>16)
	ethernet := [ethernetLen / 2]uint16{6: 0x0800}
	udp := [udpLen / 2]uint16{gsmtap.Port, gsmtap.Port, uint16(udpLen + len(payload)), 0}

	size := uint32(ethernetLen + ipLen + udpLen + len(payload))
	b = appendWords(b, uint32(when.Unix()), uint32(when.Nanosecond()/1000), size, size)
	for _, words := range [][]uint16{ethernet[:], ip[:], udp[:]} {
		for _, word := range words {
			b = binary.BigEndian.AppendUint16(b, word)
		}
	}
	return append(b, payload...)
}
