package ef

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

const (
	someK   = "000102030405060708090A0B0C0D0E0F"
	someOPc = "101112131415161718191A1B1C1D1E1F"
	someTOP = someOPc + "202122232425262728292A2B2C2D2E2F"
)

func padding(n int) string { return strings.Repeat("FF", n) }

func TestSysmocomValues(t *testing.T) {
	const hiddenKeys = `"k":"(hidden)","opc":"(hidden)"`
	for _, c := range []struct{ file, data, want string }{
		{"EF.USIM_AUTH_KEY", "14" + someK + someOPc, `{"algorithm":"milenage",` + hiddenKeys + `,"short_res":false,"sres_from_start":false}`},
		{"EF.USIM_AUTH_KEY", "6F" + someK + someOPc, `{"algorithm":"xor","k":"(hidden)","op":"(hidden)","short_res":true,"sres_from_start":true}`},
		{"EF.ISIM_AUTH_KEY", "160A04" + someTOP + someK + padding(16), `{"algorithm":"tuak",` + hiddenKeys +
			`,"short_res":false,"sres_from_start":false,"tuak":{"res_bits":128,"mac_bits":128,"key_bits":128,"iterations":4}}`},
		{"EF.SIM_AUTH_KEY", "13" + someK + someOPc, `{"algorithm":"comp128v3",` + hiddenKeys + `,"short_res":false,"sres_from_start":false}`},
		{"EF.USIM_SQN", "D503 000200000000 000000000100 000000000000 000000000061 000000000000", `{"check":true,"skip_next_check":true,"check_delta":true,` +
			`"max_delta":8589934592,"check_age":false,"max_age":256,"index_bits":5,"concealed_in_autn":true,"concealed_in_auts":true,"keep_amf_in_auts":false,"accepted":[0,97]}`},
		{"EF.0348_KEY", "FE0361" + someTOP, `{"security_domain":254,"key_set":3,"use":"kid","algorithm":"aes","short_mac":false,"key":"(hidden)"}`},
		{"EF.0348_COUNT", "FE010100000002", `{"security_domain":254,"key_set":1,"counter":4294967298}`},
		{"EF.GP_COUNT", "0070001400", `{"security_domain":0,"key_set":112,"counter":20}`},
	} {
		v, err := lookup(t, c.file).Decode(testkit.Hex(c.data))
		if got, _ := json.Marshal(v); err != nil || string(got) != c.want {
			t.Errorf("%s %.8s: %s, %v\nwant %s", c.file, c.data, got, err, c.want)
		}
		if text := fmt.Sprintf("%v %+v %#v %X", v, v, v, v); strings.Contains(text, someK) || strings.Contains(text, "16 17 18") || strings.Contains(text, someOPc) {
			t.Errorf("%s prints a key: %s", c.file, text)
		}
	}
}

func TestSysmocomPatches(t *testing.T) {
	const rules, tuak = "D503 000200000000 000200000000", `"tuak":{"res_bits":64,"mac_bits":64,"key_bits":256,"iterations":1}`
	milenage := "14" + someK + someOPc
	for _, c := range []struct{ file, old, patch, want string }{
		{"EF.USIM_AUTH_KEY", milenage, `{"short_res":true}`, "54" + someK + someOPc},
		{"EF.USIM_AUTH_KEY", "54" + someK + someOPc, `"xor"`, "1F" + someK + someOPc},
		{"EF.USIM_AUTH_KEY", milenage, `{"op":"` + someK + `"}`, "04" + someK + someK},
		{"EF.USIM_AUTH_KEY", "04" + someK + someK, `{"opc":"` + someOPc + `","k":"(hidden)"}`, milenage},
		{"EF.USIM_AUTH_KEY", milenage, `{"op":"` + someK + `","opc":"` + someK + `"}`, "error: not both"},
		{"EF.USIM_AUTH_KEY", milenage, `{"k":"0011"}`, "error: 16 bytes, not 2"},
		{"EF.USIM_AUTH_KEY", milenage, `{` + tuak + `}`, "error: the algorithm is another"},
		{"EF.USIM_AUTH_KEY", milenage + padding(34), `"tuak"`, "error: needs res_bits"},
		{"EF.USIM_AUTH_KEY", milenage + padding(34), `{"algorithm":"tuak",` + tuak + `}`, "error: 32 bytes, not 16"},
		{"EF.USIM_AUTH_KEY", milenage, `{"algorithm":"tuak","opc":"` + someTOP + `",` + tuak + `}`, "error: room for 33"},
		{"EF.USIM_AUTH_KEY", milenage + padding(34), `{"algorithm":"tuak","opc":"` + someTOP + `",` + tuak + `}`, "164101" + someTOP + someK + padding(16)},
		{"EF.USIM_AUTH_KEY", "564101" + someTOP + someTOP, `{"tuak":{"res_bits":256}}`, "564301" + someTOP + someTOP},
		{"EF.USIM_AUTH_KEY", "564101" + someTOP + someTOP, `{"algorithm":"milenage","k":"` + someK + `","opc":"` + someOPc + `"}`, milenage + padding(34)},
		{"EF.USIM_AUTH_KEY_2G", milenage, `"comp128v1"`, "11" + someK + someOPc},
		{"EF.USIM_SQN", rules + "000000000020 000000000061", `{"check_delta":false}`, "9503 000200000000 000200000000 000000000020 000000000061"},
		{"EF.USIM_SQN", rules + "000000000020 000000000061", `{"accepted":[]}`, rules + "000000000000 000000000000"},
		{"EF.USIM_SQN", rules + "000000000020", `{"accepted":[1,2]}`, "error: room for 1"},
		{"EF.USIM_SQN", rules, `{"max_delta":281474976710656}`, "error: not from 0 to"},
		{"EF.0348_KEY", "FE0110" + someK + padding(16), `{"algorithm":"aes"}`, "FE0150" + someK + padding(16)},
		{"EF.0348_KEY", "FE0361" + someTOP, `{"key":"` + someK + `"}`, "FE0351" + someK + padding(16)},
		{"EF.0348_KEY", padding(35), `{"security_domain":254,"key_set":4,"use":"kik","key":"` + someK + `"}`, "FE0412" + someK + padding(16)},
		{"EF.0348_KEY", "FE0361" + someTOP, `{"key":"0011"}`, "error: 8, 16, 24 or 32"},
		{"EF.0348_COUNT", "FE010000000009", `0`, "FE010000000000"},
		{"EF.MILENAGE_CFG", strings.Repeat("00", 85), `{"r2":8,"c5":"` + someK + `"}`, "0008" + strings.Repeat("00", 67) + someK},
		{"EF.MILENAGE_CFG", strings.Repeat("00", 85), `{"r1":128}`, "error: not from 0 to 127"},
	} {
		e := lookup(t, c.file)
		got, err := e.Patch(testkit.Hex(c.old), []byte(c.patch))
		if fault, fails := strings.CutPrefix(c.want, "error: "); fails {
			if err == nil || !strings.Contains(err.Error(), fault) {
				t.Errorf("%s %s: %X, %v; want %s", c.file, c.patch, got, err, c.want)
			}
		} else if err != nil || string(got) != string(testkit.Hex(c.want)) {
			t.Errorf("%s %s: %X, %v\nwant %s", c.file, c.patch, got, err, c.want)
		} else if err := e.Check([]byte(c.patch)); err != nil && !strings.Contains(c.patch, hidden) {
			t.Errorf("%s %s does not pass the check: %v", c.file, c.patch, err)
		}
	}
}

func TestSysmocomFilesOfPhysicalCards(t *testing.T) {
	text, err := os.ReadFile(testkit.Data(t, "sysmocom-files.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		cells := strings.Split(line, "\t")
		path, _ := apdu.ParsePath(cells[1])
		info, _ := fcp.Parse(testkit.Hex(cells[2]))
		e := MakersFile(path)
		if e == nil || e.Structure() != info.Structure {
			t.Fatalf("%s is a %v file, and its entry is %v", cells[1], info.Structure, e)
		}
		for item := range strings.FieldsSeq(strings.TrimPrefix(cells[3], "-")) {
			data := testkit.Hex(item)
			v, err := e.Decode(data)
			if !e.Typed() {
				continue
			}
			shown, _ := json.Marshal(v)
			if again, patchErr := e.Patch(data, shown); err != nil || patchErr != nil || string(again) != string(data) {
				t.Errorf("%s of the %s: %s gives %X (%v, %v)", e, cells[0], shown, again, err, patchErr)
			}
		}
	}
}

func TestMakersFilesAreFoundByNameAndByATR(t *testing.T) {
	sja2 := testkit.Hex("3B9F96801F878031E073FE211B674A4C753034054BA9")
	sjs1 := testkit.Hex("3B9F96801FC78031A073BE21136743200718000001A5")
	for e := range MakersFiles() {
		if lookup(t, e.Name()) != e || lookup(t, e.FullName()) != e || ByPathOn(sja2, e.Path()) != e || e.Maker() != "sysmocom" {
			t.Errorf("%v is not found", e)
		}
		if _, err := Lookup(e.Path().String()); !errors.Is(err, ErrUnknownFile) || ByPath(e.Path()) != nil || ByPathOn(sjs1, e.Path()) != nil {
			t.Errorf("%v is taken for a file of any card: %v", e, err)
		}
		if e.Structure() != fcp.Directory && !e.Secret() {
			t.Errorf("%v is not secret", e)
		}
	}
	if _, err := ParsePath("ADF.ISIM/EF.USIM_SQN"); err == nil {
		t.Error("the USIM's file is found in the ISIM")
	}
}
