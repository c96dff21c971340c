package modem_test

import (
	"testing"

	"github.com/uicc/uicc/internal/drivertest"
	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
)

func TestDriver(t *testing.T) {
	for _, kind := range []string{"all three", "+CGLA", "+CRSM"} {
		filesOnly := kind == "+CRSM"
		t.Run(kind, func(t *testing.T) {
			drivertest.Run(t, drivertest.Link{NoATR: true, NoReset: true, NoChannels: filesOnly, NoPINs: filesOnly,
				Connect: func(t *testing.T, card *drivertest.Card) (*reader.Conn, func()) {
					port, unplug := ptytest.Serve(t, modemtest.New(card, modems[kind].quirks).Serve)
					conn, err := modem.Open(t.Context(), port, modem.Options{Timeout: card.Timeout})
					if err != nil {
						t.Fatal(err)
					}
					return conn, unplug
				}})
		})
	}
}
