package usim_test

import (
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func TestInfoOfRealCards(t *testing.T) {
	identities := map[string][5]string{
		"sysmoisim-sja2": {"8988211000000467343", "001010000000102", "001", "01", "Magic"},
		"sysmoisim-sja5": {"8949440000001155314", "001010000000102", "001", "01", "Magic"},
		"wavemobile":     {"89445310150011013678", "001010000000102", "001", "01", "wavemobile"},
		"sysmosim-gr1":   {"2222334455667788990", "001010000000102", "001", "", ""},
		"sysmousim-sjs1": {"8988211320300000028", "001010000000102", "001", "01", "Magic"},
		"fairwaves":      {"8988219000000117833", "001010000000111", "001", "01", "Fairwaves"},
	}
	for _, name := range testkit.Cards() {
		want := identities[name]
		r, card := load(corpusImage(t, name))
		info, err := card.Info(t.Context())
		if got := [5]string{info.ICCID, info.IMSI, info.MCC, info.MNC, info.SPN}; got != want || err != nil || len(info.Problems) > 0 {
			t.Errorf("%s: %q, %v, %v", name, got, err, info.Problems)
		}
		if gsm := name == "sysmosim-gr1"; info.GSM != gsm || (len(info.Applications) == 0) != gsm || len(info.PINs) < 2 {
			t.Errorf("%s: %+v", name, info)
		}
		if t.Logf("%s: %d exchanges", name, len(r.log)); len(r.log) > 30 {
			t.Errorf("%s: more than 30 exchanges: %v", name, r.log)
		}
	}
}

func TestIdentityTakesAtMostTenExchanges(t *testing.T) {
	ctx := t.Context()
	for _, iccidFirst := range []bool{true, false} {
		r, card := load(corpusImage(t, "sysmoisim-sja2"))
		if iccidFirst {
			must(usim.Read(ctx, card, ef.ICCID))
		}
		imsi, ad := must(usim.Read(ctx, card, ef.IMSI)), must(usim.Read(ctx, card, ef.AD))
		if !iccidFirst {
			must(usim.Read(ctx, card, ef.ICCID))
		}
		if t.Logf("%d exchanges", len(r.log)); imsi != "001010000000102" || ad.MNCLength != 2 || len(r.log) > 10 {
			t.Errorf("%s, %d, by %q", imsi, ad.MNCLength, r.log)
		}
	}
}

// The second pass reads by the SFIs that the first has learnt.
func TestEveryFileOfRealCards(t *testing.T) {
	ctx := t.Context()
	for _, name := range testkit.Cards() {
		img := corpusImage(t, name)
		_, card := load(img)
		card.VerifyPIN(ctx, apdu.PIN1, pin1)
		card.VerifyPIN(ctx, apdu.ADM1, adm1, usim.AllowLastTry)
		read := 0
		for _, file := range append(img.Files, img.Files...) {
			var got, want any
			var err error
			switch {
			case file.Data != nil:
				want = file.Data
				got, err = card.ReadBinary(ctx, file.Path)
			case file.Records != nil:
				want = file.Records
				got, err = card.ReadRecords(ctx, file.Path)
			default:
				continue
			}
			if read++; err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s %v: %v", name, file.Path, err)
			}
		}
		if read < 40 {
			t.Errorf("%s: only %d files", name, read)
		}
	}
}

// A typed read may go by the standard's SFI or size, unconfirmed.
func TestCatalogueGuessesHoldOnRealCards(t *testing.T) {
	for _, name := range testkit.UICCs() {
		img := corpusImage(t, name)
		r, card := load(img)
		for _, file := range img.Files {
			if file.Data == nil {
				continue
			}
			check(t, r.conn.Reset(t.Context()))
			raw := ef.NewTransparent(ef.Definition[[]byte]{Path: file.Path, Decode: func(b []byte) ([]byte, error) { return b, nil }})
			got, err := usim.Read(t.Context(), card, raw)
			if !errors.Is(err, apdu.ErrSecurity) && (err != nil || len(got) == 0 || !bytes.HasPrefix(file.Data, got)) {
				t.Errorf("%s %s: %X, %v", name, ef.Name(file.Path), got, err)
			}
		}
	}
}

func TestGSMCard(t *testing.T) {
	ctx := t.Context()
	r, card := load(corpusImage(t, "sysmosim-gr1"))
	if got := must(card.Resolve(ctx, ef.IMSI)); got != apdu.MF(0x7F20, 0x6F07) {
		t.Errorf("EF.IMSI is at %v", got)
	}
	r.log = nil
	if _, err := usim.Read(ctx, card, ef.UST); !errors.Is(err, apdu.ErrFileNotFound) || !strings.Contains(err.Error(), "2G") {
		t.Errorf("EF.UST: %v", err)
	}
	if _, err := card.Authenticate(ctx, ef.USIM, make([]byte, 16), make([]byte, 16)); !errors.Is(err, apdu.ErrNotSupported) {
		t.Errorf("3G authentication: %v", err)
	}
	if result := must(card.AuthenticateGSM(ctx, h("23553CBE9637A89D218AE64DAE47BF35"))); !bytes.Equal(result.Kc, h("EAE4BE823AF9A08B")) {
		t.Errorf("Kc %X", []byte(result.Kc)) // TS 55.205, test set 1
	}

	var pinErr *usim.PINError
	if err := card.VerifyPIN(ctx, apdu.PIN2, wrong); !errors.As(err, &pinErr) || pinErr.Tries != 2 || !errors.Is(err, apdu.ErrWrongPIN) {
		t.Errorf("wrong CHV2: %v", err)
	}
	check(t, card.VerifyPIN(ctx, apdu.PIN2, pin2))
	check(t, card.UnblockPIN(ctx, apdu.PIN1, puk1, pin1))
	if r.count("A020000208") != 2 || r.count("A02C000010") != 1 {
		t.Errorf("sent %q", r.log)
	}
	if err := card.VerifyPIN(ctx, apdu.ADM1, adm1); !errors.Is(err, usim.ErrLastTry) {
		t.Errorf("ADM1, whose counter cannot be read: %v", err)
	}

	record := append([]byte("Alice"), bytes.Repeat([]byte{0xFF}, 26)...)
	check(t, errors.Join(card.UpdateRecord(ctx, adn, 3, record), card.UpdateRecord(ctx, adn, 7, record)))
	if found := must(card.Search(ctx, adn, apdu.SearchRecord{From: 9, Backward: true, Pattern: []byte("Ali")})); !reflect.DeepEqual(found, []int{7, 3}) {
		t.Errorf("found %v", found)
	}
	if status := must(card.Status(ctx, apdu.NoIndication)); status.ID != 0x7F10 {
		t.Errorf("the current directory is %v", status.ID)
	}
	if r.count("A0") != len(r.log) {
		t.Errorf("not all in class A0: %q", r.log)
	}
}

func BenchmarkInfo(b *testing.B) {
	r, _ := load(corpusImage(b, "sysmoisim-sja2"))
	must(usim.New(r.conn).Info(b.Context()))
	conn := r.Card.Connect()
	b.ReportAllocs()
	for b.Loop() {
		check(b, conn.Reset(b.Context()))
		must(usim.New(conn).Info(b.Context()))
	}
	b.ReportMetric(float64(len(r.log)), "exchanges/op")
	b.ReportMetric(float64(r.bytes), "wire-B/op")
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(r.log)), "ns/exchange")
}
