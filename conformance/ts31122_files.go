package conformance

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim/ef"
)

// linearFixedEF is TS 31.122, 6.5.2.2.2.
func linearFixedEF(t *T) {
	pin := t.PIN(apdu.PIN1)
	first := octets("A0 A1 A2 B0 B1 B2 A0 A1 A2 A0")
	t.GivenRecords(efFDN, first,
		octets("B0 B1 B2 A0 A1 A2 A0 A1 A2 B0"),
		octets("B0 B1 B2 A0 A1 A2 B0 B1 B2 A0"),
		octets("A0 A1 A2 B0 B1 B2 B0 B1 B2 B0"))
	next := apdu.ReadRecord{Mode: apdu.Next}

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Do(verify(pin))
	selected := t.Step("d", "CR4").Do(selectBy(apdu.ByID, efFDN.Path().ID()))
	f, size := selected.parsed(), 0
	for _, b := range selected.object(tagSize) {
		size = size<<8 | int(b)
	}
	selected.Check(size == f.RecordLength*f.Records, "tag 80 to be the product of %d bytes and %d records", f.RecordLength, f.Records)
	t.Step("e", "CR2", "CR3").Send(apdu.ReadRecord{Record: 1}).Expect(0x9000).ExpectData(recordLength(f.RecordLength).padded(first))
	for range f.Records { // step e has not set the record pointer
		r := t.Step("f", "CR1", "CR3").Send(next).Expect(0x9000)
		r.Check(len(r.Data) == f.RecordLength, "a record of %d bytes", f.RecordLength)
	}
	t.Step("g", "CR4").Send(next).ExpectError()
}

// cyclicEF is TS 31.122, 6.5.2.2.3.
func cyclicEF(t *T) {
	pin := t.PIN(apdu.PIN1)
	file, f := t.choose("a cyclic EF of 4 records", cyclicOf(4), t.preserve, efICI, efOCI, efICT, efOCT, efACM)
	n, last := recordLength(f.RecordLength), byte(f.Records)
	var records [][]byte
	for x := range last {
		records = append(records, n.all(x+1))
	}
	t.GivenRecords(file, records...)
	access := t.Access(file, fcp.Read|fcp.Update)

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c").Do(verify(pin))
	t.Step("c").gain(access) // PIN2 as well, for some files that stand in
	t.Step("d").Select(file)
	t.Step("e", "CR1").Do(n.read(apdu.Next)).ExpectData(n.all(1))
	t.Step("f", "CR1", "CR4").Do(n.read(apdu.Previous)).ExpectData(n.all(last))
	t.Step("g", "CR2", "CR3", "CR4", "CR7").Do(n.read(apdu.Next)).ExpectData(n.all(1))
	t.Step("h", "CR4", "CR7").Do(n.read(apdu.Previous)).ExpectData(n.all(last))
	t.Step("i", "CR5").Do(n.update(apdu.Previous, 0xFF))
	t.Step("j", "CR5").Do(n.readAt(1)).ExpectData(n.all(0xFF))
	t.Step("k", "CR5").Do(n.read(apdu.Previous)).ExpectData(n.all(last - 1))
	t.Step("l", "CR6").Send(n.updateAt(1, 0xFF)).ExpectError()
	t.Step("m", "CR6").Send(n.update(apdu.Current, 0xFF)).ExpectError()
	t.Step("n", "CR6").Send(n.update(apdu.Next, 0xFF)).ExpectError()
}

// shortFileIdentifier is TS 31.122, 6.5.4.3.
func shortFileIdentifier(t *T) {
	sfi := byte(ef.IMSI.SFI())

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	selected := t.Step("c", "CR2").Do(selectBy(apdu.ByID, ef.IMSI.Path().ID()))
	// Without tag '88' the SFI is the low five bits of '6F07', which is the same (CR4).
	selected.Check(byte(selected.parsed().SFI) == sfi, "the FCP to give the SFI %02X", sfi)
	t.Step("d").Select(ef.USIM)
	asIdentifier := selectBy(apdu.ByPath, apdu.CurrentADF, apdu.FileID(sfi))
	t.Step("e", "CR5").Send(asIdentifier).ExpectError()
	t.Step("e", "CR5").Send(withData(asIdentifier, 0x7F, 0xFF, sfi)).ExpectError()
}

// selectFunction is TS 31.122, 6.8.1.1.
func selectFunction(t *T) {
	aid, telecom := t.usimAID(), t.telecom()
	// By identifier, so that a card which cannot select by path fails step g.
	if t.setup().Send(selectBy(apdu.ByID, localARRID)).SW == apdu.StatusFileNotFound {
		t.Skip("the card has no EF.ARR in DF.TELECOM")
	}

	t.Step("a").Reset()
	t.Step("b", "CR2a", "CR3", "CR10").Send(selectBy(apdu.ByID, telecomID)).Expect(0x9000).
		expectDirectory().expectID(telecomID).expectOrder(directoryOrder())
	mf := t.Step("c", "CR2a", "CR3", "CR10").Send(selectBy(apdu.ByID, apdu.MasterFile)).Expect(0x9000).
		expectMF().expectOrder(directoryOrder())
	dir := t.Step("d", "CR2a", "CR5", "CR10").Send(selectBy(apdu.ByID, ef.DIR.Path().ID())).Expect(0x9000).
		expectLinearFixed().expectID(ef.DIR.Path().ID()).expectOrder(efOrder())
	t.Step("e", "CR6").Send(recordLength(dir.parsed().RecordLength).read(apdu.Current)).ExpectError()
	t.Step("f", "CR7").Send(apdu.Select{IDs: []apdu.FileID{apdu.MasterFile}, NoData: true}).Expect(0x9000).ExpectData(nil)
	t.Step("g", "CR2c").Send(selectBy(apdu.ByPath, telecomID, localARRID)).Expect(0x9000).expectID(localARRID)
	t.Step("h", "CR2d").Send(selectBy(apdu.ByParent)).Expect(0x9000).expectID(apdu.MasterFile)
	adf := t.Step("i", "CR2b", "CR4", "CR10").Send(apdu.Select{By: apdu.ByAID, AID: aid}).Expect(0x9000).
		expectDirectory().expectAID(aid).expectOrder(directoryOrder())
	t.Step("j").Select(telecom)
	t.Step("k", "CR4", "CR9").Send(selectBy(apdu.ByID, apdu.CurrentADF)).Expect(0x9000).ExpectData(adf.Data)
	t.Step("l", "CR3", "CR8").Send(selectBy(apdu.ByID, apdu.MasterFile)).Expect(0x9000).ExpectData(mf.Data)
	t.Step("m", "CR7", "CR8").Send(apdu.Select{NoData: true}).Expect(0x9000).ExpectData(nil)
}

// statusFunction is TS 31.122, 6.8.1.2.
func statusFunction(t *T) {
	aid, telecom := t.usimAID(), t.telecom()
	phonebook, _ := t.choose("a DF.PHONEBOOK", anyFile, nil, ef.USIM.Path().Child(phonebookID), telecom.Child(phonebookID))
	status, name := apdu.GetStatus{}, apdu.GetStatus{Reply: apdu.ReplyAID}
	expectName := func(r Reply) {
		value, _ := tlv.Find(r.Data, tagAID)
		r.Check(slices.Equal(value, aid), "tag 84 with the AID %v", aid)
	}

	t.Step("a").Reset()
	t.Step("b", "CR1").Do(status).expectMF()
	t.Step("c").Select(telecom)
	t.Step("d", "CR1").Do(status).expectDirectory().expectID(telecomID)
	t.Step("e", "CR2").Send(name).ExpectError()
	t.Step("f").Select(ef.USIM)
	t.Step("g", "CR1").Do(status).expectDirectory().expectAID(aid)
	t.Step("h").Select(phonebook)
	t.Step("i", "CR1").Do(status).expectDirectory()
	expectName(t.Step("j", "CR2").Do(name))
	t.Step("k", "CR3").Send(apdu.GetStatus{Reply: apdu.ReplyNothing}).Expect(0x9000).ExpectData(nil)
	t.Step("l").Select(telecom)
	t.Step("m", "CR1").Do(status).expectDirectory().expectID(telecomID)
	expectName(t.Step("n", "CR2").Do(name))
}

// deactivateFunction is TS 31.122, 6.8.1.14.
func deactivateFunction(t *T) {
	pin := t.PIN(apdu.PIN1)
	// Steps l and n prove nothing unless PIN1 is enough to update the file.
	file, f := t.updatable("a linear fixed EF", linearOf(1, 1))
	if t.need(file.Path(), fcp.Deactivate).IsAlways() {
		t.Skip("it needs a key to guard the deactivation of %s", ef.Name(file.Path()))
	}
	access := t.Access(file, fcp.Deactivate|fcp.Activate)
	n, id := recordLength(f.RecordLength), []apdu.FileID{file.Path().ID()}
	activate := apdu.ActivateFile{IDs: id}
	start := func(reset, selectUSIM, gain string) {
		t.Step(reset).Reset()
		t.Step(selectUSIM).Select(ef.USIM)
		t.Step(gain).gain(access)
	}
	expectDeactivated := func(s *Step) {
		s.Send(selectBy(apdu.ByID, id...)).Expect(0x6283).expectState(fcp.Deactivated)
	}

	t.Step("a").Reset()
	t.Step("b").Select(ef.USIM)
	t.Step("c", "CR4").Send(apdu.DeactivateFile{IDs: id}).Expect(0x6982)
	t.Step("d").Do(verify(pin))
	t.Step("e", "CR6").Send(n.readAt(1)).Expect(0x6986)
	start("f", "g", "h")
	t.Step("i").Do(selectBy(apdu.ByID, id...)).expectState(fcp.Activated)
	t.Step("j", "CR2a", "CR3", "CR4").Send(apdu.DeactivateFile{IDs: id}).Expect(0x9000)
	t.Step("k").Do(verify(pin))
	t.Step("l", "CR5", "CR7").Send(n.updateAt(1, 0xFF)).ExpectError()
	expectDeactivated(t.Step("m"))
	t.Step("n", "CR7").Send(n.updateAt(1, 0xFF)).ExpectError()
	t.Step("o").Do(activate)
	start("p", "q", "r")
	t.Step("s").Send(apdu.DeactivateFile{By: apdu.ByPath, IDs: pathFromMF(file.Path())}).Expect(0x9000)
	expectDeactivated(t.Step("t", "CR2b"))
	t.Step("u").Do(activate)
	start("v", "w", "x")
	t.Step("y").Send(apdu.DeactivateFile{By: apdu.ByRelativePath, IDs: id}).Expect(0x9000)
	expectDeactivated(t.Step("z", "CR2c"))
	t.Step("aa").Do(activate)
	start("bb", "cc", "dd")
	t.Step("ee").Select(file)
	t.Step("ff", "CR8").Send(apdu.DeactivateFile{}).Expect(0x9000)
	expectDeactivated(t.Step("gg", "CR8"))
	t.Step("hh").Do(activate)
}
