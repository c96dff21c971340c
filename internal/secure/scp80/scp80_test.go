package scp80

import (
	"bytes"
	"errors"
	"fmt"
	"testing"
)

// The values are the published checks of CRC-16/X-25 and CRC-32, which ISO/IEC 13239 defines.
func TestRedundancyChecks(t *testing.T) {
	for kid, want := range map[byte]string{CRC16: "906E", CRC32: "CBF43926"} {
		sum, length, err := redundancyCheckOf(kid)
		if got := fmt.Sprintf("%X", sum([]byte("123456789"))[:length]); err != nil || got != want {
			t.Errorf("KID %02X gives %s, %v; want %s", kid, got, err, want)
		}
	}
}

func TestNoChangedBitOfACommandKeepsItsProtection(t *testing.T) {
	keys := Keys{KIc: bytes.Repeat([]byte{1, 2, 3, 4}, 4), KID: []byte("0123456789ABCDEF")}
	for _, h := range []Header{{SPI: 0x1619, KIc: AES, KID: AES}, {SPI: 0x1209, KID: TripleDES2Keys}, {SPI: 0x1100, KID: CRC32}} {
		packet, err := SealCommand(h, []byte("some data"), keys)
		if _, data, openErr := OpenCommand(packet, keys); errors.Join(err, openErr) != nil || string(data) != "some data" {
			t.Fatalf("SPI %04X: %q, %v, %v", h.SPI, data, err, openErr)
		}
		for bit := range 8 * len(packet) {
			changed := bytes.Clone(packet)
			changed[bit/8] ^= 1 << (bit % 8)
			if _, _, err := OpenCommand(changed, keys); err == nil {
				t.Errorf("SPI %04X: bit %d may change", h.SPI, bit)
			}
		}
	}
}
