package usim_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func TestRepeatedReplyGivesNoValue(t *testing.T) {
	ctx := t.Context()
	for _, reply := range []string{"98", "9800", "9800010121", "980001012143658709", "980001012143658709F411"} {
		r, card := builtin()
		r.answer("00B0", reply+"9000")
		for _, err := range []error{errOf(usim.Read(ctx, card, ef.ICCID)), errOf(card.ReadBinary(ctx, ef.ICCID))} {
			if !errors.Is(err, apdu.ErrMalformed) {
				t.Errorf("always %s: %v", reply, err)
			}
		}
	}
	r, card := builtin()
	r.answer("00B2", strings.Repeat("00", 31)+"9000")
	if _, err := card.ReadRecord(ctx, adn, 1); !errors.Is(err, apdu.ErrMalformed) {
		t.Errorf("31 bytes for a record of 30: %v", err)
	}
}

func TestLinkWithASmallBuffer(t *testing.T) {
	file, want := apdu.MF(0x2F77), noise(600)
	r, card := withFile(t, cardimage.File{Path: file, Data: want})
	r.meddle = func(command []byte) ([]byte, error) {
		if command[1] == 0xB0 && command[4] > 128 {
			return r.Card.Exchange(t.Context(), append(command[:4:4], 128))
		}
		return nil, nil
	}
	if got, err := card.ReadBinary(t.Context(), file); !bytes.Equal(got, want) {
		t.Errorf("%d bytes, %v", len(got), err)
	}
}

// TS 102 221, 7.3.1.1.5.1, case 3a.
func TestCardThatOffersTheRestOfAFile(t *testing.T) {
	r, card := builtin()
	must(card.Select(t.Context(), ef.ICCID))
	r.meddle = func(command []byte) ([]byte, error) {
		return h(map[string]string{"00B0000002": "9800 6108", "00C0000008": "01012143658709F4 9000"}[fmt.Sprintf("%X", command)]), nil
	}
	if got, err := card.ReadBinaryAt(t.Context(), ef.ICCID, 0, 2); !bytes.Equal(got, h("9800")) {
		t.Errorf("%X, %v", got, err)
	}
}

// narrow returns a Card on a link that needs some bytes of each command and response for itself.
func narrow(t *testing.T, r *rig, overhead int) *usim.Card {
	return usim.New(apdu.Wrap(r.conn, apdu.Wrapper{
		Transmit: func(ctx context.Context, next apdu.Transmitter, cmd apdu.Command) (apdu.Response, error) {
			if len(cmd.Data)+overhead > apdu.MaxShortData || cmd.Ne+overhead > apdu.MaxShortNe {
				t.Fatalf("the link cannot carry %v", cmd)
			}
			return next.Transmit(ctx, cmd)
		},
		Link: func(below apdu.Link) apdu.Link {
			below.MaxData -= overhead
			below.MaxNe -= overhead
			return below
		},
	}))
}

func TestLinkThatAddsEightBytes(t *testing.T) {
	ctx, file := t.Context(), apdu.MF(0x2F77)
	for _, size := range []int{247, 248, 255, 1000, 0x7FFF + 247} {
		r, _ := withFile(t, cardimage.File{Path: file, Data: make([]byte, size)})
		card := narrow(t, r, 8)
		check(t, card.UpdateBinary(ctx, file, 0, noise(size)))
		if !bytes.Equal(r.Image().File(file).Data, noise(size)) || !bytes.Equal(must(card.ReadBinary(ctx, file)), noise(size)) {
			t.Errorf("%d bytes came back wrong", size)
		}
	}
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		r, _ := connect(virtual.New(virtual.Options{Protocol: protocol}))
		card := narrow(t, r, 8)
		check(t, card.SetData(ctx, mmdf, 0x82, noise(1000)))
		if got, err := card.RetrieveData(ctx, mmdf, 0x82); !bytes.Equal(got, noise(1000)) {
			t.Errorf("%v: an object of %d bytes, %v", protocol, len(got), err)
		}
		if info, err := card.Info(ctx); err != nil || info.IMSI != testIMSI || len(info.Problems) > 0 {
			t.Errorf("%v: %+v, %v", protocol, info, err)
		}
	}
}

func TestRecordsThatALinkCannotCarry(t *testing.T) {
	ctx, file := t.Context(), apdu.MF(0x2F77)
	records := slices.Repeat([][]byte{bytes.Repeat(h("FF"), 248)}, 8)
	r, _ := withFile(t, cardimage.File{Path: file, Records: records})
	if got := must(narrow(t, r, 8).ReadRecords(ctx, file)); !reflect.DeepEqual(got, records) {
		t.Errorf("records %X", got)
	}
	for _, err := range []error{
		narrow(t, r, 8).UpdateRecord(ctx, file, 1, noise(248)),
		errOf(narrow(t, r, 8).SearchAll(ctx, file, records[0])),
		errOf(narrow(t, r, 9).ReadRecord(ctx, file, 1)),
	} {
		if !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), "248 bytes, and this link carries at most 247") {
			t.Error(err)
		}
	}
	r, _ = withFile(t, cardimage.File{Path: file, Records: slices.Repeat([][]byte{h("FF")}, 254)})
	if found, err := narrow(t, r, 8).SearchAll(ctx, file, h("FF")); len(found) != 254 && !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("%d of 254 matches, %v", len(found), err)
	}
}
