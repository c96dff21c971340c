package suggest

import (
	"slices"
	"strings"
	"testing"
)

func TestNearest(t *testing.T) {
	names := slices.Values([]string{"files", "format", "keys", "EF.IMSI", "EF.IMPI", "k", "op", "opc"})
	for typed, want := range map[string]string{
		"file":                   "files",
		"fromat":                 "format",
		"KEYS":                   "keys",
		"ef.ismi":                "EF.IMSI",
		"EF_IMPI":                "EF.IMPI",
		"ki":                     "k",
		"x":                      "",
		"banana":                 "",
		"":                       "",
		strings.Repeat("k", 500): "",
	} {
		if got := Nearest(typed, names); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", typed, got, want)
		}
	}
	if got := Hint("kyes", names) + Hint("banana", names); got != "; did you mean keys?" {
		t.Errorf("hints are %q", got)
	}
}
