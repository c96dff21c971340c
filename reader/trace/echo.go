package trace

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/internal/tracing/recording"
)

// An echo remembers the masked bytes that a replaying program writes, and gives
// them back for the masked bytes that it reads there. So a program that writes a
// key and checks it replays, though the recording does not have the key.
type echo map[cell]byte

// A cell is one byte of a file.
type cell struct {
	file           follow.File
	record, offset int
}

// exchange notes a write, or fills in the reply to a read.
func (e *echo) exchange(file follow.File, command, reply []byte, recorded recording.Entry) {
	const bySFI, modeBits, absolute = 0x80, 0x07, 0x04
	c, err := apdu.ParseCommand(command)
	response, _ := apdu.ParseResponse(reply)
	if err != nil || !response.SW.OK() {
		return
	}
	if file.HasID {
		file.SFI = 0 // the same file, however it was named
	}
	at := cell{file: file}
	switch c.INS {
	case apdu.InsReadBinary, apdu.InsUpdateBinary:
		if at.offset = int(c.P2); c.P1&bySFI == 0 {
			at.offset += int(c.P1) << 8
		}
	case apdu.InsReadRecord, apdu.InsUpdateRecord:
		if at.record = int(c.P1); c.P2&modeBits != absolute {
			return
		}
	default:
		return
	}
	if recorded.Command.Any() {
		if *e == nil {
			*e = echo{}
		}
		for i, b := range c.Data {
			(*e)[cell{at.file, at.record, at.offset + i}] = b
		}
	}
	for i := range response.Data {
		if b, ok := (*e)[cell{at.file, at.record, at.offset + i}]; ok && recorded.Reply.Hidden(i) {
			reply[i] = b
		}
	}
}
