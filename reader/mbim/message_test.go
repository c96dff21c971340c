package mbim

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/virtual"
)

// arrivals returns what a stream means, except for what concerns nobody.
func arrivals(stream ...[]byte) (all []control.Arrival) {
	control.ReadFrames(bytes.NewReader(slices.Concat(stream...)), &receiver{}, func(a control.Arrival) {
		if a.Key != 0 || a.Reset {
			all = append(all, a)
		}
	})
	return all
}

func TestCorpusDecodes(t *testing.T) {
	seen := 0
	for _, row := range testkit.Table(t, "qmi-mbim.tsv") {
		switch frame := testkit.Hex(row["hex"]); {
		case row["protocol"] != "mbim":
			continue
		case row["direction"] == "response":
			info, err := applicationList.parseReply(arrivals(frame)[0].Reply)
			if got := findUSIM(info); err != nil || len(got) != 16 || !bytes.HasPrefix(got, testkit.Hex("A0000000871002")) || got[15] != 0xFF {
				t.Errorf("the USIM is %v, %v", got, err)
			}
		default: // of another service, and not padded: all but the frame's length is ours
			op := operation{service: string(frame[20:36]), id: 1, verb: set}
			if got := op.frames(7, frame[48:], defaultTransfer)[0]; !bytes.HasPrefix(got[8:], frame[8:]) {
				t.Errorf("got %X, want %X", got, frame)
			}
		}
		seen++
	}
	if seen < 2 {
		t.Errorf("only %d rows", seen)
	}
}

func TestStatusIsTwoBytesAndSizeComesFirst(t *testing.T) {
	ch, resp, ok := opened(newBlock([]byte{0x6F, 0x00}, 144, 2, 2, 16))
	if !ok || ch != 2 || resp.SW != apdu.StatusOK || !bytes.Equal(resp.Data, []byte{0x6F, 0x00}) {
		t.Errorf("got %d, %v, %v", ch, resp, ok)
	}
	for _, info := range []block{
		newBlock([]byte{0x6F, 0x00}, 144, 2, 16, 0xFFFFFFF8), newBlock(nil, 144, 2, 1, 16), newBlock(nil, 144, 2),
		newBlock(nil, 144, 0, 0, 0), newBlock(nil, 144, 257, 0, 0),
	} {
		if _, _, ok := opened(info); ok {
			t.Errorf("%X is taken", info)
		}
	}
}

func TestFragments(t *testing.T) {
	const done = fromModem | typeCommand
	fragment := func(kind, transaction, total, index uint32, piece []byte) []byte {
		return append(newBlock(nil, kind, uint32(20+len(piece)), transaction, total, index), piece...)
	}
	payload := append(getATR.tag(), newBlock([]byte("ATR!"), 0, 4)...)
	part := func(i uint32) []byte { return fragment(done, 5, 3, i, payload[11*i:min(11*i+11, 32)]) }
	down := append(subscriberReady.tag(), newBlock(nil, 4, 2)...)
	huge := [][]byte{}
	for i := range uint32(20) {
		huge = append(huge, fragment(done, 5, 1<<31, i, make([]byte, 4000)))
	}
	for name, c := range map[string]struct {
		stream [][]byte
		sound  bool
	}{
		"in order":              {[][]byte{part(0), part(1), part(2)}, true},
		"others between":        {[][]byte{part(0), fragment(typeIndication, 0, 2, 0, down), part(1), fragment(done, 6, 1, 0, nil), fragment(done, 6, 2, 1, nil), part(2)}, true},
		"noise between":         {[][]byte{part(0), []byte("\x03\x00\x00\x80\xFF\xFF\xFF\xFF"), part(1), part(2)}, true},
		"one is missing":        {[][]byte{part(0), part(2)}, false},
		"one comes twice":       {[][]byte{part(0), part(1), part(1), part(2)}, false},
		"the first is missing":  {[][]byte{part(1), part(2)}, false},
		"no end":                {huge, false},
		"of another command":    {[][]byte{fragment(done, 5, 1, 0, append(sendAPDU.tag(), payload[20:]...))}, false},
		"longer than its frame": {[][]byte{fragment(done, 5, 1, 0, payload[:30])}, false},
	} {
		all := arrivals(c.stream...)
		i := slices.IndexFunc(all, func(a control.Arrival) bool { return a.Key == 5 })
		if i < 0 {
			t.Errorf("%s: no reply", name)
		} else if info, err := getATR.parseReply(all[i].Reply); c.sound && string(info) != "ATR!" || !c.sound && !errors.Is(err, reader.ErrProtocol) {
			t.Errorf("%s: %q, %v", name, info, err)
		}
	}
	first, second := fragment(typeIndication, 0, 2, 0, down[:9]), fragment(typeIndication, 0, 2, 1, down[9:])
	if all := arrivals(first, second, first, second); len(all) != 1 || !all[0].Reset {
		t.Errorf("a card that is gone, said twice, is %+v", all)
	}
}

// FuzzFrames gives a stream to the receiver, and each reply to every parser.
func FuzzFrames(f *testing.F) {
	for _, size := range []int{control.MinTransfer, defaultTransfer} {
		m := wwantest.MBIM(virtual.New(virtual.Options{}), wwantest.Quirks{})
		if conn, err := New(f.Context(), m.Dial(), Options{MaxTransfer: size}); err == nil {
			m.ResetCard(true, 0)
			conn.Close()
		}
		var stream []byte
		for _, frame := range m.Frames() {
			if !frame.ToModem {
				stream = append(stream, frame.Bytes...)
			} else if stream != nil {
				f.Add(stream)
				stream = nil
			}
		}
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		err := control.ReadFrames(bytes.NewReader(stream), &receiver{}, func(a control.Arrival) {
			if len(a.Reply) > min(len(stream), control.MaxMessage) {
				t.Errorf("a reply of %d bytes in %d", len(a.Reply), len(stream))
			}
			for _, op := range []operation{getATR, openChannel, sendAPDU, applicationList} {
				info, _ := op.parseReply(a.Reply)
				opened(info)
				findUSIM(info)
			}
		})
		if err != io.EOF {
			t.Error(err)
		}
	})
}
