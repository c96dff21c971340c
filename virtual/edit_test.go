package virtual_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func entry(path, fcp string) cardimage.File {
	return cardimage.File{Path: must(apdu.ParsePath(path)), FCP: testkit.Hex(fcp)}
}

func holding(f cardimage.File, data string) cardimage.File {
	f.Data = testkit.Hex(data)
	return f
}

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// records is the FCP of the file 4321 with n records of 2 bytes, which all may read and write.
func records(n int) string {
	return fmt.Sprintf("6213 82054221 0002%02X 83024321 8C03030000 8001%02X", n, 2*n)
}

func TestAddFile(t *testing.T) {
	card := cardT1()
	check(t,
		card.AddFile(entry("A0000000871002/5F01", "")),
		card.AddFile(entry("A0000000871002/5F01/4321", records(3))),
		card.AddFile(entry("F000000009", "")),
		card.AddFile(holding(entry("F000000009/6F01", ""), "AABB")),
		card.AddFile(entry("3F00/2F30", "6213 82024121 83022F30 8B032F0602 800102 8801E8"))) // by EF.ARR: a PIN writes
	const script = `
		$usim
		00A4090C04 5F014321
		00B2030402 > FFFF 9000
		00DC010402 1234
		00A4040C05 F000000009
		00A4000C02 6F01
		00B0000002 > AABB 9000
		00D6000001 00 > 6982
		00A4000C02 3F00
		00D69D0001 00`
	play(t, saved(t, card), script)
	play(t, card, script)
	if f := card.Image().File(must(apdu.ParsePath("A0000000871002/5F01/4321"))); fmt.Sprintf("%X", f.Records) != "[1234 FFFF FFFF]" {
		t.Errorf("the image has %X", f.Records)
	}
	play(t, cardT1(), "00A4000C022F30 > 6A82")
}

func TestReplaceFile(t *testing.T) {
	card, name := cardT1(), "3F00/4321"
	check(t, card.AddFile(entry(name, records(3))))
	play(t, card, "00A4000C024321\n00DC0104021234\n00B2000302 > FFFF9000")
	f := must(card.File(apdu.MF(0x4321)))
	f.FCP, f.Records = testkit.Hex(records(2)), f.Records[:2]
	check(t, card.ReplaceFile(f))
	f.Records[0][0] = 0 // the card has a copy
	play(t, card, "00B2000202 > 12349000\n00B2030402 > 6A83")
	play(t, saved(t, card), "00A4000402432100 > "+records(2)+"9000\n00B2010402 > 12349000")

	arr := must(card.File(apdu.MF(0x2F06)))
	play(t, card, "00B0820001 > 989000")
	arr.Records = nil
	check(t, card.ReplaceFile(arr))
	play(t, card, "00B0820001 > 6982")
}

func TestRemoveFile(t *testing.T) {
	card := cardT1()
	play(t, card, "$usim\n00A4000C026F07\n0070000001 > 019000\n01A4080C06 7F105F3A4F30\n0070000001 > 029000\n02A4040C07A0000000871004")
	check(t, card.RemoveFile(ef.IMSI.Path()), card.RemoveFile(apdu.MF(0x7F10)), card.RemoveFile(ef.ISIM.Path()))
	const gone = "$usim\n00B0870001 > 6A82\n00A4080C027F10 > 6A82\n$isim > 6A82\n00A4040D07A0000000871004 > 6A82"
	play(t, card, "00B0000001 > 6986\n00B0830001 > ..9000\n01B0820001 > 989000\n82F2000100 > 6A86\n"+gone)
	play(t, saved(t, card), gone)

	implied := mustLoad(t, imageOf(t, `"files": [{"path": "3F00/7F10/6F01", "data": "00"}]`), reader.T1)
	check(t, implied.RemoveFile(apdu.MF(0x7F10, 0x6F01)))
	play(t, saved(t, implied), "00A4000C027F10")
}

func TestRefusedEditsChangeNothing(t *testing.T) {
	card := cardT1()
	before := encoded(t, card.Image())
	huge := entry("3F00/2F30", "")
	huge.Data = make([]byte, 4<<20)
	for _, test := range []struct {
		err  error
		want string
		sw   apdu.Status
	}{
		{card.AddFile(entry("3F00/2FE2", "")), "add 3F00/2FE2: it exists already", 0x6A89},
		{card.AddFile(entry("3F00", "")), "exists already", 0x6A89},
		{card.AddFile(entry("A0000000871004FFFFFFFF8900000100", "")), "exists already", 0x6A89},
		{card.AddFile(entry("3F00/7F10/7F10", "")), "its directory has that identifier", 0x6A89},
		{card.AddFile(entry("3F00/2F30", "620E 82024121 83022F30 800102 880110")), "has its SFI", 0x6A89},
		{card.AddFile(entry("3F00/7F99/6F01", "")), "has no 3F00/7F99", 0x6A82},
		{card.AddFile(entry("A000000087/6F01", "")), "more than one", 0x6A82},
		{card.AddFile(huge), "4 MiB", 0x6A84},
		{card.AddFile(entry("3F00/2FE2/6F01", "")), "not a directory", 0},
		{card.AddFile(entry("3F00/7FFF", "")), "reserved", 0},
		{card.AddFile(cardimage.File{Path: apdu.ADF(apdu.AID{1})}), "5 to 16 bytes", 0},
		{card.AddFile(entry("3F00/4322", records(1))), "identifier 4321", 0},
		{card.AddFile(entry("3F00/4321", "0000000A432104000000000102 0000")), "cannot mix", 0},
		{card.AddFile(cardimage.File{Path: apdu.MF(0x4321), Records: [][]byte{{1}, {1, 2}}}), "4321: record 2 has 2 bytes", 0},
		{card.ReplaceFile(holding(entry("3F00/2FE2", ""), strings.Repeat("00", 11))), "11 bytes, but the FCP says 10", 0},
		{card.ReplaceFile(entry("3F00/2FE2", records(1))), "cannot become", 0},
		{card.ReplaceFile(entry("3F00/4321", "")), "has no", 0x6A82},
		{card.RemoveFile(apdu.MF()), "its MF", 0},
		{card.RemoveFile(ef.USIM.Path()), "endpoint", 0},
	} {
		if sw, _ := errors.AsType[apdu.Status](test.err); !strings.Contains(fmt.Sprint(test.err), test.want) || sw != test.sw {
			t.Errorf("got %v with %04X, want %q with %04X", test.err, uint16(sw), test.want, uint16(test.sw))
		}
	}
	if encoded(t, card.Image()) != before {
		t.Error("the card has changed")
	}
}

func TestEditsKeepTheImageLoadable(t *testing.T) {
	card, deep := cardT1(), apdu.MF()
	for level := range apdu.FileID(17) {
		deep = deep.Child(0x5F00 + level)
		if err := card.AddFile(cardimage.File{Path: deep}); (err == nil) != (level < 16) {
			t.Errorf("level %d: %v", level+1, err)
		}
	}
	for _, id := range []apdu.FileID{0x3F00, 0x3FFF, 0xFFFF} {
		if card.AddFile(cardimage.File{Path: apdu.MF(0x7F10, id)}) == nil {
			t.Errorf("%v was added", id)
		}
	}
	if mustLoad(t, imageOf(t, simFiles), reader.T0).AddFile(entry("F000000009", "")) == nil {
		t.Error("a 2G SIM took an application")
	}

	// The image only implies the directory, and has no FCP for it.
	card = mustLoad(t, imageOf(t, `"files": [{"path": "3F00/7F10/6F01", "name": "ours", "data": "00"}]`), reader.T1)
	check(t,
		card.ReplaceFile(entry("3F00/7F10", "620B 82027821 83027F10 8A0104")),
		card.ReplaceFile(holding(entry("3F00/7F10/6F01", ""), "AA")),
		card.AddFile(entry("F000000009", "6208 82027821 83027FF0")))
	if f := card.Image().File(apdu.MF(0x7F10, 0x6F01)); f.Name != "ours" || f.Data[0] != 0xAA {
		t.Errorf("the image has %q with %X", f.Name, f.Data)
	}
	for _, card := range []*virtual.Card{card, saved(t, card)} {
		play(t, card, "00A4040C05F000000009\n00A4000C023F00\n00A4000C027FF0\n00A4080C027F10 > 6283")
	}
}

func TestFileGivesTheContentThatTheCardServes(t *testing.T) {
	card := mustLoad(t, imageOf(t, `"files": [{"path": "3F00/4321", "fcp": "`+records(2)+`", "records": ["1234"]}]`), reader.T1)
	if f, err := card.File(apdu.MF(0x4321)); err != nil || fmt.Sprintf("%X", f.Records) != "[1234 FFFF]" {
		t.Errorf("got %X, %v", f.Records, err)
	}
}
