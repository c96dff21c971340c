package provision_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func profileIn(name string) *provision.Profile {
	file := must(os.Open(name))
	defer file.Close()
	return must(provision.ReadProfile(file, provision.ReadOptions{}))
}

func savingIn(dir string) provision.Options {
	opts := wideOptions()
	opts.BackupDir = dir
	return opts
}

func cardWithICCID(bytes string) *virtual.Card {
	img := newCard().Image()
	fileOf(img, "EF.ICCID").Data = testkit.Hex(bytes)
	return load(img)
}

func TestBackupRefusesAnotherCard(t *testing.T) {
	a, opts := newCard(), savingIn(t.TempDir())
	must(provision.Apply(ctx, insert(a), profile("files: {EF.IMSI: 001010000000001}"), admin))
	result := must(provision.Apply(ctx, insert(a), profile("files: {EF.IMSI: 001010000000002}"), opts))

	renamed, nameOnly := filepath.Join(t.TempDir(), "a.json"), filepath.Join(t.TempDir(), filepath.Base(result.Backup))
	withoutKey := result.Previous.Clone()
	withoutKey.BackupOf = nil
	if err := errors.Join(os.Rename(result.Backup, renamed), withoutKey.WriteFile(nameOnly)); err != nil {
		t.Fatal(err)
	}
	for name, backup := range map[string]*provision.Profile{
		"in memory":              provision.ImageProfile(result.Previous).Without(ef.SPN),
		"renamed":                profileIn(renamed),
		"by its name":            profileIn(nameOnly),
		"by its name, as images": provision.ImageProfile(must(cardimage.ReadFile(nameOnly))),
	} {
		for _, iccid := range []string{"980001012143658719F2", "FFFFFFFFFFFFFFFFFFFF"} {
			b := &slot{Card: cardWithICCID(iccid)}
			_, planErr := provision.Plan(ctx, b.conn(), backup, admin)
			_, err := provision.Apply(ctx, b.conn(), backup, admin)
			if !errors.Is(err, provision.ErrOtherCard) || !errors.Is(planErr, provision.ErrOtherCard) || b.writes+b.admTries > 0 {
				t.Errorf("%s: %d writes and %d ADM keys: %v", name, b.writes, b.admTries, err)
			}
			wantError(t, err, "that card has the ICCID 8900101012345678904")
			forced := withADM(virtual.TestADM1)
			forced.AllowOtherCard = true
			if must(provision.Apply(ctx, b.conn(), backup, forced)); b.writes != 1 {
				t.Errorf("%s: forced, %d writes", name, b.writes)
			}
		}
		if r, err := provision.Apply(ctx, insert(load(a.Image())), backup, admin); err != nil || len(r.Changes) != 1 {
			t.Errorf("%s, on its own card: %v", name, err)
		}
	}
}

func TestBackupKnowsItsCardUnderANewICCID(t *testing.T) {
	for _, iccid := range []string{"980001012143658709F4", "FFFFFFFFFFFFFFFFFFFF"} {
		card := load(&cardimage.Image{Files: []cardimage.File{{Path: ef.ICCID.Path(), Data: testkit.Hex(iccid)}}})
		r := must(provision.Apply(ctx, insert(card), profile("files: {EF.ICCID: 8900101012345678912}"), savingIn(t.TempDir())))
		if _, err := provision.Apply(ctx, insert(card), profileIn(r.Backup), admin); err != nil || bytesOf(card, "EF.ICCID") != iccid {
			t.Errorf("the ICCID is %s: %v", bytesOf(card, "EF.ICCID"), err)
		}
	}
}

// readableKeysImage is the built-in card with the ATR and the key files of an SJS1.
func readableKeysImage() *cardimage.Image {
	img := newCard().Image()
	img.ATR = testkit.Hex(sjs1ATR)
	img.Files = slices.DeleteFunc(img.Files, func(f cardimage.File) bool { return f.Path == path("3F00/2FE8") || f.Path == path("3F00/2FE9") })
	img.Files = append(img.Files, sjs1KeyFiles()...)
	return img
}

func TestUndoAfterAPullUndoesAll(t *testing.T) {
	t.Parallel()
	original, p := readableKeysImage(), profile(wideProfile)
	original = load(original).Image()
	whole := &slot{Card: load(original)}
	var writes []int // the exchanges that change the card
	whole.tamper = func([]byte) []byte {
		if whole.writes > len(writes) {
			writes = append(writes, whole.exchanges)
		}
		return nil
	}
	must(provision.Apply(ctx, whole.conn(), p, wideOptions()))
	for n := range 2 * len(writes) {
		card, opts := load(original), savingIn(t.TempDir())
		if _, err := provision.Apply(ctx, (&slot{Card: card, pullAt: writes[n/2], pullAfter: n%2 == 1}).conn(), p, opts); err == nil {
			t.Fatalf("pull %d did not interrupt", n)
		}
		again := &slot{Card: card, pullAfter: true} // and once more, if a write is left
		again.tamper = func([]byte) []byte {
			if again.writes == 1 {
				again.pullAt = again.exchanges
			}
			return nil
		}
		r, err := provision.Apply(ctx, again.conn(), p, opts)
		if err != nil {
			r = must(provision.Apply(ctx, insert(card), p, opts))
		}
		if r.Backup == "" || r.Interrupted != nil {
			t.Fatalf("pull %d: %+v", n, r)
		}
		must(provision.Apply(ctx, insert(card), profileIn(r.Backup), opts))
		if diffs := provision.Diff(original, card.Image()); diffs != nil {
			t.Fatalf("pull %d, after the undo:\n%s", n, lines(diffs))
		}
	}
}

// pullAfterWrites applies a profile until the card has taken n writes.
func pullAfterWrites(card *virtual.Card, p *provision.Profile, opts provision.Options, n int) *provision.ApplyError {
	s := &slot{Card: card, pullAfter: true}
	s.tamper = func([]byte) []byte {
		if s.writes == n {
			s.pullAt = s.exchanges
		}
		return nil
	}
	_, err := provision.Apply(ctx, s.conn(), p, opts)
	failure, _ := errors.AsType[*provision.ApplyError](err)
	return failure
}

func TestInterruptedRunStaysWithItsCard(t *testing.T) {
	opts, p := savingIn(t.TempDir()), profile("files: {EF.SPN: New, EF.IMSI: 001010000000001}")
	a, b := newCard(), newCard() // with one ICCID
	must(provision.Apply(ctx, insert(b), profile("files: {EF.IMSI: 001010000000077}"), admin))
	originalA, originalB := a.Image(), b.Image()
	first := pullAfterWrites(a, p, opts, 1).Backup

	r := must(provision.Apply(ctx, insert(b), p, opts))
	if must(provision.Apply(ctx, insert(b), profileIn(r.Backup), opts)); provision.Diff(originalB, b.Image()) != nil {
		t.Error("the second card's backup has the first card's content")
	}
	if !slices.Equal(r.Interrupted, []string{first}) {
		t.Errorf("the interrupted runs are %q", r.Interrupted)
	}
	must(provision.Apply(ctx, insert(newCard()), p, opts)) // a twin of the first, untouched

	r = must(provision.Apply(ctx, insert(a), p, opts))
	if must(provision.Apply(ctx, insert(a), profileIn(r.Backup), opts)); provision.Diff(originalA, a.Image()) != nil {
		t.Error("the first card's backup does not undo its first run")
	}
	if marks := must(filepath.Glob(filepath.Join(opts.BackupDir, "*.unfinished"))); marks != nil {
		t.Errorf("%q are left", marks)
	}
}

func TestFinishedAndUndoneRunsAreNotContinued(t *testing.T) {
	card, opts := newCard(), savingIn(t.TempDir())
	first := pullAfterWrites(card, profile("files: {EF.SPN: New, EF.IMSI: 001010000000001}"), opts, 1).Backup
	must(provision.Apply(ctx, insert(card), profileIn(first), opts))
	for _, imsi := range []string{"001010000000002", "001010000000003"} {
		r := must(provision.Apply(ctx, insert(card), profile("files: {EF.SPN: Other, EF.IMSI: "+imsi+"}"), opts))
		if len(r.Previous.Files) != len(r.Changes) || r.Interrupted != nil {
			t.Errorf("%d changes, %d files saved, interrupted %q", len(r.Changes), len(r.Previous.Files), r.Interrupted)
		}
	}
}

func TestResultNamesWhatNoBackupRestores(t *testing.T) {
	card, opts, p := newCard(), savingIn(t.TempDir()), profile("files: {EF.IMSI: 001010000000001}\n"+keysProfile)
	pullAfterWrites(card, p, opts, 1)
	if r := must(provision.Apply(ctx, insert(card), p, opts)); len(r.Changes) != 1 || len(r.Unsaved) != 1 || r.Unsaved[0] != path("3F00/2FE8") {
		t.Errorf("result %+v", r)
	}
}

func TestEFDIRNeverNamesAnApplicationThatTheCardLacks(t *testing.T) {
	withOtherAID := func(img *cardimage.Image) *cardimage.Image {
		old := fileOf(img, "EF.IMSI").Path.AID()
		aid := slices.Clone(old)
		aid[len(aid)-1]++
		text := strings.ReplaceAll(string(must(img.Encode())), old.String(), aid.String())
		return must(cardimage.Parse([]byte(text)))
	}
	dump := withOtherAID(must(provision.Dump(ctx, insert(newCard()), admin)))
	fileOf(dump, "EF.IMSI").Data[8] ^= 0x10
	card := newCard()
	dir := bytesOf(card, "EF.DIR")
	r := must(provision.Apply(ctx, insert(card), provision.ImageProfile(dump), wideOptions()))
	if len(r.Changes) != 1 || len(r.Skipped) != 1 || r.Skipped[0].Path != ef.DIR.Path() || bytesOf(card, "EF.DIR") != dir {
		t.Errorf("result %+v", r)
	}

	_, err := provision.Apply(ctx, insert(card), profile("files: {EF.DIR: [{aid: A0000000871002FF77}]}"), admin)
	wantError(t, err, "line 2: the new EF.DIR names the application A0000000871002FF77", "nothing was written")

	// An application that the card has goes back into the list.
	own := must(provision.Dump(ctx, insert(card), admin))
	must(provision.Apply(ctx, insert(card), profile("files: {EF.DIR: {2: {fill: FF}}}"), admin))
	if must(provision.Apply(ctx, insert(card), provision.ImageProfile(own), wideOptions())); bytesOf(card, "EF.DIR") != dir {
		t.Errorf("EF.DIR holds %s", bytesOf(card, "EF.DIR"))
	}
}
