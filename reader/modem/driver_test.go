package modem_test

import (
	"testing"

	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/reader/readertest"
)

func TestDriver(t *testing.T) {
	for _, kind := range []string{"all three", "+CGLA", "+CRSM"} {
		filesOnly := kind == "+CRSM"
		t.Run(kind, func(t *testing.T) {
			readertest.Run(t, readertest.Link{NoATR: true, NoReset: true, NoChannels: filesOnly, NoPINs: filesOnly,
				Connect: func(t *testing.T, card *readertest.Card) (*reader.Conn, func()) {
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
