package ef

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

type imageFile struct {
	card    string
	Path    apdu.Path
	Name    string
	FCP     Hex
	Data    Hex
	Records []Hex
}

func (f imageFile) String() string { return f.card + " " + Name(f.Path) }

func (f imageFile) contents() []Hex {
	if len(f.Data) > 0 {
		return []Hex{f.Data}
	}
	return f.Records
}

func imageFiles(t testing.TB) (files []imageFile) {
	for _, card := range testkit.Cards() {
		text, err := os.ReadFile(testkit.CardImage(t, card))
		if err != nil {
			t.Fatal(err)
		}
		var image struct{ Files []imageFile }
		if err := json.Unmarshal(text, &image); err != nil {
			t.Fatal(err)
		}
		for _, f := range image.Files {
			f.card = card
			files = append(files, f)
		}
	}
	return files
}

func TestCatalogueAgreesWithCards(t *testing.T) {
	// What a card does against the standard, or by an earlier release of it.
	deviations := map[string]bool{
		"sysmoisim-sja2 EF.MCS_CONFIG structure":              true,
		"sysmoisim-sja2 EF.V2X_CONFIG structure":              true,
		"sysmoisim-sja2 ADF.ISIM/EF.IMSConfigData structure":  true,
		"sysmoisim-sja2 ADF.ISIM/EF.XCAPConfigData structure": true,
		"sysmoisim-sja5 EF.URSP structure":                    true,
		"sysmosim-gr1 EF.LND structure":                       true,
	}
	for _, f := range imageFiles(t) {
		e := ByPath(f.Path)
		if e == nil {
			if f.Path.ID()>>8 != 0xAF { // the vendor's own
				t.Errorf("%v (%s) is not in the catalogue", f, f.Name)
			}
			continue
		}
		if !sameName(e.Name(), f.Name) && f.Name != "EF.UIRC" {
			t.Errorf("%v is called %s", f, f.Name)
		}
		p, err := fcp.Parse(f.FCP)
		if err != nil {
			t.Fatal(f, err)
		}
		size := p.Size
		if p.Structure.HasRecords() {
			size = p.RecordLength
		}
		for what, differs := range map[string]bool{
			"structure": p.Structure != e.Structure(),
			"size":      e.Size() != 0 && size != e.Size(),
			"SFI":       e.SFI() != 0 && p.SFI != 0 && p.SFI != e.SFI(),
		} {
			key := fmt.Sprint(f, " ", what)
			if differs != deviations[key] {
				t.Errorf("%q: differs is %v; the card has %v, %d bytes, SFI %v", key, differs, p.Structure, size, p.SFI)
			}
		}
	}
}

func TestCardContentsRoundTrip(t *testing.T) {
	// Contents that break the standard, with what the error has to say.
	broken := map[string]string{
		// The parameters are at the start of the record, where the name belongs (TS 31.102, 4.2.27).
		"fairwaves EF.SMSP":             "name: byte E1 is not in the GSM alphabet",
		"fairwaves DF.TELECOM/EF.SMSP":  "name: byte E1 is not in the GSM alphabet",
		"wavemobile EF.SMSP":            "name: byte E1 is not in the GSM alphabet",
		"wavemobile DF.TELECOM/EF.SMSP": "name: byte E1 is not in the GSM alphabet",
	}
	// Contents with bits that no value shows, so that they come back only when
	// encoded over themselves. All others must also come back from nothing.
	reserved := []string{
		"EF.DIR",                                      // a template whose length includes a byte of padding
		"EF.PLMNwAcT", "EF.OPLMNwAcT", "EF.HPLMNwAcT", // technologies FFFF
		"EF.PSLOCI", "EF.LOCIGPRS", // no network written as FFFF00
		"EF.PWS",              // reserved bytes of 00
		"EF.VGCSS", "EF.VBSS", // reserved bits of 0
		"EF.SST",  // a service that is allocated and not activated
		"EF.SUME", // a tag without its comprehension flag
	}
	seen, count := map[string]bool{}, 0
	for _, f := range imageFiles(t) {
		e := ByPath(f.Path)
		if e == nil || !e.Typed() {
			continue
		}
		for _, data := range f.contents() {
			count++
			before := slices.Clone(data)
			v, err := e.Decode(data)
			if !bytes.Equal(data, before) {
				t.Errorf("%v: decoding changed the bytes", f)
			}
			if err != nil {
				if want := broken[f.String()]; want == "" || !strings.Contains(err.Error(), want) {
					t.Errorf("%v: %v: %v", f, data, err)
				}
				seen[f.String()] = true
				continue
			}
			text := marshal(t, v)
			if again, err := e.Patch(data, text); err != nil || !bytes.Equal(again, data) {
				t.Errorf("%v: %v gave %s, and then %X, %v", f, data, text, again, err)
			}
			fresh, err := e.Patch(blank(len(data)), text)
			if err != nil {
				t.Errorf("%v: %s over FF: %v", f, text, err)
			} else if back, err := e.Decode(fresh); err != nil || !bytes.Equal(marshal(t, back), text) {
				t.Errorf("%v: %s over FF reads back as %s, %v", f, text, marshal(t, back), err)
			} else if !bytes.Equal(fresh, data) && !isBlank(fresh) {
				if key := e.Name(); slices.Contains(reserved, key) {
					seen[key] = true
				} else {
					t.Errorf("%v: %v gave %s, and over FF %X", f, data, text, fresh)
				}
			}
		}
	}
	for key := range broken {
		reserved = append(reserved, key)
	}
	for _, key := range reserved {
		if !seen[key] {
			t.Errorf("%s is listed as an exception, and is none", key)
		}
	}
	t.Logf("%d contents and records", count)
}

func marshal(t testing.TB, v any) []byte {
	t.Helper()
	text, err := json.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return text
}
