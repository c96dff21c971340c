package provision_test

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// checkDump compares a dump with every catalogued file of the image that was served.
func checkDump(t testing.TB, source, dump *cardimage.Image) {
	t.Helper()
	if !bytes.Equal(dump.ATR, source.ATR) {
		t.Errorf("ATR %X, want %X", dump.ATR, source.ATR)
	}
	for _, want := range source.Files {
		got := dump.File(want.Path)
		switch {
		case ef.ByPath(want.Path) == nil:
		case got == nil:
			t.Errorf("%v is missing", want.Path)
		case !bytes.Equal(got.FCP, want.FCP):
			t.Errorf("%v: FCP %X, want %X", want.Path, got.FCP, want.FCP)
		case want.Status != 0 && got.Status != want.Status:
			t.Errorf("%v: status %v, want %v", want.Path, got.Status, want.Status)
		case want.Data != nil && !bytes.Equal(got.Data, want.Data), want.Records != nil && !reflect.DeepEqual(got.Records, want.Records):
			t.Errorf("%v: the content differs (status %v)", want.Path, got.Status)
		}
	}
}

func TestDumpOfPhysicalCards(t *testing.T) {
	for _, name := range testkit.Cards() {
		t.Run(name, func(t *testing.T) {
			source := corpusImage(t, name)
			opts := provision.Options{PINs: map[apdu.KeyRef]apdu.PIN{apdu.PIN1: must(apdu.ParsePIN(virtual.TestPIN1))}}
			if name != "sysmosim-gr1" { // a 2G SIM does not tell the tries of an ADM key
				opts.PINs[apdu.ADM1] = admin.PINs[apdu.ADM1]
			}
			s := &slot{Card: load(source)}
			dump := must(provision.Dump(ctx, s.conn(), opts))
			checkDump(t, source, dump)
			t.Logf("%d files in %d exchanges", len(dump.Files), s.exchanges)
			if name == "sysmoisim-sja2" && s.exchanges > 1150 || s.writes > 0 {
				t.Errorf("%d exchanges and %d writes", s.exchanges, s.writes)
			}
			copied := load(must(cardimage.Parse(must(dump.Encode()))))
			if diffs := provision.Diff(dump, must(provision.Dump(ctx, insert(copied), opts))); diffs != nil {
				t.Errorf("a card made from the dump differs:\n%s", lines(diffs))
			}
		})
	}
}

func TestDumpWhereSearchFails(t *testing.T) {
	source := corpusImage(t, "sysmoisim-sja2")
	for name, answer := range map[string]string{"refused": "6D00", "finds nothing": "9000", "finds nonsense": "FE01019000", "finds the first": "019000"} {
		t.Run(name, func(t *testing.T) {
			s := &slot{Card: load(source), tamper: func(command []byte) []byte {
				if apdu.Instruction(command[1]) == apdu.InsSearchRecord {
					return testkit.Hex(answer)
				}
				return nil
			}}
			checkDump(t, source, must(provision.Dump(ctx, s.conn(), admin)))
		})
	}
}

func TestDumpAndPINs(t *testing.T) {
	card := virtual.New(virtual.Options{EnablePIN1: true})
	var steps []provision.Progress
	dump := must(provision.Dump(ctx, insert(card), provision.Options{Progress: func(p provision.Progress) { steps = append(steps, p) }}))
	if f := fileOf(dump, "EF.IMSI"); f.Status != 0x6982 || f.Data != nil || f.FCP == nil {
		t.Errorf("without the PIN, EF.IMSI has status %v and content %X", f.Status, f.Data)
	}
	if last := steps[len(steps)-1]; last.Done != last.Total-1 || !slices.IsSortedFunc(steps, func(a, b provision.Progress) int { return a.Done - b.Done }) {
		t.Errorf("progress ends at %+v", last)
	}

	opts := withADM(virtual.TestADM1)
	opts.PINs[apdu.PIN1] = must(apdu.ParsePIN("0000"))
	if _, err := provision.Dump(ctx, insert(card), opts); !errors.Is(err, apdu.ErrWrongPIN) {
		t.Errorf("wrong PIN: %v", err)
	}
	if i := slices.IndexFunc(card.Image().PINs, func(p cardimage.PIN) bool { return p.Key == apdu.PIN1 }); card.Image().PINs[i].Failures != 1 {
		t.Errorf("a wrong PIN cost %d tries", card.Image().PINs[i].Failures)
	}
	opts.PINs[apdu.PIN1] = must(apdu.ParsePIN(virtual.TestPIN1))
	if dump = must(provision.Dump(ctx, insert(card), opts)); fileOf(dump, "EF.IMSI").Data == nil {
		t.Error("with the PIN, EF.IMSI is not read")
	}
}

func TestDumpLeavesOutVendorKeys(t *testing.T) {
	card := load(corpusImage(t, "sysmoisim-sja2"))
	must(provision.Apply(ctx, insert(card), profile(keysProfile), admin))
	dump := must(provision.Dump(ctx, insert(card), admin))
	if bytes.Contains(must(dump.Encode()), []byte(testK)) {
		t.Error("the dump holds K")
	}
	if r, err := provision.Apply(ctx, insert(load(dump)), profile(keysProfile), admin); err != nil || !r.KeysProved {
		t.Errorf("a card made from the dump does not take keys: %v", err)
	}
}

func TestDumpFollowsThePhoneBook(t *testing.T) {
	img := &cardimage.Image{Files: []cardimage.File{
		{Path: path("3F00/7F10/5F3A/4F30"), Records: [][]byte{testkit.Hex("A805C0034F3A01 AA04C2024F4A FFFF")}},
		{Path: path("3F00/7F10/5F3A/4F3A"), Records: [][]byte{{1, 2}}},
		{Path: path("3F00/7F10/5F3A/4F4A"), Records: [][]byte{{3}}},
	}}
	dump := must(provision.Dump(ctx, insert(load(img)), provision.Options{}))
	for _, want := range img.Files {
		if got := dump.File(want.Path); got == nil || !reflect.DeepEqual(got.Records, want.Records) {
			t.Errorf("%v is not in the dump", want.Path)
		}
	}
}

func TestDiff(t *testing.T) {
	image := func(aid string, files map[string]string) *cardimage.Image {
		img := &cardimage.Image{}
		for _, name := range []string{"6F07", "6F46", "6F38", "6FAD", "6F08", "6F99", "6F78", "6F7B"} {
			if data, ok := files[name]; ok {
				f := cardimage.File{Path: path(aid + "/" + name), Data: testkit.Hex(data)}
				if data == "" {
					f.Data, f.Status = nil, 0x6982
				}
				img.Files = append(img.Files, f)
			}
		}
		return img
	}
	a := image("A0000000871002FF01", map[string]string{"6F07": "080910100000000010", "6F46": "00 4F6C64 FFFFFFFFFFFFFFFFFFFFFFFFFF",
		"6F38": "FFFF", "6FAD": "00000002", "6F08": "07", "6F99": "01", "6F78": "0001"})
	b := image("A0000000871002FF02", map[string]string{"6F07": "080910100000000020", "6F46": "00 4E0A77 FFFFFFFFFFFFFFFFFFFFFFFFFF",
		"6F38": "FDFF", "6FAD": "00000012", "6F08": "08", "6F99": "02", "6F78": "", "6F7B": "FFFFFF"})
	got := lines(provision.Diff(a, b))
	for _, want := range []string{
		`EF.IMSI: "001010000000001" -> "001010000000002"`,
		`EF.SPN name: "Old" -> "N\nw"`,
		`fixed_dialling: true -> false`,
		`EF.AD bytes: 00000002 -> 00000012`,
		`EF.Keys: ******** -> ********`,
		`6F99: 01 -> 02`,
		`EF.ACC: (2 bytes) -> (not read: security status not satisfied (6982))`,
		`EF.FPLMN: (absent) -> (3 bytes)`,
	} {
		if !bytes.Contains([]byte(got), []byte(want+"\n")) || bytes.Count([]byte(got), []byte("\n")) != 8 {
			t.Fatalf("want 8 lines, one ending in %s\n%s", want, got)
		}
	}
	if diffs := provision.Diff(a, a); diffs != nil {
		t.Errorf("an image differs from itself: %v", diffs)
	}
}
