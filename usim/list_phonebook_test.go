package usim_test

import (
	"slices"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func TestListFindsTheFilesOfAPhoneBook(t *testing.T) {
	book := apdu.MF(0x7F10, 0x5F3A)
	for _, locked := range []bool{false, true} {
		card := virtual.New(virtual.Options{EnablePIN1: locked})
		var got, want []apdu.FileID
		for _, f := range card.Image().Files {
			// Without PIN1, EF.PBR cannot be read, and the listing does without it.
			if f.Path.Depth() == 3 && f.Path.Parent() == book && (!locked || ef.ByPath(f.Path) != nil) {
				want = append(want, f.Path.ID())
			}
		}
		for _, entry := range must(usim.New(card.Connect()).List(t.Context(), book)) {
			got = append(got, entry.Path().ID())
		}
		slices.Sort(got)
		if slices.Sort(want); !slices.Equal(got, want) || !locked && len(got) < 2 {
			t.Errorf("locked %v: listed %v, want %v", locked, got, want)
		}
	}
}
