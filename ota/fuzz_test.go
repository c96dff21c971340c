package ota_test

import (
	"bytes"
	"testing"

	"github.com/uicc/uicc/ota"
)

// FuzzOpen gives any bytes to all that opens packets and responses.
func FuzzOpen(f *testing.F) {
	f.Add(uint16(0x1601), h("027100000E0AB0000000000000010000029000"), []byte{})
	f.Add(uint16(0x1619), h("0700030102017100001C12B000"), h("050003010202118BB989492C632529326A2F4681FEB37C825BC9021C9F6D0B"))
	f.Add(uint16(0), must(packet(1, readICCID).Seal(testKeys)), []byte{})
	f.Add(uint16(0x0105), h("00150D00193535B0000000000000000000A40000023F00"), []byte{})
	f.Fuzz(func(t *testing.T, spi uint16, first, second []byte) {
		p := ota.Packet{SPI: ota.SPI(spi), KIc: 0x15, KID: 0x15, TAR: ota.SharedFiles, Counter: 1}
		for _, messages := range [][][]byte{{first}, {first, second}} {
			r, err := p.OpenResponse(testKeys, messages...)
			if r.Authentic || err != nil && (r.Received || r.Data != nil) {
				t.Fatalf("got %v, %v", r, err)
			}
			readICCID.Parse(r)
		}
		ota.ParseKeys(string(first))
		opened, err := ota.OpenPacket(first, testKeys)
		if err != nil {
			return
		}
		if sealed, err := opened.Seal(testKeys); err == nil && !bytes.Equal(must(ota.OpenPacket(sealed, testKeys)).Data, opened.Data) {
			t.Fatalf("%v does not survive sealing", opened)
		}
	})
}
