package usim_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/virtual"
)

const testIMPI = "user@example.org"

var (
	testNAF = []byte("naf.example.org\x01\x00\x00\x00\x02")

	// Its data object has 298 bytes, and so takes two blocks.
	localKeyRequest = apdu.DeriveLocalKey{CounterLimit: h("06"), MAC: h("07"), Key: apdu.LocalKeyID{
		NAFID: testNAF, TerminalID: bytes.Repeat([]byte{2}, 247), TerminalAppID: h("03"), UICCAppID: h("04"), RANDx: h("05"),
	}}
)

// answeringOdd returns a card that gives these replies to the odd AUTHENTICATE, in turn,
// and the commands that it gets.
func answeringOdd(replies ...string) (*usim.Card, *[]string) {
	r, card := connect(virtual.New(virtual.Options{Protocol: reader.T1}))
	var got []string
	r.meddle = func(command []byte) ([]byte, error) {
		if apdu.Instruction(command[1]) != apdu.InsAuthenticateOdd {
			return nil, nil
		}
		got = append(got, fmt.Sprintf("%X", command))
		return h(replies[min(len(got), len(replies))-1]), nil
	}
	return card, &got
}

// The exchanges are those of TS 102 221, 11.1.16.1, with the objects of TS 31.102, 7.1.2.6.1.
func TestDeriveLocalKeyChainsBothWays(t *testing.T) {
	card, got := answeringOdd("63F1", "62F3", "7309 8001DB 62F1", "8204 A1A2A3A4 9000")
	mac := must(card.DeriveLocalKey(t.Context(), localKeyRequest))
	object := fmt.Sprintf("%X", h(fmt.Sprintf("73820126 800101 810106 820107 A0820119 8314%X 8481F7%s 850103 860104 870105", testNAF, strings.Repeat("02", 247))))
	want := []string{"00898086FF" + object[:510], "008900862B" + object[510:], "0089A08600", "0089208600"}
	if !bytes.Equal(mac, h("A1A2A3A4")) || fmt.Sprint(*got) != fmt.Sprint(want) {
		t.Errorf("MAC %X after\n%s\nwant\n%s", mac, *got, want)
	}
}

func TestLocalKeyFailures(t *testing.T) {
	for replies, want := range map[string]error{
		"63F1,62F3,9862":                    apdu.ErrAuthentication,
		"62F3":                              apdu.ErrMalformed, // before the last block
		"63F1":                              apdu.ErrMalformed, // after it too
		"63F1,62F3,9000":                    apdu.ErrMalformed,
		"63F1,62F3,7309 8001DB 9000":        apdu.ErrMalformed,
		"63F1,62F3,7309 8001DB 62F1,62F1":   apdu.ErrMalformed,
		"63F1,62F3,7306 800101 8201A1 9000": apdu.ErrMalformed,
	} {
		card, _ := answeringOdd(strings.Split(replies, ",")...)
		if mac, err := card.DeriveLocalKey(t.Context(), localKeyRequest); !errors.Is(err, want) {
			t.Errorf("%s: %X, %v", replies, mac, err)
		}
	}
}

func TestHasLocalKey(t *testing.T) {
	for reply, want := range map[string]string{
		"7303 8001DB 9000": "true false", "6A88": "false false", "6985": "false true", "7303 800102 9000": "false true",
	} {
		card, _ := answeringOdd("63F1", "62F3", reply)
		if has, err := card.HasLocalKey(t.Context(), localKeyRequest.Key); fmt.Sprint(has, err != nil) != want {
			t.Errorf("%s: %v, %v", reply, has, err)
		}
	}
}
