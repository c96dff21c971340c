package usim_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/keytest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

var telecomPIN2 = must(apdu.ParsePIN(keytest.TelecomPIN2))

// A keyRig is a card of package keytest, with a keyring.
type keyRig struct {
	*keytest.Card
	conn *reader.Conn
	card *usim.Card
	keys *usim.Keyring
}

type values = map[apdu.KeyRef]apdu.PIN

func withKeys(c *keytest.Card, given values) keyRig {
	r := keyRig{Card: c, conn: c.Connect()}
	r.card = usim.New(r.conn)
	r.keys = usim.NewKeyring(r.card)
	for ref, value := range given {
		r.keys.Add(ref, value)
	}
	return r
}

func uiccWithKeys(given values) keyRig { return withKeys(keytest.UICC(virtual.Options{}), given) }

func (r keyRig) update(t *testing.T, name string) error {
	return r.keys.Do(t.Context(), func() error { return r.card.UpdateBinary(t.Context(), path(name), 0, h("08")) })
}

func (r keyRig) wantPresented(t *testing.T, refs string, lost int) {
	t.Helper()
	if r.Presented() != refs || r.Lost() != lost {
		t.Errorf("presented %q and lost %d tries, want %q and %d", r.Presented(), r.Lost(), refs, lost)
	}
}

func TestPIN2GoesToTheDirectoryThatOwnsIt(t *testing.T) {
	for file, value := range map[string]apdu.PIN{keytest.InTelecom: telecomPIN2, keytest.InPhoneBook: telecomPIN2, keytest.InUSIM: pin2} {
		r := uiccWithKeys(values{apdu.PIN2: value})
		readsIMSI(t, r.card) // the USIM is active
		check(t, r.update(t, file))
		r.wantPresented(t, "81", 0)
	}

	r := uiccWithKeys(values{apdu.PIN2: pin2})
	r.keys.AddIn(ef.MF, apdu.PIN2, wrong)
	r.keys.AddIn(path("DF.TELECOM"), apdu.PIN2, telecomPIN2)
	check(t, r.update(t, keytest.InPhoneBook))
	check(t, r.update(t, keytest.InUSIM))
	r.wantPresented(t, "81 81", 0)

	r = uiccWithKeys(nil)
	r.keys.AddIn(ef.USIM, apdu.PIN2, pin2)
	missing, ok := errors.AsType[*usim.MissingKeyError](r.update(t, keytest.InTelecom))
	if !ok || fmt.Sprint(missing.Keys) != "[PIN2 of DF.TELECOM]" {
		t.Errorf("with the USIM's value alone: %v", missing)
	}
	r.wantPresented(t, "", 0)
}

func TestPIN2IsTheUSIMsWhereTelecomListsNone(t *testing.T) {
	img := keytest.UICC(virtual.Options{}).Image()
	telecom := img.File(path("DF.TELECOM"))
	info := must(fcp.Parse(telecom.FCP))
	info.PINs = info.PINs[:1]
	telecom.FCP = must(info.MarshalBinary())
	r := withKeys(&keytest.Card{Card: must(virtual.Load(img, virtual.Options{}))}, nil)
	missing, ok := errors.AsType[*usim.MissingKeyError](r.update(t, keytest.InTelecom))
	if !ok || !ef.USIM.Path().Contains(missing.Keys[0].Owner) {
		t.Errorf("%#v", missing)
	}
}

func TestVerifyPINInTelecomsPhoneBookIsStillTheUSIMs(t *testing.T) {
	r := uiccWithKeys(nil)
	readsIMSI(t, r.card)
	must(apdu.Send(t.Context(), r.card, apdu.Select{By: apdu.ByPath, IDs: []apdu.FileID{0x7F10, 0x5F3A}}))
	check(t, r.card.VerifyPIN(t.Context(), apdu.PIN2, pin2))
	r.wantPresented(t, "81", 0)
}

func TestPresentInTakesOnlyAPINCommandAndADirectory(t *testing.T) {
	r := uiccWithKeys(nil)
	if err := r.card.PresentIn(t.Context(), ef.MF, apdu.UpdateBinary{Data: h("00")}); !errors.Is(err, apdu.ErrArgument) {
		t.Errorf("UPDATE BINARY: %v", err)
	}
	if err := r.card.PresentIn(t.Context(), ef.IMSI, apdu.VerifyPIN{Key: apdu.PIN2, PIN: pin2}); !errors.Is(err, apdu.ErrWrongStructure) {
		t.Errorf("in an EF: %v", err)
	}
	r.wantPresented(t, "", 0)
}

func TestKeyringPresentsTheFewestKeys(t *testing.T) {
	p1, p2, adm := fcp.Key(apdu.PIN1), fcp.Key(apdu.PIN2), fcp.Key(apdu.ADM1)
	for _, tt := range []struct {
		need    fcp.Condition
		want    string
		missing bool
	}{
		{fcp.AnyOf(adm, p2), "81", false},
		{fcp.AnyOf(p2, adm), "81", false},
		{fcp.AllOf(p1, adm), "0A", false}, // PIN1 is disabled
		{fcp.AllOf(p2, adm), "81 0A", false},
		{fcp.AnyOf(p1, adm), "", false},
		{p1, "", false},
		{fcp.AllOf(adm, fcp.Key(apdu.ADM2)), "", true},
		{fcp.Never(), "", true},
	} {
		t.Run(tt.need.String(), func(t *testing.T) {
			r := uiccWithKeys(values{apdu.PIN1: wrong, apdu.PIN2: pin2, apdu.ADM1: adm1})
			canErr := r.keys.CanMeet(t.Context(), ef.IMSI, tt.need)
			r.wantPresented(t, "", 0)
			for _, err := range []error{canErr, r.keys.Meet(t.Context(), ef.IMSI, tt.need)} {
				if (err != nil) != tt.missing || errors.Is(err, usim.ErrMissingKey) != tt.missing {
					t.Error(err)
				}
			}
			r.wantPresented(t, tt.want, 0)
		})
	}
}

func TestKeyringPassesOverABlockedPIN(t *testing.T) {
	r := uiccWithKeys(values{apdu.PIN2: pin2, apdu.ADM1: adm1})
	for range 3 {
		r.card.VerifyPIN(t.Context(), apdu.PIN2, wrong, usim.AllowLastTry)
	}
	check(t, r.update(t, keytest.EitherKey))
	r.wantPresented(t, "81 81 81 0A", 3)
}

func TestKeyringAsksOnlyForWhatItWillPresent(t *testing.T) {
	for answers, want := range map[*values]string{{apdu.PIN2: pin2}: "PIN2 ", {apdu.ADM1: adm1}: "PIN2 ADM1 "} {
		r, asked := uiccWithKeys(nil), ""
		r.keys.Ask = func(_ context.Context, key usim.Key) (apdu.PIN, error) {
			asked += key.String() + " "
			return (*answers)[key.Ref], nil
		}
		check(t, r.update(t, keytest.EitherKey))
		check(t, r.conn.Reset(t.Context()))
		check(t, r.update(t, keytest.EitherKey))
		if asked != want {
			t.Errorf("asked for %q, want %q", asked, want)
		}
	}
}

func TestKeyringNeverRepeatsAValueThatMayBeWrong(t *testing.T) {
	for name, answerLost := range map[string]bool{"refused": false, "answer lost": true} {
		t.Run(name, func(t *testing.T) {
			r := uiccWithKeys(values{apdu.ADM1: wrong})
			if answerLost {
				withValue := func(cmd apdu.Command) bool { return cmd.INS == apdu.InsVerifyPIN && len(cmd.Data) > 0 }
				r.Inject(virtual.Fault{Match: withValue, At: 1, After: true, Effect: virtual.ForeignReset()})
			}
			if err := r.update(t, "EF.SPN"); !usim.MayHaveCostATry(err) {
				t.Errorf("first: %v", err)
			}
			if err := r.update(t, "EF.SPN"); !errors.Is(err, usim.ErrMissingKey) || !strings.Contains(err.Error(), "not sent again") {
				t.Errorf("second: %v", err)
			}
			r.wantPresented(t, "0A", 1)
			r.keys.Add(apdu.ADM1, adm1)
			check(t, r.update(t, "EF.SPN"))
		})
	}
}

func TestKeyringRemembersAKeyUntilItIsUndone(t *testing.T) {
	ctx, r := t.Context(), uiccWithKeys(values{apdu.ADM1: adm1})
	check(t, r.keys.Present(ctx, ef.SPN, fcp.Update))
	check(t, r.keys.Present(ctx, ef.IMSI, fcp.Update))
	r.wantPresented(t, "0A", 0)
	check(t, r.conn.Reset(ctx))
	check(t, r.keys.Present(ctx, ef.SPN, fcp.Update))
	r.wantPresented(t, "0A 0A", 0)
	check(t, r.Card.Reset(ctx, reader.Warm)) // which the connection does not see
	must(r.card.Select(ctx, ef.MF))
	must(apdu.Send(ctx, r.card, apdu.Select{By: apdu.ByAID, AID: ef.USIM.Path().AID()}))
	check(t, r.update(t, "EF.SPN"))
	r.wantPresented(t, "0A 0A 0A", 0)
}

func TestWithoutADM(t *testing.T) {
	for _, ref := range []apdu.KeyRef{apdu.ADM1, apdu.UniversalPIN} {
		r := uiccWithKeys(values{ref: adm1})
		r.ADMAt, r.keys.ADMKey = ref, ref
		r.keys = r.keys.WithoutADM()
		if err := r.update(t, "EF.SPN"); !errors.Is(err, usim.ErrMissingKey) || !errors.Is(err, apdu.ErrSecurity) {
			t.Errorf("%v: %v", ref, err)
		}
		r.wantPresented(t, "", 0)
	}
}

func TestADMKeyAtAnotherReference(t *testing.T) {
	uicc := func() *keytest.Card { return keytest.UICC(virtual.Options{}) }
	for _, tt := range []struct {
		name string
		card *keytest.Card
		ref  apdu.KeyRef
		want string
	}{
		{"level 5 of a 2G SIM", keytest.SIM(), 0x05, "05"},
		{"a 2G SIM's level is a guess", keytest.SIM(), apdu.ADM2, "0B"},
		{"no standard reference", uicc(), 0x11, "11"},
		{"a UICC's rule is no guess", uicc(), apdu.ADM3, "0A"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			r := withKeys(tt.card, values{tt.ref: adm1, apdu.ADM1: adm1})
			r.ADMAt, r.keys.ADMKey, r.keys.AllowLastTry = must(apdu.ParseKeyRef(tt.want)), tt.ref, true
			check(t, r.update(t, "EF.IMSI"))
			r.wantPresented(t, tt.want, 0)
		})
	}
}

func TestADMKeyAtAnotherReferenceKeepsItsLastTry(t *testing.T) {
	r := withKeys(keytest.SIM(), nil)
	if err := r.card.VerifyPIN(t.Context(), 0x05, adm1); !errors.Is(err, usim.ErrLastTry) {
		t.Errorf("on a 2G SIM: %v", err)
	}
	r.wantPresented(t, "", 0)

	r = uiccWithKeys(values{0x11: adm1})
	r.ADMAt, r.keys.ADMKey = 0x11, 0x11
	r.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsVerifyPIN), Effect: virtual.Answer(apdu.StatusWrongLength)})
	if err := r.update(t, "EF.SPN"); !errors.Is(err, usim.ErrLastTry) {
		t.Errorf("on a UICC that does not tell the tries: %v", err)
	}
	r.wantPresented(t, "", 0)
}

func TestKeyringAnswersEitherRefusal(t *testing.T) {
	for _, refusal := range []apdu.Status{apdu.StatusSecurityNotSatisfied, apdu.StatusNotAllowed} {
		r := withKeys(keytest.UICC(virtual.Options{EnablePIN1: true}), values{apdu.PIN1: pin1, apdu.ADM1: adm1})
		r.Refusal = refusal
		check(t, r.update(t, "EF.SPN"))
		check(t, r.keys.Do(t.Context(), func() error {
			_, err := r.card.AuthenticateGSM(t.Context(), testRAND)
			return err
		}))
		r.wantPresented(t, "0A 01", 0)
	}
}

func TestGuardCanHoldAValueBack(t *testing.T) {
	r, held := uiccWithKeys(values{apdu.ADM1: adm1}), errors.New("held back")
	r.keys.Guard = func(context.Context, usim.Key, apdu.PIN, func() error) error { return held }
	if err := r.update(t, "EF.SPN"); err != held {
		t.Error(err)
	}
	r.wantPresented(t, "", 0)
}

func TestDoStopsWhenAKeyDoesNotHelp(t *testing.T) {
	r := uiccWithKeys(values{apdu.ADM1: adm1})
	updates := r.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsUpdateBinary), Effect: virtual.Answer(apdu.StatusSecurityNotSatisfied)})
	if err := r.update(t, "EF.SPN"); !errors.Is(err, apdu.ErrSecurity) || updates.Strikes() != 2 {
		t.Errorf("after %d updates: %v", updates.Strikes(), err)
	}
	r.wantPresented(t, "0A", 0)
}
