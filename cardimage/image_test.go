package cardimage_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// sample returns the frozen image of version 1. Never change that file: every later
// release must read it, and write it back.
func sample(t testing.TB) (string, *cardimage.Image) {
	t.Helper()
	text, err := os.ReadFile("testdata/v1.json")
	if err != nil {
		t.Fatal(err)
	}
	img, err := cardimage.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n"), img
}

func TestVersion1(t *testing.T) {
	text, img := sample(t)
	hex, usim := testkit.Hex, apdu.ADF(testkit.Hex("A0000000871002FFFFFFFF8900000100"))
	digits := func(s string) cardimage.Secret { return cardimage.NewSecret([]byte(s)) }
	secret := func(s string) cardimage.Secret { return cardimage.NewSecret(hex(s)) }
	want := &cardimage.Image{
		ATR: hex("3B9796801FC78031E073FE211733"),
		Files: []cardimage.File{
			{Path: apdu.MF(), Name: "MF", FCP: hex("62138202782183023F008A0105C606900180830101")},
			{Path: apdu.MF(0x2FE2), Name: "EF.ICCID", FCP: hex("62148202412183022FE28A01058C03031A008002000A"), Data: hex("980001012143658709F4")},
			{Path: apdu.MF(0x2F10), Name: "Empty «file»", Data: []byte{}},
			{Path: apdu.MF(0x7F10, 0x6F3A), FCP: hex("620E82054221001E0A83026F3A8A0105"), Status: 0x6982},
			{Path: apdu.MF(0x7F10, 0x5F3B, 0x4F47), Objects: [][]byte{hex("810101"), hex("9F2000")}},
			{Path: usim.Child(0x6FB7), Records: [][]byte{hex("11F2FF00"), hex("FFFFFF00")}},
		},
		PINs: []cardimage.PIN{
			{Key: apdu.PIN1, Value: digits("2468"), Disabled: true, UseUniversal: true, Failures: 1, PUK: digits("13572468"), PUKFailures: 2},
			{Key: apdu.PIN2, Directory: usim, Value: digits("1357")},
			{Key: apdu.ADM1, Value: secret("0123456789ABCDEF"), MaxTries: 10},
		},
		Keys: []cardimage.Key{
			{K: secret("000102030405060708090A0B0C0D0E0F"), OPc: secret("101112131415161718191A1B1C1D1E1F"), SQNs: []uint64{64, 1<<48 - 1}},
			{Application: hex("A0000000871004"), K: secret("202122232425262728292A2B2C2D2E2F"), OP: secret("303132333435363738393A3B3C3D3E3F")},
		},
	}
	if !reflect.DeepEqual(img, want) {
		t.Error("the sample is not read as it was")
	}
	if got, err := want.Encode(); err != nil || string(got) != text {
		t.Errorf("%v, written as\n%s", err, got)
	}
}

func toUTF16(order binary.AppendByteOrder, s string) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

func TestAsEditorsSaveIt(t *testing.T) {
	text, want := sample(t)
	var compact bytes.Buffer
	json.Compact(&compact, []byte(text))
	for name, variant := range map[string]string{
		"BOM and CRLF":   "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n"),
		"UTF-16LE":       toUTF16(binary.LittleEndian, "\uFEFF"+text),
		"UTF-16BE":       toUTF16(binary.BigEndian, "\uFEFF"+text),
		"UTF-16, no BOM": toUTF16(binary.LittleEndian, text),
		"one line":       compact.String(),
		"typed hex":      strings.NewReplacer("11F2FF00", "11 f2:ff 00", "3F00/2FE2", "3f00/2fe2").Replace(text),
		"escapes":        strings.NewReplacer("«", `\u00ab`, "/", `\/`, `"path"`, `"\u0070ath"`).Replace(text),
	} {
		if img, err := cardimage.Parse([]byte(variant)); err != nil || !reflect.DeepEqual(img, want) {
			t.Errorf("%s: %v, %v", name, img, err)
		}
	}
}

func TestErrorsGiveThePlace(t *testing.T) {
	text, _ := sample(t)
	for _, test := range []struct{ old, new, want string }{
		{text, " \n", "the file is empty"},
		{text, "[]", "line 1, column 1: want an object"},
		{text, "{}", `not a card image: "format": "uicc-image/1" is missing`},
		{text, text[:200], "not JSON"},
		{text, text + "{}", "not JSON"},
		{text, toUTF16(binary.LittleEndian, text)[:41], "not UTF-8 or UTF-16"},
		{"«", "\xAB", "line 18, column 19: not UTF-8"},
		{"image/1", "profile/1", `line 2, column 12: format: not a card image: the format is "uicc-profile/1"`},
		{`image/1",`, `image/2", "new": 1,`, "newer format"},
		{`"name": "MF"`, `"Name": "MF"`, `line 7, column 4: files[0]: unknown key "Name": the keys are data, fcp, gaps, name,`},
		{`"name": "MF"`, `"path": "3F00"`, `files[0]: the key "path" is given twice`},
		{`"path": "3F00",`, ``, `line 5, column 3: files[0]: the key "path" is missing`},
		{"3F00/2F10", "3F00/2FE2", "files[2]: 3F00/2FE2 is given twice"},
		{"3F00/2F10", "3F00/2F1", "line 17, column 12: files[2].path: "},
		{`"data": ""`, `"data": null`, "files[2].data: want text in quotes"},
		{`"data": ""`, `"data": "", "records": []`, "only one of"},
		{"09F4", "09F", "line 14, column 12: files[1].data: byte 10 does not have two hexadecimal digits"},
		{"FFFFFF00", "FFFFFG00", "files[5].records[1]: byte 3 is not hexadecimal"},
		{"FFFFFF00", "FFFFFF", "record 2 has 3 bytes, but record 1 has 4"},
		{"9F2000", "9F2001", "object 2 is not one whole"},
		{"9F2000", "8100", "object 2 repeats the tag 81"},
		{`"6982"`, `"69"`, "files[3].status: want 4 hex digits, not 2"},
		{`"2468"`, `2468`, "pins[0].value: want text in quotes"},
		{`"2468"`, `"246802468"`, "pins[0].value: want 1 to 8"},
		{`"disabled": true,`, ``, "replaces only a disabled"},
		{`"failures": 1`, `"failures": 4`, "pins[0]: 4 failures in 3 tries"},
		{`"failures": 1`, `"failures": -1`, "pins[0].failures: want a whole number"},
		{`"key": "0A"`, `"key": "01"`, "pins: key 01 is given twice"},
		{`"key": "81"`, `"key": "02"`, "is global"},
		{`"opc"`, `"application"`, `keys[0]: give "k" with either`},
		{"0E0F", "", "keys[0].k: want 32 hex digits, not 28"},
		{"    64,", "63,", "two sequence numbers have IND 31"},
	} {
		_, err := cardimage.Parse([]byte(strings.Replace(text, test.old, test.new, 1)))
		if _, ok := errors.AsType[*cardimage.FormatError](err); !ok || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%.30q: %v\nwant %s", test.new, err, test.want)
		} else if s := err.Error(); strings.Contains(s, "2468") || strings.Contains(s, "00010203") {
			t.Errorf("a secret is in %q", s)
		} else if errors.Is(err, cardimage.ErrNewerFormat) != (test.want == "newer format") {
			t.Errorf("%v: wrong about ErrNewerFormat", err)
		}
	}
}

func TestFiles(t *testing.T) {
	_, img := sample(t)
	name := filepath.Join(t.TempDir(), "card.json")
	if _, err := cardimage.ReadFile(name); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("absent: %v", err)
	}
	if err := img.WriteFile(name); err != nil {
		t.Fatal(err)
	}
	bad, huge := img.Clone(), img.Clone()
	bad.Files[5].Records[1] = nil
	huge.Files[2].Data = make([]byte, cardimage.MaxSize/2)
	if err := bad.WriteFile(name); err == nil || !strings.Contains(err.Error(), "files[5]") {
		t.Errorf("invalid: %v", err)
	}
	if err := huge.WriteFile(name); !errors.Is(err, cardimage.ErrTooLarge) {
		t.Errorf("huge: %v", err)
	}
	if back, err := cardimage.ReadFile(name); err != nil || !reflect.DeepEqual(back, img) {
		t.Errorf("read back: %v, %v", back, err)
	}
	os.Truncate(name, cardimage.MaxSize+1)
	if _, err := cardimage.ReadFile(name); !errors.Is(err, cardimage.ErrTooLarge) || !strings.Contains(err.Error(), name) {
		t.Errorf("oversized: %v", err)
	}
}

func TestCloneSharesNothing(t *testing.T) {
	text, img := sample(t)
	c := img.Clone()
	for _, b := range [][]byte{c.ATR, c.Files[1].FCP, c.Files[1].Data, c.Files[4].Objects[0], c.Files[5].Records[0], c.Keys[1].Application} {
		clear(b)
	}
	c.PINs[0].Failures, c.Keys[0].SQNs[0] = 0, 0
	if got, _ := img.Encode(); string(got) != text {
		t.Errorf("the original became\n%s", got)
	}
}

func TestSecretsAreNotPrinted(t *testing.T) {
	secret := []byte("73195")
	s := cardimage.NewSecret(secret)
	img := &cardimage.Image{
		Files: []cardimage.File{{Data: secret}, {Records: [][]byte{secret}}},
		PINs:  []cardimage.PIN{{Value: s, PUK: s}}, Keys: []cardimage.Key{{K: s, OP: s, OPc: s}},
	}
	var out bytes.Buffer
	for _, v := range []any{img, *img, img.Files, img.Files[0], img.PINs, &img.Keys[0], s, struct{ hidden cardimage.PIN }{img.PINs[0]}} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d"} {
			fmt.Fprintf(&out, verb+"\n", v)
		}
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "v", v)
		json.NewEncoder(&out).Encode(v)
	}
	for _, form := range []string{`"73195`, " 73195", "{73195", "3733313935", "55 51 49", "0x37, 0x33", "NzMxOT"} {
		if strings.Contains(out.String(), form) {
			t.Errorf("%q is in\n%s", form, &out)
		}
	}
}

func FuzzParse(f *testing.F) {
	text, _ := sample(f)
	f.Add([]byte(text))
	f.Add([]byte(toUTF16(binary.BigEndian, `{"format":"uicc-image/1","files":[{"path":"3f00","name":"😀\"\\"}]}`)))
	f.Add([]byte(`{"files":[],"pins":[{"key":"0a","value":"a"}],"keys":[{}],"secure_channel":{},"format":"uicc-image/1"}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		img, err := cardimage.Parse(text)
		if err != nil {
			return
		}
		first, err := img.Encode()
		if err != nil {
			t.Fatal(err)
		}
		if img, err = cardimage.Parse(first); err != nil {
			t.Fatal(err)
		}
		if second, _ := img.Clone().Encode(); !bytes.Equal(first, second) {
			t.Errorf("%s\nbecame\n%s", first, second)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	text, err := os.ReadFile(testkit.Data(b, "cards/sysmoisim-sja2.json"))
	if err != nil {
		b.Fatal(err)
	}
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		if _, err := cardimage.Parse(text); err != nil {
			b.Fatal(err)
		}
	}
}
