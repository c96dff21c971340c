package conformance_test

import (
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func TestADMKeyGoesToNoOtherReferenceThanTheCardsOwn(t *testing.T) {
	update := conformance.Procedure{ID: "update", Risk: conformance.Writes, Run: func(t *conformance.T) { t.Access(ef.IMSI, fcp.Update) }}
	for atr, want := range map[string]string{
		"3B9F96801FC78031A073BE21136744220610000001A9": "Fairwaves card takes its ADM key at reference 11",
		"3B9F95801FC78031A073B6A10067CF3215CA9CD70920": "Gialer card takes its ADM key at reference 0C",
	} {
		link := &faultyLink{virtual.New(virtual.Options{}).Connect(), fault{
			atr: func([]byte) []byte { return testkit.Hex(atr) },
			command: func(cmd apdu.Command, card func(apdu.Command) apdu.Response) apdu.Response {
				if cmd.INS == apdu.InsVerifyPIN && len(cmd.Data) > 0 {
					t.Errorf("a key went to reference %02X", cmd.P2)
				}
				return card(cmd)
			},
		}}
		report, err := run(t, link, testSecrets(), conformance.Writes, update)
		if err != nil {
			t.Fatal(err)
		}
		expectText(t, report.Cases[0].Reason, want)
	}
}
