package conformance_test

import (
	"bytes"
	"testing"

	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/internal/testrig/pcscdtest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/pcsc"
	"github.com/uicc/uicc/virtual"
)

// Two cards between them suit every procedure of TS 31.122 but the destructive one.
func TestThroughPCSCD(t *testing.T) {
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		passed := map[string]bool{}
		for _, opts := range []virtual.Options{{}, {Protocol: reader.T1, SingleVerification: true, EnablePIN1: true}} {
			card := virtual.New(opts)
			before := encoded(t, card)
			remove := d.Insert(t, 0, card.Connect())
			conn, err := pcsc.Open(t.Context(), d.Reader(0), pcsc.Options{})
			if err != nil {
				t.Fatal(err)
			}
			report, err := conformance.Run(t.Context(), conformance.OnReader(conn, testSecrets()), conformance.All(), conformance.Options{Allow: conformance.Writes})
			if err != nil {
				t.Error(err)
			}
			for _, result := range report.Cases {
				if result.Outcome == conformance.Fail {
					t.Errorf("%v: %v", opts.Protocol, result)
				}
				passed[result.ID] = passed[result.ID] || result.Outcome == conformance.Pass
			}
			if opts.Protocol == reader.T0 && len(report.Cases[0].NotObserved) == 0 {
				t.Error("PC/SC has shown a procedure byte")
			}
			conn.Close()
			remove()
			if !bytes.Equal(before, encoded(t, card)) {
				t.Errorf("%v: the card has changed", opts.Protocol)
			}
		}
		for _, p := range conformance.All() {
			// The others need a card with a set number of endpoints.
			if applies := p.Risk != conformance.Destructive && p.Needs.Endpoints == 0; applies && !passed[p.ID] {
				t.Errorf("%s has not passed on either card", p.ID)
			}
		}
	})
}
