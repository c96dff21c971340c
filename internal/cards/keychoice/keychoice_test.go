package keychoice_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/cards/keychoice"
)

func TestFewest(t *testing.T) {
	drawbacks := func(key string) keychoice.Drawbacks {
		return keychoice.Drawbacks{Unusable: key == "blocked", ADM: key == "adm", MustAsk: key == "prompted"}
	}
	for _, c := range []struct {
		keys   string
		needed int
		want   string
	}{
		{"blocked adm prompted pin", 1, "pin"},
		{"blocked adm prompted pin", 2, "prompted pin"},
		{"blocked adm prompted pin", 3, "adm prompted pin"},
		{"pin pin2", 1, "pin"},
		{"adm pin", 0, ""},
		{"adm pin", 3, ""},
	} {
		keys := strings.Fields(c.keys)
		got, ok := keychoice.Fewest(keys, drawbacks, func(some []string) bool { return len(some) >= c.needed })
		if !slices.Equal(got, strings.Fields(c.want)) || ok != (c.needed <= len(keys)) {
			t.Errorf("%d of %q: got %q, %v, want %q", c.needed, c.keys, got, ok, c.want)
		}
	}
}
