package provision_test

import (
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func TestFrozenProfileWithOptionalSections(t *testing.T) {
	p := must(profileIn("testdata/profile-1-optional.yaml").With(map[string]string{"imsi": "262011234567890", "new_pin": "2468"}))
	card, opts := dormantCard(), withADM(virtual.TestADM1)
	opts.PINs[apdu.PIN1] = must(apdu.ParsePIN(virtual.TestPIN1))
	must(provision.Apply(ctx, insert(card), p, opts))
	if got := lifeOf(card) + " " + bytesOf(card, "EF.NASCONFIG") + " " + bytesOf(card, "EF.ACC"); got != "62F210++ 800101FF 0008" {
		t.Errorf("the card has %s", got)
	}
	checkAccessRules(t, "afterwards", card, deniedRule)
	c := usim.New(insert(card))
	if !must(c.PINStatus(ctx, apdu.PIN1)).Enabled {
		t.Error("PIN1 is disabled")
	}
	if err := c.VerifyPIN(ctx, apdu.PIN1, must(apdu.ParsePIN("2468"))); err != nil {
		t.Fatal(err)
	}
	if name := must(usim.Read(ctx, c, ef.SPN)).Name; name != "262 001" {
		t.Errorf("the name is %q", name)
	}
}

// The sample has the keys that journal-1.jsonl lacks, and must never change. Its checks
// were computed by another program, from the formula in the manual.
func TestFrozenJournalWithOptionalKeys(t *testing.T) {
	journal := readText("testdata/journal-1-optional.jsonl")
	batch, _, err := resume(t, journal, threeRows)
	if err != nil {
		t.Fatal(err)
	}
	if got := results(batch); batch.Left() != 2 || !strings.Contains(got, ",done,") {
		t.Errorf("results:\n%s", got)
	}
	marked := blankImage()
	fileOf(marked, "EF.IMSI").Data = must(ef.IMSI.Encode("999992222222222", nil))
	if row := must(batch.Provision(ctx, insert(load(marked)))).Row; row != 3 {
		t.Errorf("the card with the mark of a try got row %d", row)
	}
	_, _, err = resume(t, journal, strings.NewReplacer(keyOf(1), keyOf(3), keyOf(3), keyOf(1)).Replace(threeRows))
	wantError(t, err, "this key is on the card with")
}
