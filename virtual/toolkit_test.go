package virtual_test

import (
	"fmt"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

func TestProactiveSession(t *testing.T) {
	const moreTime, pollingOff = "D009 8103010200 82028182", "D009 8103020400 82028182"
	card := cardT0()
	for _, command := range []string{moreTime, pollingOff} {
		if err := card.QueueProactive(testkit.Hex(command)); err != nil {
			t.Fatal(err)
		}
	}
	play(t, card, `
		80F2000C00                                # no profile, so no 91XX
		801200000B > 6985
		80AA000002 A900
		8010000001 FF > 910B
		00A4000402 2FE2 > 611C
		00C000001C > 62.* 910B
		8076000004 00010002 > 6985
		8014000001 00 > 6985
		00A4080C06 7F105F3B4F47 > 910B
		80DB008002 8101 > 63F2
		8012000000 > 6C0B
		801200000B > `+moreTime+` 9000
		80F2000C00
		80C2000002 D300 > 9300
		8014000003 830100 > 910B
		801200000B > `+pollingOff+` 9000
		reset
		8010000001 FE > 910B
		801200000B > `+pollingOff+` 9000
		8014000003 830120`)
	seen := card.Toolkit()
	if got := fmt.Sprintf("%X", seen); got != "{FE A900 [830100 830120] [D300] 0}" {
		t.Errorf("the toolkit saw %s", got)
	}
}

func TestEnvelopeResponses(t *testing.T) {
	card := cardT0()
	for _, r := range []apdu.Response{{SW: apdu.StatusToolkitBusy}, {Data: []byte{1, 0}, SW: apdu.StatusOK}, {Data: []byte{2}, SW: apdu.StatusWarning}} {
		if err := card.QueueEnvelopeResponse(r); err != nil {
			t.Fatal(err)
		}
	}
	play(t, card, `
		80C2000002 D400 > 9300
		80C2000002 D400 > 6102
		00C0000002 > 0100 9000
		80C2000002 D100 > 6200
		00C0000001 > 02 9000
		80C2000002 D100
		0070000001 > 01 9000
		81C2000002 D100 > 6E00`)
}

func TestToolkitLimits(t *testing.T) {
	card := cardT0()
	for _, bad := range []string{"", "D1 00", "D0 02 00", "D0 00 00", fmt.Sprintf("D081FD%0506d", 0)} {
		if card.QueueProactive(testkit.Hex(bad)) == nil {
			t.Errorf("queued %.12s", bad)
		}
	}
	if card.QueueEnvelopeResponse(apdu.Response{}) == nil {
		t.Error("queued a response with no status")
	}
	refused := 0
	for range 1030 {
		card.Exchange(t.Context(), []byte{0x80, 0xC2, 0, 0, 1, 0})
		if card.QueueProactive([]byte{0xD0, 0}) != nil {
			refused++
		}
	}
	if seen := card.Toolkit(); refused != 6 || seen.Pending != 1024 || len(seen.Envelopes) != 1024 {
		t.Errorf("%d refused, %d pending, %d envelopes", refused, seen.Pending, len(seen.Envelopes))
	}
}
