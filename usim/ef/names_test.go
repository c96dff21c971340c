package ef

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/uicc/uicc/apdu"
)

func TestCatalogue(t *testing.T) {
	paths, typed := 0, 0
	for e := range All() {
		if paths++; e.Typed() {
			typed++
		}
		for _, name := range []string{Name(e.Path()), e.FullName(), e.Path().String(), strings.ToLower(e.FullName())} {
			if found, err := Lookup(name); found != e {
				t.Errorf("%q is %v, %v; want %v", name, found, err, e)
			}
		}
		sfis := map[apdu.SFI]bool{}
		for child := range e.Children() {
			if child.SFI() != 0 && sfis[child.SFI()] {
				t.Errorf("%v shares its SFI", child)
			}
			sfis[child.SFI()] = true
			if id := child.row().Extension; id != 0 && e.row().Child(id).Coding != "extensionRecord" {
				t.Errorf("%v has no extension file", child)
			}
		}
	}
	if paths < 282 || typed < 150 {
		t.Errorf("%d paths, of which %d are typed", paths, typed)
	}
}

func TestParsePath(t *testing.T) {
	const usim, isim = "A0000000871002", "A0000000871004"
	for text, want := range map[string]string{
		"EF.IMSI": usim + "/6F07", "imsi": usim + "/6F07", "EF_IMSI": usim + "/6F07", "6f07": usim + "/6F07",
		"ADF.USIM/6F07": usim + "/6F07", "MF/ADF.USIM/EF.IMSI": usim + "/6F07", " usim / 0x6F07/ ": usim + "/6F07",
		"MF": "3F00", "3f00": "3F00", "ADF.ISIM": isim, "EF.IMPI": isim + "/6F02", "ADF.ISIM/EF.AD": isim + "/6FAD",
		"EF.ARR": "3F00/2F06", "EF.SMS": usim + "/6F3C", "EF.ADN": "3F00/7F10/6F3A", "EF.SST": "3F00/7F20/6F38",
		"EF.PBR": "3F00/7F10/5F3A/4F30", "ADF.USIM/EF.PBR": usim + "/5F3A/4F30", "EF.Kc": usim + "/5F3B/4F20",
		"DF.5GS/EF.SUCI_Calc_Info": usim + "/5FC0/4F07", "7F20/EF.IMSI": "3F00/7F20/6F07", "3F00/7FFF/6F07": "3F00/7FFF/6F07",
		"7F99/6F01": "3F00/7F99/6F01", "ADF.USIM/AF20": usim + "/AF20", usim + "FF01/EF.AD": usim + "FF01/6FAD",
		"a0:00:00:00:63/5031": "A000000063/5031",
	} {
		if got, err := ParsePath(text); err != nil || got.String() != want {
			t.Errorf("%q is %v, %v; want %s", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		"":                          "lacks a name",
		"MF//2FE2":                  "lacks a name",
		"EF.IMIS":                   "did you mean EF.IMSI?",
		"ADF.ISIM/EF.IMSI":          "did you mean ADF.USIM/EF.IMSI?",
		"EF.IMSI/6F07":              "not a directory",
		"7F99/EF.IMSI":              "give its identifier",
		"3f002fe2":                  "needs a /",
		"6F070":                     "AID",
		strings.Repeat("7F10/", 99): "at most 256",
	} {
		if _, err := ParsePath(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", text, err, want)
		}
	}
	if _, err := Lookup("ADF.USIM/AF20"); !errors.Is(err, ErrUnknownFile) {
		t.Errorf("got %v, want ErrUnknownFile", err)
	}
}

func TestName(t *testing.T) {
	for path, want := range map[string]string{
		"A0000000871002FFFF/6F07": "EF.IMSI", "3F00/7F20/6F07": "DF.GSM/EF.IMSI", "A0000000871002/AF20": "ADF.USIM/AF20",
		"3F00/7F99/6F01": "3F00/7F99/6F01", "A000000063/5031": "A000000063/5031", "3F00": "MF",
	} {
		p, err := apdu.ParsePath(path)
		if got := Name(p); err != nil || got != want {
			t.Errorf("%s is %q, %v; want %q", path, got, err, want)
		}
	}
}

func TestTwin(t *testing.T) {
	for name, want := range map[string]string{
		"EF.IMSI": "7F20/6F07", "EF.AD": "7F20/6FAD", "EF.PSLOCI": "7F20/6F53", "EF.Kc": "7F20/6F20", "EF.NIA": "7F20/6F51",
		"EF.SMS": "7F10/6F3C", "EF.MSISDN": "7F10/6F40", "EF.EXT5": "7F10/6F4A", "EF.EXT4": "7F10/6F4E",
		"EF.UST": "", "EF.LI": "", "EF.ECC": "", "ADF.USIM/EF.ARR": "", "EF.ICCID": "", "ADF.ISIM/EF.SMS": "", "ADF.USIM": "",
	} {
		var twin *Entry
		if want != "" {
			twin = lookup(t, want)
		}
		if got := lookup(t, name).Twin(); got != twin {
			t.Errorf("the twin of %s is %v, want %v", name, got, twin)
		}
	}
	if got := ByPath(apdu.MF(0x2F99)).Twin(); got != nil {
		t.Errorf("no file has the twin %v", got)
	}
}

func TestConcurrentUse(t *testing.T) {
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if got := SMSP.At(apdu.MF(0x7F10, 0x6F42)).FullName(); got != "DF.TELECOM/EF.SMSP" {
				t.Error(got)
			}
		})
	}
	group.Wait()
}

func FuzzParsePath(f *testing.F) {
	for _, seed := range []string{"EF.IMSI", "ADF.USIM/5FC0/EF.URSP", "3F00/7F10", "A0000000871002FF/6F07", "mf/usim/kc"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		path, err := ParsePath(text)
		if err != nil || len(Name(path)) > maxPathText {
			return
		}
		if again, err := ParsePath(Name(path)); ByPath(again) != ByPath(path) || err != nil && !strings.Contains(err.Error(), "not a directory") {
			t.Errorf("%q is %v, whose name %q is %v, %v", text, path, Name(path), again, err)
		}
	})
}

func BenchmarkName(b *testing.B) {
	for path := IMSI.Path(); b.Loop(); {
		Name(path)
	}
}

func BenchmarkByPath(b *testing.B) {
	for path := IMSI.Path(); b.Loop(); {
		ByPath(path)
	}
}
