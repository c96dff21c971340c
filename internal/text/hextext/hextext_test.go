package hextext

import (
	"fmt"
	"strings"
	"testing"
)

func TestEverySpellingGivesTheSameBytes(t *testing.T) {
	for _, text := range []string{
		"00A405", "00a405", "00 A4 05", "00:A4:05", "00-A4-05", "00,A4,05", "0x00A405", "0x00, 0xA4, 0x05",
		"0X0 0xa4 0x5", "\uFEFF00A4\u00A005\r\n",
	} {
		for name, decode := range map[string]func(string) ([]byte, error){"Decode": Decode, "DecodeWrapped": DecodeWrapped} {
			if b, err := decode(text); err != nil || fmt.Sprintf("%X", b) != "00A405" {
				t.Errorf("%s(%q) = %X, %v", name, text, b, err)
			}
		}
		if got := Digits(text); got != "00A405" {
			t.Errorf("Digits(%q) = %q", text, got)
		}
	}
}

func TestGroupsThatAreNotWholeBytes(t *testing.T) {
	for _, c := range []struct{ text, strict, wrapped string }{
		{"12 3 4", "byte 2 does not have two", "1234"},
		{"123\n4", "byte 2 does not have two", "1234"},
		{"1,2,3,4", "byte 1 does not have two", "byte 1 does not have two"},
		{"123-456", "byte 2 does not have two", "byte 2 does not have two"},
		{"123", "byte 2 does not have two", "byte 2 does not have two"},
		{"12 3G", "byte 2 is not hexadecimal", "byte 2 is not hexadecimal"},
	} {
		outcome := func(b []byte, err error) string {
			if err != nil {
				return err.Error()
			}
			return fmt.Sprintf("%X", b)
		}
		if got := outcome(Decode(c.text)); !strings.HasPrefix(got, c.strict) {
			t.Errorf("Decode(%q): %s, want %s", c.text, got, c.strict)
		}
		if got := outcome(DecodeWrapped(c.text)); !strings.HasPrefix(got, c.wrapped) {
			t.Errorf("DecodeWrapped(%q): %s, want %s", c.text, got, c.wrapped)
		}
	}
}
