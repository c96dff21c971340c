package conformance

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/ef"
)

// statusConditions is TS 31.122, 6.7.2.1.
func statusConditions(t *T) {
	puk, pin := t.PUK(apdu.PIN1), t.PIN(apdu.PIN1)
	wrong, oneByte := incorrect(pin), apdu.ReadBinary{Length: 1}
	t.save(ef.ICCID) // against a card that carries out step z

	t.Step("a").Reset()
	t.Step("b", "CR1").Send(verify(pin)).Expect(0x9000)
	t.Step("c").Select(ef.USIM)
	t.Step("d", "CR4").Send(oneByte).Expect(0x6986)
	t.Step("e").Select(ef.IMSI)
	t.Step("f", "CR4").Send(withP2(oneByte, 0x0F)).Expect(0x6B00, 0x6A86)
	n := recordLength(t.Step("g").Select(efECC).RecordLength)
	t.Step("h").Do(n.read(apdu.Previous))
	t.Step("i", "CR4").Send(n.read(apdu.Next)).Expect(0x6A83)
	t.Step("j", "CR4").Send(oneByte).Expect(0x6981)
	t.Step("k", "CR4").Send(withData(selectBy(apdu.ByID, efLOCI.Path().ID()), 0x6F)).Expect(0x6700, 0x6A87)
	t.Step("l", "CR2").Send(verify(wrong)).Expect(0x63C2)
	t.Step("m", "CR2").Send(verify(wrong)).Expect(0x63C1)
	t.Step("n", "CR2").Send(verify(wrong)).Expect(0x63C0)
	t.Step("o", "CR4").Send(verify(wrong)).Expect(0x6983)
	t.Step("p").Do(unblock(puk, pin))
	t.Step("q", "CR4").Send(withP2(n.readAt(1), 0x01)).Expect(0x6B00, 0x6A86)
	t.Step("r", "CR4").invalidInstruction(octets("00 6F 00 00 00"), 0x6D00)
	t.Step("s", "CR4").Exchange(octets("00 C0 00 00 00")).Expect(0x6F00)
	t.Step("t", "CR4").Exchange(octets("30 C0 00 00 00")).Expect(0x6E00)
	t.Step("u", "CR4").Send(withClass(apdu.GetStatus{}, 0x81)).Expect(0x6881, 0x6E00, 0x6985)
	t.Step("v", "CR4").Exchange(octets("84 F2 00 00 02")).Expect(0x6882, 0x6E00, 0x6985)
	t.Step("w").Reset()
	t.Step("x", "CR4").Send(selectBy(apdu.ByID, 0x1234)).Expect(0x6A82)
	t.Step("y").Select(ef.ICCID)
	t.Step("z", "CR4").Send(apdu.UpdateBinary{Data: octets("00 00")}).Expect(0x6982)
}

// invalidInstruction sends an INS of '6X', which T=0 forbids because the card's
// procedure byte could not be told from SW1. A reader that runs T=0 itself may refuse
// it, and then the card's answer is not observed.
func (s *Step) invalidInstruction(command []byte, want apdu.Status) {
	reply, err := s.exchange(command)
	t := s.t
	if err != nil && t.Info().Protocol == reader.T0 && !t.isDirect() && t.stop == nil && t.ctx.Err() == nil {
		s.NotObserved("%s, because the link did not carry INS %02X: %v", want.String(), command[1], err)
		return
	}
	s.Must(err)
	reply.Expect(want)
}
