package gsmtext

import (
	"bytes"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

func TestDecodeAlpha(t *testing.T) {
	for field, want := range map[string]string{
		"":                   "",
		"FFFF":               "",
		"00 01 02 11 24 40":  "@£$_¤¡",
		"1B65 1B3C 1B41 1B":  "€[A ",
		"41 FF 42":           "A",
		"80 FF21 FFFF":       "\uFF21", // only FFFF ends this form
		"80 0041 00":         "A",
		"80 D83D DE00":       "😀",
		"8104B72E2D2EB6":     ".-.\u5BB6",
		"8105135395A620FFFF": "S\u0995\u09A6 \u09FF", // TS 102 221, annex A, example 2
		"820505302D82D32D31": "-\u0532\u0583-1",      // example 3
		"8103081B6590":       "€А",
	} {
		if got, err := DecodeAlpha(testkit.Hex(field)); got != want || err != nil {
			t.Errorf("%s is %q, %v; want %q", field, got, err, want)
		}
	}
	for field, want := range map[string]string{
		"41E1":       "E1 is not in the GSM alphabet",
		"80D8000041": "U+D800",
		"8201D80080": "U+D800",
		"8201FFFF81": "U+10000",
		"81":         "past the end",
		"81020041":   "past the end",
		"820005":     "past the end",
	} {
		if _, err := DecodeAlpha(testkit.Hex(field)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", field, err, want)
		}
	}
}

func TestEncodeAlphaChoosesTheForm(t *testing.T) {
	for _, c := range []struct{ text, old, want string }{
		{"a€", "80 0410 FFFF", "61 1B65"}, // annex A allows no UCS2 for GSM text
		{"Аб", "FFFFFFFFFF", "80 0410 0431"},
		{"Аб", "81 00 00 FFFFFF", "81 02 08 90 B1"},
		{"Аб", "82 00 0000 FFFF", "82 02 0410 80 A1"},
		{"Аб-в", "FFFFFFFFFFFFFF", "81 04 08 90 B1 2D B2"},
		{"-\u0532\u0583-1", "FFFFFFFFFFFFFFFFFF", "82 05 0532 2D 80 D1 2D 31"}, // spans two half pages
		{"家А", "FF", "80 5BB6 0410"},                                           // too long: the caller refuses it
	} {
		if got, err := EncodeAlpha(c.text, testkit.Hex(c.old)); err != nil || !bytes.Equal(got, testkit.Hex(c.want)) {
			t.Errorf("%q over %s is %X, %v; want %s", c.text, c.old, got, err, c.want)
		}
	}
	for _, text := range []string{"😀", "\uFFFF", "\xE1"} {
		if got, err := EncodeAlpha(text, make([]byte, 20)); err == nil {
			t.Errorf("%q is %X, want an error", text, got)
		}
	}
}

func TestPack(t *testing.T) {
	// Network names from physical cards.
	for _, c := range []struct {
		text, packed string
		spare        int
	}{{"wavemobile", "F7B0BDDC7E8BD3EC32", 2}, {"Solavei", "D3373B6C2FA701", 7}, {"", "", 0}} {
		if got, spare := Pack([]byte(c.text)); !bytes.Equal(got, testkit.Hex(c.packed)) || spare != c.spare {
			t.Errorf("%q packs as %X with %d spare bits", c.text, got, spare)
		}
		if got := Unpack(testkit.Hex(c.packed), c.spare); string(got) != c.text {
			t.Errorf("%s unpacks as %q", c.packed, got)
		}
	}
}

func FuzzAlpha(f *testing.F) {
	for _, seed := range []string{"411B65FF", "80FF21FFFF", "8104B72E2D2EB6", "820505302D82D32D31", "E4BDA0"} {
		f.Add(testkit.Hex(seed))
	}
	f.Fuzz(func(t *testing.T, field []byte) {
		decoded, _ := DecodeAlpha(field)
		for _, text := range []string{decoded, string(field)} {
			if b, err := EncodeAlpha(text, field); err == nil {
				if back, err := DecodeAlpha(append(b, padding, padding)); back != text || err != nil {
					t.Errorf("%q is %X, and that is %q, %v", text, b, back, err)
				}
			}
			if septets, err := Encode(text); err == nil && !bytes.Equal(Unpack(Pack(septets)), septets) {
				t.Errorf("%X does not survive packing", septets)
			}
		}
	})
}
