package qmi

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/reader/internal/modemcard"
	"github.com/uicc/uicc/reader/wwan"
	"github.com/uicc/uicc/virtual"
)

// corpus returns the frames of real modems and programs by direction and name. A message
// of QRTR gets the QMUX header that it lacks.
func corpus(t *testing.T) map[string][][]byte {
	frames := map[string][][]byte{}
	for _, row := range testkit.Table(t, "qmi-mbim.tsv") {
		frame := testkit.Hex(row["hex"])
		switch row["protocol"] {
		case "qmi-qrtr":
			frame = slices.Concat(le.AppendUint16([]byte{marker}, uint16(len(frame)+5)), []byte{0x80, serviceUIM, 1}, frame)
		case "mbim":
			continue
		}
		name := row["direction"] + " " + row["message"]
		frames[name] = append(frames[name], frame)
	}
	return frames
}

func mustParse(t *testing.T, frame []byte) message {
	t.Helper()
	m, ok := parseMessage(frame)
	if !ok || frameSize(frame) != len(frame) {
		t.Fatalf("%X does not parse", frame)
	}
	return m
}

func TestCorpusDecodes(t *testing.T) {
	frames := corpus(t)
	for name, all := range frames {
		for _, frame := range all {
			m := mustParse(t, frame)
			if isRequest := name[:7] == "request"; isRequest != (m.kind == request) || isRequest && !bytes.Equal(m.encodeRequest()[4:], frame[4:]) {
				t.Errorf("%s: %+v encodes as %X", name, m, m.encodeRequest())
			}
		}
	}
	response := func(name string) message { return mustParse(t, frames["response UIM "+name][0]) }

	ch, selected, err := opened(response("Open Logical Channel"))
	if err != nil || ch != 1 || selected.SW != apdu.StatusOK || len(selected.Data) != 33 || selected.Data[0] != 0x6F {
		t.Errorf("opened %d, %v, %v", ch, selected, err)
	}
	sent := response("Send APDU")
	if resp, err := cardResponse(sent, sent.result(sendAPDU, 0)); err != nil || resp.SW != apdu.StatusOK || len(resp.Data) != 21 || resp.Data[1] != 0x2E {
		t.Errorf("the card said %v, %v", resp, err)
	}
	slots := response("Get Slot Status")
	if atr := atrInSlotStatus(slots, 1); len(atr) != 24 || atr[0] != 0x3B || atr[23] != 0xE4 || atrInSlotStatus(slots, 2) != nil {
		t.Errorf("the ATR is %X", atr)
	}
	err = response("Verify PIN").result(operation{name: "Verify PIN"}, 0x13)
	if e, ok := errors.AsType[*wwan.CommandError](err); !ok || e.Code != 82 || !errors.Is(err, apdu.Status(0x6984)) {
		t.Errorf("the refusal is %v", err)
	}
}

// Our requests are those of qmicli, and of oFono for a file, from the message's number on.
func TestRequestsMatchOtherPrograms(t *testing.T) {
	frames, isdr := corpus(t), testkit.Hex("A0000005591010FFFFFFFF8900000100")
	synctest.Test(t, func(t *testing.T) {
		m := wwantest.QMI(virtual.New(virtual.Options{}), wwantest.Quirks{})
		device := m.Dial()
		defer device.Close()
		c := newClient(control.Line{ReadWriteCloser: device}, 1, 0)
		conn, err := control.Connect(t.Context(), c.link, &modem{client: c, mode: Files})
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		m.Intercept(func(r wwantest.Request) *wwantest.Refusal { return &wwantest.Refusal{Code: 3} })
		for name, send := range map[string]func(context.Context){
			"Open Logical Channel":  func(ctx context.Context) { channels{c}.Open(ctx, isdr) },
			"Send APDU":             func(ctx context.Context) { channels{c}.Send(ctx, 1, testkit.Hex("80E2910006BF3E035C015A00")) },
			"Close Logical Channel": func(ctx context.Context) { channels{c}.Close(ctx, 1) },
			"Get File Attributes": func(ctx context.Context) {
				newFiles(c, slotState{}).Describe(ctx, modemcard.Path{apdu.CurrentADF, 0x6FAD})
			},
		} {
			before, theirs := len(m.Frames()), frames["request UIM "+name]
			send(t.Context())
			want := mustParse(t, theirs[len(theirs)-1])
			if got := mustParse(t, m.Frames()[before].Bytes); got.id != want.id || fmt.Sprint(got.fields) != fmt.Sprint(want.fields) {
				t.Errorf("%s: sent %X, want %X", name, got.fields, want.fields)
			}
		}
	})
}

func TestWhatEndsTheCardsSession(t *testing.T) {
	with := func(state byte, aids ...apdu.AID) *slotState { return &slotState{state: state, applications: aids} }
	const failed = 2
	a, b := apdu.AID{1}, apdu.AID{2}
	for i, c := range []struct {
		before, now *slotState
		want        bool
	}{
		{with(cardPresent, a), with(cardPresent, a), false},
		{with(cardPresent), with(cardPresent, a, b), false},
		{with(cardPresent, a), with(cardPresent, b), true},
		{with(cardPresent, a), with(cardPresent), true},
		{with(cardPresent), with(failed), true},
		{with(failed), with(cardAbsent), false},
		{with(failed), with(cardPresent, a), false},
		{nil, with(cardPresent, a), false},
		{nil, with(cardAbsent), true},
	} {
		if got := c.now.endsSession(c.before); got != c.want {
			t.Errorf("row %d: got %v", i, got)
		}
	}
}

func TestBytesBetweenFramesAreSkipped(t *testing.T) {
	frame := testkit.Hex("011300800B01 02 0900 2600 0700 02040000000000")
	var replies [][]byte
	stream := slices.Concat([]byte("\x01\xFF\xFFnoise\x01"), frame, []byte{1, 3, 0}, frame)
	control.ReadFrames(bytes.NewReader(stream), &receiver{client: new(atomic.Uint32), slot: 1}, func(a control.Arrival) { replies = append(replies, a.Reply) })
	if len(replies) != 2 || !bytes.Equal(replies[0], frame) || !bytes.Equal(replies[1], frame) {
		t.Errorf("got %X", replies)
	}
}

// FuzzFrames gives a stream to the receiver, and each reply to every parser.
func FuzzFrames(f *testing.F) {
	for _, q := range []wwantest.Quirks{{SecondSlot: true}, {RefuseUSIM: 82, NoRawFCP: true}} {
		m := wwantest.QMI(virtual.New(virtual.Options{}), q)
		m.Refuse(wwantest.QMIGetATR, wwantest.Refusal{Code: 71})
		if conn, err := New(f.Context(), m.Dial(), Options{Slot: map[bool]int{true: 2}[q.SecondSlot]}); err == nil {
			m.ResetCard(true, 0)
			conn.Close()
		}
		for _, frame := range m.Frames() {
			if !frame.ToModem {
				f.Add(frame.Bytes)
			}
		}
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		r, total := &receiver{client: new(atomic.Uint32), slot: 1}, 0
		r.client.Store(1)
		err := control.ReadFrames(bytes.NewReader(stream), r, func(a control.Arrival) {
			total += len(a.Reply)
			m, _ := parseMessage(a.Reply)
			status, _ := parseCardStatus(m)
			_ = status.check(2)
			cardResponse(m, m.result(sendAPDU, tagOpenStatus))
			opened(m)
			allocated(m)
			selectResponse(m)
			atrInSlotStatus(m, 1)
		})
		if err != io.EOF || total > len(stream) {
			t.Errorf("%d bytes of replies in %d, and %v", total, len(stream), err)
		}
	})
}
