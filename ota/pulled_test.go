package ota_test

import (
	"context"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/ota"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// A card is pulled just after each command in turn, of a packet that takes several messages.
func TestAPulledCardIsNeverSaidToLackThePacket(t *testing.T) {
	s := script(append(strings.Fields(strings.Repeat("00A4000C022FE2 ", 30)), "00B000000A")...)
	for _, spi := range []ota.SPI{ota.FullProtection, ota.FullProtection | ota.ReceiptBySMS} {
		for last := 1; ; last++ {
			conn, sent, envelopes := virtual.New(virtual.Options{}).Connect(), 0, 0
			p := packet(1, s)
			p.SPI = spi
			_, err := run(apdu.TransmitterFunc(func(ctx context.Context, cmd apdu.Command) (r apdu.Response, err error) {
				if sent++; sent <= last {
					if r, err = conn.Transmit(ctx, cmd); cmd.INS == apdu.InsEnvelope {
						envelopes++
					}
				}
				if sent >= last {
					return apdu.Response{}, reader.ErrRemoved
				}
				return r, err
			}), p, s)
			if err == nil {
				if envelopes != 2 {
					t.Errorf("SPI %04X: success after %d envelopes", spi, envelopes)
				}
				break
			}
			if text := err.Error(); strings.Contains(text, "was not sent") != (envelopes == 0) || envelopes > 0 && !strings.Contains(text, "may have taken") {
				t.Errorf("SPI %04X, pulled after command %d: %v", spi, last, err)
			}
		}
	}
}
