package provision_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/globalplatform/aram"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/virtual"
)

var (
	carrierHash    = strings.Repeat("C1", 20)
	carrierProfile = "aram: [{hash: " + carrierHash + "}]\n"
	carrierRule    = must(aram.Text{Hash: carrierHash}.Rule())
	deniedRule     = must(aram.Text{Hash: carrierHash, APDU: "never"}.Rule())
	foreignRule    = must(aram.Text{Hash: "any", AID: "any"}.Rule())
)

func cardWithAccessRules(rules ...aram.Rule) *virtual.Card {
	card := newCard()
	must(aram.Add(ctx, insert(card), rules...))
	return card
}

func checkAccessRules(t *testing.T, when string, card *virtual.Card, want ...aram.Rule) {
	t.Helper()
	if got := must(aram.List(ctx, insert(card))); len(got) != len(want) || !aram.Compare(got, want).IsZero() {
		t.Fatalf("%s, the card has %v, want %v", when, got, want)
	}
}

func TestAccessRulesAreSetOnceAndUndone(t *testing.T) {
	for _, before := range [][]aram.Rule{nil, {deniedRule, foreignRule}} {
		card, opts := cardWithAccessRules(before...), provision.Options{BackupDir: t.TempDir()}
		p := must(profile("aram: [{hash: '${app}'}]").With(map[string]string{"app": carrierHash}))
		stores := card.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsStoreData)})
		if plan := must(provision.Plan(ctx, insert(card), p, opts)); len(plan.Changes) != 1 || stores.Strikes() > 0 {
			t.Fatalf("the dry run found %v, and sent %d writes", plan.Changes, stores.Strikes())
		}
		if skipped := must(provision.Plan(ctx, insert(card), p.Without(apdu.ADF(apdu.AID(gpwire.ARAMAID))), opts)); len(skipped.Changes) > 0 {
			t.Errorf("skipped: %v", skipped.Changes)
		}
		first := must(provision.Apply(ctx, insert(card), p, opts))
		checkAccessRules(t, "after the first run", card, aram.Merge(before, carrierRule)...)

		n := stores.Strikes()
		if second := must(provision.Apply(ctx, insert(card), p, opts)); len(second.Changes) > 0 || second.Backup != "" || stores.Strikes() != n || n == 0 {
			t.Errorf("the second run: %+v", second)
		}
		must(provision.Apply(ctx, insert(card), profileIn(first.Backup), opts))
		checkAccessRules(t, "after the undo", card, before...)
	}
}

func TestAccessRulesOutliveAPullAtEveryExchange(t *testing.T) {
	p := profile(carrierProfile + "files: {EF.SPN: {name: Example}}")
	for n := 0; ; n++ {
		card, opts := cardWithAccessRules(deniedRule, foreignRule), admin
		opts.BackupDir = t.TempDir()
		name := bytesOf(card, "EF.SPN")
		s := &slot{Card: card, pullAt: n/2 + 1, pullAfter: n%2 == 1}
		_, err := provision.Apply(ctx, s.conn(), p, opts)
		if err == nil {
			if n < 40 {
				t.Errorf("only %d pulls", n)
			}
			return
		}
		if strings.Contains(err.Error(), "nothing was written") {
			checkAccessRules(t, fmt.Sprint("pull ", n), card, deniedRule, foreignRule)
		}
		second := must(provision.Apply(ctx, insert(card), p, opts))
		checkAccessRules(t, fmt.Sprint("pull ", n, " and a second run"), card, carrierRule, foreignRule)
		must(provision.Apply(ctx, insert(card), profileIn(second.Backup), opts))
		if checkAccessRules(t, fmt.Sprint("pull ", n, " and the undo"), card, deniedRule, foreignRule); bytesOf(card, "EF.SPN") != name {
			t.Fatalf("pull %d: the undo left the name", n)
		}
	}
}

func TestAccessRulesOnACardWithoutChannels(t *testing.T) {
	card := newCard()
	card.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsManageChannel), Effect: virtual.Answer(apdu.StatusChannelNotSupported)})
	result := must(provision.Apply(ctx, insert(card), profile(carrierProfile+"files: {EF.SPN: {name: Example}, EF.PL: [de]}"), wideOptions()))
	if checkAccessRules(t, "afterwards", card, carrierRule); len(result.Changes) != 3 {
		t.Errorf("changes %v", result.Changes)
	}
}

func TestNoFileIsWrittenWithoutTheAccessRules(t *testing.T) {
	without, locked := newCard(), newCard()
	keys := must(globalplatform.ParseKeys(virtual.TestGPKey))
	must(must(globalplatform.Open(ctx, insert(without), globalplatform.Config{Keys: keys})).Delete(ctx, apdu.AID(gpwire.ARAMAID), func([]globalplatform.Entry) bool { return true }))
	locked.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsStoreData), Effect: virtual.Answer(apdu.StatusSecurityNotSatisfied)})
	for card, want := range map[*virtual.Card]error{without: aram.ErrNoARAM, locked: apdu.ErrSecurity} {
		before := card.Image()
		_, err := provision.Apply(ctx, insert(card), profile(carrierProfile+"files: {EF.SPN: {name: Example}}"), admin)
		if diffs := provision.Diff(before, card.Image()); !errors.Is(err, want) || diffs != nil {
			t.Errorf("%v, with %v", err, diffs)
		}
	}
}

func TestAccessRulesInABatch(t *testing.T) {
	p, rows := profile(carrierProfile+"files: {EF.IMSI: '${imsi}'}"), table(subscribers(1, "iccid", "imsi", "adm"))
	batch := must(provision.OpenBatch(p, rows, filepath.Join(t.TempDir(), "journal"), provision.Options{}))
	defer batch.Close()
	card := listedCard(1)
	must(batch.Provision(ctx, insert(card)))
	checkAccessRules(t, "after the batch", card, carrierRule)

	stores := card.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsStoreData)})
	if again := must(batch.Provision(ctx, insert(card))); !again.Already || again.Outdated || stores.Strikes() > 0 {
		t.Errorf("a second time: %+v", again)
	}
	must(aram.Remove(ctx, insert(card), carrierRule.Equal))
	if again := must(batch.Provision(ctx, insert(card))); !again.Outdated {
		t.Errorf("without its rule: %+v", again)
	}
}

func TestFaultyAccessRules(t *testing.T) {
	for body, want := range map[string]string{
		"aram: []":                             "a list of 1 to 64",
		"aram: {hash: any}":                    "a list of 1 to 64",
		"aram: [any]":                          "needs the hash",
		"aram: [{hsah: any}]":                  "unknown key",
		"aram: [{hash: any, aid: }]":           "aid takes one value",
		"aram: [{hash: ABCD}]":                 "line 2: access rule",
		"aram: [{hash: any}, {hash: ANY}]":     "an earlier rule",
		"aram: [{hash: any, apdu: sometimes}]": `"always", "never"`,
	} {
		_, err := provision.ReadProfile(strings.NewReader("format: uicc-profile/1\n"+body), provision.ReadOptions{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", body, err)
		}
	}
}
