package provision_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/virtual"
)

// offer gives one card to the batch of a list, under a journal.
func offer(list, journal string, card *virtual.Card, opts provision.Options) error {
	files := provision.BatchFiles{Table: list, Journal: journal}
	batch := must(provision.OpenBatchFiles(profile(listedProfile), table(readText(list)), files, opts))
	defer batch.Close()
	_, err := batch.Provision(ctx, insert(card))
	return err
}

func TestNewJournalHonoursARefusedKey(t *testing.T) {
	for name, c := range map[string]struct{ list, first string }{
		"shared key":               {subscribers(3, "imsi", "ki"), ""},
		"shared key, named before": {subscribers(3, "imsi", "ki"), "first.journal"},
		"key of a row":             {strings.Replace(subscribers(3, "iccid", "imsi", "ki", "adm"), admOf(1), "11111111", 1), ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			writeText("cards.csv", c.list)
			card, wrong := listedCard(1), withADM("11111111")
			if err := offer("cards.csv", c.first, card, wrong); !errors.Is(err, apdu.ErrWrongPIN) {
				t.Fatal(err)
			}
			for _, card := range []*virtual.Card{card, card, listedCard(1)} {
				tries := admTriesLeft(card)
				if err := offer("cards.csv", "second.journal", card, wrong); !errors.Is(err, provision.ErrRefusedBefore) || admTriesLeft(card) != tries {
					t.Fatalf("%d tries left of %d: %v", admTriesLeft(card), tries, err)
				}
			}
			writeText("cards.csv", strings.Replace(c.list, "11111111", admOf(1), 1))
			right := withADM(admOf(1))
			right.Retry = true
			must(0, offer("cards.csv", "second.journal", card, right))
			right.Retry = false // the key has been accepted since, which a further journal sees too
			for _, journal := range []string{"second.journal", "third.journal"} {
				if err := offer("cards.csv", journal, listedCard(1), right); errors.Is(err, provision.ErrRefusedBefore) {
					t.Errorf("%s: %v", journal, err)
				}
			}
		})
	}
}

func TestRefusalOfAnotherListBarsNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	writeText("a.csv", subscribers(1, "imsi", "ki"))
	writeText("b.csv", "imsi,ki\n"+imsiOf(9)+","+keyOf(9)+"\n")
	card := newCard()
	if err := offer("a.csv", "", card, withADM("11111111")); !errors.Is(err, apdu.ErrWrongPIN) {
		t.Fatal(err)
	}
	must(0, offer("b.csv", "", card, admin))
}
