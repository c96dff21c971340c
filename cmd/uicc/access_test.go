package main

import (
	"os"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/keytest"
	"github.com/uicc/uicc/virtual"
)

func TestKeysGoWhereTheyBelong(t *testing.T) {
	uicc := func() *keytest.Card { return keytest.UICC(virtual.Options{}) }
	refusing := func() *keytest.Card {
		card := keytest.UICC(virtual.Options{EnablePIN1: true})
		card.Refusal = apdu.StatusNotAllowed
		return card
	}
	const (
		telecom     = "UICC_PIN2=" + keytest.TelecomPIN2
		imsi        = " write EF.IMSI 001010000000001"
		inPhoneBook = "apdu 00A4040C07A0000000871002 00A4080C047F105F3A\n"
	)
	changeRules := "ADF.USIM/EF.ARR: {1: {hex: '8001019000" + strings.Repeat("FF", 43) + "'}}"
	for _, tt := range []struct {
		card      func() *keytest.Card
		env       string // NAME=VALUE, in place of the built-in card's
		script    string
		files     string // of the profile p.yaml
		presented string
		fails     bool
		output    string
	}{
		{card: uicc, env: telecom, script: "write --hex " + keytest.InTelecom + " 01", presented: "81"},
		{card: uicc, env: telecom, script: "read EF.IMSI\nwrite --hex " + keytest.InPhoneBook + " 01", presented: "81"},
		{card: uicc, env: telecom, script: "apply p.yaml", files: keytest.InTelecom + ": {hex: '01'}", presented: "81"},
		{card: uicc, env: telecom, script: "pin verify PIN2 --in DF.TELECOM", presented: "81", output: "PIN2 of DF.TELECOM verified"},
		{card: uicc, env: telecom, script: "pin change PIN2 --in DF.TELECOM\npin status PIN2 --in DF.TELECOM", output: "3 tries left"},
		{card: uicc, env: "UICC_PIN2=", script: "write --hex " + keytest.InTelecom + " 01", fails: true, output: "Give PIN2 of DF.TELECOM in UICC_PIN2"},
		{card: uicc, script: inPhoneBook + "pin verify PIN2", presented: "81"},

		{card: uicc, script: "write --hex " + keytest.EitherKey + " 01", presented: "81"},
		{card: uicc, script: "apply p.yaml", files: keytest.EitherKey + ": {hex: '01'}", presented: "81"},
		{card: uicc, script: "pin change ADM1\nreset\napply p.yaml", files: "EF.SPN: Other", presented: "0A"},
		{card: uicc, script: "--adm-key ADM2" + imsi, fails: true, output: "add --adm-key ADM1"},
		{card: uicc, env: "UICC_PUK=1234", script: "pin unblock", fails: true, output: "8 decimal digits"},

		{card: keytest.SIM, script: "--adm-key 0A" + imsi, fails: true, output: "override\nIf you are sure of the value, add"},
		{card: keytest.SIM, script: "--adm-key 05 --last-try" + imsi, presented: "05"},
		{card: keytest.SIM, script: "--adm-key 05 --last-try apply p.yaml", files: "EF.IMSI: '001010000000001'", presented: "05"},
		{card: keytest.SIM, script: "--adm-key 05" + imsi, fails: true, output: "sure of the value, add --last-try"},
		{card: keytest.SIM, script: "--adm-key 05 pin verify 05", fails: true, output: "add --last-try"},
		{card: keytest.SIM, env: "UICC_ADM=", script: "--adm-key 05" + imsi, fails: true, output: "Give KEY05 in UICC_ADM"},
		{card: keytest.SIM, script: imsi, fails: true, output: "such as 05, say so with --adm-key"},

		{card: refusing, script: imsi, presented: "01 0A"},
		{card: refusing, script: "info", presented: "01", output: "001010123456789"},
		{card: refusing, script: "dump", presented: "01", output: "080910101032547698"},

		{card: uicc, script: "apply p.yaml", files: changeRules, presented: "0A", output: "To undo"},
	} {
		t.Run(tt.script, func(t *testing.T) {
			t.Chdir(t.TempDir())
			for _, pair := range []string{
				"UICC_PIN=" + virtual.TestPIN1, "UICC_PIN2=" + virtual.TestPIN2, "UICC_ADM=" + virtual.TestADM1, "UICC_NEW_PIN=24682468", tt.env,
			} {
				if name, value, ok := strings.Cut(pair, "="); ok {
					t.Setenv(name, value)
				}
			}
			if err := os.WriteFile("p.yaml", []byte("format: uicc-profile/1\nfiles:\n  "+tt.files+"\n"), 0o600); err != nil {
				t.Fatal(err)
			}
			card, output := tt.card(), new(strings.Builder)
			a := newApp(strings.NewReader(tt.script), output, output)
			a.connection = card.Connect()
			status := a.main(t.Context(), []string{"run", "-"})
			if (status != exitDone) != tt.fails || card.Presented() != tt.presented || card.Lost() != 0 || !strings.Contains(output.String(), tt.output) {
				t.Errorf("status %d, presented %q, lost %d tries:\n%.1000s", status, card.Presented(), card.Lost(), output)
			}
		})
	}
}
