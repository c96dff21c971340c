package virtual_test

import (
	"bytes"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// Every file of an image answers with what was recorded, and reading changes nothing.
func TestImagesAnswerAsRecorded(t *testing.T) {
	for _, name := range append(testkit.Cards(), "built-in") {
		t.Run(name, func(t *testing.T) {
			img := cardT0().Image()
			if name != "built-in" {
				img = realImage(t, name)
			}
			protocols, gsm := []reader.Protocol{reader.T0, reader.T1}, name == "sysmosim-gr1"
			if gsm {
				protocols = protocols[:1]
			}
			for _, protocol := range protocols {
				card := mustLoad(t, img, protocol)
				if protocol == reader.T0 && !bytes.Equal(card.Info().ATR, img.ATR) {
					t.Errorf("ATR %X", card.Info().ATR)
				}
				for _, f := range img.Files {
					checkFile(t, card, f, gsm)
				}
				if encoded(t, card.Image()) != encoded(t, img) {
					t.Error("reading changed the image")
				}
			}
		})
	}
}

func checkFile(t *testing.T, card *virtual.Card, f cardimage.File, gsm bool) {
	conn := card.Connect()
	defer conn.Close()
	send := func(cmd apdu.Command) apdu.Response {
		if gsm {
			cmd.CLA = apdu.ClassGSM
		}
		r, err := conn.Transmit(t.Context(), cmd)
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	sel := apdu.Command{INS: apdu.InsSelect, P2: 0x04, Data: []byte{0x3F, 0}, Ne: 256}
	adm := apdu.Command{INS: apdu.InsVerifyPIN, P2: 0x0A, Data: []byte(virtual.TestADM1)}
	if gsm {
		sel.P2 = 0
	} else if f.Path.InApplication() {
		sel.P1, sel.Data = 0x04, f.Path.AID()
	}
	r := send(sel)
	for _, id := range f.Path.IDs() {
		sel.P1, sel.Data = 0, []byte{byte(id >> 8), byte(id)}
		r = send(sel)
	}
	if !bytes.Equal(r.Data, f.FCP) {
		t.Fatalf("%v: FCP %X, %v", f, r.Data, r.SW)
	}
	if f.Status != 0 {
		read := apdu.Command{INS: apdu.InsReadBinary, Ne: 1}
		if info, _ := fcp.Parse(f.FCP); info.Structure.HasRecords() {
			read = apdu.Command{INS: apdu.InsReadRecord, P1: 1, P2: 4, Ne: info.RecordLength}
		} else if info.Structure == fcp.BERTLV {
			read = apdu.Command{CLA: 0x80, INS: apdu.InsRetrieveData, P2: 0x80, Data: []byte{0x5C}, Ne: 256}
		}
		if r := send(read); r.SW != f.Status {
			t.Errorf("%v: %v, want %v", f, r.SW, f.Status)
		}
	}
	send(adm)
	for at := 0; at < len(f.Data); at += 256 {
		want := f.Data[at:min(at+256, len(f.Data))]
		if r := send(apdu.Command{INS: apdu.InsReadBinary, P1: byte(at >> 8), Ne: len(want)}); !bytes.Equal(r.Data, want) {
			t.Fatalf("%v at %d: %v", f, at, r)
		}
	}
	for i, want := range f.Records {
		if r := send(apdu.Command{INS: apdu.InsReadRecord, P1: byte(i + 1), P2: 4, Ne: len(want)}); !bytes.Equal(r.Data, want) {
			t.Fatalf("%v record %d: %v", f, i+1, r)
		}
	}
}
