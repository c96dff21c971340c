package usim_test

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// resized returns a card on which a file has only its first bytes.
func resized(t *testing.T, file usim.File, size int) (*rig, *usim.Card) {
	img := virtual.New(virtual.Options{}).Image()
	f := img.File(file.Path())
	info := must(fcp.Parse(f.FCP))
	info.Size = size
	f.Data, f.FCP = f.Data[:size], must(info.MarshalBinary())
	r, card := load(img)
	check(t, card.VerifyPIN(t.Context(), apdu.ADM1, adm1))
	return r, card
}

func tooSmall[T any](t *testing.T, file ef.Transparent[T], value T, needs int) {
	for size := range needs {
		r, card := resized(t, file, size)
		if err := usim.Write(t.Context(), card, file, value); err == nil || r.count("00D6") > 0 {
			t.Errorf("%v of %d bytes: %v", file, size, err)
		}
		if _, err := usim.Read(t.Context(), card, file); size == 0 && err != nil && !errors.Is(err, apdu.ErrMalformed) {
			t.Errorf("reading an empty %v: %v", file, err)
		}
	}
}

func TestFilesThatAreTooSmall(t *testing.T) {
	tooSmall(t, ef.SPN, ef.ServiceProvider{Name: "Lab"}, 4)
	tooSmall(t, ef.IMSI, "001019999999999", 9)
	tooSmall(t, ef.FPLMN, []ef.PLMN{{MCC: "262", MNC: "01"}}, 3)
	tooSmall(t, ef.IMPI, "a@b", 5)
}

func TestCodingMayUseTheCard(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute) // a held card would make the calls wait
	defer cancel()
	r, card := builtin()
	check(t, card.VerifyPIN(ctx, apdu.ADM1, adm1))
	definition := ef.Definition[ef.DialNumber]{
		Path: ef.SPN.Path(),
		Decode: func([]byte) (ef.DialNumber, error) {
			imsi, err := usim.Read(ctx, card, ef.IMSI)
			return ef.DialNumber{Name: imsi}, err
		},
		Encode: func(v ef.DialNumber, _ []byte) ([]byte, error) {
			ad, err := card.ReadBinary(ctx, ef.AD)
			return append(ad, v.Name...), err
		},
	}
	file := ef.NewTransparent(definition)
	definition.Path = adn
	records := ef.NewRecords(definition)
	for _, got := range []ef.DialNumber{
		must(usim.Read(ctx, card, file)), must(usim.ReadRecord(ctx, card, records, 1)),
		must(usim.ReadRecords(ctx, card, records))[0], must(card.ReadNumber(ctx, records, 1)),
	} {
		if got.Name != testIMSI {
			t.Errorf("decoded %+v", got)
		}
	}
	check(t, usim.Write(ctx, card, file, ef.DialNumber{Name: "A"}))
	check(t, usim.WriteRecord(ctx, card, records, 1, ef.DialNumber{Name: "A"}))
	check(t, card.WriteNumber(ctx, records, 2, ef.DialNumber{Name: "A"}))
	img := r.Image()
	for _, got := range [][]byte{img.File(file.Path()).Data, img.File(adn).Records[0], img.File(adn).Records[1]} {
		if !bytes.HasPrefix(got, h("00000002 41 FF")) {
			t.Errorf("stored %X", got)
		}
	}
}

func TestWriteKeepsWhatChangesDuringEncode(t *testing.T) {
	ctx := t.Context()
	r, card := builtin()
	check(t, card.VerifyPIN(ctx, apdu.ADM1, adm1))
	sibling, meddlings := must(card.OpenChannel(ctx)), 0
	file := ef.NewTransparent(ef.Definition[byte]{Path: ef.AD.Path(), Encode: func(add byte, current []byte) ([]byte, error) {
		if meddlings > 0 {
			meddlings--
			check(t, sibling.UpdateBinary(ctx, ef.AD, 1, []byte{current[1] + 1}))
		}
		current[1] += add
		return current, nil
	}})
	r.log = nil
	check(t, usim.Write(ctx, card, file, 0x10))
	if n := r.count("00B0"); n != 1 {
		t.Errorf("an undisturbed write read the file %d times", n)
	}
	meddlings = 1
	check(t, usim.Write(ctx, card, file, 0x10))
	if got := r.Image().File(file.Path()).Data; got[1] != 0x21 {
		t.Errorf("EF.AD is %X", got)
	}
	meddlings, r.log = 100, nil
	if err := usim.Write(ctx, card, file, 0x10); err == nil || r.count("00D6") > 0 {
		t.Errorf("a file that keeps changing: %v", err)
	}
}

func TestSenselessAnswersAreMalformed(t *testing.T) {
	ctx := t.Context()
	for name, c := range map[string]struct {
		prefix, reply string
		call          func(*usim.Card) error
	}{
		"FCP":     {"00C0", "6205820141 9000", func(c *usim.Card) error { return errOf(c.Select(ctx, ef.ICCID)) }},
		"STATUS":  {"80F2", "01 9000", func(c *usim.Card) error { return errOf(c.Status(ctx, apdu.NoIndication)) }},
		"content": {"00B0", "0F0000000000000000 9000", func(c *usim.Card) error { return errOf(usim.Read(ctx, c, ef.IMSI)) }},
		"records": {"00B2", "617F" + strings.Repeat("00", 30) + "9000", func(c *usim.Card) error { return errOf(usim.ReadRecords(ctx, c, ef.DIR)) }},
		"search":  {"00A2", "0B 9000", func(c *usim.Card) error { return errOf(c.SearchAll(ctx, adn, h("FF"))) }},
		"sum":     {"8032", "0001 000001 9000", func(c *usim.Card) error { return errOf(c.IncreaseBy(ctx, acm, 1)) }},
	} {
		r, card := builtin()
		r.answer(c.prefix, c.reply)
		if err := c.call(card); !errors.Is(err, apdu.ErrMalformed) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, record := range []string{"9000", "8005"} {
		if _, err := fcp.ParseRules(h(record)); !errors.Is(err, apdu.ErrMalformed) {
			t.Errorf("the rules %s: %v", record, err)
		}
	}
	img := virtual.New(virtual.Options{}).Image()
	copy(img.File(ef.PhoneBook.Path().Child(0x4F30)).Records[0], h("A87FC07F"))
	_, card := load(img)
	if _, err := card.Contacts(ctx, ef.PhoneBook); !errors.Is(err, apdu.ErrMalformed) {
		t.Errorf("EF.PBR: %v", err)
	}
}
