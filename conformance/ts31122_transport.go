package conformance

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

const (
	lociContent = "A1 A2 A3 A4 A5 A6 A7 A8 A9 00 00"
	nullByte    = 0x60 // the procedure byte that asks for more time
)

// transportCase3 is TS 31.122, 6.4.3.1.3.
func transportCase3(t *T) {
	pin := t.PIN(apdu.PIN1)
	t.Preserve(efLOCI)
	const data = "11 22 33 44 55 66 77 88 99 00 11"

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Select(efLOCI)
	t.Step("d").Do(verify(pin))
	update := t.Step("e", "CR1").acknowledged(octets("00 D6 00 00 0B" + data))
	update.in(t.Step("f", "CR2")).Expect(0x9000)
	t.Step("g", "CR3").Exchange(octets("00 D6 00 FF 0B"+data)).Expect(0x6B00, 0x6A86)
	t.Step("h").Do(apdu.UpdateBinary{Data: octets(lociContent)})
}

// transportCase4 is TS 31.122, 6.4.3.1.4.
func transportCase4(t *T) {
	selectIMSI := octets("00 A4 00 04 02 6F 07")
	getResponse := func(p3 byte) []byte { return append(octets("00 C0 00 00"), p3) }

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	selected := t.Step("c", "CR1").acknowledged(selectIMSI).in(t.Step("d", "CR2"))
	if len(selected.Data) > 0 && t.mayHide(sw1Waiting) {
		// T=0 cannot carry data both ways in one exchange.
		t.Skip("no 61XX comes over this link: either the reader sends GET RESPONSE by itself, or the card is at fault")
	}
	xx := selected.expectWaiting()
	whole := t.Step("e", "CR4").acknowledged(getResponse(xx)).Expect(0x9000)
	f, err := fcp.Parse(whole.Data)
	whole.Check(err == nil && f.ID == ef.IMSI.Path().ID() && len(whole.Data) == int(xx), "the FCP of EF.IMSI, of %d bytes", xx)
	t.Step("f", "CR1").Exchange(octets("00 A4 0F 04 02 6F 7E")).Expect(0x6B00, 0x6A86)
	t.Step("g", "CR2").Exchange(selectIMSI).Expect(waiting(xx))
	yy := xx / 2
	t.Step("h", "CR3").Exchange(getResponse(yy)).ExpectData(whole.Data[:yy]).Expect(waiting(xx - yy))
	t.Step("i", "CR3").Exchange(getResponse(xx - yy)).ExpectData(whole.Data[yy:]).Expect(0x9000)
}

// transportCase2 is TS 31.122, 6.4.3.1.5.1, with the steps as CR 008 letters them.
func transportCase2(t *T) {
	pin := t.PIN(apdu.PIN1)
	t.GivenBinary(efLOCI, octets(lociContent))
	t.setup().Exchange(octets("80 F2 00 00 00")) // to see whether a 6CXX comes through

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Select(efLOCI)
	t.Step("d").Do(verify(pin))
	e := t.Step("e", "CR1")
	if all := e.Exchange(octets("00 B0 00 00 00")); len(all.Data) > 0 && t.mayHide(sw1WrongLe) {
		// T=0 cannot answer P3 = '00' with 11 bytes. The reader may have asked again.
		all.ExpectData(octets(lociContent)).Expect(0x9000)
		e.Inconclusive("procedure bytes 6C0B: either the reader follows them by itself, or the card is at fault")
	} else {
		all.Expect(0x6C0B)
	}
	t.Step("f", "CR3").acknowledged(octets("00 B0 00 00 0B")).ExpectData(octets(lociContent)).Expect(0x9000)
	t.Step("g", "CR2").Exchange(octets("00 B0 00 FF 00")).Expect(0x6B00, 0x6A86)
	t.Step("h", "CR2").Exchange(octets("00 B0 00 FF 15")).Expect(0x6B00, 0x6A86)
	t.Step("i", "CR4").Exchange(octets("00 B0 00 FF 0B")).Expect(0x6B00, 0x6A86)
	t.Step("j", "CR6").Exchange(octets("00 B0 00 FF 05")).Expect(0x6B00, 0x6A86)
}

// A characterLink is a driver that runs T=0 itself, as that of package serial does.
// It reports each procedure byte, and last of all SW1.
type characterLink interface {
	ObserveProcedure(func(b byte)) (stop func())
}

func (t *T) seesCharacters() bool {
	_, ok := t.card.Conn.Driver().(characterLink)
	return ok
}

// mayHide reports whether the link may deal with a procedure byte by itself, so that
// its absence says nothing about the card.
func (t *T) mayHide(sw1 byte) bool { return !t.isDirect() && !t.shown[sw1] }

// isDirect reports whether no reader's firmware stands between us and the card.
func (t *T) isDirect() bool { return t.Info().Direct || t.seesCharacters() }

// acknowledged sends a TPDU and expects the card to answer its header with the
// procedure byte that equals INS. TS 102 221, 7.2.2.3.1 lets null bytes come first,
// and lets the card take the data byte by byte with the complement of INS.
func (s *Step) acknowledged(tpdu []byte) Reply {
	ins := tpdu[1]
	link, ok := s.t.card.Conn.Driver().(characterLink)
	if !ok {
		s.NotObserved("procedure byte %02X, which this link does not show", ins)
		return s.Exchange(tpdu)
	}
	var first []byte
	defer link.ObserveProcedure(func(b byte) {
		if b != nullByte && first == nil {
			first = []byte{b}
		}
	})()
	reply := s.Exchange(tpdu)
	if len(first) == 0 || first[0] != ins && first[0] != ^ins {
		s.fail("procedure byte "+showBytes(tpdu[1:2], false), showBytes(first, false))
	}
	return reply
}

// in hands the rest of an exchange to the next step.
func (r Reply) in(s *Step) Reply {
	r.step = s
	return r
}

// expectWaiting expects '61xx' and returns xx.
func (r Reply) expectWaiting() byte {
	r.Check(r.SW.SW1() == sw1Waiting && len(r.Data) == 0, "procedure bytes 61XX")
	return r.SW.SW2()
}

func waiting(n byte) apdu.Status { return sw1Waiting<<8 | apdu.Status(n) }
