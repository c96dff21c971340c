package main

import (
	"context"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/virtual"
)

func TestCtrlCLeavesNoEntryHalfWritten(t *testing.T) {
	for _, line := range []string{"add Ann 1 --email a@example.org", "change --entry 2 --number 1 --email a@example.org", "remove --entry 2"} {
		args := strings.Fields("phonebook " + line)
		state := func(card *virtual.Card) string {
			text, _ := card.Image().Encode()
			return string(text)
		}
		whole := &tappedCard{Card: virtual.New(virtual.Options{})}
		before := state(whole.Card)
		whole.run(t.Context(), "", args...)
		after := state(whole.Card)
		for at := range whole.commands {
			ctx, cancel := context.WithCancel(t.Context())
			card := &tappedCard{Card: virtual.New(virtual.Options{}), tamper: func(exchange int, reply []byte) ([]byte, error) {
				if exchange == at {
					cancel()
				}
				return reply, nil
			}}
			status, output := card.run(ctx, "", args...)
			cancel()
			if got := state(card.Card); before == after || got != before && got != after || status == exitDone && got != after {
				t.Fatalf("%s, interrupted at exchange %d: status %d\n%s", line, at, status, output)
			}
		}
	}
}

func TestWriteWithoutARulePresentsOnlyAGivenADMKey(t *testing.T) {
	for _, c := range []struct {
		adm           string
		status, tries int
	}{{"", exitFailed, 0}, {"11111111", exitFailed, 1}, {virtual.TestADM1, exitDone, 1}} {
		t.Setenv("UICC_ADM", c.adm)
		card := &tappedCard{Card: virtual.New(virtual.Options{})}
		card.tamper = func(_ int, reply []byte) ([]byte, error) { // the card hides its rules once it has refused
			if last := card.commands[len(card.commands)-1]; apdu.Instruction(last[1]) == apdu.InsReadRecord && card.sent(apdu.InsUpdateBinary) > 0 {
				return []byte{0x69, 0x82}, nil
			}
			return reply, nil
		}
		status, output := card.run(t.Context(), "", "write", "EF.IMSI", "001019999999999")
		if status != c.status || card.sent(0x20) != c.tries || c.adm == "" && !strings.Contains(output, "do not tell which key") {
			t.Errorf("%+v: status %d after %d tries\n%s", c, status, card.sent(0x20), output)
		}
	}
}
