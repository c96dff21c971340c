package provision_test

import (
	"strings"
	"testing"

	"github.com/uicc/uicc/provision"
)

func TestKeyThatMovedToAnotherRow(t *testing.T) {
	csv := subscribers(3, "imsi", "ki")
	sorted := strings.NewReplacer(keyOf(1), keyOf(3), keyOf(3), keyOf(1)).Replace(csv)
	const want = "row 4, column ki: this key is on the card with IMSI 001010000000001"
	for name, first := range map[string]*slot{"finished": {Card: newCard()}, "begun": pulledAfterWrite(newCard(), 3)} {
		journal := newJournal(t)
		_, _ = provisionOne(listedProfile, csv, journal, first)
		for _, later := range []string{sorted, strings.Replace(sorted, imsiOf(1), "#", 1)} {
			_, err := provision.OpenBatch(profile(listedProfile), table(later), journal, admin)
			wantError(t, err, want)
		}
		if text := strings.ToUpper(readText(journal)); strings.Contains(text, keyOf(1)[:16]) || strings.Contains(text, testOPc[:16]) {
			t.Errorf("%s: the journal has a key", name)
		}
	}

	journal := newJournal(t)
	must(provisionOne(listedProfile, csv, journal, &slot{Card: newCard()}))
	dropOptionalKeys(journal)
	must(provisionOne(listedProfile, csv, journal, &slot{Card: newCard()})) // adds the checks
	_, err := provision.OpenBatch(profile(listedProfile), table(sorted), journal, admin)
	wantError(t, err, want)
}

func TestOneKeyForAllRowsMayStay(t *testing.T) {
	csv, journal := strings.NewReplacer(keyOf(2), keyOf(1), keyOf(3), keyOf(1)).Replace(subscribers(3, "imsi", "ki")), newJournal(t)
	must(provisionOne(listedProfile, csv, journal, &slot{Card: newCard()}))
	must(provisionOne(listedProfile, strings.Replace(csv, imsiOf(1), "#", 1), journal, &slot{Card: newCard()}))
}

func TestRowWhoseKeysChangedIsNotDone(t *testing.T) {
	csv, journal, card := subscribers(2, "imsi", "ki"), newJournal(t), newCard()
	must(provisionOne(listedProfile, csv, journal, &slot{Card: card}))
	otherOPc := profile(strings.Replace(listedProfile, testOPc, testOP, 1))
	batch := must(provision.OpenBatch(otherOPc, table(csv), journal, admin))
	defer batch.Close()
	wantWarnings(t, batch.Warnings(), "row 2 has other keys than its card was given")
	if got := results(batch); !strings.Contains(got, ",changed,") {
		t.Errorf("results:\n%s", got)
	}
	must(provision.Apply(ctx, insert(card), must(otherOPc.With(map[string]string{"imsi": imsiOf(1), "ki": keyOf(1)})), admin))
	if report := must(batch.Provision(ctx, insert(card))); !report.Already || !strings.Contains(results(batch), ",done,") {
		t.Errorf("once the card has the new keys: %+v\n%s", report, results(batch))
	}
}

func TestUnusedKeyColumnIsAWarning(t *testing.T) {
	batch := must(provision.OpenBatch(profile("files: {EF.IMSI: ${imsi}}"), table(subscribers(2, "imsi", "ki")), newJournal(t), admin))
	defer batch.Close()
	wantWarnings(t, batch.Warnings(), "does not use the column ki")
}
