package globalplatform_test

import (
	"bytes"
	"strings"
	"testing"

	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/internal/testrig/captest"
	"github.com/uicc/uicc/internal/wire/capfile"
)

func TestFaultyCAPFiles(t *testing.T) {
	type parts = map[string][]byte
	with := func(change func(parts)) []byte {
		components := captest.Sample().Components()
		change(components)
		return captest.Archive(components)
	}
	whole, flipped := captest.Sample().Bytes(), captest.Sample().Bytes()
	flipped[bytes.Index(flipped, make([]byte, 400))+200] = 1
	code, small := must(capfile.Unpack(whole)), captest.Package{AID: captest.PackageAID, MethodSize: 9}
	for want, file := range map[string][]byte{
		"no whole ZIP":                whole[:len(whole)-30],
		"limit of 8 MiB":              make([]byte, 8<<20+1),
		"checksum":                    flipped,
		"no Class.cap":                with(func(p parts) { delete(p, "Class") }),
		"no Applet component":         with(func(p parts) { delete(p, "Applet") }),
		"more than one package":       with(func(p parts) { p["other/Header"] = p["Header"] }),
		"Method component is damaged": with(func(p parts) { p["Method"] = p["Method"][:100] }),
		"Class component is damaged":  with(func(p parts) { p["Class"][0] = 7 }),
		"directory says 500":          with(func(p parts) { p["Method"] = small.Components()["Method"] }),
		"more than 65535":             with(func(p parts) { p["Method"] = make([]byte, 70000) }),
		"does not start with":         with(func(p parts) { p["Header"][3] = 0 }),
		"version 3.1":                 with(func(p parts) { p["Header"][8] = 3 }),
		"extended format":             with(func(p parts) { p["Header"][9] |= 8 }),
		"Header component is damaged": with(func(p parts) { p["Header"][12] = 4 }),
		"Import component is damaged": with(func(p parts) { p["Import"][3] = 1 }),
		"Applet component is damaged": with(func(p parts) { p["Applet"][11] = 0x7F }),
		"carry at most":               captest.Package{AID: captest.PackageAID, MethodSize: 64000}.Bytes(),
		"cut short":                   code[:len(code)-1],
		"two Header":                  bytes.Repeat(code, 2),
	} {
		if _, err := gp.ReadCAP(bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q: %v", want, err)
		}
	}
}

func FuzzReadCAP(f *testing.F) {
	p := captest.Package{AID: captest.PackageAID, Applets: []string{captest.AppletAID}, Imports: []string{"A0000000620101"}, MethodSize: 4}
	f.Add(p.Bytes())
	f.Add(must(capfile.Unpack(p.Bytes())))
	f.Fuzz(func(t *testing.T, b []byte) {
		if file, err := gp.ReadCAP(bytes.NewReader(b)); err == nil && (len(file.AID()) < 5 || len(file.Applications()) > file.Size()) {
			t.Errorf("accepted %v with %d bytes", file.AID(), file.Size())
		}
	})
}
