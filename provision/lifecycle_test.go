package provision_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/virtual"
)

const activating = "activate: [EF.EHPLMN, EF.SPN]\nfiles: {EF.EHPLMN: [262-01], EF.IMSI: '262011234567890'}"

// dormantCard has EF.EHPLMN and EF.SPN deactivated.
func dormantCard() *virtual.Card {
	card := newCard()
	c := usim.New(insert(card))
	if err := errors.Join(c.VerifyPIN(ctx, apdu.ADM1, admin.PINs[apdu.ADM1]), c.Deactivate(ctx, path("EF.EHPLMN")), c.Deactivate(ctx, path("EF.SPN"))); err != nil {
		panic(err)
	}
	return card
}

// lifeOf shows EF.EHPLMN's content, and a + or - for each of the two files.
func lifeOf(card *virtual.Card) string {
	text := bytesOf(card, "EF.EHPLMN")[:6]
	for _, name := range []string{"EF.EHPLMN", "EF.SPN"} {
		isOff := must(usim.New(insert(card)).Stat(ctx, path(name))).LifeCycle.State() == fcp.Deactivated
		text += map[bool]string{true: "-", false: "+"}[isOff]
	}
	return text
}

func TestActivateAndUndo(t *testing.T) {
	const dormant, active = "00F110--", "62F210++"
	card := dormantCard()
	_, err := provision.Apply(ctx, insert(card), profile("files: {EF.EHPLMN: [262-01]}"), admin)
	wantError(t, err, "deactivated", "nothing was written")
	_, err = provision.Apply(ctx, insert(card), profile("activate: EF.EHPLMN\nfiles: {EF.EHPLMN: [262-01, 262-02, 262-03, 262-04, 262-05]}"), admin)
	wantError(t, err, "nothing was written")

	planned := must(provision.Plan(ctx, insert(card), profile(activating), provision.Options{}))
	if got := lines(planned.Changes[0].Differences); got != "EF.EHPLMN life cycle: deactivated -> activated\nEF.EHPLMN: (not read) -> [\"262-01\"]\n" || lifeOf(card) != dormant {
		t.Errorf("the dry run says\n%sand leaves %s", got, lifeOf(card))
	}
	p := profile(activating)
	for i, want := range []string{active, dormant, active} { // each undoes the last
		result := must(provision.Apply(ctx, insert(card), p, admin))
		if got := lifeOf(card); got != want || len(result.Changes) != 3 || result.Unsaved != nil {
			t.Fatalf("run %d leaves %s: %+v", i, got, result)
		}
		if again := must(provision.Apply(ctx, insert(card), p, admin)); len(again.Changes) > 0 {
			t.Errorf("run %d, repeated, changes %v", i, again.Changes)
		}
		p = provision.ImageProfile(result.Previous)
	}
}

func TestActivationSurvivesAPull(t *testing.T) {
	dormant := dormantCard().Image()
	for at, pulled := 2, true; pulled; at++ {
		card, opts := load(dormant), admin
		opts.BackupDir = t.TempDir()
		s := &slot{Card: card, pullAt: at / 2, pullAfter: at%2 == 1}
		result, err := provision.Apply(ctx, s.conn(), profile(activating), opts)
		if pulled = err != nil; pulled {
			if strings.Contains(err.Error(), "nothing was written") && lifeOf(card) != "00F110--" {
				t.Errorf("pull %d: %v", at, err)
			}
			result = must(provision.Apply(ctx, insert(card), profile(activating), opts))
		}
		done := lifeOf(card)
		must(provision.Apply(ctx, insert(card), provision.ImageProfile(must(cardimage.ReadFile(result.Backup))), opts))
		if undone := lifeOf(card); done != "62F210++" || undone != "00F110--" {
			t.Errorf("pull %d: %s when done, %s when undone", at, done, undone)
		}
	}
}

func TestActivationIsReadBack(t *testing.T) {
	s := &slot{Card: dormantCard(), tamper: func(command []byte) []byte {
		return map[apdu.Instruction][]byte{apdu.InsActivateFile: {0x90, 0x00}}[apdu.Instruction(command[1])]
	}}
	if _, err := provision.Apply(ctx, s.conn(), profile("activate: [EF.SPN]"), admin); !errors.Is(err, provision.ErrNotStored) {
		t.Error(err)
	}
}
