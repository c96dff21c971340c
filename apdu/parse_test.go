package apdu_test

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/apdu"
)

// answering is a card that gives one reply to everything.
func answering(reply string) apdu.Transmitter {
	return apdu.TransmitterFunc(func(context.Context, apdu.Command) (apdu.Response, error) {
		return apdu.ParseResponse(h(reply))
	})
}

func parses[T any](t *testing.T, q apdu.Query[T], reply string, want T) {
	t.Helper()
	if got, err := apdu.Do(t.Context(), answering(reply), q); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%T with %s = %v, %v; want %v", q, reply, got, err, want)
	}
}

func fails[T any](t *testing.T, q apdu.Query[T], reply string, want error) {
	t.Helper()
	if _, err := apdu.Do(t.Context(), answering(reply), q); !errors.Is(err, want) {
		t.Errorf("%T with %s: %v; want %v", q, reply, err, want)
	}
}

func TestParsers(t *testing.T) {
	mf, search := apdu.Select{IDs: ids(0x3F00)}, apdu.SearchRecord{From: 1, Pattern: h("FF")}
	parses(t, mf, "6200 6283", h("6200"))
	fails(t, mf, "6A82", apdu.ErrFileNotFound)
	parses(t, apdu.GetStatus{Reply: apdu.ReplyAID}, "8402A001 9000", h("A001"))
	fails(t, apdu.GetStatus{Reply: apdu.ReplyAID}, "8405A0 9000", apdu.ErrMalformed)
	parses(t, apdu.ReadBinary{Length: 4}, "0102 6282", h("0102"))
	parses(t, apdu.ReadBinary{Length: 2}, "0102 91A5", h("0102"))
	fails(t, apdu.ReadBinary{}, "9000", apdu.ErrMalformed)
	fails(t, apdu.ReadBinary{}, "0102 6281", apdu.StatusDataCorrupted)
	fails(t, apdu.ReadRecord{Record: 9}, "6A83", apdu.ErrRecordNotFound)
	parses(t, search, "0103 9000", []int{1, 3})
	for _, nothing := range []string{"9000", "6282", "6A83"} {
		parses(t, search, nothing, []int(nil))
	}
	fails(t, search, "00 9000", apdu.ErrMalformed)
	parses(t, apdu.Increase{Value: h("02")}, "000005 02 9000", h("000005"))
	fails(t, apdu.Increase{Value: h("02")}, "9850", apdu.ErrMaxValueReached)
	parses(t, apdu.PINTries{Key: apdu.PIN1}, "63C2", 2)
	parses(t, apdu.PINTries{Key: apdu.PIN1}, "6983", 0)
	parses(t, apdu.PINTries{Key: apdu.PIN1}, "9000", apdu.TriesUnknown)
	parses(t, apdu.ManageChannel{}, "13 9000", 19)
	fails(t, apdu.ManageChannel{}, "14 9000", apdu.ErrMalformed)
	fails(t, apdu.ManageChannel{}, "6881", apdu.ErrChannel)
	parses(t, apdu.GetIdentity{Context: apdu.SUCI}, "A1020100 9000", h("0100"))
	parses(t, apdu.RetrieveData{Tag: 0x80}, "8005 62F1", apdu.Segment{Data: h("8005"), More: true})
	parses(t, apdu.SetData{Data: h("8005")}, "63F2", true)
	parses(t, apdu.Suspend{}, "0203 0102030405060708 9000", apdu.Suspension{Max: 3 * time.Hour, Token: h("0102030405060708")})
	fails(t, apdu.Suspend{}, "0503 0102030405060708 9000", apdu.ErrMalformed)
}

func TestAuthenticateResults(t *testing.T) {
	q := apdu.Authenticate{RAND: make([]byte, 16), AUTN: make([]byte, 16)}
	ck, ik, kc, auts := strings.Repeat("C1", 16), strings.Repeat("11", 16), strings.Repeat("CC", 8), strings.Repeat("A5", 14)
	success := apdu.AuthResult{Outcome: apdu.AuthSuccess, RES: h("01020304"), CK: h(ck), IK: h(ik)}
	parses(t, q, "DB 04 01020304 10"+ck+"10"+ik+"9000", success)
	success.Kc = h(kc)
	parses(t, q, "DB 04 01020304 10"+ck+"10"+ik+"08"+kc+"9000", success)
	parses(t, q, "DC 0E"+auts+"9000", apdu.AuthResult{Outcome: apdu.AuthSyncFailure, AUTS: h(auts)})
	parses(t, q, "9862", apdu.AuthResult{Outcome: apdu.AuthMACFailure})
	fails(t, q, "DB 04 01020304 10"+ck+"9000", apdu.ErrMalformed)
	parses(t, apdu.AuthenticateGSM{RAND: q.RAND}, "04 01020304 08"+kc+"9000", apdu.AuthResult{Outcome: apdu.AuthSuccess, RES: h("01020304"), Kc: h(kc)})
}

func TestAuthOutcomeAsText(t *testing.T) {
	for outcome, want := range []string{"", "success", "sync_failure", "mac_failure"} {
		if got, err := apdu.AuthOutcome(outcome).MarshalText(); string(got) != want || err != nil {
			t.Errorf("%d is %q, %v", outcome, got, err)
		}
	}
}

func TestStatusMeanings(t *testing.T) {
	for sw, meaning := range map[apdu.Status]error{
		0x6A82: apdu.ErrFileNotFound, 0x9404: apdu.ErrFileNotFound, 0x6881: apdu.ErrChannel, 0x6982: apdu.ErrSecurity,
		0x9804: apdu.ErrSecurity, 0x63C2: apdu.ErrWrongPIN, 0x63C0: apdu.ErrBlocked, 0x9840: apdu.ErrBlocked,
		0x6716: apdu.ErrWrongLength, 0x9300: apdu.ErrToolkitBusy, 0x9240: apdu.ErrMemory, 0x6989: apdu.ErrSecureChannelRequired,
	} {
		_, err := apdu.Send(t.Context(), answering(sw.String()), apdu.Command{})
		var raw apdu.Status
		if !errors.Is(err, meaning) || !errors.As(err, &raw) || raw != sw || errors.Is(err, apdu.ErrNoSpace) {
			t.Errorf("%04X: %v; want %v", sw, err, meaning)
		}
	}
	if errors.Is(apdu.StatusChannelNotSupported, apdu.ErrFileNotFound) || errors.Is(apdu.Status(0x63C1), apdu.ErrBlocked) {
		t.Error("a status matches a meaning that is not its own")
	}
	// Every row of TS 102 221, tables 10.7 to 10.15.
	for _, code := range strings.Fields(`9000 9110 9201 9300 6200 6281 6282 6283 6285 62F1 62F2 62F3 63F1 63F2 63C3 6400 6500 6581
		6700 6701 6B00 6D00 6E00 6F00 6F01 6800 6881 6882 6900 6981 6982 6983 6984 6985 6986 6989 6A80 6A81 6A82 6A83 6A84 6A86
		6A87 6A88 9850 9862 9863 9864`) {
		var sw apdu.Status
		if err := sw.UnmarshalText([]byte(code)); err != nil || strings.Contains(sw.Meaning(), "unknown") {
			t.Errorf("%s: %v, %v", code, sw, err)
		}
	}
	if n, ok := apdu.Status(0x91A5).Proactive(); !ok || n != 0xA5 || !apdu.Status(0x91A5).OK() {
		t.Errorf("91A5 announces %d, %v", n, ok)
	}
}

func TestWriteAfterInternalRetries(t *testing.T) {
	if _, err := apdu.Send(t.Context(), answering("63C1"), apdu.UpdateBinary{Data: h("AA")}); err != nil {
		t.Errorf("update: %v", err)
	}
	if _, err := apdu.Send(t.Context(), answering("63C1"), apdu.VerifyPIN{Key: apdu.PIN1, PIN: pin("1234")}); !errors.Is(err, apdu.ErrWrongPIN) {
		t.Errorf("verify: %v", err)
	}
}

func FuzzResponseParsers(f *testing.F) {
	for _, seed := range []string{"9000", "DB04010203049000", "DC0E00000000000000000000000000009000", "8402A0019000", "A10201009000", "020301020304050607089000"} {
		f.Add(h(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		r, err := apdu.ParseResponse(b)
		if err != nil {
			return
		}
		_ = r.String()
		apdu.GetStatus{Reply: apdu.ReplyAID}.Parse(r)
		apdu.Increase{Value: []byte{1}}.Parse(r)
		apdu.SearchRecord{}.Parse(r)
		apdu.AuthenticateGSM{}.Parse(r)
		apdu.GetIdentity{}.Parse(r)
		apdu.Suspend{}.Parse(r)
		if result, err := (apdu.Authenticate{}).Parse(r); (err == nil) != (result.Outcome != 0) {
			t.Errorf("outcome %v with error %v", result.Outcome, err)
		}
		if ch, err := (apdu.ManageChannel{}).Parse(r); err == nil && (ch == 0 || ch > apdu.MaxChannel) {
			t.Errorf("channel %d", ch)
		}
	})
}
