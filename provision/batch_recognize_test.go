package provision_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// edited returns a copy of a card in which one file starts with other bytes.
func edited(card *virtual.Card, name string, data []byte) *virtual.Card {
	img := card.Image()
	copy(fileOf(img, name).Data, data)
	return load(img)
}

func withIMSI(card *virtual.Card, imsi string) *virtual.Card {
	return edited(card, "EF.IMSI", must(ef.IMSI.Encode(imsi, nil)))
}

func newJournal(t *testing.T) string { return filepath.Join(t.TempDir(), "journal") }

// provisionOne is a run of a batch with one card.
func provisionOne(p, csv, journal string, s *slot) (provision.CardReport, error) {
	batch := must(provision.OpenBatch(profile(p), table(csv), journal, admin))
	defer batch.Close()
	return batch.Provision(ctx, s.conn())
}

// pulledAfterWrite returns a slot whose card is pulled as it takes its nth write.
func pulledAfterWrite(card *virtual.Card, n int) *slot {
	s := &slot{Card: card, pullAfter: true}
	s.tamper = func([]byte) []byte {
		if s.writes == n {
			s.pullAt = s.exchanges
		}
		return nil
	}
	return s
}

// dropOptionalKeys leaves a journal with only the keys of the frozen sample.
func dropOptionalKeys(journal string) {
	text := regexp.MustCompile(`,"(k|opc)_check":"\w+"|,"accepted":true`).ReplaceAllString(readText(journal), "")
	writeText(journal, regexp.MustCompile(`("event":"try".*),"mark":"\d+"`).ReplaceAllString(text, "$1"))
}

func TestFinishedCardThatCameWithItsIMSIIsNotTakenForBlank(t *testing.T) {
	const files = "files: {EF.IMSI: ${imsi}, EF.SPN: Example, EF.FPLMN: []}\n"
	csv := subscribers(3, "imsi", "ki")
	for name, c := range map[string]struct {
		profile, laterProfile, laterCSV string
		loseBackups                     bool
		want                            error // nil for "done before"
		outdated                        bool
	}{
		"own keys":                  {profile: files + rowKeys},
		"own keys, no backups":      {profile: files + rowKeys, loseBackups: true},
		"shared keys":               {profile: files + keysProfile},
		"no keys":                   {profile: files},
		"no keys, no backups":       {profile: files, loseBackups: true, want: provision.ErrRowTaken},
		"no keys, another profile":  {profile: files, laterProfile: strings.Replace(files, "Example", "Other", 1), want: provision.ErrRowTaken},
		"own keys, another profile": {profile: files + rowKeys, laterProfile: strings.Replace(files, "Example", "Other", 1) + rowKeys, outdated: true},
		"only keys, and those edited": {profile: "files: {EF.IMSI: ${imsi}}\n" + rowKeys,
			laterCSV: strings.Replace(csv, keyOf(1), keyOf(9), 1), want: provision.ErrRowTaken},
		"its row removed": {profile: files, laterCSV: "imsi\n" + imsiOf(2), want: provision.ErrNoRow},
	} {
		journal, card := newJournal(t), withIMSI(newCard(), imsiOf(1))
		must(provisionOne(c.profile, csv, journal, &slot{Card: card}))
		if c.loseBackups {
			os.RemoveAll(journal + ".backups")
		}
		used := &slot{Card: edited(card, "EF.FPLMN", []byte{0x62, 0xF2, 0x10})}
		later := func(a, b string) string { return map[bool]string{true: a, false: b}[b == ""] }
		report, err := provisionOne(later(c.profile, c.laterProfile), later(csv, c.laterCSV), journal, used)
		if !errors.Is(err, c.want) || report.Already != (c.want == nil) || report.Outdated != c.outdated || used.writes > 0 {
			t.Errorf("%s: %+v after %d writes: %v", name, report, used.writes, err)
		}
		if c.want != nil || c.loseBackups {
			continue
		}
		if report, err := provisionOne(c.profile, csv, journal, &slot{Card: withIMSI(newCard(), imsiOf(1))}); report.IMSI != imsiOf(2) || err != nil {
			t.Errorf("%s: the next blank got %+v: %v", name, report, err)
		}
	}
}

func TestCardWithTheICCIDOfAFinishedRowIsNotTakenForBlank(t *testing.T) {
	journal, card := newJournal(t), load(blankImage())
	must(provisionOne(blankProfile, threeRows, journal, &slot{Card: card}))
	s := &slot{Card: withIMSI(card, "262010000000001")}
	if _, err := provisionOne(blankProfile, threeRows, journal, s); !errors.Is(err, provision.ErrRowTaken) || s.writes > 0 {
		t.Errorf("after %d writes: %v", s.writes, err)
	}
}

func TestMarkedCardIsNotTakenForBlank(t *testing.T) {
	csv, journal := subscribers(3, "imsi", "ki"), newJournal(t)
	begun := pulledAfterWrite(newCard(), 2)
	_, _ = provisionOne(listedProfile, csv, journal, begun)
	refused := func(name, csv, journal string, card *virtual.Card, want string) {
		t.Helper()
		s := &slot{Card: card}
		if _, err := provisionOne(listedProfile, csv, journal, s); !strings.Contains(fmt.Sprint(err), want) || s.writes+s.admTries > 0 {
			t.Errorf("%s: after %d writes: %v", name, s.writes, err)
		}
	}
	refused("in another batch", csv, newJournal(t), begun.Card, "of another batch")
	refused("a stranger", csv, journal, withIMSI(newCard(), "999991234567890"), "of another batch")
	refused("without its row", "imsi,ki\n"+imsiOf(2)+","+keyOf(2), journal, begun.Card, "put that row back")
	clone := load(begun.Image())
	must(provisionOne(listedProfile, csv, journal, &slot{Card: begun.Card}))
	refused("a copy", csv, journal, clone, "the mark of row 2")

	// In a network that is 999-99 itself, a row's IMSI is no mark.
	own := "imsi,ki\n999991234567890," + keyOf(1)
	must(provisionOne(listedProfile, own, newJournal(t), &slot{Card: withIMSI(newCard(), "999991234567890")}))
}

func TestMarkThatWasNeverBound(t *testing.T) {
	csv := subscribers(3, "imsi", "ki")
	for _, announced := range []bool{true, false} {
		journal, begun := newJournal(t), pulledAfterWrite(newCard(), 1)
		_, _ = provisionOne(listedProfile, csv, journal, begun)
		if !announced {
			dropOptionalKeys(journal)
		}
		must(provisionOne(listedProfile, csv, journal, &slot{Card: newCard()}))
		if report, err := provisionOne(listedProfile, csv, journal, &slot{Card: begun.Card}); err != nil || report.IMSI != imsiOf(2) {
			t.Errorf("announced %v: %+v: %v", announced, report, err)
		}
		_, err := provisionOne(listedProfile, csv, journal, &slot{Card: withIMSI(newCard(), "999991234567890")})
		wantError(t, err, "of another batch")
	}
}

func TestSerialNumbersChooseTheRow(t *testing.T) {
	csv := strings.Replace(subscribers(2, "iccid", "imsi", "ki", "adm"), "iccid", "Serial Number", 1)
	if report, err := provisionOne(listedProfile, csv, newJournal(t), &slot{Card: listedCard(2)}); err != nil || report.IMSI != imsiOf(2) {
		t.Errorf("%+v: %v", report, err)
	}
	// A journal that names its rows by IMSI alone goes on if they went to the right cards.
	for card, want := range map[int]string{1: "<nil>", 2: "a card was given ICCID " + iccidOf(2) + " with IMSI " + imsiOf(1)} {
		journal := newJournal(t)
		must(provisionOne(listedProfile, subscribers(1, "imsi", "ki")+"\n", journal, &slot{Card: edited(newCard(), "EF.ICCID", must(ef.ICCID.Encode(iccidOf(card), nil)))}))
		batch, err := provision.OpenBatch(profile(listedProfile), table(csv), journal, admin)
		if !strings.Contains(fmt.Sprint(err), want) || err == nil && batch.Left() != 1 {
			t.Errorf("row 2 on card %d: %v, %v", card, batch, err)
		} else if err == nil {
			batch.Close()
		}
	}
}

func TestBlankWithALostTryAmongItsLikes(t *testing.T) {
	csv, journal := subscribers(9, "imsi", "ki"), newJournal(t)
	worn := func() *virtual.Card {
		card := newCard()
		_ = usim.New(insert(card)).VerifyPIN(ctx, apdu.ADM1, must(apdu.ParseADM("11111111")))
		return card
	}
	run := func(cards ...*virtual.Card) []error {
		return must(runBatch(t, profile(listedProfile), table(csv), journal, admin, feed(cards...)))
	}
	if failures := run(newCard(), worn(), newCard()); failures != nil {
		t.Errorf("in one run: %v", failures)
	}
	dropOptionalKeys(journal)
	_, _ = provisionOne(listedProfile, csv, journal, pulledAfterWrite(newCard(), 1))
	if failures := run(worn()); failures != nil {
		t.Errorf("in a later run: %v", failures)
	}
	// A card that refuses the key of the others still gets it only once.
	odd := edited(listedCard(1), "EF.ICCID", fileOf(newCard().Image(), "EF.ICCID").Data)
	failures := append(run(newCard(), odd, odd, newCard()), run(newCard(), odd)...)
	if len(failures) != 3 || admTriesLeft(odd) != 2 {
		t.Errorf("%d tries left after %v", admTriesLeft(odd), failures)
	}
}

func TestACCColumnIsTheBytesOfTheFile(t *testing.T) {
	const files = "files: {EF.IMSI: ${imsi}, EF.ACC: %s}"
	for _, cell := range []string{"0008", "0x0008", "0010", "0200"} {
		card := newCard()
		must(provisionOne(fmt.Sprintf(files, "${acc}"), "IMSI,Access_Control\n"+imsiOf(1)+","+cell, newJournal(t), &slot{Card: card}))
		if got := bytesOf(card, "EF.ACC"); got != strings.TrimPrefix(cell, "0x") {
			t.Errorf("%s was stored as %s", cell, got)
		}
	}
	_, err := provision.ReadProfile(strings.NewReader("format: uicc-profile/1\n"+fmt.Sprintf(files, "[${acc}]")), provision.ReadOptions{})
	wantError(t, err, "write EF.ACC: ${acc}")
}
