package usim_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func TestSearchFromARecordThatIsNotThere(t *testing.T) {
	r, card := builtin()
	for _, backward := range []bool{false, true} {
		_, err := card.Search(t.Context(), ef.DIR, apdu.SearchRecord{From: 200, Backward: backward, Pattern: h("61")})
		if !errors.Is(err, apdu.ErrRecordNotFound) || r.count("00A2") > 0 {
			t.Errorf("backward %t: %v", backward, err)
		}
	}
}

func TestIncreaseBy(t *testing.T) {
	ctx := t.Context()
	r, card := builtin()
	must(card.IncreaseBy(ctx, acm, 256))
	if sum := must(card.IncreaseBy(ctx, acm, 2)); sum != 258 || r.count("8032000003000002") != 1 {
		t.Errorf("%d, after %q", sum, r.log)
	}
	for amount, want := range map[uint64]error{1<<24 - 1: apdu.ErrMaxValueReached, 1 << 24: apdu.ErrArgument} {
		if _, err := card.IncreaseBy(ctx, acm, amount); !errors.Is(err, want) {
			t.Errorf("by %d: %v", amount, err)
		}
	}
}

func ExampleCard_SearchAll() {
	card := usim.New(virtual.New(virtual.Options{}).Connect())
	fmt.Println(card.SearchAll(context.Background(), ef.DIR, []byte("ISIM")))
	// Output: [2] <nil>
}
