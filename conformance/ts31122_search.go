package conformance

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A search is SEARCH RECORD, made up from left to right as the steps describe it.
type search struct{ apdu.SearchRecord }

func find(pattern string) search { return search{apdu.SearchRecord{Pattern: octets(pattern)}} }

// current is the record number that means the current record.
const current = 0

func (s search) forwardFrom(record int) search  { s.From = record; return s }
func (s search) backwardFrom(record int) search { s.From, s.Backward = record, true; return s }
func (s search) fromNext() search               { s.SkipCurrent = true; return s }
func (s search) fromPrevious() search           { s.SkipCurrent, s.Backward = true, true; return s }
func (s search) offset(n int) search            { s.Match, s.Offset = apdu.MatchFromOffset, n; return s }
func (s search) after(b byte) search            { s.Match, s.After = apdu.MatchAfterByte, b; return s }

func (r Reply) expectFound(records ...byte) { r.Expect(0x9000).ExpectData(records) }
func (r Reply) expectNotFound()             { r.Expect(0x9000, 0x6282).ExpectData(nil) }

// searchable fills EF.SMS, or another linear fixed EF, with the four records to be
// searched, and returns them.
func (t *T) searchable() (usim.File, recordLength, [][]byte) {
	file, f := t.choose("a linear fixed EF of 4 records of 20 bytes", linearOf(4, 20), func(file usim.File) {
		t.onlyPIN1(file, fcp.Read)
		t.Preserve(file)
	}, efSMS, efSMSP, efFDN)
	n := recordLength(f.RecordLength)
	records := [][]byte{
		n.padded(octets("A0 A1 A2 B0 B1 B2 A0 A1 A2 A0 A1 A2 FF A0 A1 A2 A3 A4 A5 A6")),
		n.padded(octets("B0 B1 B2 A0 A1 A2 A0 A1 A2 B0 B1 B2 FF B0 B1 B2 B3 B4 B5 B6")),
		n.padded(octets("B0 B1 B2 A0 A1 A2 B0 B1 B2 A0 A1 A2 FF C0 C1 C2 C3 C4 C5 C6")),
		n.padded(octets("A0 A1 A2 B0 B1 B2 B0 B1 B2 B0 B1 B2 FF D0 D1 D2 D3 D4 D5 D6")),
	}
	t.GivenRecords(file, records...)
	return file, n, records
}

// searchSimple is TS 31.122, 6.8.1.7, procedure 1.
func searchSimple(t *T) {
	pin := t.PIN(apdu.PIN1)
	file, n, records := t.searchable()
	inAll := find("A0 A1 A2 B0")

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Select(file)
	t.Step("d", "CR2").Send(inAll.forwardFrom(1)).Expect(0x6982)
	t.Step("e").Do(verify(pin))
	t.Step("f", "CR1", "CR2", "CR3a", "CR5", "CR8a").Send(inAll.forwardFrom(1)).expectFound(1, 2, 3, 4)
	t.Step("g", "CR3a", "CR8b").Send(inAll.backwardFrom(2)).expectFound(2, 1)
	t.Step("h", "CR4").Do(n.read(apdu.Current)).ExpectData(records[1])
	t.Step("i", "CR7a").Send(find("A0 A2 A3 A4").forwardFrom(1)).expectNotFound()
	t.Step("j", "CR13").Do(n.read(apdu.Current)).ExpectData(records[1])
	t.Step("k").Select(file)
	t.Step("l").Send(inAll.forwardFrom(current)).ExpectError()
	t.Step("m").Do(n.read(apdu.Next))
	t.Step("n", "CR3a", "CR8a").Send(inAll.forwardFrom(current)).expectFound(1, 2, 3, 4)
	t.Step("o").Select(file)
	t.Step("p").Send(inAll.backwardFrom(current)).ExpectError()
	t.Step("q").Do(n.read(apdu.Previous))
	t.Step("r", "CR3a", "CR8b").Send(inAll.backwardFrom(current)).expectFound(4, 3, 2, 1)
}

// searchEnhanced is TS 31.122, 6.8.1.7, procedure 2.
func searchEnhanced(t *T) {
	pin := t.PIN(apdu.PIN1)
	file, n, records := t.searchable()
	inAll := find("A0 A1 A2").offset(0)

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Select(file)
	t.Step("d").Do(verify(pin))
	t.Step("e", "CR3b", "CR9a").Send(find("A0 A1 A2 B0").offset(3).forwardFrom(1)).expectFound(2, 3)
	t.Step("f", "CR3b", "CR9b").Send(find("A0 A1 A2 B0").offset(3).backwardFrom(2)).expectFound(2)
	t.Step("g", "CR3b", "CR9c").Send(find("A1 A2").offset(7).fromNext()).expectFound(3)
	t.Step("h", "CR10").Send(withP1(find("A1 A2").offset(7).fromNext(), 1)).ExpectError()
	t.Step("i", "CR10").Send(withP1(find("A1 A2").offset(7).fromPrevious(), 4)).ExpectError()
	t.Step("j", "CR3b", "CR9d").Send(find("B1 B2").offset(7).fromPrevious()).expectFound(2)
	t.Step("k", "CR3c", "CR9a").Send(find("B1 B2 A0").after(0xB0).forwardFrom(3)).expectFound(3)
	t.Step("l", "CR3c", "CR9b").Send(find("B1 B2 A0").after(0xB0).backwardFrom(2)).expectFound(2, 1)
	t.Step("m", "CR3c", "CR9c").Send(find("B0 B1").after(0xA2).fromNext()).expectFound(3, 4)
	t.Step("n", "CR3c", "CR9d").Send(find("B0 B1").after(0xA2).fromPrevious()).expectFound(2, 1)
	t.Step("o", "CR7a").Send(find("FF B0").after(0xFF).fromNext()).expectNotFound()
	t.Step("p").Select(file)
	t.Step("q").Send(inAll.forwardFrom(current)).ExpectError()
	t.Step("r", "CR11").Send(inAll.fromNext()).expectFound(1, 2, 3, 4)
	t.Step("s", "CR4", "CR9c").Send(inAll.fromNext()).expectFound(2, 3, 4)
	t.Step("t").Select(file)
	t.Step("u").Send(inAll.backwardFrom(current)).ExpectError()
	t.Step("v", "CR12").Send(inAll.fromPrevious()).expectFound(4, 3, 2, 1)
	t.Step("w", "CR4", "CR9d").Send(inAll.fromPrevious()).expectFound(3, 2, 1)
	t.Step("x", "CR10").Send(withP1(inAll.fromNext(), 1)).ExpectError()
	t.Step("y", "CR10").Send(withP1(inAll.fromPrevious(), 1)).ExpectError()
	t.Step("z", "CR7a").Send(find("A0 A2 A3 A4").offset(3).forwardFrom(1)).expectNotFound()
	t.Step("aa", "CR13").Do(n.read(apdu.Current)).ExpectData(records[2])
}

// searchBySFI is TS 31.122, 6.8.1.7, procedure 3.
func searchBySFI(t *T) {
	pin := t.PIN(apdu.PIN1)
	const eccSFI = 0x01 // TS 31.102, 4.2.21
	first := octets("21 F2 FF")
	n := recordLength(t.GivenRecords(efECC, first).RecordLength)
	inECC := func(pattern string) apdu.Request {
		return apdu.SearchRecord{SFI: eccSFI, From: 1, Pattern: octets(pattern)}
	}

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Do(verify(pin))
	t.Step("d", "CR14").Send(inECC("21 F2 FF")).expectFound(1)
	t.Step("e").Send(inECC("22 F2 FF")).ExpectData(nil)
	t.Step("f", "CR15").Do(n.read(apdu.Next)).ExpectData(n.padded(first))
}

// searchWithLe is TS 31.122, 6.8.1.7, procedure 4.
func searchWithLe(t *T) {
	pin := t.PIN(apdu.PIN1)
	file, _, _ := t.searchable()
	inAll := find("A0 A1 A2 B0").forwardFrom(1)

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Select(file)
	t.Step("d").Do(verify(pin))
	t.Step("e", "CR7a").Send(withLe(inAll, 0)).Expect(0x9000).ExpectData(nil)
	t.Step("f", "CR7a").Send(withLe(find("A0 A2 A3 A4").forwardFrom(1), 1)).expectNotFound()
	t.Step("g", "CR7b").Send(withLe(inAll, 1)).expectFound(1)
	t.Step("h", "CR7b").Send(withLe(inAll, 4)).expectFound(1, 2, 3, 4)
	t.Step("i", "CR7b").Send(withLe(inAll.offset(3), 4)).ExpectData([]byte{2, 3})
}
