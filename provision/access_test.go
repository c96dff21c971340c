package provision_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/keytest"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/virtual"
)

// setting returns a profile that changes files of package keytest.
func setting(files ...string) *provision.Profile {
	body := "files:\n"
	for _, name := range files {
		body += fmt.Sprintf("  %s: {hex: \"01\"}\n", name)
	}
	return profile(body)
}

func withPIN2(value string) provision.Options {
	opts := withADM(virtual.TestADM1)
	opts.PINs[apdu.PIN2] = must(apdu.ParsePIN(value))
	return opts
}

func TestApplyPresentsTheRightKeyInTheRightPlace(t *testing.T) {
	uicc := func() *keytest.Card { return keytest.UICC(virtual.Options{}) }
	refusing := uicc()
	refusing.Refusal = apdu.StatusNotAllowed
	both := withPIN2(virtual.TestPIN2)
	both.LocalPINs = map[usim.Key]apdu.PIN{{Ref: apdu.PIN2, Owner: path("DF.TELECOM")}: must(apdu.ParsePIN(keytest.TelecomPIN2))}
	at05 := provision.Options{PINs: map[apdu.KeyRef]apdu.PIN{0x05: admin.PINs[apdu.ADM1]}, ADMKey: 0x05, AllowLastTry: true}
	for name, tt := range map[string]struct {
		card    *keytest.Card
		profile *provision.Profile
		opts    provision.Options
		want    string
	}{
		"DF.TELECOM's PIN2": {uicc(), setting(keytest.InTelecom), withPIN2(keytest.TelecomPIN2), "81"},
		"in its phone book": {uicc(), setting(keytest.InPhoneBook), withPIN2(keytest.TelecomPIN2), "81"},
		"two PIN2s":         {uicc(), setting(keytest.InTelecom, keytest.InUSIM), both, "81 81"},
		"ADM1 or PIN2":      {uicc(), setting(keytest.EitherKey), withPIN2(virtual.TestPIN2), "81"},
		"level 5":           {keytest.SIM(), profile("files: {EF.IMSI: '001010000000001'}"), at05, "05"},
		"a refusal by 6900": {refusing, setting(keytest.ReadByADM), admin, "0A"},
	} {
		result, err := provision.Apply(ctx, tt.card.Connect(), tt.profile, tt.opts)
		if err != nil || len(result.Changes) == 0 || tt.card.Presented() != tt.want || tt.card.Lost() != 0 {
			t.Errorf("%s: presented %q and lost %d tries: %v", name, tt.card.Presented(), tt.card.Lost(), err)
		}
	}
}

func TestDumpReadsWhatIsRefusedBy6900(t *testing.T) {
	card := keytest.UICC(virtual.Options{EnablePIN1: true})
	card.Refusal = apdu.StatusNotAllowed
	opts := withADM(virtual.TestADM1)
	opts.PINs[apdu.PIN1] = must(apdu.ParsePIN(virtual.TestPIN1))
	if f := fileOf(must(provision.Dump(ctx, card.Connect(), opts)), "EF.IMSI"); f.Data == nil {
		t.Errorf("EF.IMSI has status %v, after presenting %q", f.Status, card.Presented())
	}
}

func TestApplyChangesRules(t *testing.T) {
	rules := *fileOf(newCard().Image(), "ADF.USIM/EF.ARR")
	rules.Records[len(rules.Records)-1] = rules.Records[0]
	spn := *fileOf(newCard().Image(), "EF.SPN")
	spn.Data[1] = 'X'
	p := provision.ImageProfile(&cardimage.Image{Files: []cardimage.File{spn, rules}})
	s := &slot{Card: newCard()}
	if planned := must(provision.Plan(ctx, s.conn(), p, admin)); len(planned.Changes) != 2 {
		t.Errorf("planned %v", planned.Changes)
	}
	if _, err := provision.Apply(ctx, s.conn(), p, admin); err != nil || s.writes != 2 {
		t.Errorf("%d writes: %v", s.writes, err)
	}
}

func TestBatchSendsARowsKeyToTheChosenReference(t *testing.T) {
	card := keytest.UICC(virtual.Options{})
	card.ADMAt = 0x05
	rows := table("imsi,adm\n001010000000001," + virtual.TestADM1 + "\n")
	batch := must(provision.OpenBatch(profile("files:\n  EF.IMSI: ${imsi}\n"), rows, filepath.Join(t.TempDir(), "journal"), provision.Options{ADMKey: 0x05}))
	defer batch.Close()
	if _, err := batch.Provision(ctx, card.Connect()); err != nil || card.Presented() != "05" || bytesOf(card.Card, "EF.IMSI") != "080910100000000010" {
		t.Errorf("presented %q: %v", card.Presented(), err)
	}
}
