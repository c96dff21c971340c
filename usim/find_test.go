package usim_test

import (
	"bytes"
	"context"
	"fmt"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleCard_Find() {
	card := usim.New(virtual.New(virtual.Options{}).Connect())
	path, err := card.Find(context.Background(), ef.ISIM, "6FAD")
	fmt.Println(ef.Name(path), err)
	// Output: ADF.ISIM/EF.AD <nil>
}

// The catalogue has 6FE3 and 6FE4 only in the USIM. This card has a 6FE3 in DF.GSM too.
func TestFindAsksTheCardWhatTheCatalogueCannotTell(t *testing.T) {
	image, gsm := virtual.New(virtual.Options{}).Image(), apdu.MF(0x7F20)
	model := image.File(gsm.Child(0x6F07))
	image.Files = append(image.Files, cardimage.File{
		Path: gsm.Child(0x6FE3), FCP: bytes.Replace(model.FCP, h("83026F07"), h("83026FE3"), 1), Data: model.Data,
	})
	for _, c := range []struct {
		dir        apdu.Path
		name, want string
		asks       bool
	}{
		{gsm, "6FE3", "3F00/7F20/6FE3", true},
		{gsm, "6FE4", "A0000000871002/6FE4", true},
		{gsm, "EF.EPSLOCI", "A0000000871002/6FE3", false},
		{gsm, "6F07", "3F00/7F20/6F07", false},
		{gsm, "7F10", "3F00/7F10", false},
		{apdu.MF(), "6FE3", "A0000000871002/6FE3", false},
	} {
		r, card := load(image)
		got, err := card.Find(t.Context(), c.dir, c.name)
		if err != nil || got.String() != c.want || (len(r.log) > 0) != c.asks {
			t.Errorf("%s from %v: got %v, %v after %v", c.name, c.dir, got, err, r.log)
		}
	}
}

func TestFindInAnApplicationNamedByItsIdentifier(t *testing.T) {
	r, card := builtin()
	r.meddle = func(command []byte) ([]byte, error) {
		if bytes.Contains(command, h("027FF1")) {
			return h("6211 82027821 83027FF1 8407A0000000871004 9000"), nil
		}
		return nil, nil
	}
	if got, err := card.Find(t.Context(), apdu.MF(0x7FF1), "EF.AD"); err != nil || got != ef.ISIM.Path().Child(0x6FAD) {
		t.Errorf("got %v, %v", got, err)
	}
}
