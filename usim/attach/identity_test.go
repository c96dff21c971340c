package attach_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/suci"
	"github.com/uicc/uicc/virtual"
)

const testIMSI = "001010123456789"

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// issuersCard returns a card on which ADM1 has been presented, and a service is off.
func issuersCard(t *testing.T, source *virtual.Card, off int) *usim.Card {
	card := usim.New(source.Connect())
	must(apdu.Send(t.Context(), card, apdu.Command{INS: apdu.InsVerifyPIN, P2: byte(apdu.ADM1), Data: []byte(virtual.TestADM1)}))
	services := must(usim.Read(t.Context(), card, ef.UST))
	check(t, usim.Write(t.Context(), card, ef.UST, services.With(off, false)))
	return card
}

// answering gives its own response to one instruction.
func answering(t apdu.Transmitter, ins apdu.Instruction, response string) *usim.Card {
	return usim.New(apdu.TransmitterFunc(func(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
		if cmd.INS == ins {
			return apdu.ParseResponse(testkit.Hex(response))
		}
		return t.Transmit(ctx, cmd)
	}))
}

func TestTerminalAndCardBothConceal(t *testing.T) {
	ctx := t.Context()
	for _, scheme := range []suci.Scheme{suci.ProfileA, suci.ProfileB} {
		for off, byCard := range map[int]bool{125: false, 1: true} {
			card, key := issuersCard(t, virtual.New(virtual.Options{}), off), must(suci.GenerateKey(scheme))
			check(t, usim.Write(ctx, card, ef.SUCICalcInfo, key.Public(9).Parameters()))
			check(t, usim.Write(ctx, card, ef.RoutingIndicator, "071"))
			id := must(attach.ReadIdentity(ctx, card))
			if imsi, err := id.SUCI.Reveal(key); imsi != testIMSI || id.ByCard != byCard || id.Warnings != nil ||
				!strings.HasPrefix(id.SUCI.String(), fmt.Sprintf("suci-0-001-01-071-%d-9-", scheme)) {
				t.Errorf("%+v gives %q, %v", id, imsi, err)
			}
		}
	}
}

func TestCardPrefersItsKeyInDFSAIP(t *testing.T) {
	img, key := virtual.New(virtual.Options{}).Image(), must(suci.GenerateKey(suci.ProfileA))
	usimRoot := img.Files[slices.IndexFunc(img.Files, func(f cardimage.File) bool { return f.Name == "ADF.USIM" })].Path
	content := append(testkit.Hex("A002 0101 A125 800105 8120"), key.Public(5).Bytes...)
	info := fcp.FCP{ID: 0x4F01, Structure: fcp.Transparent, Size: len(content), LifeCycle: fcp.Activated}
	img.Files = append(img.Files, cardimage.File{Path: usimRoot.Child(0x5FD0).Child(0x4F01), FCP: must(info.MarshalBinary()), Data: content})
	id := must(attach.ReadIdentity(t.Context(), usim.New(must(virtual.Load(img, virtual.Options{})).Connect())))
	if imsi, err := id.SUCI.Reveal(key); imsi != testIMSI || id.SUCI.KeyID != 5 {
		t.Errorf("%v gives %q, %v", id.SUCI, imsi, err)
	}
}

func TestAnUnconcealedIdentitySaysWhy(t *testing.T) {
	ctx := t.Context()
	for _, c := range []struct {
		off        int
		deactivate usim.File
		want       string
	}{
		{1, nil, "the card uses the null scheme"},
		{124, nil, "service 124 is off"},
		{125, nil, "has no key"},
		{125, ef.SUCICalcInfo, "EF.SUCI_Calc_Info is missing or deactivated"},
		{125, ef.RoutingIndicator, "taken to be 0"},
	} {
		card := issuersCard(t, virtual.New(virtual.Options{}), c.off)
		if c.deactivate != nil {
			check(t, card.Deactivate(ctx, c.deactivate))
		}
		id := must(attach.ReadIdentity(ctx, card))
		if id.SUCI.String() != "suci-0-001-01-0-0-0-0123456789" || !strings.Contains(fmt.Sprint(id.Warnings), c.want) {
			t.Errorf("%+v, want %q", id, c.want)
		}
	}
}

func TestNoIdentityIsGuessed(t *testing.T) {
	ctx := t.Context()
	refused := func(card *usim.Card, is error, text string) {
		t.Helper()
		if id, err := attach.ReadIdentity(ctx, card); err == nil || is != nil && !errors.Is(err, is) || !strings.Contains(err.Error(), text) {
			t.Errorf("%+v, %v; want %q", id, err, text)
		}
	}
	source := virtual.New(virtual.Options{})
	refused(answering(source.Connect(), apdu.InsGetIdentity, "6D00"), apdu.ErrNotSupported, "service 125")
	refused(answering(source.Connect(), apdu.InsGetIdentity, "A1020100 9000"), apdu.ErrMalformed, "more than 8")

	card := issuersCard(t, source, 125)
	check(t, usim.Write(ctx, card, ef.SUCICalcInfo, suci.PublicKey{Scheme: 12, Bytes: []byte{1}}.Parameters()))
	refused(card, errors.ErrUnsupported, "scheme 12")
	locked := source.Image() // without its product file, the built-in card keeps to the rule in the FCP
	locked.Files = slices.DeleteFunc(locked.Files, func(f cardimage.File) bool { return f.Path == apdu.MF(0x2FE9) })
	refused(usim.New(must(virtual.Load(locked, virtual.Options{})).Connect()), apdu.ErrSecurity, "EF.SUCI_Calc_Info")
	check(t, usim.Write(ctx, card, ef.AD, ef.AdminData{Mode: ef.ModeNormal}))
	refused(card, nil, "mnc_length")
	check(t, usim.Write(ctx, card, ef.UST, ef.Services{}.With(130, true)))
	refused(card, errors.ErrUnsupported, "service 130")
}

func TestIdentityOfPhysicalCards(t *testing.T) {
	for _, name := range testkit.UICCs() {
		card := usim.New(must(virtual.Load(must(cardimage.ReadFile(testkit.CardImage(t, name))), virtual.Options{})).Connect())
		id, err := attach.ReadIdentity(t.Context(), card)
		t.Log(name, id, err)
		if imsi, _ := id.SUCI.Reveal(nil); err != nil || imsi != must(usim.Read(t.Context(), card, ef.IMSI)) {
			t.Errorf("%s: %+v, %v", name, id, err)
		}
	}
}
