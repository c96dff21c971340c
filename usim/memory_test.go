package usim_test

import (
	"bytes"
	"fmt"
	"reflect"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func TestWriteOnASiblingChannelIsSeen(t *testing.T) {
	ctx := t.Context()
	r, card := builtin()
	check(t, card.VerifyPIN(ctx, apdu.ADM1, adm1))
	sibling := usim.New(must(apdu.OpenChannel(ctx, r.conn)))

	must(card.Select(ctx, ef.SPN))
	check(t, sibling.Deactivate(ctx, ef.SPN))
	if f := must(card.Stat(ctx, ef.SPN)); f.LifeCycle.State() != fcp.Deactivated {
		t.Errorf("EF.SPN is %v", f.LifeCycle)
	}

	must(card.Applications(ctx))
	must(card.Select(ctx, adn))
	check(t, sibling.UpdateRecord(ctx, ef.DIR, 2, bytes.Repeat(h("FF"), 32)))
	if apps := must(card.Applications(ctx)); len(apps) != 1 {
		t.Errorf("applications %v", apps)
	}

	r.log = nil
	readsIMSI(t, sibling)
	r.log = nil
	must(card.Applications(ctx))
	r.expect(t) // a sibling's read costs nothing
}

func TestRecordPointerOutlivesASiblingsWrite(t *testing.T) {
	ctx := t.Context()
	r, card := builtin()
	sibling := must(card.OpenChannel(ctx))
	must(card.Select(ctx, fdn))
	must(card.ReadRecord(ctx, fdn, usim.NextRecord))
	check(t, sibling.UpdateRecord(ctx, adn, 1, noise(30)))
	r.log = nil
	must(card.ReadRecord(ctx, fdn, usim.NextRecord))
	r.expect(t, "00B200021E")
}

func TestRulesAreReadAgainAfterWritingThem(t *testing.T) {
	ctx, arr := t.Context(), path("ADF.USIM/EF.ARR")
	for _, onSibling := range []bool{false, true} {
		_, card := builtin()
		check(t, card.VerifyPIN(ctx, apdu.ADM1, adm1))
		writer := card
		if onSibling {
			writer = must(card.OpenChannel(ctx))
		}
		if need := must(card.Need(ctx, ef.IMSI, fcp.Update)); !need.Equal(fcp.Key(apdu.ADM1)) {
			t.Fatalf("at first %v", need)
		}
		number := must(card.Stat(ctx, ef.IMSI)).Security.Reference.RecordFor(fcp.SE01)
		record := bytes.Repeat(h("FF"), must(card.Stat(ctx, arr)).RecordLength)
		copy(record, h("800103 9000")) // read and update: always
		check(t, writer.UpdateRecord(ctx, arr, number, record))
		if need := must(card.Need(ctx, ef.IMSI, fcp.Update)); !need.IsAlways() {
			t.Errorf("written on a sibling %t: still %v", onSibling, need)
		}
	}
}

// scribble overwrites all that a caller can reach through the slices in v.
func scribble(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		scribble(v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			if v.Type().Field(i).IsExported() {
				scribble(v.Field(i))
			}
		}
	case reflect.Slice:
		for i := range v.Len() {
			scribble(v.Index(i))
			v.Index(i).SetZero()
		}
	}
}

func TestResultsShareNothingWithTheCard(t *testing.T) {
	ctx, own := t.Context(), apdu.MF(0x2F77)
	ownRules := &fcp.FCP{Structure: fcp.Transparent, ID: 0x2F77, Size: 1, LifeCycle: fcp.Activated,
		Security: fcp.Security{Rules: fcp.Rules{{Operations: fcp.Read, Condition: fcp.Always()}}}}
	_, card := withFile(t, cardimage.File{Path: own, FCP: must(ownRules.MarshalBinary()), Data: h("00")})
	state := func() string {
		return fmt.Sprint(must(card.Stat(ctx, own)), must(card.Stat(ctx, ef.IMSI)), must(card.Rules(ctx, own)),
			must(card.Rules(ctx, ef.IMSI)), must(card.Applications(ctx)), must(card.Resolve(ctx, ef.IMSI)))
	}
	want := state()
	for _, file := range []usim.File{own, ef.IMSI} {
		for _, result := range []any{must(card.Select(ctx, file)), must(card.Stat(ctx, file)), must(card.Rules(ctx, file)), must(card.Applications(ctx))} {
			scribble(reflect.ValueOf(result))
		}
	}
	if got := state(); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestSecretRecordIsNoSearchPattern(t *testing.T) {
	for _, secret := range []bool{false, true} {
		r, card := builtin()
		file := ef.NewRecords(ef.Definition[[]byte]{Path: adn, Secret: secret})
		must(card.ReadRecords(t.Context(), file))
		if searched := r.count("00A2") > 0; searched == secret {
			t.Errorf("secret %t: sent %q", secret, r.log)
		}
	}
}
