package usim_test

import (
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func TestAdminDataOfTheTwinHasItsCoding(t *testing.T) {
	ctx, twin := t.Context(), apdu.MF(0x7F20, 0x6FAD)
	_, card := withoutUSIM(t, "6A82")
	check(t, card.UpdateBinary(ctx, twin, 0, h("01FFFF")))
	want := ef.AdminData{Mode: ef.ModeNormalSpecific, MNCLength: 3, CipheringIndicator: true}
	if got, err := usim.Read(ctx, card, ef.AD); got != want {
		t.Errorf("%+v, %v", got, err)
	}
}

func TestAdminDataOfA2GSIMKeepsItsReservedBits(t *testing.T) {
	ctx := t.Context()
	img := corpusImage(t, "sysmosim-gr1")
	for _, f := range img.Files {
		if f.Path == ef.AD.Twin().Path() {
			copy(f.Data, h("01FFFF"))
		}
	}
	r, card := load(img)
	value, err := usim.Read(ctx, card, ef.AD)
	if err != nil || value.ProSe || !value.CipheringIndicator {
		t.Fatalf("%+v, %v", value, err)
	}
	check(t, usim.Write(ctx, card, ef.AD, value))
	if r.count("A0D6") > 0 {
		t.Error("the value that was read changed the file")
	}
}
