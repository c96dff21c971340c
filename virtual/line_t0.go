package virtual

import (
	"context"

	"github.com/uicc/uicc/apdu"
)

// t0Face is the card's end of T=0 (TS 102 221, 7.2.2).
type t0Face struct {
	line *Line
	tpdu []byte // the command so far
}

func (f *t0Face) receive(c byte) {
	const headerLen = 5
	f.tpdu = append(f.tpdu, c)
	if len(f.tpdu) < headerLen {
		return
	}
	takesData := f.takesData()
	if takesData && len(f.tpdu) < headerLen+int(f.tpdu[4]) {
		if f.line.opts.SingleBytes || len(f.tpdu) == headerLen {
			f.acknowledge()
		}
		return
	}
	reply, err := f.line.card.Exchange(context.Background(), f.tpdu)
	if err != nil || len(reply) < 2 {
		f.line.face = nil
		return
	}
	data, status := reply[:len(reply)-2], reply[len(reply)-2:]
	if len(data) > 0 && (len(data) > apdu.MaxShortNe || byte(len(data)) != f.tpdu[4]) {
		data, status = nil, []byte{0x6C, byte(min(len(data), apdu.MaxShortNe))} // T=0 cannot frame another length
	}
	for i := range data {
		if f.line.opts.SingleBytes || i == 0 {
			f.acknowledge()
		}
		f.line.send(data[i])
	}
	f.procedure(status[0])
	f.line.send(status[1])
	f.tpdu = nil
}

func (f *t0Face) pause() {}

func (f *t0Face) acknowledge() {
	if f.line.opts.SingleBytes {
		f.procedure(^f.tpdu[1])
	} else {
		f.procedure(f.tpdu[1])
	}
}

func (f *t0Face) procedure(b byte) {
	for range f.line.opts.Nulls {
		f.line.send(0x60)
	}
	f.line.send(b)
}

func (f *t0Face) takesData() bool {
	return f.line.card.awaitsData(apdu.Command{CLA: apdu.Class(f.tpdu[0]), INS: apdu.Instruction(f.tpdu[1]), P1: f.tpdu[2], P2: f.tpdu[3]})
}
