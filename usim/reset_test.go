package usim_test

import (
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func behindAModem(t *testing.T) (*rig, *usim.Card) {
	r := &rig{Card: virtual.New(virtual.Options{}), silent: true}
	r.conn = reader.New(r)
	card := usim.New(r.conn)
	check(t, card.VerifyPIN(t.Context(), apdu.ADM1, adm1))
	return r, card
}

// resetSilently leaves our channel in the ISIM's EF.IMPI, as a modem may. ADM1 is verified
// again, so that a write to the wrong file would succeed.
func (r *rig) resetSilently(t *testing.T) {
	check(t, r.Card.Reset(t.Context(), reader.Warm))
	verify := must(must(apdu.VerifyPIN{Key: apdu.ADM1, PIN: adm1}.Command()).MarshalBinary())
	for _, command := range [][]byte{verify, h("00A4040C07A0000000871004"), h("00A4000C026F02")} {
		if reply := must(r.Card.Exchange(t.Context(), command)); !bytes.Equal(reply, h("9000")) {
			t.Fatalf("%X: %X", command[:4], reply)
		}
	}
	r.log = nil
}

func TestNoChangeRestsOnAnEarlierSelection(t *testing.T) {
	ctx := t.Context()
	for name, c := range map[string]struct {
		file   usim.File
		change func(*usim.Card) error
	}{
		"UpdateBinary": {ef.AD, func(c *usim.Card) error { return c.UpdateBinary(ctx, ef.AD, 3, h("03")) }},
		"Write":        {ef.IMSI, func(c *usim.Card) error { return usim.Write(ctx, c, ef.IMSI, "001019999999999") }},
		"7FFF":         {ef.AD, func(c *usim.Card) error { return c.UpdateBinary(ctx, apdu.MF(apdu.CurrentADF, 0x6FAD), 0, h("80")) }},
		"UpdateRecord": {adn, func(c *usim.Card) error { return c.UpdateRecord(ctx, adn, 1, noise(30)) }},
		"WriteNumber":  {ef.MSISDN, func(c *usim.Card) error { return c.WriteNumber(ctx, ef.MSISDN, 1, ef.DialNumber{Number: "1"}) }},
		"IncreaseBy":   {acm, func(c *usim.Card) error { return errOf(c.IncreaseBy(ctx, acm, 1)) }},
		"SetData":      {mmdf, func(c *usim.Card) error { return c.SetData(ctx, mmdf, 0x82, h("01")) }},
		"Deactivate":   {ef.SPN, func(c *usim.Card) error { return c.Deactivate(ctx, ef.SPN) }},
	} {
		t.Run(name, func(t *testing.T) {
			undisturbed, card := behindAModem(t)
			must(card.Select(ctx, c.file))
			check(t, c.change(card))

			r, card := behindAModem(t)
			must(card.Select(ctx, c.file))
			r.resetSilently(t)
			check(t, c.change(card))
			if !reflect.DeepEqual(r.Image().Files, undisturbed.Image().Files) {
				t.Errorf("another file was changed, by %q", r.log)
			}
		})
	}
}

func TestNoSecretGoesToAnotherApplicationAfterASilentReset(t *testing.T) {
	ctx := t.Context()
	for name, send := range map[string]func(*usim.Card) error{
		"VerifyPIN":    func(c *usim.Card) error { return c.VerifyPIN(ctx, apdu.PIN2, pin2) },
		"PresentIn":    func(c *usim.Card) error { return c.PresentIn(ctx, ef.USIM, apdu.VerifyPIN{Key: apdu.PIN2, PIN: pin2}) },
		"Authenticate": func(c *usim.Card) error { return errOf(c.Authenticate(ctx, ef.USIM, testRAND, testAUTN)) },
	} {
		r, card := behindAModem(t)
		must(card.Select(ctx, ef.USIM))
		r.resetSilently(t)
		if err := send(card); err != nil || !strings.Contains(r.log[0], "A0000000871002") {
			t.Errorf("%s: %v, after %q", name, err, r.log)
		}
	}
}

func TestPIN2HoldsForTheNextWriteThroughAModem(t *testing.T) {
	for _, statusWorks := range []bool{true, false} {
		r, card := behindAModem(t)
		check(t, card.VerifyPIN(t.Context(), apdu.PIN2, pin2))
		if !statusWorks {
			r.answer("80F2", "6D00")
		}
		if err := card.UpdateRecord(t.Context(), fdn, 1, noise(30)); err != nil || r.count("00A404") != 1 {
			t.Errorf("%v, after %q", err, r.log)
		}
	}
}

func TestNoWriteByTheRecordPointerThroughAModem(t *testing.T) {
	r, card := behindAModem(t)
	must(card.Select(t.Context(), adn))
	if err := card.UpdateRecord(t.Context(), adn, usim.NextRecord, noise(30)); !errors.Is(err, usim.ErrRecordPointer) || r.count("00DC") > 0 {
		t.Error(err)
	}
}

// failOnce makes the next exchange fail with err. The card may have been reset too.
func (r *rig) failOnce(t *testing.T, err error, reset bool) {
	if reset {
		check(t, r.Card.Reset(t.Context(), reader.Warm))
	}
	r.meddle = func([]byte) ([]byte, error) { return nil, err }
	if got := usim.New(r.conn).Poll(t.Context()); !errors.Is(got, err) {
		t.Fatal(got)
	}
	r.meddle = nil
}

func TestChannelFromBeforeAReset(t *testing.T) {
	ctx := t.Context()
	for name, c := range map[string]struct {
		silent  bool
		foreign bool // the new owner is not on our connection
		reset   func(*rig)
	}{
		"our reset":                {foreign: true, reset: func(r *rig) { check(t, r.conn.Reset(ctx)) }},
		"a reported reset":         {foreign: true, reset: func(r *rig) { r.failOnce(t, reader.ErrReset, true) }},
		"behind a timeout":         {reset: func(r *rig) { r.failOnce(t, reader.ErrTimeout, true) }},
		"behind a modem's timeout": {silent: true, foreign: true, reset: func(r *rig) { r.failOnce(t, reader.ErrTimeout, true) }},
		"unnoticed":                {reset: func(r *rig) { check(t, r.Card.Reset(ctx, reader.Warm)) }},
	} {
		r := &rig{Card: virtual.New(virtual.Options{}), silent: c.silent}
		r.conn = reader.New(r)
		old, raw := must(usim.New(r.conn).OpenChannel(ctx)), must(apdu.OpenChannel(ctx, r.conn))
		c.reset(r)
		for range 2 {
			if c.foreign {
				must(r.Card.Exchange(ctx, h("0070000001")))
			} else {
				must(apdu.OpenChannel(ctx, r.conn))
			}
		}
		r.log = nil
		for _, err := range []error{errOf(old.ReadBinary(ctx, ef.ICCID)), errOf(apdu.Do(ctx, raw, apdu.GetStatus{}))} {
			if !errors.Is(err, apdu.ErrChannelClosed) {
				t.Errorf("%s: %v", name, err)
			}
		}
		if err := errors.Join(old.Close(ctx), raw.Close(ctx)); err != nil || len(r.log) > 0 {
			t.Errorf("%s: %v, after %q", name, err, r.log)
		}
	}
}

func TestChannelOutlivesALinkErrorAndASuspension(t *testing.T) {
	ctx := t.Context()
	r, card := builtin()
	channel := must(card.OpenChannel(ctx))
	r.failOnce(t, reader.ErrTimeout, false)
	readsIMSI(t, channel)

	suspension := must(card.Suspend(ctx, time.Second, time.Hour))
	check(t, r.conn.PowerCycle(ctx))
	check(t, card.Resume(ctx, suspension))
	readsIMSI(t, channel)

	r.log = nil
	check(t, channel.Close(ctx))
	r.expect(t, "0070800100")
}

// A link that only counts resets cannot tell them from link errors.
func TestChannelOnALinkThatOnlyCountsResets(t *testing.T) {
	ctx := t.Context()
	r, _ := builtin()
	link := apdu.Wrap(r.conn, apdu.Wrapper{Link: func(below apdu.Link) apdu.Link {
		return apdu.Link{Resets: below.Resets, CountsResets: true}
	}})
	channel := must(usim.New(link).OpenChannel(ctx))
	readsIMSI(t, channel)
	check(t, r.conn.Reset(ctx))
	r.log = nil
	check(t, channel.Close(ctx))
	r.expect(t)
}
