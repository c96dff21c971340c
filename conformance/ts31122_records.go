package conformance

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// updatable returns EF.CCP2, or another linear fixed EF that has what the procedure
// needs, and preserves it.
func (t *T) updatable(what string, suits func(*fcp.FCP) bool) (usim.File, *fcp.FCP) {
	return t.choose(what, suits, func(file usim.File) {
		t.onlyPIN1(file, fcp.Read, fcp.Update)
		t.Preserve(file)
	}, efCCP2, efSMSP, efSMS)
}

// updateCurrentAndAbsolute is TS 31.122, 6.8.1.6, procedure 1.
func updateCurrentAndAbsolute(t *T) {
	pin := t.PIN(apdu.PIN1)
	linear, f := t.updatable("a linear fixed EF of 3 records", linearOf(3, 1))
	n, last := recordLength(f.RecordLength), f.Records
	cyclic, c := t.choose("a cyclic EF", cyclicOf(1), t.preserve, efACM, efICT, efOCT, efICI, efOCI)
	m, access := recordLength(c.RecordLength), t.Access(cyclic, fcp.Read|fcp.Update)

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Select(linear)
	t.Step("d", "CR3").Send(n.updateAt(1, 0xC1)).Expect(0x6982)
	t.Step("e").Do(verify(pin))
	t.Step("f", "CR3").Send(n.updateAt(1, 0xC2)).Expect(0x9000)
	t.Step("g", "CR1", "CR2", "CR3", "CR7").Do(n.readAt(1)).ExpectData(n.all(0xC2))
	t.Step("h").Select(linear)
	t.Step("i").Do(n.update(apdu.Next, 0xFF))
	t.Step("j", "CR7").Do(n.readAt(1)).ExpectData(n.all(0xFF))
	t.Step("k").Do(n.updateAt(2, 0xC3))
	t.Step("l", "CR7").Do(n.readAt(2)).ExpectData(n.all(0xC3))
	t.Step("m").Do(n.update(apdu.Current, 0xC4))
	t.Step("n", "CR5", "CR8").Do(n.readAt(1)).ExpectData(n.all(0xC4))
	t.Step("o").Do(n.update(apdu.Next, 0xC5))
	t.Step("p", "CR8").Do(n.readAt(2)).ExpectData(n.all(0xC5))
	t.Step("q").Do(n.updateAt(last, 0xC6))
	t.Step("r", "CR7").Do(n.readAt(last)).ExpectData(n.all(0xC6))
	t.Step("s").Send(withP1(n.updateAt(last, 0xC7), byte(last+1))).Expect(0x6A83)
	t.Step("t").Do(n.update(apdu.Current, 0xC8))
	t.Step("u", "CR16").Do(n.readAt(2)).ExpectData(n.all(0xC8))
	t.Step("v").Select(cyclic)
	t.Step("w").gain(access)
	t.Step("x", "CR4").Send(m.update(apdu.Current, 0xC9)).ExpectError()
	t.Step("y", "CR4").Send(m.updateAt(3, 0xCA)).ExpectError()
	t.Step("z", "CR4").Send(m.update(apdu.Next, 0xCB)).ExpectError()
	t.Step("aa", "CR4").Send(m.update(apdu.Previous, 0xCC)).Expect(0x9000)
	t.Step("bb", "CR16").Do(m.readAt(1)).ExpectData(m.all(0xCC))
	t.Step("cc", "CR4").Send(apdu.UpdateRecord{Mode: apdu.Previous, Data: append(m.all(0)[1:], 1)}).Expect(0x9000)
}

// updateNextAndPrevious is TS 31.122, 6.8.1.6, procedure 2.
func updateNextAndPrevious(t *T) {
	pin := t.PIN(apdu.PIN1)
	file, f := t.updatable("a linear fixed EF of 2 records", linearOf(2, 1))
	n, last := recordLength(f.RecordLength), f.Records

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Select(file)
	t.Step("d").Do(verify(pin))
	t.Step("e").Do(n.update(apdu.Next, 0xC2))
	t.Step("f", "CR10").Do(n.readAt(1)).ExpectData(n.all(0xC2))
	t.Step("g").Do(n.update(apdu.Current, 0xC3))
	t.Step("h", "CR10").Do(n.readAt(1)).ExpectData(n.all(0xC3))
	t.Step("i", "CR17").Send(n.update(apdu.Next, 0xC4)).Expect(0x9000)
	t.Step("j", "CR9", "CR17").Do(n.readAt(2)).ExpectData(n.all(0xC4))
	t.Step("k").Do(n.update(apdu.Current, 0xC5))
	t.Step("l", "CR9").Do(n.readAt(2)).ExpectData(n.all(0xC5))
	t.Step("m").Select(file)
	t.Step("n").Do(n.update(apdu.Previous, 0xC6))
	t.Step("o", "CR13").Do(n.readAt(last)).ExpectData(n.all(0xC6))
	t.Step("p", "CR11").Send(n.update(apdu.Next, 0xC7)).Expect(0x6A83)
	t.Step("q").Do(n.update(apdu.Current, 0xC8))
	t.Step("r", "CR16").Do(n.readAt(last)).ExpectData(n.all(0xC8))
	t.Step("s", "CR17").Send(n.update(apdu.Previous, 0xC9)).Expect(0x9000)
	t.Step("t", "CR12", "CR17").Do(n.readAt(last - 1)).ExpectData(n.all(0xC9))
	t.Step("u").Select(file)
	t.Step("v").Send(n.update(apdu.Next, 0xCA)).Expect(0x9000)
	t.Step("w", "CR13", "CR14").Send(n.update(apdu.Previous, 0xCB)).Expect(0x6A83)
	t.Step("x", "CR13", "CR14").Send(n.update(apdu.Current, 0xCC)).Expect(0x9000)
	t.Step("y", "CR16").Do(n.readAt(1)).ExpectData(n.all(0xCC))
}

// updateBySFI is TS 31.122, 6.8.1.6, procedure 3.
func updateBySFI(t *T) {
	pin := t.PIN(apdu.PIN1)
	hasSFI := func(f *fcp.FCP) bool { return linearOf(1, 1)(f) && f.SFI != 0 }
	file, f := t.choose("a linear fixed EF with an SFI", hasSFI, t.preserve, efCCP2, efSMSP, efSMS, efECC, efPNN, efOPL)
	n, access := recordLength(f.RecordLength), t.Access(file, fcp.Read|fcp.Update)

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Do(verify(pin))
	t.Step("c").gain(access) // an ADM key as well, for some files that stand in
	t.Step("d", "CR18").Send(apdu.UpdateRecord{SFI: f.SFI, Record: 1, Data: n.all(0xC0)}).Expect(0x9000)
	t.Step("e", "CR19").Send(n.read(apdu.Current)).ExpectError()
	t.Step("f", "CR19").Do(n.read(apdu.Next)).ExpectData(n.all(0xC0))
}

// increaseFunction is TS 31.122, 6.8.1.8.
func increaseFunction(t *T) {
	pin := t.PIN(apdu.PIN1)
	isCounter := func(f *fcp.FCP) bool { return cyclicOf(1)(f) && f.RecordLength == 3 }
	file, f := t.choose("a cyclic EF for INCREASE", isCounter, func(file usim.File) {
		t.onlyPIN1(file, fcp.Read, fcp.Increase)
		t.Preserve(file)
	}, efACM, efICT, efOCT)
	other, _ := t.choose("a cyclic EF of calls", cyclicOf(1), nil, efICI, efOCI)
	t.save(other) // against a card that carries out step l
	t.GivenRecords(file, slices.Repeat([][]byte{octets("00 00 01")}, f.Records)...)
	increase := func(value string) apdu.Request { return apdu.Increase{Value: octets(value)} }

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Select(file)
	t.Step("d", "CR3").Send(increase("00 00 02")).Expect(0x6982)
	t.Step("e").Do(verify(pin))
	t.Step("f", "CR1", "CR4", "CR5").Do(increase("00 00 03")).ExpectData(octets("00 00 04 00 00 03"))
	t.Step("g", "CR1").Do(increase("01 02 00")).ExpectData(octets("01 02 04 01 02 00"))
	t.Step("h", "CR2").Do(recordLength(3).readAt(1)).ExpectData(octets("01 02 04"))
	t.Step("i", "CR6").Send(increase("FF 00 00")).Expect(0x9850)
	t.Step("j", "CR5").Do(increase("00 FF FD")).ExpectData(octets("02 02 01 00 FF FD"))
	t.Step("k").Select(other)
	t.Step("l", "CR7").Send(increase("01 02 00")).ExpectError()
}
