package usim_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

const (
	gialerATR    = "3B9F95801FC78031A073B6A10067CF3215CA9CD70920"
	fairwavesATR = "3B9F96801FC78031A073BE21136744220610000001A9"
)

// cardOfFamily also returns the headers of the commands that present a value or update.
func cardOfFamily(atr string) (*virtual.Card, *usim.Card, func() string) {
	img := virtual.New(virtual.Options{}).Image()
	img.ATR, img.SecureChannel = testkit.Hex(atr), nil
	img.File(ef.ICCID.Path()).FCP = nil // so that ADM1 updates it
	card := must(virtual.Load(img, virtual.Options{}))
	conn := card.Connect()
	var headers []string
	conn.Observe(func(e reader.Event) {
		if len(e.Command) > 5 && (apdu.Instruction(e.Command[1]) == apdu.InsVerifyPIN || apdu.Instruction(e.Command[1]) == apdu.InsUpdateBinary) {
			headers = append(headers, fmt.Sprintf("%X", e.Command[:4]))
		}
	})
	return card, usim.New(conn), func() string { return strings.Join(headers, " ") }
}

func TestADM1IsTheKeyOfTheFamily(t *testing.T) {
	for atr, header := range map[string]string{gialerATR: "A020000C", fairwavesATR: "A0200011"} {
		_, card, sent := cardOfFamily(atr)
		err := card.VerifyPIN(t.Context(), apdu.ADM1, must(apdu.ParseADM("00000000")))
		if wrong, ok := errors.AsType[*usim.PINError](err); !ok || wrong.Key != apdu.ADM1 || wrong.Tries != 2 || !errors.Is(err, apdu.ErrWrongPIN) {
			t.Errorf("a wrong key: %v", err)
		}
		if status := must(card.PINStatus(t.Context(), apdu.ADM1)); status.Tries != 2 {
			t.Errorf("status %+v", status)
		}
		check(t, card.PresentIn(t.Context(), ef.USIM, apdu.VerifyPIN{Key: apdu.ADM1, PIN: adm1}))
		if sent() != header+" "+header {
			t.Errorf("sent %s, want %s twice", sent(), header)
		}
	}
}

func TestKeyringOnACardOfAFamily(t *testing.T) {
	for _, c := range []struct {
		atr          string
		given, named apdu.KeyRef
		want         string
	}{
		{gialerATR, apdu.ADM1, 0, "A020000C"}, {gialerATR, apdu.ADM3, 0, "A020000C"}, {gialerATR, apdu.ADM3, apdu.ADM3, "A020000C"},
		{gialerATR, apdu.ADM2, apdu.ADM2, ""}, {gialerATR, 0x05, 0x05, ""},
		{fairwavesATR, apdu.ADM1, 0, "A0200011"}, {fairwavesATR, 0x11, 0x11, "A0200011"}, {fairwavesATR, apdu.UniversalPIN, 0, ""},
	} {
		_, card, sent := cardOfFamily(c.atr)
		keys := usim.NewKeyring(card)
		keys.Add(c.given, adm1)
		keys.ADMKey = c.named
		err := keys.Do(t.Context(), func() error { return usim.Write(t.Context(), card, ef.IMSI, "001010000000777") })
		presented := strings.Fields(sent())[1:] // after the update that is refused
		if c.want == "" && (len(presented) > 0 || !errors.Is(err, usim.ErrMissingKey)) || c.want != "" && (err != nil || presented[0] != c.want) {
			t.Errorf("%+v: %s, %v", c, sent(), err)
		}
	}
}

func TestUnknownCounterOfAFamilyNeedsTheOverride(t *testing.T) {
	virtualCard, card, sent := cardOfFamily(fairwavesATR)
	virtualCard.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsVerifyPIN), Effect: virtual.Answer(apdu.StatusDataNotFound)})
	if err := card.VerifyPIN(t.Context(), apdu.ADM1, adm1); !errors.Is(err, usim.ErrLastTry) || sent() != "" {
		t.Errorf("%v after %q", err, sent())
	}
}

func TestGialerGetsNoUpdateOfItsICCIDWithoutTheKey(t *testing.T) {
	_, card, sent := cardOfFamily(gialerATR)
	keys, want := usim.NewKeyring(card), usim.Content{make([]byte, 10)}
	if err := card.WriteContent(t.Context(), ef.ICCID, nil, want, usim.WriteOptions{Keys: keys}); !errors.Is(err, usim.ErrMissingKey) || sent() != "" {
		t.Errorf("%v after %q", err, sent())
	}
	keys.Add(apdu.ADM1, adm1)
	if check(t, card.WriteContent(t.Context(), ef.ICCID, nil, want, usim.WriteOptions{Keys: keys})); sent() != "A020000C 00D60000" {
		t.Errorf("sent %s", sent())
	}
}

func TestADMKeyInClassGSMNeedsTheBasicChannel(t *testing.T) {
	_, card, sent := cardOfFamily("") // the built-in ATR offers logical channels
	card.SetADMReference(usim.ADMReference{Ref: 0x11, ClassGSM: true})
	err := must(card.OpenChannel(t.Context())).VerifyPIN(t.Context(), apdu.ADM1, adm1)
	if !errors.Is(err, errors.ErrUnsupported) || sent() != "" {
		t.Errorf("%v after %q", err, sent())
	}
}
