package provision_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim/ef"
)

func TestFilesThatACardMayLack(t *testing.T) {
	p := profile("files: {EF.IMSI: 001010000000001}\nif_present: {EF.SPN: New, EF.IMPI: a@example.org, DF.GSM/EF.IMSI: 001010000000001}")
	bare := load(&cardimage.Image{Files: []cardimage.File{{Path: path("A0000000871002FF01/6F07"), Data: make([]byte, 9)}}})
	if r := must(provision.Apply(ctx, insert(bare), p, admin)); len(r.Changes) != 1 || len(r.Skipped) != 3 || r.Skipped[0].Path != ef.SPN.Path() {
		t.Errorf("a card without them: %+v", r)
	}
	card := newCard()
	if must(provision.Apply(ctx, insert(card), p, admin)); !strings.Contains(bytesOf(card, "EF.SPN"), "4E6577FF") {
		t.Errorf("EF.SPN holds %s", bytesOf(card, "EF.SPN"))
	}
	_, err := provision.Apply(ctx, insert(card), profile("if_present: {EF.ACC: {hex: '000102'}}"), admin)
	wantError(t, err, "room for 2")

	for text, want := range map[string]string{
		"if_present: {EF.SPN: a}\nfiles: {EF.SPN: b}":   "line 3: EF.SPN is given twice, first in line 2",
		"if_present: {EF.IMSI: 001010000000001}":        "belongs under files",
		"if_present: {DF.GSM/EF.IMSI: 001010000000001}": "belongs under files",
		"if_present: {EF.ICCID: 8900101012345678904}":   "belongs under files",
		"if_present: [EF.SPN]":                          "if_present takes a line for each file",
	} {
		_, err := provision.ReadProfile(strings.NewReader("format: uicc-profile/1\n"+text), provision.ReadOptions{})
		wantError(t, err, want)
	}
}

func TestGuidesProfileOnEachSysmocomCard(t *testing.T) {
	_, text, _ := strings.Cut(readText("../docs/provisioning.md"), "```yaml\n")
	text, _, _ = strings.Cut(text, "```")
	p := must(provision.ReadProfile(strings.NewReader(text), provision.ReadOptions{}))
	p = must(p.With(map[string]string{"imsi": "001010000000001", "ki": testK, "opc": testOPc}))
	for skipped, img := range []*cardimage.Image{corpusImage(t, "sysmoisim-sja2"), sjs1Image(t), corpusImage(t, "sysmoisim-sja5")} {
		card := load(img)
		if r, err := provision.Apply(ctx, insert(card), p, admin); err != nil || len(r.Skipped) != skipped%2 || !attaches(card, ef.USIM, testK, testOPc) {
			t.Errorf("%+v, %v", r, err)
		}
	}
}

// Aliases and variables let a short text stand for a gigabyte.
func TestEnormousValuesAreRefusedCheaply(t *testing.T) {
	long := strings.Repeat("x", 500_000)
	for name, read := range map[string]func() error{
		"aliases": func() error {
			text := fmt.Sprintf("format: uicc-profile/1\nfiles:\n  EF.FPLMN: [&a %s%s]", long, strings.Repeat(", *a", 1000))
			_, err := provision.ReadProfile(strings.NewReader(text), provision.ReadOptions{})
			return err
		},
		"variables": func() error {
			_, err := profile("files: {EF.IMPI: " + strings.Repeat("${a}", 1000) + "}").With(map[string]string{"a": long})
			return err
		},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := read()
		runtime.ReadMemStats(&after)
		if wantError(t, err, "line", "more than"); after.TotalAlloc-before.TotalAlloc > 50e6 {
			t.Errorf("%s: %d bytes allocated", name, after.TotalAlloc-before.TotalAlloc)
		}
	}
}
