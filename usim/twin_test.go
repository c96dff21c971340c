package usim_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

const gsmIMSI = "001019999999999"

// withoutUSIM returns a UICC with an IMSI in DF.GSM, which refuses every application.
func withoutUSIM(t *testing.T, refusal string) (*rig, *usim.Card) {
	img := virtual.New(virtual.Options{}).Image()
	img.Files = slices.DeleteFunc(img.Files, func(f cardimage.File) bool { return apdu.MF(0x7F20).Contains(f.Path) })
	img.Files = append(img.Files,
		cardimage.File{Path: apdu.MF(0x7F20)},
		cardimage.File{Path: apdu.MF(0x7F20, 0x6F07), Data: h("080910109999999999")},
		cardimage.File{Path: apdu.MF(0x7F20, 0x6FAD), Data: h("00000003")})
	r, card := load(img)
	check(t, card.VerifyPIN(t.Context(), apdu.ADM1, adm1))
	r.answer("00A404", refusal)
	return r, card
}

func TestUICCWhoseUSIMCannotBeSelected(t *testing.T) {
	ctx := t.Context()
	for _, refusal := range []string{"6A82", "6985", "6F00"} {
		r, card := withoutUSIM(t, refusal)
		if imsi, err := usim.Read(ctx, card, ef.IMSI); imsi != gsmIMSI {
			t.Errorf("%s: IMSI %q, %v", refusal, imsi, err)
		}
		if info, err := card.Info(ctx); info.IMSI != gsmIMSI || info.MNC != "019" || !info.FromDFGSM || len(info.PINs) == 0 {
			t.Errorf("%s: %+v, %v", refusal, info, err)
		}
		if _, err := usim.Read(ctx, card, ef.IMSI.At(must(card.Resolve(ctx, ef.IMSI)))); err == nil {
			t.Errorf("%s: a whole AID led to the twin", refusal)
		}
		for _, err := range []error{usim.Write(ctx, card, ef.IMSI, testIMSI), usim.Write(ctx, card, ef.IMSI, gsmIMSI), card.UpdateBinary(ctx, ef.IMSI, 8, h("00"))} {
			if !strings.Contains(fmt.Sprint(err), "to change DF.GSM/EF.IMSI instead") || r.count("00D6") > 0 {
				t.Errorf("%s: a write: %v", refusal, err)
			}
		}
	}
}

func TestGSMAuthenticationWithoutAUSIM(t *testing.T) {
	for _, class := range []byte{0xA0, 0x00} {
		r, card := withoutUSIM(t, "6A82")
		refuse := r.meddle
		r.meddle = func(command []byte) ([]byte, error) {
			if bytes.HasPrefix(command, []byte{class, 0x88, 0, 0, 0x10}) && r.count("00A40804027F20") > 0 {
				return h("46F8416A EAE4BE823AF9A08B 9000"), nil
			}
			return refuse(command)
		}
		if result, err := card.AuthenticateGSM(t.Context(), testRAND); !bytes.Equal(result.RES, h("46F8416A")) {
			t.Errorf("class %02X: %v, after %q", class, err, r.log)
		}
	}
}

func TestInfoSaysWhyAnIdentityIsMissing(t *testing.T) {
	img := virtual.New(virtual.Options{}).Image()
	img.File(ef.IMSI.Path()).Data = bytes.Repeat(h("FF"), 9)
	r, card := load(img)
	if info := must(card.Info(t.Context())); info.Err() != nil || fmt.Sprint(info.Problems) != "[read EF.IMSI: the file is empty]" {
		t.Errorf("an erased IMSI: %v, %v", info.Err(), info.Problems)
	}
	r.answer("", "6F00")
	if info := must(usim.New(r.conn).Info(t.Context())); !errors.Is(info.Err(), usim.ErrNothingRead) {
		t.Errorf("a card that refuses all: %+v", info)
	}
}

// loseFCPOfApplications fails each GET RESPONSE that follows the SELECT of an application.
func (r *rig) loseFCPOfApplications(statusToo bool) {
	r.meddle = func(command []byte) ([]byte, error) {
		previous := r.log[max(0, len(r.log)-2)]
		ofApplication := strings.HasPrefix(previous, "00A404") || previous == "00A40004027FFF"
		if command[1] == 0xC0 && ofApplication || command[1] == 0xF2 && statusToo {
			return h("6F00"), nil
		}
		return nil, nil
	}
}

func TestApplicationWhoseFCPIsLost(t *testing.T) {
	ctx := t.Context()
	for _, statusToo := range []bool{false, true} {
		r, card := builtin()
		r.loseFCPOfApplications(statusToo)
		if f, err := card.Stat(ctx, ef.ISIM); err != nil || f.Structure != fcp.Directory || (len(f.PINs) == 0) != statusToo {
			t.Errorf("%v, %v", f, err)
		}
		if pins, err := card.PINs(ctx); len(pins) == 0 {
			t.Errorf("no PINs: %v", err)
		}
		_, dumped := load(must(provision.Dump(ctx, r.conn, provision.Options{})))
		readsIMSI(t, dumped)
	}
}
