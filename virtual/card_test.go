package virtual_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// The built-in card and the catalogue were each written from the standards.
func TestBuiltinFilesAgreeWithTheCatalogue(t *testing.T) {
	img := cardT0().Image()
	for _, f := range img.Files {
		entry := ef.ByPath(f.Path)
		info, err := fcp.Parse(f.FCP)
		if err != nil {
			t.Fatal(err)
		}
		if entry == nil {
			if f.Path != apdu.MF(0x2FE8) && f.Path != apdu.MF(0x2FE9) && f.Path.Parent() != apdu.MF(0x7F10, 0x5F3A) {
				t.Errorf("%v is not in the catalogue", f)
			}
			continue
		}
		if entry.Name() != f.Name || entry.Structure() != info.Structure || entry.SFI() != 0 && entry.SFI() != info.SFI {
			t.Errorf("%v is %s, %v, SFI %d; want %s, %v, SFI %d", f, f.Name, info.Structure, info.SFI, entry.Name(), entry.Structure(), entry.SFI())
		}
		for _, content := range append(f.Records, f.Data) {
			if _, err := entry.Decode(content); content != nil && entry.Typed() && err != nil {
				t.Error(err)
			}
		}
	}
	for entry := range ef.USIM.Children() {
		if path := entry.Path().WithAID(testkit.Hex("A0000000871002FFFFFFFF8900000100")); entry.Mandatory() && img.File(path) == nil {
			t.Errorf("the mandatory %s is missing", entry.Name())
		}
	}
}

func TestATRFitsTheCard(t *testing.T) {
	for _, recorded := range []string{"", "3B 02 1450", "3B 82 01 1450 C7"} {
		for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
			img := cardT0().Image()
			img.ATR = testkit.Hex(recorded)
			info := mustLoad(t, img, protocol).Info()
			atr, err := reader.ParseATR(info.ATR)
			if err != nil || info.Protocol != protocol || atr.Protocols[0] != protocol || atr.SecureChannel() != (img.SecureChannel != nil) ||
				recorded != "" && string(atr.Historical) != "\x14\x50" {
				t.Errorf("%q under %v: %X, %v", recorded, protocol, info.ATR, err)
			}
		}
	}
	play(t, mustLoad(t, imageOf(t, `"atr": "3B021450", "files": []`), reader.T0), "0070000001 > 6881")
}

func TestLoadNamesTheFault(t *testing.T) {
	const transparent, linear = `"fcp": "620C 82024121 83022F01 80020001"`, `"fcp": "620B 82054221000101 83022F01"`
	for files, want := range map[string]string{
		`{"path": "3F00/2F01", "fcp": "6205"}`:                                        "3F00/2F01: ",
		`{"path": "3F00/2F01", ` + transparent + `, "data": "0000"}`:                  "there are 2 bytes, but the FCP says 1",
		`{"path": "3F00/2F01", ` + transparent + `, "records": ["00"]}`:               "which says transparent",
		`{"path": "3F00/2F01", ` + linear + `, "records": ["0000"]}`:                  "the records have 2 bytes",
		`{"path": "3F00/2F01", ` + linear + `, "records": ["00", "00"]}`:              "there are 2 records",
		`{"path": "3F00/2F01", "data": "00"}, {"path": "3F00/2F01/0001"}`:             "must be a directory",
		`{"path": "3F00/2F01", "fcp": "620E 82024121 83022F01 80047FFFFFFF"}`:         "more than 4 MiB",
		`{"path": "3F00/2F01", ` + linear + `}, {"path": "3F00/2F02", ` + gsmEF + `}`: "mixes",
		`{"path": "3F00/2F02", ` + gsmEF + `}`:                                        "only T=0",
	} {
		_, err := virtual.Load(imageOf(t, `"files": [`+files+`]`), virtual.Options{Protocol: reader.T1})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", files, err, want)
		}
	}
	if _, err := virtual.Load(nil, virtual.Options{}); err == nil {
		t.Error("loaded no image")
	}
}

const gsmEF = `"fcp": "000000012F02040000FF0001020000"`

func TestRecordedStatus(t *testing.T) {
	card := mustLoad(t, imageOf(t, `"files": [
		{"path": "3F00/2F01", "fcp": "6211 82024121 83022F01 8C03031A1A 80020002", "status": "6982"},
		{"path": "3F00/2F02", "fcp": "6211 82024121 83022F02 8C03030000 80020002", "status": "6581", "data": "01"},
		{"path": "3F00/2F03", "status": "6985"}]`), reader.T1)
	play(t, card, `
		00B0810002 > 6982
		0020000A08 $adm
		00B0810002 > FFFF 9000                    # the rules explained the status
		00B0820001 > 01 9000
		00B0820002 > 6581
		00D6820101 02
		00A4000C02 2F03 > 6985`)
	play(t, saved(t, card), "00B0820002 > 0102 9000\n00B0810002 > 6982")
}

func TestCardsShareNothing(t *testing.T) {
	before := encoded(t, cardT0().Image())
	img := cardT0().Image()
	loaded := mustLoad(t, img, reader.T0)
	clear(img.File(apdu.MF(0x2FE2)).Data)
	for _, card := range []*virtual.Card{cardT0(), loaded} {
		clear(card.Image().File(apdu.MF(0x2FE2)).Data)
		play(t, card, `
			00B0820001 > 98 9000
			0020000A08 $adm
			00D6820001 00
			0004000000
			0028000108 $pin1
			00A4080C06 7F105F3B4F48
			80DB008001 81`)
	}
	if encoded(t, cardT0().Image()) != before {
		t.Error("one card changed the next")
	}
}

func TestConnections(t *testing.T) {
	card, ctx := cardT0(), t.Context()
	first, second := card.Connect(), card.Connect()
	epoch := func() uint64 {
		lease, err := first.Hold(ctx)
		if err != nil {
			t.Fatal(err)
		}
		defer lease.Release()
		return lease.Epoch(0)
	}
	before := epoch()
	if epoch() != before {
		t.Error("the epoch changed by itself")
	}
	second.Exchange(ctx, testkit.Hex("00A4000C022FE2"))
	if epoch() == before {
		t.Error("the other connection went unnoticed")
	}
	second.Close()
	play(t, card, "00B0000001 > 98 9000")
	first.Close()
	play(t, card, "00B0000001 > 6986")

	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	if _, err := card.Exchange(cancelled, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestConcurrentConnections(t *testing.T) {
	card, ctx := cardT0(), t.Context()
	var wg sync.WaitGroup
	for _, id := range []apdu.FileID{0x2F00, 0x2F05, 0x2F06, 0x2F08, 0x2FE2} {
		conn := card.Connect()
		wg.Go(func() {
			defer conn.Close()
			for range 200 {
				got, err := apdu.Do(ctx, conn, apdu.Select{IDs: []apdu.FileID{id}})
				if err != nil || !bytes.Contains(got, []byte{0x83, 2, 0x2F, byte(id)}) {
					t.Errorf("%v: %X, %v", id, got, err)
					return
				}
			}
			card.Image()
		})
	}
	wg.Wait()
}

func TestPrintsNoSecret(t *testing.T) {
	card := cardT0()
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x"} {
		for _, v := range []any{card, card.Connect().Driver()} {
			if got, want := fmt.Sprintf(verb, v), fmt.Sprintf("virtual card with ATR %X", card.Info().ATR); got != want {
				t.Errorf("%s of %T: %s", verb, v, got)
			}
		}
	}
}

func BenchmarkNew(b *testing.B) {
	for b.Loop() {
		virtual.New(virtual.Options{})
	}
}

// BenchmarkExchange is the host time of one exchange, through a connection.
func BenchmarkExchange(b *testing.B) {
	for _, bench := range []struct{ name, command string }{
		{"select", "00A4080C047FFF6F07"}, {"read-binary", "00B0870009"}, {"read-record", "00B2010C04"}, {"update-binary", "00D68B000100"},
	} {
		b.Run(bench.name, func(b *testing.B) {
			conn, ctx := cardT0().Connect(), b.Context()
			conn.Exchange(ctx, testkit.Hex("00A4040C07A0000000871002"))
			cmd, _ := apdu.ParseCommand(testkit.Hex(bench.command))
			for b.Loop() {
				if r, err := conn.Transmit(ctx, cmd); err != nil || r.SW != apdu.StatusOK {
					b.Fatal(r, err)
				}
			}
		})
	}
}
