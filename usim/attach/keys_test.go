package attach_test

import (
	"context"
	"errors"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

var (
	testKeys  = aka.New(aka.Key(testkit.Hex(virtual.TestK)), aka.Key(testkit.Hex(virtual.TestOPc)))
	otherKeys = aka.New(aka.Key(testkit.Hex(virtual.TestK)), aka.Key{1})
)

func TestProveKeysFindsTheNumberAndUsesUpNone(t *testing.T) {
	ctx, card := t.Context(), usim.New(virtual.New(virtual.Options{}).Connect())
	// Test set 1 of TS 35.207, whose SQN is FF9BB4D0B607.
	must(card.Authenticate(ctx, ef.USIM, testkit.Hex("23553CBE9637A89D218AE64DAE47BF35"), testkit.Hex("55F328B43577B9B94A9FFAC354DFAFB3")))
	want := attach.Proof{HasKeys: true, Outcome: apdu.AuthSyncFailure, SQN: 0xFF9BB4D0B607, SQNKnown: true}
	for _, app := range []usim.File{ef.USIM, ef.ISIM, ef.USIM} {
		if got := must(attach.ProveKeys(ctx, card, app, testKeys)); got != want || got.NextSQN() != 0xFF9BB4D0B620 {
			t.Errorf("%v: %+v", app, got)
		}
	}
	if got := must(attach.Authenticate(ctx, card, ef.USIM, otherKeys, 64)); got != (attach.Proof{Outcome: apdu.AuthMACFailure}) {
		t.Errorf("other keys: %+v", got)
	}
}

func TestAuthenticate(t *testing.T) {
	const accepted, stale, limit = apdu.AuthSuccess, apdu.AuthSyncFailure, 1 << 33
	card := usim.New(virtual.New(virtual.Options{}).Connect())
	for _, step := range []struct {
		ask, sent uint64
		outcome   apdu.AuthOutcome
		after     uint64
		err       error
	}{
		{limit + 1, 0, stale, 0, attach.ErrTooFarAhead}, // this card has no limit for its first number
		{attach.NextSQN, 32, accepted, 32, nil},
		{32, 32, stale, 32, nil},
		{1001, 1001, accepted, 1001, nil},
		{66, 66, accepted, 1001, nil}, // of another index
		{attach.NextSQN, 1024, accepted, 1024, nil},
		{1024 + limit, 1024 + limit, accepted, 1024 + limit, nil},
	} {
		got, err := attach.Authenticate(t.Context(), card, ef.USIM, testKeys, step.ask)
		if want := (attach.Proof{HasKeys: true, Sent: step.sent, Outcome: step.outcome, SQN: step.after, SQNKnown: true}); got != want || !errors.Is(err, step.err) {
			t.Fatalf("%d: %+v, %v", step.ask, got, err)
		}
	}
	if _, err := attach.Authenticate(t.Context(), card, ef.USIM, testKeys, 1<<48); !errors.Is(err, apdu.ErrArgument) {
		t.Error(err)
	}
}

func TestOnlyAnAnswerMadeWithTheKeysIsProof(t *testing.T) {
	const keys = "10 00000000000000000000000000000000 10 00000000000000000000000000000000 9000"
	for _, response := range []string{"DB 08 0102030405060708" + keys, "DC 0E 0102030405060708090A0B0C0D0E 9000", "9862"} {
		card := answering(virtual.New(virtual.Options{}).Connect(), apdu.InsAuthenticate, response)
		if got, err := attach.ProveKeys(t.Context(), card, ef.USIM, testKeys); got.HasKeys || got.SQNKnown || err != nil {
			t.Errorf("%s: %+v, %v", response, got, err)
		}
	}
	card := answering(virtual.New(virtual.Options{}).Connect(), apdu.InsAuthenticate, "6985")
	if _, err := attach.ProveKeys(t.Context(), card, ef.USIM, testKeys); !errors.Is(err, apdu.ErrConditions) {
		t.Errorf("a refusal: %v", err)
	}
}

func TestCardThatChecksNoNumbersAndCutsRES(t *testing.T) {
	conn := virtual.New(virtual.Options{}).Connect()
	card := usim.New(apdu.TransmitterFunc(func(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
		if cmd.INS != apdu.InsAuthenticate {
			return conn.Transmit(ctx, cmd)
		}
		v := must(testKeys.Vector([16]byte(cmd.Data[1:]), 0, [2]byte{}))
		data := append(append([]byte{0xDB, 4}, v.RES[:4]...), append(append(append([]byte{16}, v.CK[:]...), 16), v.IK[:]...)...)
		return apdu.Response{Data: data, SW: apdu.StatusOK}, nil
	}))
	got := must(attach.Authenticate(t.Context(), card, ef.USIM, testKeys, 1<<40))
	if got != (attach.Proof{HasKeys: true, Sent: 1 << 40, Outcome: apdu.AuthSuccess}) {
		t.Errorf("%+v", got)
	}
}

func TestCardThatSkipsOneCheck(t *testing.T) {
	ctx := t.Context()
	card := issuersCard(t, must(virtual.Load(must(cardimage.ReadFile(testkit.CardImage(t, "sysmoisim-sja2"))), virtual.Options{})), 1)
	check(t, card.UpdateBinary(ctx, ef.USIM.Path().Child(0xAF30), 0, []byte{0xD5}))
	if got := must(attach.ProveKeys(ctx, card, ef.USIM, testKeys)); !got.HasKeys || !got.SQNKnown {
		t.Errorf("%+v", got)
	}
}
