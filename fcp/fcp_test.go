package fcp_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/tlv"
)

var hex = testkit.Hex

// template wraps objects in a '62' template.
func template(objects string) []byte { return tlv.Append(nil, 0x62, hex(objects)) }

const (
	typicalEF = "82024121 83026F07 A506D00120D2010F 8A0105 8B036F0603 80020009 880138"
	fullMF    = "82027821 83023F00 A522 800171 8103020A20 820120 830400010000 870101 88010A 890101 8A0101 8B0102 C000" +
		"8A0105 8B062F0601020003 C60F 9001A0 830101 950100 830111 83010A 8103010000"
	gsmEF = "0000 001E 6F39 04 40 1210F5 04 02 03 03"
	gsmDF = "0000 0100 7F20 02 0000000000 0A 93 01 02 04 00 82 8A 83 89 00"
)

func parse(t testing.TB, b []byte) *fcp.FCP {
	t.Helper()
	f, err := fcp.Parse(b)
	if err != nil {
		t.Fatalf("%X: %v", b, err)
	}
	return f
}

func encode(t testing.TB, f *fcp.FCP) []byte {
	t.Helper()
	b, err := f.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// fieldsOnly copies the exported fields, and so forgets the parsed bytes.
func fieldsOnly(f *fcp.FCP) *fcp.FCP {
	var c fcp.FCP
	for field, value := range reflect.ValueOf(f).Elem().Fields() {
		if field.IsExported() {
			reflect.ValueOf(&c).Elem().FieldByIndex(field.Index).Set(value)
		}
	}
	return &c
}

func TestDecode(t *testing.T) {
	for _, tt := range []struct {
		data []byte
		want string
	}{
		{template(typicalEF), `{"format":"FCP","structure":"transparent","shareable":true,"id":"6F07","sfi":7,"size":9,"life_cycle":"activated",` +
			`"arr_file":"6F06","arr_record":3,"unknown":[{"tag":"A5/D0","value":"20"},{"tag":"A5/D2","value":"0F"}]}`},
		{template(fullMF), `{"format":"FCP","structure":"directory","shareable":true,"id":"3F00","total_size":65536,"life_cycle":"activated",` +
			`"arr_file":"2F06","arr_records":[{"record":2,"se":1},{"record":3,"se":0}],` +
			`"pins":[{"key":"PIN1","enabled":true},{"key":"` + apdu.UniversalPIN.String() + `","enabled":false,"usage":"do not use"},{"key":"ADM1","enabled":true}],` +
			`"characteristics":"clock stop allowed; voltage class A B C","power":["10 mA at class B, 3.2 MHz"],"min_clock":["3.2 MHz"],` +
			`"available_memory":65536,"terminal_capability":true,"temperature_class":"B","high_humidity":true,"secured_cat":true,` +
			`"test_configuration":true,"test_criterion":2,"unknown":[{"tag":"A5/C0","value":""}]}`},
		{template("82050E2100030A 83026F39 8A0106 8C03031000 8002001E"), `{"format":"FCP","structure":"cyclic","internal":true,"id":"6F39","sfi":25,"implicit_sfi":true,` +
			`"size":30,"record_length":3,"records":10,"life_cycle":"deactivated",` +
			`"rules":[{"operations":["update"],"need":"PIN1"},{"operations":["read"],"need":"always"}],"compact_rules":true}`},
		{template("82023921 83024F01 A50F 83020064 840101 85020010 86020100 8A010D AB058001019000 80020000 8800"),
			`{"format":"FCP","structure":"BER-TLV","id":"4F01","size":0,"life_cycle":"terminated","rules":[{"operations":["read"],"need":"always"}],` +
				`"available_memory":100,"der_only":true,"reserved_size":16,"max_size":256}`},
		{template("82027821 8405A000000087 9F7001AA 8C020290"), `{"format":"FCP","structure":"directory","shareable":true,"aid":"A000000087",` +
			`"rules":[{"operations":["create EF"],"need":"ADM1"}],"compact_rules":true,"unknown":[{"tag":"9F70","value":"AA"}]}`},
		{hex("6F0D 8405A000000003 A5049F6501FF"), `{"format":"FCI","structure":"directory","aid":"A000000003","unknown":[{"tag":"A5","value":"9F6501FF"}]}`},
		{hex(gsmEF), `{"format":"GSM","structure":"cyclic","id":"6F39","size":30,"record_length":3,"records":10,"life_cycle":"deactivated",` +
			`"rules":[{"operations":["read"],"need":"PIN1"},{"operations":["update"],"need":"PIN2"},{"operations":["increase"],"need":"PIN1"},` +
			`{"operations":["activate"],"need":"never"},{"operations":["deactivate"],"need":"ADM1"}],"increase_allowed":true,"usable_when_deactivated":true}`},
		{hex(gsmDF), `{"format":"GSM","structure":"directory","id":"7F20","life_cycle":"activated",` +
			`"pins":[{"key":"PIN1","enabled":false,"tries":2,"unblock_tries":10},{"key":"PIN2","enabled":true,"tries":3,"unblock_tries":9}],` +
			`"available_memory":256,"file_characteristics":"13","dfs":1,"efs":2,"codes":4}`},
	} {
		f := parse(t, tt.data)
		if got, err := json.Marshal(f); err != nil || string(got) != tt.want {
			t.Errorf("%X:\n got %s, %v\nwant %s", tt.data, got, err, tt.want)
		}
		checkNothingLost(t, tt.data)
	}
}

// checkNothingLost encodes an FCP with its parsed bytes, and from fields alone.
func checkNothingLost(t *testing.T, data []byte) {
	t.Helper()
	f := parse(t, data)
	if got := encode(t, f); !bytes.Equal(got, data) {
		t.Errorf("%X became %X", data, got)
	}
	rebuilt := encode(t, fieldsOnly(f))
	if got, want := fieldsOnly(parse(t, rebuilt)).String(), fieldsOnly(f).String(); got != want {
		t.Errorf("%X rebuilt as %X:\n%s\nwant:\n%s", data, rebuilt, got, want)
	}
}

func TestEffectiveSFI(t *testing.T) {
	for objects, want := range map[string]apdu.SFI{
		"83026F07": 7, "83026F07 8800": 0, "83026F07 8801F0": 30, "83026F20": 0, "83026F3F": 0, "83026F07 8801F8": 0,
	} {
		if got := parse(t, template("82024121"+objects)).SFI; got != want {
			t.Errorf("%s: SFI %d, want %d", objects, got, want)
		}
	}
}

func TestChangesKeepTheRest(t *testing.T) {
	for _, tt := range []struct {
		in     []byte
		change func(*fcp.FCP)
		want   []byte
	}{
		{template("C000 8A0105 82024100 800400000009"), func(f *fcp.FCP) { f.LifeCycle = fcp.Deactivated }, template("C000 8A0104 82024100 800400000009")},
		{template("82024121 C000 80020009"), func(f *fcp.FCP) { f.LifeCycle = fcp.Activated }, template("82024121 C000 8A0105 80020009")},
		{template("82024121 83026F07"), func(f *fcp.FCP) { f.ID++ }, template("82024121 83026F08 880138")},
		{template("82027821 A506 D00120 800171"), func(f *fcp.FCP) { f.Proprietary.Characteristics = 0x31 }, template("82027821 A506 D00120 800131")},
		{template("82027821 A506 D00120 800171"), func(f *fcp.FCP) { f.Proprietary.Characteristics = 0 }, template("82027821 A503 D00120")},
		{template("82027821 C60E 900241FF 9500 830101 C100 830181"), func(f *fcp.FCP) { f.PINs[0].Enabled = true }, template("82027821 C60E 9002C1FF 9500 830101 C100 830181")},
		{template("82027821 C60B 900180 950100 830111 C100"), func(f *fcp.FCP) { f.PINs[0].Usage = fcp.Use }, template("82027821 C60B 900180 950108 830111 C100")},
		{template("82024121 8C020100 8800"), func(f *fcp.FCP) { f.Security = fcp.Security{Reference: fcp.Reference{File: 0x6F06, Record: 2}} }, template("82024121 8B036F0602 8800")},
		{hex(gsmEF), func(f *fcp.FCP) { f.LifeCycle = fcp.Activated }, hex("0000 001E 6F39 04 40 1210F5 05 02 03 03")},
		{hex(gsmEF), func(f *fcp.FCP) { f.Security.Rules[4].Condition = fcp.Always() }, hex("0000 001E 6F39 04 40 1210F0 04 02 03 03")},
		{hex(gsmDF), func(f *fcp.FCP) { f.PINs[0].Enabled, f.PINs[0].Tries = true, 0 }, hex("0000 0100 7F20 02 0000000000 0A 13 01 02 04 00 80 8A 83 89 00")},
	} {
		f := parse(t, tt.in)
		tt.change(f)
		if got := encode(t, f); !bytes.Equal(got, tt.want) {
			t.Errorf("%X became %X, want %X", tt.in, got, tt.want)
		}
	}
}

func TestParseCopiesItsInput(t *testing.T) {
	data := template("82027821 8402A000")
	f := parse(t, data)
	clear(data)
	f.AID[1] = 1
	if got := encode(t, f); !bytes.Equal(got, template("82027821 8402A001")) {
		t.Errorf("got %X", got)
	}
}

func TestRefusals(t *testing.T) {
	for data, want := range map[string]string{
		"":                             "no data",
		"6200":                         "neither a file descriptor nor a DF name",
		"6F04A5028000":                 "neither a file descriptor nor a DF name",
		"62058202":                     "TLV 62 at offset 0: truncated",
		"6206 82024121 8005":           "TLV 80 at offset 6",
		"6204 82024221":                "object 82 at offset 2",
		"620A 82024121 8004FFFFFFFF":   "object 80 at offset 6",
		"9000":                         "2G SIM",
		"0000001E6F3904401210F5040203": "no record length",
		"000001007F200200000000000A93": "not at least 22",
	} {
		if _, err := fcp.Parse(hex(data)); !errors.Is(err, fcp.ErrFormat) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", data, err, want)
		}
	}
	increase := fcp.Rules{{Operations: fcp.Increase, Condition: fcp.Always()}}
	for want, f := range map[string]fcp.FCP{
		"SFI is 31":                {SFI: 31},
		"number of records is 256": {Structure: fcp.Cyclic, Records: 256},
		"size is -1":               {Size: -1},
		"size is 65536":            {Format: fcp.FormatGSM, Size: 65536},
		"no BER-TLV files":         {Format: fcp.FormatGSM, Structure: fcp.BERTLV},
		"EF.ARR record is 256":     {Security: fcp.Security{Reference: fcp.Reference{File: 0x6F06, Record: 256}}},
		"compact format cannot":    {Security: fcp.Security{Rules: increase, Compact: true}},
	} {
		if _, err := f.MarshalBinary(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCorpus(t *testing.T) {
	templates, others := testkit.Table(t, "fcp.tsv"), testkit.Table(t, "select-other.tsv")
	if len(templates) != 523 || len(others) != 42 {
		t.Fatalf("the corpus has %d and %d rows", len(templates), len(others))
	}
	for _, row := range append(templates, others...) {
		data := hex(row["hex"])
		checkNothingLost(t, data)
		f := parse(t, data)
		if want := map[string]fcp.Format{"fci": fcp.FormatFCI, "ts51.011": fcp.FormatGSM}[row["format"]]; f.Format != want {
			t.Errorf("%X: format %v, want %v", data, f.Format, want)
		}
		if id := row["fid"]; len(id) == 4 && id != fmt.Sprintf("%04x", uint16(f.ID)) {
			t.Errorf("%X: identifier %v, want %s", data, f.ID, id)
		}
		if f.Format == fcp.FormatFCI {
			continue
		}
		for note, got := range map[string]bool{
			"compact security": f.Security.Compact,
			"cyclic":           f.Structure == fcp.Cyclic,
			"ber-tlv":          f.Structure == fcp.BERTLV,
			"lcsi 04":          f.LifeCycle == fcp.Deactivated,
			"8b of 6 bytes":    len(f.Security.Reference.BySE) == 2,
			"no tag 88":        f.ImplicitSFI,
			"size != reclen":   f.Structure.HasRecords() && f.Size != f.RecordLength*f.Records,
		} {
			if f.Format == fcp.FormatFCP && got != strings.Contains(row["notes"], note) {
				t.Errorf("%X: %q is %t, and the notes say %q", data, note, got, row["notes"])
			}
		}
		// Each of these changes is one bit on the wire.
		if len(f.PINs) > 0 {
			f.PINs[0].Enabled = !f.PINs[0].Enabled
		} else {
			f.LifeCycle ^= fcp.Activated ^ fcp.Deactivated
		}
		if changed := encode(t, f); differingBytes(changed, data) != 1 {
			t.Errorf("%X became %X", data, changed)
		}
	}
}

func differingBytes(a, b []byte) (n int) {
	if len(a) != len(b) {
		return -1
	}
	for i := range a {
		if a[i] != b[i] {
			n++
		}
	}
	return n
}

func TestParseAllocations(t *testing.T) {
	data := template(typicalEF)
	if n := testing.AllocsPerRun(10, func() { parse(t, data) }); n > 2 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkParse(b *testing.B) {
	data := template(typicalEF)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := fcp.Parse(data); err != nil {
			b.Fatal(err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range [][]byte{
		template(typicalEF), template(fullMF), hex(gsmEF), hex(gsmDF), hex("6F078405A000000003"),
		template("820542210002 03 8C07BB1A1A1A1A1111"), template("82023921 AB0A 8001019000 8401329700"),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := fcp.Parse(data)
		if err != nil {
			return
		}
		if text, err := json.Marshal(file); err != nil || file.String() == "" {
			t.Fatalf("%s: %v", text, err)
		}
		if got := encode(t, file); !bytes.Equal(got, data) {
			t.Fatalf("became %X", got)
		}
		file.ID ^= 0x4000
		if len(file.PINs) > 0 && file.PINs[0].Key == apdu.PIN1 {
			file.PINs[0].Enabled = !file.PINs[0].Enabled
		}
		again := parse(t, encode(t, file))
		if again.ID != file.ID || again.Size != file.Size || !reflect.DeepEqual(again.PINs, file.PINs) {
			t.Fatalf("changed to\n%v\nand read back as\n%v", file, again)
		}
	})
}
