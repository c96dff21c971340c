package virtual_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/virtual"
)

func TestFamilyStoresAKeyOnlyByItsRecipe(t *testing.T) {
	const (
		gialer    = "3B9F95801FC78031A073B6A10067CF3215CA9CD70920"
		fairwaves = "3B9F96801FC78031A073BE21136744220610000001A9"
		k         = "00112233445566778899AABBCCDDEEFF"
	)
	adm := fmt.Sprintf("08%X", virtual.TestADM1)
	files := map[string]apdu.Path{gialer: apdu.MF(0x0001), fairwaves: apdu.MF(0x7F20, 0xFF02)}
	for _, c := range []struct {
		name, atr, script, last string
		stored                  bool
	}{
		{"the recipe", gialer, "A020000C" + adm + " A0A40000020001 A0D6000010" + k, "9000", true},
		{"no key", gialer, "A0A40000020001 A0D6000010" + k, "9804", false},
		{"the key at 0A", gialer, "0020000A" + adm, "63C2", false},
		{"all in class 00", gialer, "0020000C" + adm + " 00A4000C020001 00D6000010" + k, "9000", false},
		{"the update in class 00", gialer, "A020000C" + adm + " A0A40000020001 00D6000010" + k, "9000", false},
		{"the key in class 00", gialer, "0020000C" + adm + " A0A40000020001 A0D6000010" + k, "9000", false},
		{"a directory between", gialer, "A020000C" + adm + " A0A40000027F20 A0A40000023F00 A0A40000020001 A0D6000010" + k, "9000", false},
		{"a read", gialer, "A020000C" + adm + " A0A40000020001 A0B0000010", "9804", false},
		{"the recipe", fairwaves, "A0200011" + adm + " A0A40000027F20 A0A4000002FF02 A0D6000010" + k, "9000", true},
		{"all in class 00", fairwaves, "0020000A" + adm + " 00A4080C047F20FF02 00D6000010" + k, "6982", false},
		{"the key at 0A", fairwaves, "A020000A" + adm + " A0A40000027F20 A0A4000002FF02 A0D6000010" + k, "9804", false},
	} {
		img := virtual.New(virtual.Options{}).Image()
		img.ATR = testkit.Hex(c.atr)
		card, err := virtual.Load(img, virtual.Options{})
		if err != nil {
			t.Fatal(err)
		}
		var reply []byte
		for _, command := range strings.Fields(c.script) {
			reply, _ = card.Exchange(t.Context(), testkit.Hex(command))
		}
		saved := card.Image().File(files[c.atr]) // listed only once it is written
		if got := fmt.Sprintf("%X", reply); got != c.last || c.stored != (saved != nil) || c.stored && fmt.Sprintf("%X", saved.Data) != k {
			t.Errorf("%s under %.8s: %s, and the file is %v", c.name, c.atr, got, saved)
		}
	}
}
