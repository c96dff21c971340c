package apdu_test

import (
	"bytes"
	"encoding"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
)

var localKey = apdu.LocalKeyID{NAFID: []byte{1}, TerminalID: []byte{2}, TerminalAppID: []byte{3}, UICCAppID: []byte{4}, RANDx: []byte{5}}

// The bytes are those of TS 31.102, 7.1.2.3, 7.1.2.4 and 7.1.2.6, and TS 102 221, table 11.18a.
func TestBuildGBA(t *testing.T) {
	const id = "A00F 830101 840102 850103 860104 870105"
	rand, autn, local := strings.Repeat("11", 16), strings.Repeat("22", 16), apdu.LocalKeyContext
	encode := func(request any) ([]byte, error) {
		if object, ok := request.(encoding.BinaryMarshaler); ok {
			return object.MarshalBinary()
		}
		cmd, err := request.(apdu.Request).Command()
		if err != nil {
			return nil, err
		}
		return cmd.MarshalBinary()
	}
	for want, request := range map[string]any{
		"0088008423 DD 10" + rand + "10" + autn + "00": apdu.BootstrapGBA{RAND: h(rand), AUTN: h(autn)},
		"0088008408 DE 020102 03614062 00":             apdu.DeriveNAFKey{NAFID: h("0102"), IMPI: "a@b"},
		"0089808601 73":                                apdu.AuthenticateData{Context: local, Data: h("73")},
		"0089008601 73":                                apdu.AuthenticateData{Context: local, Block: apdu.NextBlock, Data: h("73")},
		"0089408601 73":                                apdu.AuthenticateData{Context: local, Block: apdu.RetransmitBlock, Data: h("73")},
		"0089A08600":                                   apdu.AuthenticateResponse{Context: local},
		"0089208600":                                   apdu.AuthenticateResponse{Context: local, Block: apdu.NextBlock},
		"0089608600":                                   apdu.AuthenticateResponse{Context: local, Block: apdu.RetransmitBlock},
		"731A 800101 810106 820107" + id:               apdu.DeriveLocalKey{Key: localKey, CounterLimit: h("06"), MAC: h("07")},
		"7314 800102" + id:                             apdu.CheckLocalKey{Key: localKey},
	} {
		if got, err := encode(request); !bytes.Equal(got, h(want)) {
			t.Errorf("%T: %X, %v; want %s", request, got, err, want)
		}
	}
	for _, request := range []any{
		apdu.BootstrapGBA{RAND: h(rand)}, apdu.DeriveNAFKey{IMPI: "a"}, apdu.DeriveNAFKey{NAFID: h("01")},
		apdu.DeriveNAFKey{NAFID: make([]byte, 252), IMPI: "a"}, apdu.AuthenticateData{}, apdu.AuthenticateResponse{Block: 3},
		apdu.CheckLocalKey{}, apdu.DeriveLocalKey{Key: localKey, MAC: h("01")}, apdu.DeriveLocalKey{Key: localKey, CounterLimit: h("01")},
	} {
		if _, err := encode(request); !errors.Is(err, apdu.ErrArgument) {
			t.Errorf("%+v: %v", request, err)
		}
	}
}

func TestParseGBA(t *testing.T) {
	auts, key := strings.Repeat("33", 14), strings.Repeat("44", 32)
	bootstrap := apdu.BootstrapGBA{RAND: make([]byte, 16), AUTN: make([]byte, 16)}
	parses(t, bootstrap, "DB04 01020304 9000", apdu.AuthResult{Outcome: apdu.AuthSuccess, RES: h("01020304")})
	parses(t, bootstrap, "DC0E"+auts+"9000", apdu.AuthResult{Outcome: apdu.AuthSyncFailure, AUTS: h(auts)})
	parses(t, bootstrap, "9862", apdu.AuthResult{Outcome: apdu.AuthMACFailure})
	parses(t, apdu.DeriveNAFKey{NAFID: h("01"), IMPI: "a"}, "DB20"+key+"9000", apdu.SessionKey(h(key)))
	for _, data := range []string{"", "DB", "DB03010203", "DB21" + key + "44", "DC20" + key, "DB20" + auts} {
		r := apdu.Response{Data: h(data), SW: apdu.StatusOK}
		_, bootstrapErr := apdu.BootstrapGBA{}.Parse(r)
		_, keyErr := apdu.DeriveNAFKey{}.Parse(r)
		if !errors.Is(bootstrapErr, apdu.ErrMalformed) || !errors.Is(keyErr, apdu.ErrMalformed) || strings.Contains(fmt.Sprint(keyErr), "4444") {
			t.Errorf("%s: %v; %v", data, bootstrapErr, keyErr)
		}
	}
	for _, object := range []string{"", "7303 8001DB", "7306 800101 820101", "5306 8001DB 820101"} {
		if mac, err := (apdu.DeriveLocalKey{}).ParseObject(h(object)); !errors.Is(err, apdu.ErrMalformed) {
			t.Errorf("%s: %X, %v", object, mac, err)
		}
	}
}
