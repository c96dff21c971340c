package safetext

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestEscapes(t *testing.T) {
	for _, tt := range []struct{ in, line, block string }{
		{"Télé 家 \\ \"x\"", "Télé 家 \\ \"x\"", "Télé 家 \\ \"x\""},
		{"a\x1b[2Jb", `a\x1b[2Jb`, `a\x1b[2Jb`},
		{"a\tb\r\n", `a\tb\r\n`, "a\tb\\r\n"},
		{"\u009b31m\x7f", `\u009b31m\x7f`, `\u009b31m\x7f`},
		{"\u202egpj\u2066\u2028", `\u202egpj\u2066\u2028`, `\u202egpj\u2066\u2028`},
		{"\x9b\xff", `\x9b\xff`, `\x9b\xff`},
	} {
		if got := Line(tt.in); got != tt.line {
			t.Errorf("Line(%q) = %q, want %q", tt.in, got, tt.line)
		}
		if got := Block(tt.in); got != tt.block {
			t.Errorf("Block(%q) = %q, want %q", tt.in, got, tt.block)
		}
	}
}

func FuzzEscape(f *testing.F) {
	f.Add("a\x1b]0;title\a\u009b\u202e\x7f😀")
	f.Fuzz(func(t *testing.T, s string) {
		if line := Line(s); !utf8.ValidString(line) || strings.ContainsFunc(line, unsafe) {
			t.Fatalf("Line(%q) = %q", s, line)
		}
		s = strings.ToValidUTF8(s, "?")
		data, _ := json.Marshal(s)
		data = JSON(data)
		var again string
		if err := json.Unmarshal(data, &again); err != nil || again != s || strings.ContainsFunc(string(data), unsafe) {
			t.Fatalf("JSON of %q is %q: %v", s, data, err)
		}
	})
}
