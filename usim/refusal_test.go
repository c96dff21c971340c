package usim_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func TestOtherStatusesForAMissingKey(t *testing.T) {
	for _, status := range []string{"6900", "6985"} {
		r, card := builtin()
		r.answer("00D6", status)
		err := card.UpdateBinary(t.Context(), ef.SPN, 0, h("00"))
		denied, ok := errors.AsType[*usim.AccessError](err)
		if sw, _ := errors.AsType[apdu.Status](err); !ok || !denied.Need.Equal(fcp.Key(apdu.ADM1)) || !errors.Is(err, apdu.ErrSecurity) || sw.String() != status {
			t.Errorf("%s where the rule asks for ADM1: %v", status, err)
		}
		// EF.ICCID is free to read, and EF.IMSI needs PIN1, which is disabled.
		r.answer("00B0", status)
		for _, file := range []usim.File{ef.ICCID, ef.IMSI} {
			if _, err := card.ReadBinary(t.Context(), file); err == nil || errors.Is(err, apdu.ErrSecurity) {
				t.Errorf("%s where no key is missing: %v", status, err)
			}
		}
		check(t, card.EnablePIN(t.Context(), apdu.PIN1, pin1))
		_, err = usim.Read(t.Context(), card, ef.IMSI)
		if denied, ok := errors.AsType[*usim.AccessError](err); !ok || !denied.Need.Equal(fcp.Key(apdu.PIN1)) {
			t.Errorf("%s where the rule asks for PIN1: %v", status, err)
		}
	}
}

func TestDeactivatedFileNamesTheRemedy(t *testing.T) {
	ctx := t.Context()
	r, card := builtin()
	check(t, card.VerifyPIN(ctx, apdu.ADM1, adm1))
	check(t, card.Deactivate(ctx, ef.SPN))
	errs := []error{errOf(usim.Read(ctx, card, ef.SPN)), card.UpdateBinary(ctx, ef.SPN, 0, h("00"))}
	r.answer("00D6", "6985") // which is no call for ADM1 here
	for _, err := range append(errs, card.UpdateBinary(ctx, ef.SPN, 0, h("00"))) {
		if !errors.Is(err, apdu.ErrDeactivated) || errors.Is(err, apdu.ErrSecurity) || !strings.HasSuffix(err.Error(), "activate it first") {
			t.Error(err)
		}
	}
}

func TestAuthenticationOnALockedCard(t *testing.T) {
	ctx := t.Context()
	_, card := connect(virtual.New(virtual.Options{EnablePIN1: true}))
	for _, err := range []error{errOf(card.Authenticate(ctx, ef.USIM, testRAND, testAUTN)), errOf(card.AuthenticateGSM(ctx, testRAND))} {
		if denied, ok := errors.AsType[*usim.AccessError](err); !ok || !denied.Need.Equal(fcp.Key(apdu.PIN1)) {
			t.Error(err)
		}
	}
}
