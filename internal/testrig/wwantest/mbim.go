package wwantest

import (
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// The numbers of MBIM's requests.
const (
	MBIMOpen         = Control | 1
	MBIMClose        = Control | 2
	MBIMGetATR       = 1
	MBIMOpenChannel  = 2
	MBIMCloseChannel = 3
	MBIMSendAPDU     = 4
	MBIMApplications = 7
)

// MBIM's statuses.
const (
	mbimFailure        = 2
	mbimNotInitialised = 14
	mbimNoSupport      = 9
	mbimInvalid        = 21
	mbimNotAllowed     = 28
	mbimNoChannels     = 0x87430001
	mbimSelectFailed   = 0x87430002
	mbimInvalidChannel = 0x87430003
)

const (
	uiccService  = "C2F6588E-F037-4BC9-8665-F4D44BD09367"
	basicService = "A289CC33-BCBB-8B4F-B6B0-133EC2AAE6DF"
)

func uuid(text string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(text, "-", "")) // the constants are sound
	return b
}

func u32(values ...uint32) (b []byte) {
	for _, v := range values {
		b = le.AppendUint32(b, v)
	}
	return b
}

func size(b []byte) uint32   { return uint32(len(b)) }
func padded(b []byte) []byte { return append(slices.Clone(b), make([]byte, (4-len(b)%4)%4)...) }

// MBIM returns a modem that speaks MBIM.
func MBIM(card reader.Driver, q Quirks) *Modem {
	m := newModem(card, q)
	m.speak = mbim{m}
	return m
}

type mbim struct{ *Modem }

func (m mbim) serve(device io.Reader) error {
	var command []byte // its fragments so far
	for next := uint32(0); ; {
		frame := make([]byte, 12)
		if _, err := io.ReadFull(device, frame); err != nil {
			return err
		}
		kind, length, transaction := le.Uint32(frame), le.Uint32(frame[4:]), le.Uint32(frame[8:])
		if length < 12 || length > 1<<16 || transaction == 0 {
			return fmt.Errorf("malformed MBIM header %X", frame)
		}
		frame = append(frame, make([]byte, length-12)...)
		if _, err := io.ReadFull(device, frame[12:]); err != nil {
			return err
		}
		m.note(true, frame)
		sound := true
		switch {
		case kind == 1 && length == 16, kind == 2 && length == 12:
			m.openOrClose(kind, transaction, frame[12:])
		case kind != 3 || length < 20 || le.Uint32(frame[16:]) != next || m.isTooLong(frame):
			sound = false
		case next+1 < le.Uint32(frame[12:]):
			command, next = append(command, frame[20:]...), next+1
		default:
			sound = m.command(transaction, append(command, frame[20:]...))
			command, next = nil, 0
		}
		if !sound {
			return fmt.Errorf("malformed MBIM request %X", frame)
		}
	}
}

func (m mbim) isTooLong(frame []byte) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.transfer != 0 && len(frame) > m.transfer
}

func (m mbim) openOrClose(kind, transaction uint32, body []byte) {
	refusal := m.intercept(Request{ID: Control | kind})
	m.mu.Lock()
	defer m.mu.Unlock()
	var status uint32
	switch {
	case refusal != nil:
		status = refusal.Code
	case kind == 1:
		m.transfer = int(le.Uint32(body))
	default:
		m.transfer = 0
	}
	m.send(u32(0x80000000|kind, 16, transaction, status))
}

// fragments sends a message in as many frames as it takes.
func (m mbim) fragments(kind, transaction uint32, payload []byte) {
	pieces := slices.Collect(slices.Chunk(payload, m.transfer-20))
	for i, piece := range pieces {
		m.send(append(u32(kind, 20+size(piece), transaction, uint32(len(pieces)), uint32(i)), piece...))
	}
}

func (m mbim) announce() {
	state := map[bool]uint32{true: 0, false: 1}[m.absent]
	if info := u32(state, 0, 0, 0, 0, 0, 0); m.transfer != 0 {
		m.fragments(0x80000007, 0, slices.Concat(uuid(basicService), u32(2, size(info)), info))
	}
}

func (m mbim) command(transaction uint32, payload []byte) bool {
	if len(payload) < 28 || le.Uint32(payload[24:]) != size(payload[28:]) {
		return false
	}
	service, verb, in := payload[:16], le.Uint32(payload[20:]), payload[28:]
	request, ours := Request{ID: le.Uint32(payload[16:])}, slices.Equal(service, uuid(uiccService))
	var refusal *Refusal
	if ours {
		if at, has := map[uint32]uint32{MBIMOpenChannel: 0, MBIMSendAPDU: 12}[request.ID]; has {
			if size(in) < at+8 || len(in)%4 != 0 || uint64(le.Uint32(in[at:]))+uint64(le.Uint32(in[at+4:])) > uint64(len(in)) {
				return false
			}
			request.Data = slices.Clone(in[le.Uint32(in[at+4:]):][:le.Uint32(in[at:])])
		}
		refusal = m.intercept(request)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.transfer == 0 {
		if !m.quirks.SilentWhileClosed {
			m.send(u32(0x80000004, 16, transaction, 5))
		}
		return true
	}
	var out []byte
	status := uint32(mbimNoSupport)
	switch isSet := request.ID != MBIMGetATR && request.ID != MBIMApplications; {
	case refusal != nil:
		if status = refusal.Code; refusal.SW != nil {
			out = append(padded(refusal.SW), u32(0, 0, 0)...)
		}
	case ours && isSet != (verb == 1):
		status = mbimInvalid
	case ours:
		out, status = m.uicc(request, in)
	}
	if m.quirks.Chatty {
		m.announce()
		m.fragments(0x80000003, transaction^0x40000000, slices.Concat(payload[:20], u32(0, 12, 0x6F, 0, 0)))
	}
	m.fragments(0x80000003, transaction, slices.Concat(payload[:20], u32(status, size(out)), out))
	return true
}

func (m mbim) uicc(r Request, in []byte) (out []byte, status uint32) {
	switch {
	case m.quirks.Bare && (r.ID == MBIMGetATR || r.ID == MBIMApplications):
		return nil, mbimNoSupport
	case m.absent:
		return nil, mbimNotInitialised
	case r.ID == MBIMGetATR:
		atr := m.card.Info().ATR
		return append(u32(size(atr), 8), padded(atr)...), 0
	case r.ID == MBIMApplications:
		return m.applications(), 0
	case r.ID == MBIMOpenChannel && len(in) >= 16:
		return m.openChannel(r.Data, in[8], le.Uint32(in[12:]))
	case r.ID == MBIMCloseChannel && len(in) == 8:
		return m.closeChannel(in[0], le.Uint32(in[4:]))
	case r.ID == MBIMSendAPDU && len(r.Data) >= 4:
		return m.apdu(in[0], in[4], in[8], r.Data)
	}
	return nil, mbimNoSupport
}

func (m mbim) applications() []byte {
	var pairs, data []byte
	for _, aid := range m.apps {
		kind := map[bool]uint32{true: 4, false: 6}[isUSIM(aid)]
		name := 32 + size(padded(aid))
		info := slices.Concat(u32(kind, 32, size(aid), name, 3, 2, name+4, 2), padded(aid), []byte("App\x00\x01\x81\x00\x00"))
		pairs, data = append(pairs, u32(uint32(16+8*len(m.apps))+size(data), size(info))...), append(data, info...)
	}
	return slices.Concat(u32(1, uint32(len(m.apps)), uint32(m.usimIndex()), size(data)), pairs, data)
}

func (m mbim) openChannel(aid []byte, p2 byte, group uint32) ([]byte, uint32) {
	if isUSIM(aid) && m.quirks.RefuseUSIM != 0 {
		return nil, m.quirks.RefuseUSIM
	}
	channel, resp, selecting := m.open(aid, p2, group)
	sw := padded(swBytes(resp.SW))
	switch {
	case !selecting:
		return append(sw, u32(0, 0, 0)...), mbimNoChannels
	case channel == 0:
		return append(sw, u32(0, 0, 0)...), mbimSelectFailed
	}
	return slices.Concat(sw, u32(uint32(channel), size(resp.Data), 16), padded(resp.Data)), 0
}

func (m mbim) closeChannel(channel byte, group uint32) ([]byte, uint32) {
	if _, open := m.channels[channel]; !open && channel != 0 {
		return nil, mbimInvalidChannel
	}
	for number, tag := range m.channels {
		if number == channel || channel == 0 && tag == group {
			m.close(number)
		}
	}
	return u32(144), 0
}

// apdu builds the class byte from the fields, whatever the command has.
func (m mbim) apdu(channel, secure, extended byte, command []byte) ([]byte, uint32) {
	if _, open := m.channels[channel]; !open {
		return nil, mbimInvalidChannel
	}
	class, err := apdu.Class(extended<<7 | secure<<3).OnChannel(apdu.Channel(channel))
	if err != nil || m.forbids(command) {
		return nil, mbimNotAllowed
	}
	resp, err := m.pass(append([]byte{byte(class)}, command[1:]...), true)
	if err != nil {
		return nil, mbimFailure
	}
	return slices.Concat(padded(swBytes(resp.SW)), u32(size(resp.Data), 12), padded(resp.Data)), 0
}
