package ef

import (
	"bytes"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
)

func TestDecode(t *testing.T) {
	for _, c := range []struct{ file, data, want string }{
		// What has broken other libraries.
		{"EF.ICCID", "988812010000405600F8", `"8988211000000465008"`},
		{"EF.ICCID", "9868200F214365870921", `"898602F0123456789012"`},
		{"EF.ICCID", "988812010000405600FF", `"898821100000046500"`},
		{"EF.AD", "00FFFF", `{"mode":"normal"}`},
		{"EF.AD", "0000000F", `{"mode":"normal"}`},
		{"EF.FPLMN", "216354 001100 000110 00F110", `["123-456","001-001","001-010","001-01"]`},
		{"EF.SPN", "00 80FF21FFFF", `{"name":"Ａ","show_network_at_home":false,"hide_when_roaming":false}`},
		{"EF.ADN", "8104B72E2D2EB6 FF*14", `{"name":".-.家"}`},

		{"EF.IMSI", "0401101032FFFFFFFF", `"0010123"`},
		{"EF.FPLMN", "FFFFFF 42F618 FFFFFF 62F210", `["246-81","262-01"]`},
		{"EF.PLMNwAcT", "62F210 5088 62F220 3004", `[{"plmn":"262-01","technologies":["eutran_nb","ec_gsm_iot"]},{"plmn":"262-02","technologies":[]}]`},
		{"EF.SST", "2701", `["pin_disable"]`},
		{"EF.UST", "00000002", `["26"]`},
		{"EF.SMS", "00 0791 FF*173", `{}`},
		{"EF.SMS", "E3 00 04 038121F3 00 04 42501031039000 01 FF FF*158", `{"status":"unread","pdu":"04038121F300044250103103900001FF"}`},
		{"EF.PNN", "4308 80 D3373B6C2FA71B", `{"full":"Solavei"}`},
		{"EF.PUCT", "555344 0045", `{"currency":"USD","price":"500"}`},
		{"EF.SUME", "050141 9E020001", `"A"`},
		{"EF.DIR", "6108 4F02A000 5002C3A9", `{"aid":"A000","label":"é"}`},
		{"EF.FDNURI", "800161 FFFF 41", `{"uri":"a","name":"A"}`},
	} {
		v, err := lookup(t, c.file).Decode(unhex(c.data))
		if got := string(marshal(t, v)); err != nil || got != c.want {
			t.Errorf("%s %s is %s, %v; want %s", c.file, c.data, got, err, c.want)
		}
	}
}

func TestDecodeErrors(t *testing.T) {
	for _, c := range []struct{ file, data, want string }{
		{"EF.IMSI", "09 0910100000001020", "decode EF.IMSI: its length byte is 9"},
		{"EF.IMSI", "08 09101000000010A0", "A is not a decimal digit"},
		{"EF.AD", "0000", "has 2 bytes, and needs at least 3"},
		{"EF.FPLMN", "42F618 4AF618", "entry 2: 4AF618 is not a network code"},
		{"EF.FPLMN", "42F618 42", "not a whole number of entries"},
		{"EF.IMPI", "8101 41", "tag 80 is missing"},
		{"EF.IMPI", "8002 C328", "not valid UTF-8"},
		{"EF.SMSP", "FE 05D0C3B7F8 FF*22", "destination: it is a name"},
		{"EF.ACL", "02 DD00", "announces 2 entries and has 1"},
		{"EF.NETPAR", "00", ErrUntyped.Error()},
	} {
		if _, err := lookup(t, c.file).Decode(unhex(c.data)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %s: got %v, want an error with %q", c.file, c.data, err, c.want)
		}
	}
}

func TestHomePLMN(t *testing.T) {
	for ad, want := range map[string]string{"01000102": "262-03", "00000003": "262-036", "00FFFF": "", "00000000": "", "FFFFFFFF": ""} {
		v, err := AD.Decode(unhex(ad))
		if got, ok := v.HomePLMN("262036000000001"); err != nil || got.String() != want || ok != (want != "") {
			t.Errorf("with EF.AD %s the network is %v, %v, %v; want %q", ad, got, ok, err, want)
		}
	}
}

func TestValidICCID(t *testing.T) {
	for iccid, want := range map[string]bool{
		"8988211000000465008": true, "8988211000000430010": true, "8988211000000465000": false, "898602F0123456789012": false, "0": false,
	} {
		if ValidICCID(iccid) != want {
			t.Errorf("%s: want %v", iccid, want)
		}
	}
}

func TestPatch(t *testing.T) {
	checkPatches(t, []patchCase{
		{"EF.IMSI", "", `262036000000001`, "082926300600000010"},
		{"EF.IMSI", "080910100000001020", `"00101012345678"`, "0801101010325476F8"},
		{"EF.IMSI", "000000000000000000", `"001010"`, "04011010F0FFFFFFFF"},
		{"EF.ICCID", "", `"898602f0123456789012"`, "9868200F214365870921"},
		{"EF.SPN", "FB 4142 FF*14", `{"name":"C"}`, "FB 43 FF*15"},
		{"EF.SPN", "FF*17", "\uFEFF\"C\"\r\n", "00 43 FF*15"},
		{"EF.SPN", "FF 41 FF*15", `{"name":""}`, "03 FF*16"},
		{"EF.SPN", "FF*17", `"C"`, "00 43 FF*15"},
		{"EF.SPN", "F0 81010890 FF*12", `{"Hide-When-Roaming":"yes"}`, "F2 81010890 FF*12"},
		{"EF.SPN", "00 81010890 FF*12", `"Б"`, "00 81010891 FF*12"},
		{"EF.SPN", "03 E1E1 FF*14", `{"name":"C"}`, "00 43 FF*15"},
		{"EF.AD", "01A5E0F2AA", `{"mnc_length":"3","ciphering_indicator":"true"}`, "01A5E1F3AA"},
		{"EF.AD", "FF*4", `{"mnc_length":2}`, "00000002"},
		{"EF.ACC", "0400", `["10","0x0F"]`, "error: 10 is reserved"},
		{"EF.HPPLMN", "00", `12.0`, "0C"},
		{"EF.ACC", "0403", `"09"`, "0600"},
		{"EF.UST", "0F80", `{"fixed_dialling":"false","9":true}`, "0D81"},
		{"EF.UST", "0F80", `["SMS storage"]`, "0002"},
		{"EF.SST", "FF02", `{"pin_disable":false,"advice_of_charge":true}`, "FD03"},
		{"EF.MST", "0001", `{"services":{"groups":true}}`, "0005"},
		{"EF.FPLMN", "FFFFFF 42F618 FF*6", `["246-81"]`, "FFFFFF 42F618 FF*6"},
		{"EF.FPLMN", "FFFFFF 42F618 FF*6", `[26201,"310 260"]`, "62F210 130062 FF*6"},
		{"EF.FPLMN", "42F618 FF*9", `null`, "FF*12"},
		{"EF.FPLMN", "0A0A0A 000000", `"262-01"`, "62F210 FFFFFF"},
		{"EF.PLMNwAcT", "62F210 8003 62F220 8000", `[{"plmn":"262-03","technologies":["E-UTRAN","gsm","ec_gsm_iot"]}]`, "62F230 4083 FFFFFF0000"},
		{"EF.DIR", "6109 4F02A000 7303010203 FF*4", `{"label":"A"}`, "610C 4F02A000 500141 7303010203 FF"},
		{"EF.PNN", "4302 8941 FF*4", `"B"`, "4302 8942 FF*4"},
		{"EF.SUME", "850141 9E020001 FF", `"BC"`, "85024243 9E020001"},
		{"EF.ADN", "41 03B121F3 FF*8 0203", `{"name":"B"}`, "42 03B121F3 FF*8 0203"},
		{"EF.ADN", "41 03B121F3 FF*8 0203", `{"number":"+1 (2) 3-4p5"}`, "41 0491 21435C FF*7 02FF"},
		{"EF.ADN", "41 039121F3 FF*10", `{"number":"45","type":"national"}`, "41 02A154 FF*11"},
		{"EF.ADN", "41 0381E421 FF*10", `{"name":"B","number":"4E12"}`, "42 0381E421 FF*10"},
		{"EF.ADN", "41 03B121F3 FF*8 0203", `null`, "FF*15"},
		{"EF.SMSP", "E1 FF*12 0581005155F5 FF*6 000000", `{"service_centre":"+12","protocol":null}`, "E5 FF*12 029121 FF*9 FF0000"},
		{"EF.SMS", "03 02A121 0102 FF*170", `{"status":"read"}`, "01 02A121 0102 FF*170"},
		{"EF.SMS", "03 02A121 0102 FF*170", `null`, "00 FF*175"},
		{"EF.LOCI", "FF*13", `{"plmn":"262-01"}`, "FF*4 62F210 0000FF01 FFFF"},
		{"EF.LOCI", "01020304 62F210 0102 FF 00", `null`, "FF*7 0000FF01"},
		{"EF.Kc", "0102030405060708 01", `{"kc":"(hidden)","sequence":2}`, "0102030405060708 02"},
		{"EF.Kc", "0102030405060708 01", `null`, "FF*8 07"},
		{"EF.SUCI_Calc_Info", "FF*6", `{"schemes":[null]}`, "A0020000FFFF"},
		{"EF.Routing_Indicator", "F0FF0000", `1234`, "21430000"},
		{"EF.PUCT", "FF*5", `{"price":"0.0010"}`, "FFFFFF 0071"},

		{"EF.IMSI", "", `2.62036E+14`, `error: encode EF.IMSI: '.' is not a digit`},
		{"EF.IMSI", "", `"0010100000000001"`, "error: 6 to 15 digits, not 16"},
		{"EF.ICCID", "", `"89882110"`, "error: 18 to 20 digits, not 8"},
		{"EF.SPN", "", `{"nmae":"A"}`, `error: unknown key "nmae"; did you mean name?`},
		{"EF.SPN", "", `{"name":"A","NAME":"B"}`, "error: given twice"},
		{"EF.SPN", "", `"12345678901234567"`, "error: name: it takes 17 bytes, and there is room for 16"},
		{"EF.SPN", "", `["A"]`, "error: not a list"},
		{"EF.SPN", "", `{"name":"A"} x`, "error: not valid JSON"},
		{"EF.SPN", "", strings.Repeat("[", 17), "error: nested too deeply"},
		{"EF.SPN", "", `"` + strings.Repeat("A", 1<<20) + `"`, "error: more than 1048576 bytes"},
		{"EF.SPN", "03 E1E1 FF*14", `{"hide_when_roaming":false}`, "error: must also give name"},
		{"EF.SMS", "03 C8 00 FF*173", `{"status":"read"}`, "error: must also give service_centre, pdu"},
		{"EF.PNN", "4320 00", `{"short":"A"}`, "error: must also give full"},
		{"EF.AD", "000000", `{"mnc_length":2}`, "error: mnc_length: it belongs in byte 4, and there are only 3"},
		{"EF.AD", "00000002", `{"mnc_length":4}`, "error: 2 or 3"},
		{"EF.AD", "00000002", `{"mode":"nromal"}`, "error: did you mean normal?"},
		{"EF.UST", "00", `{"msisdn":true}`, "error: service msisdn is number 21, and the table has room for 1 to 8"},
		{"EF.UST", "00", `["fixed_dialing"]`, "error: did you mean fixed_dialling?"},
		{"EF.UST", "00", `{"fixed_dialling":true,"2":false}`, "error: given twice"},
		{"EF.UST", "00", `null`, "error: needs a list"},
		{"EF.UST", "FF", `"fixed_dialling"`, "error: {name: true, other: false}"},
		{"EF.LI", "FFFF", `"é"`, "error: not a language code"},
		{"EF.LI", "FFFF", `12`, "error: not a language code"},
		{"EF.ADN", "FF*14", `"4E12"`, "error: 'E' is not a digit"},
		{"EF.Routing_Indicator", "F0FF0000", `null`, "error: 0 stands for no routing indicator"},
		{"EF.SUCI_Calc_Info", "FF*60", `{"schemes":[{"key_index":1}],"keys":[{"id":30,"public_key":"01"}]}`, "error: scheme is missing"},
		{"EF.UST", "", `[]`, "error: give the current content"},
		{"EF.FPLMN", "FF*3", `["262-01","262-02"]`, "error: 2 entries, and room for 1"},
		{"EF.FPLMN", "FF*3", `["262-1"]`, "error: not a network"},
		{"EF.FPLMN", "FF*3", `["262-DD"]`, "error: wild digit"},
		{"EF.PLMNwAcT", "FF*5", `[{"technologies":["gsm"]}]`, "error: plmn is missing"},
		{"EF.HPPLMN", "00", `256`, "error: not from 0 to 255"},
		{"EF.HPPLMN", "00", `1.5`, "error: not a whole number"},
		{"EF.ADN", "FF*14", `"123456789012345678901"`, "error: 21 digits"},
		{"EF.SMSP", "FF*28", `{"validity_minutes":7}`, "error: close to it is 10"},
		{"EF.SMS", "", `{"pdu":"01"}`, "error: status is missing"},
		{"EF.PUCT", "", `{"price":"0.4097"}`, "error: up to 4095"},
		{"EF.P-CSCF", "FF*30", `"192.0.2.300"`, "error: neither a domain name nor an IP address"},
		{"EF.SUCI_Calc_Info", "FF*60", `{"schemes":[{"scheme":"profile_a","key_index":30}],"keys":[{"id":30,"public_key":"01"}]}`, "error: position"},
		{"EF.SUCI_Calc_Info", "FF*60", `{"schemes":[{"scheme":"profile_a","key_index":1}],"keys":[{"id":30,"public_key":"01"}]}`, "error: takes 32"},
		{"EF.Kc", "", `{"kc":"(hidden)"}`, "error: there is none"},
	})
}

// A patchCase wants bytes, or "error: " and a part of the message.
type patchCase struct{ file, current, value, want string }

func checkPatches(t *testing.T, cases []patchCase) {
	t.Helper()
	for _, c := range cases {
		current := unhex(c.current)
		before := bytes.Clone(current)
		got, err := lookup(t, c.file).Patch(current, []byte(c.value))
		if want, fails := strings.CutPrefix(c.want, "error: "); fails {
			if err == nil || got != nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s %.80s: got %X, %v; want an error with %q", c.file, c.value, got, err, want)
			}
		} else if err != nil || !bytes.Equal(got, unhex(want)) {
			t.Errorf("%s %s over %s is %X, %v; want %s", c.file, c.value, c.current, got, err, want)
		}
		if !bytes.Equal(current, before) {
			t.Errorf("%s %.80s changed the current bytes", c.file, c.value)
		}
	}
}

func TestCheck(t *testing.T) {
	for _, c := range []struct{ file, value, want string }{
		{"EF.SPN", `{"nme":"x"}`, "did you mean name?"},
		{"EF.SPN", `"a name that is too long for any card"`, ""},
		{"EF.IMSI", `"12x"`, "'x' is not a digit"},
		{"EF.UST", `{"snpn_network_identifier":true,"2048":true}`, ""},
		{"EF.SST", `["2048"]`, ""},
		{"EF.UST", `["sms"]`, "not known"},
		{"EF.AD", `{"mnc_length":4}`, "2 or 3"},
		{"EF.OPL", `{"name_record":1}`, ""},
		{"EF.DIR", `{"label":"A"}`, ""},
		{"EF.ADN", `{"type":"national"}`, ""},
		{"EF.Kc", `{"kc":"(hidden)"}`, ""},
		{"EF.NETPAR", `1`, ErrUntyped.Error()},
	} {
		err := lookup(t, c.file).Check([]byte(c.value))
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %s: got %v, want %q", c.file, c.value, err, c.want)
		}
	}
}

func TestBlankContentIsNoError(t *testing.T) {
	for _, x := range examples(t) {
		data := blank(len(x.data))
		v, err := x.entry.Decode(data)
		if again, err2 := x.entry.Patch(data, marshal(t, v)); err != nil || err2 != nil || !bytes.Equal(again, data) {
			t.Errorf("%v: FF is %s, %v, and then %X, %v", x.entry, marshal(t, v), err, again, err2)
		}
	}
}

func TestKeysAreHidden(t *testing.T) {
	secret := strings.Repeat("AB", 16)
	for file, data := range map[string]string{
		"EF.Keys": "01" + secret + secret, "EF.Kc": secret[:16] + "01", "EF.DCK": secret, "EF.Hiddenkey": secret[:8],
		"EF.EPSNSC":     "A034 800101 8120" + secret + secret + "820400000000 830400000000 840100",
		"EF.5GAUTHKEYS": "8020" + secret + secret + "8120" + secret + secret,
		"EF.WRI":        "8000 8110" + secret + "8200",
	} {
		e := lookup(t, file)
		v, err := e.Decode(unhex(data))
		if err != nil || !e.Secret() {
			t.Fatal(file, err, e.Secret())
		}
		var out bytes.Buffer
		fmt.Fprintf(&out, "%v %+v %#v %s %x %d %s", v, v, v, v, v, v, marshal(t, v))
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "v", v)
		for _, value := range []string{`"%s"`, `{"kc":"%s"}`, `{"ck":"%sX"}`, `{"key":%s}`, `{"network":["%s"]}`} {
			_, err := e.Patch(unhex(data), fmt.Appendf(nil, value, secret+"AB"))
			fmt.Fprint(&out, err)
		}
		for _, form := range []string{"ABAB", "abab", "171 171", "0xab", "q6ur", "\xAB"} {
			if strings.Contains(out.String(), form) {
				t.Errorf("%s shows its key: %s", file, &out)
			}
		}
	}
}

// TestTypedVariables reads files.go, as Go cannot list a package's variables.
func TestTypedVariables(t *testing.T) {
	file, err := parser.ParseFile(token.NewFileSet(), "files.go", nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	renamed := map[string]string{"LOCI5G": "5GS3GPPLOCI", "LOCI5GNon3GPP": "5GSN3GPPLOCI"}
	for node := range ast.Preorder(file) {
		spec, ok := node.(*ast.ValueSpec)
		if !ok {
			continue
		}
		name, literal := spec.Names[0].Name, spec.Values[0].(*ast.CompositeLit)
		fields, kind := literal.Elts[0].(*ast.UnaryExpr).X.(*ast.CompositeLit).Elts, literal.Type.(*ast.IndexExpr)
		fullName, _ := strconv.Unquote(types.ExprString(fields[0].(*ast.KeyValueExpr).Value))
		e := lookup(t, fullName)
		v, _ := e.Decode(blank(180))
		got := strings.ReplaceAll(fmt.Sprintf("%T", v), "ef.", "")
		named := isCalled(e.row(), name) || isCalled(e.row(), renamed[name])
		if !named || got != types.ExprString(kind.Index) || e.Structure().HasRecords() != (types.ExprString(kind.X) == "Records") {
			t.Errorf("%s is a %s, and %v is a %v file of %s", name, types.ExprString(kind), e, e.Structure(), got)
		}
		if coding := types.ExprString(fields[1].(*ast.KeyValueExpr).Value); coding != e.row().Coding {
			t.Errorf("%s has the coding %s, and its row has %s", name, coding, e.row().Coding)
		}
		if !slices.Contains(variables(), e) {
			t.Errorf("a search for %s does not give the variable: add it to variables", name)
		}
	}
}

func TestEveryCodingHasAFile(t *testing.T) {
	unused := allCodings()
	for e := range All() {
		delete(unused, e.row().Coding)
	}
	for e := range MakersFiles() {
		delete(unused, e.row().Coding)
	}
	for name := range unused {
		t.Errorf("no row of the catalogue has the coding %s", name)
	}
}

func TestAnEntryThatWasLookedUpIsTyped(t *testing.T) {
	if got, err := (Transparent[int]{lookup(t, "EF.HPPLMN")}).Decode([]byte{5}); got != 5 || err != nil {
		t.Errorf("got %d, %v", got, err)
	}
}

func TestOwnFiles(t *testing.T) {
	type setting struct {
		On    bool  `json:"on"`
		Level uint8 `json:"level"`
	}
	f := NewRecords(Definition[setting]{
		Path: apdu.MF(0x2F99),
		Decode: func(b []byte) (setting, error) {
			if b[0] > 1 {
				return setting{}, errors.New("bad flag")
			}
			return setting{b[0] == 1, b[1]}, nil
		},
		Encode: func(v setting, b []byte) ([]byte, error) {
			b[0], b[1] = 0, v.Level
			setBits(&b[0], 1, v.On)
			return b, nil
		},
	})
	if got, err := f.Patch(unhex("0107AA"), []byte(`{"level":"9"}`)); err != nil || !bytes.Equal(got, unhex("0109AA")) {
		t.Errorf("got %X, %v", got, err)
	}
	for value, want := range map[string]string{`{"level":256}`: "3F00/2F99: level: \"256\" is out of range", `{"level":1}`: "must also give on"} {
		if _, err := f.Patch(unhex("0507AA"), []byte(value)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", value, err, want)
		}
	}
	if _, err := f.Decode(nil); err == nil {
		t.Error("no bytes were decoded")
	}
	if _, err := NewTransparent(Definition[int]{}).Encode(1, []byte{0}); !errors.Is(err, ErrUntyped) {
		t.Errorf("without Encode: %v", err)
	}
	if _, err := Transparent[int](IMSI).Decode(blank(9)); !errors.Is(err, ErrUntyped) {
		t.Errorf("with the wrong type: %v", err)
	}
}

func BenchmarkDecodeIMSI(b *testing.B) {
	for data := unhex("080910100000001020"); b.Loop(); {
		IMSI.Decode(data)
	}
}

func BenchmarkPatchSPN(b *testing.B) {
	for data, value := unhex("034D61676963 FF*11"), []byte(`{"name":"Example"}`); b.Loop(); {
		SPN.Patch(data, value)
	}
}
