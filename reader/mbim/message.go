package mbim

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/control"
)

var le = binary.LittleEndian

// The types of message. The reply to one has its type and the bit fromModem.
const (
	typeOpen    uint32 = 1
	typeClose   uint32 = 2
	typeCommand uint32 = 3

	fromModem      uint32 = 1 << 31
	typeError             = fromModem | 4
	typeIndication        = fromModem | 7
)

// Each frame starts with its type, length and transaction. Those of a command, its reply
// and an indication go on with the number of fragments and the index of this one.
const (
	headerLen         = control.HeaderLen
	fragmentHeaderLen = headerLen + 8
)

// The services, by their UUIDs.
const (
	serviceBasicConnect = "\xA2\x89\xCC\x33\xBC\xBB\x8B\x4F\xB6\xB0\x13\x3E\xC2\xAA\xE6\xDF"
	serviceUICC         = "\xC2\xF6\x58\x8E\xF0\x37\x4B\xC9\x86\x65\xF4\xD4\x4B\xD0\x93\x67"
	serviceProxy        = "\x83\x8C\xF7\xFB\x8D\x0D\x4D\x7F\x87\x1E\xD7\x1D\xBE\xFB\xB3\x9B"

	// commandLen is the length of a service's UUID and a command's number.
	commandLen = len(serviceUICC) + 4
)

// An operation is a command of a service.
type operation struct {
	service string
	id      uint32
	verb    uint32
	name    string
}

// The verbs.
const (
	query = 0
	set   = 1
)

// The commands that the driver uses.
var (
	subscriberReady = operation{serviceBasicConnect, 2, query, "Subscriber Ready Status"}
	configureProxy  = operation{serviceProxy, 1, set, "Proxy Configuration"}
	getATR          = operation{serviceUICC, 1, query, "ATR"}
	openChannel     = operation{serviceUICC, 2, set, "Open Channel"}
	closeChannel    = operation{serviceUICC, 3, set, "Close Channel"}
	sendAPDU        = operation{serviceUICC, 4, set, "APDU"}
	applicationList = operation{serviceUICC, 7, query, "Application List"}
)

// A block is bytes that hold 32-bit numbers, and then the data that those point to.
type block []byte

// newBlock returns numbers, and data padded to a multiple of four bytes.
func newBlock(data []byte, numbers ...uint32) (b block) {
	for _, n := range numbers {
		b = le.AppendUint32(b, n)
	}
	return slices.Concat(b, data, make([]byte, -len(data)&3))
}

// number returns the number at an index, or 0 if the block ends before it.
func (b block) number(index int) uint32 {
	if len(b) < 4*index+4 {
		return 0
	}
	return le.Uint32(b[4*index:])
}

// part returns the bytes that the numbers at two indexes point to. Which comes first
// differs from command to command.
func (b block) part(offsetAt, sizeAt int) (part block, ok bool) {
	offset, size := uint64(b.number(offsetAt)), uint64(b.number(sizeAt))
	switch {
	case len(b) < 4*max(offsetAt, sizeAt)+4:
		return nil, false
	case size == 0: // the offset is then anything
		return nil, true
	case offset+size > uint64(len(b)):
		return nil, false
	}
	return b[offset : offset+size : offset+size], true
}

// tag returns what a command, its reply and its indication start with.
func (op operation) tag() []byte { return le.AppendUint32([]byte(op.service), op.id) }

// body returns what follows the tag, if payload is of this operation.
func (op operation) body(payload []byte) (body block, ok bool) {
	if len(payload) < commandLen || !slices.Equal(payload[:commandLen], op.tag()) {
		return nil, false
	}
	return payload[commandLen:], true
}

// frames returns a command in fragments of at most size bytes.
func (op operation) frames(transaction uint32, info block, size int) (frames [][]byte) {
	payload := append(op.tag(), newBlock(info, op.verb, uint32(len(info)))...)
	pieces := slices.Collect(slices.Chunk(payload, size-fragmentHeaderLen))
	for i, piece := range pieces {
		header := newBlock(nil, typeCommand, uint32(fragmentHeaderLen+len(piece)), transaction, uint32(len(pieces)), uint32(i))
		frames = append(frames, append(header, piece...))
	}
	return frames
}

// parseReply returns the information in the reply to a command. With a [*wwan.CommandError] it
// returns what there is.
func (op operation) parseReply(reply block) (info block, err error) {
	if err := functionError(op.name, reply); err != nil {
		return nil, err
	}
	if reply.number(0) != fromModem|typeCommand || len(reply) < fragmentHeaderLen {
		return nil, malformed(op.name)
	}
	body, ok := op.body(reply[fragmentHeaderLen:])
	status, size := body.number(0), body.number(1)
	if !ok || len(body) < 8 || uint64(size) > uint64(len(body)-8) {
		return nil, malformed(op.name)
	}
	if info = body[8 : 8+size]; status != 0 {
		err = refusal(op.name, status)
	}
	return info, err
}

func malformed(name string) error {
	return fmt.Errorf("%w: the modem's reply to %s is malformed", reader.ErrProtocol, name)
}
