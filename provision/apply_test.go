package provision_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

const wideProfile = `files:
  EF.IMSI: 001010000000001
  EF.SPN: {name: Example Mobile}
  EF.FPLMN: [262-01, 310-260]
  EF.ACM: [{hex: "000003"}, {hex: "000002"}, {hex: "000001"}]
  EF.IMPU: ["sip:a@example.org", "tel:+15550100"]
` + keysProfile

// wideOptions has PIN2 too, which the call meter may need.
func wideOptions() provision.Options {
	opts := withADM(virtual.TestADM1)
	opts.PINs[apdu.PIN2] = must(apdu.ParsePIN(virtual.TestPIN2))
	return opts
}

func TestFrozenProfile(t *testing.T) {
	p := must(provision.ReadProfile(must(os.Open("testdata/profile-1.yaml")), provision.ReadOptions{}))
	if got := p.Variables(); !slices.Equal(got, []string{"brand", "imsi", "ki"}) {
		t.Errorf("variables %q", got)
	}
	// K and OP of test set 1 of TS 35.207 give its OPc.
	p = must(p.With(map[string]string{"IMSI": "001010000000001", "brand": "a: [b]", "K": virtual.TestK}))
	card := newCard()
	must(provision.Apply(ctx, insert(card), profile(keysProfile), admin))
	must(provision.Apply(ctx, insert(card), p, wideOptions()))
	for name, want := range map[string]string{
		"EF.IMSI":  "080910100000000010",
		"EF.FPLMN": "62F210130062FFFFFF",
		"EF.AD":    "00000003",
		"EF.ACC":   "0002",
		"EF.GID1":  "0102FF",
		"EF.ACM":   "[000002 000001 ",
		"EF.IMPU":  fmt.Sprintf("[801F%XFF", "sip:001010000000001@example.org"),
	} {
		if got := bytesOf(card, name); !strings.HasPrefix(got, want) {
			t.Errorf("%s holds %s, want %s...", name, got, want)
		}
	}
	c := usim.New(insert(card))
	if spn, pnn := must(usim.Read(ctx, c, ef.SPN)), must(usim.ReadRecord(ctx, c, ef.PNN, 2)); spn.Name != "Example a: [b]" || pnn.Full != "${x}" {
		t.Errorf("names %q and %q", spn.Name, pnn.Full)
	}
	if !attaches(card, ef.USIM, virtual.TestK, virtual.TestOPc) {
		t.Error("the card does not authenticate")
	}
}

func TestPlanThenApplyThenNothing(t *testing.T) {
	card, p := newCard(), profile(wideProfile)
	before := must(card.Image().Encode())
	s := &slot{Card: card}
	plan := must(provision.Plan(ctx, s.conn(), p, wideOptions()))
	if s.writes+s.admTries > 0 || !bytes.Equal(before, must(card.Image().Encode())) {
		t.Errorf("the plan sent %d writes and %d ADM keys, or changed the card", s.writes, s.admTries)
	}
	if last := plan.Changes[len(plan.Changes)-1]; len(plan.Changes) != 6 || last.Need.String() != "ADM1" ||
		lines(last.Differences) != `EF.IMSI: "001010123456789" -> "001010000000001"`+"\n" {
		t.Errorf("the plan is %+v", plan.Changes)
	}

	s = &slot{Card: card}
	result := must(provision.Apply(ctx, s.conn(), p, wideOptions()))
	if s.writes != 9 || s.admTries != 1 || !result.KeysProved || fmt.Sprint(result.Changes) != fmt.Sprint(plan.Changes) {
		t.Errorf("%d writes and %d ADM keys gave %+v", s.writes, s.admTries, result)
	}

	s = &slot{Card: card}
	again := must(provision.Apply(ctx, s.conn(), p, wideOptions()))
	if s.writes+s.admTries > 0 || len(again.Changes) > 0 || !again.KeysProved || again.Previous != nil {
		t.Errorf("the second run sent %d writes and %d ADM keys: %+v", s.writes, s.admTries, again)
	}
}

func TestApplyChecksBeforeWriting(t *testing.T) {
	for entry, want := range map[string]string{
		"3F00/2F99: {hex: '00'}":               "line 4: this card has no 3F00/2F99",
		"EF.IMPI: " + strings.Repeat("x", 300): "line 4: EF.IMPI: it takes",
		"EF.ACC: {hex: '000102'}":              "3 bytes, where the card has room for 2",
		"EF.ACC: {hex: '00'}":                  "add fill: FF",
		"EF.IMPU: {200: 'tel:1'}":              "no record 200",
		"EF.ACM: {2: {hex: '000001'}}":         "cyclic",
		"3F00/2FE9: {fill: '00'}":              "never allows",
		"3F00/2FE9: [{fill: '00'}]":            "without records",
		"ADF.USIM/EF.FDN: [{fill: '00'}]":      "needs PIN2",
	} {
		s := &slot{Card: newCard()}
		_, err := provision.Apply(ctx, s.conn(), profile("files:\n  EF.FPLMN: [262-01]\n  "+entry+"\n  EF.IMSI: 001010000000001"), admin)
		if wantError(t, err, want, "nothing was written"); s.writes+s.admTries > 0 {
			t.Errorf("%s: %d writes and %d ADM keys", entry, s.writes, s.admTries)
		}
	}

	s, p := &slot{Card: newCard()}, profile("files: {EF.FPLMN: [262-01], EF.IMSI: 001010000000001}")
	if _, err := provision.Apply(ctx, s.conn(), p, provision.Options{}); !errors.Is(err, provision.ErrNoPIN) {
		t.Errorf("without the ADM key: %v", err)
	}
	opts := withADM(virtual.TestADM1)
	opts.BackupDir = "apply_test.go"
	_, err := provision.Apply(ctx, s.conn(), p, opts)
	wantError(t, err, "save what the card holds")
	_, err = provision.Apply(ctx, s.conn(), profile("files: {EF.IMSI: ${imsi}}"), admin)
	if wantError(t, err, "line 2: no value for ${imsi}"); s.writes > 0 {
		t.Errorf("%d writes", s.writes)
	}
}

func TestWrongADMKeyCostsOneTry(t *testing.T) {
	card, p := newCard(), profile(wideProfile)
	wrong := wideOptions()
	wrong.PINs[apdu.ADM1] = must(apdu.ParseADM("11111111"))
	for left := admTriesLeft(card) - 1; left >= 1; left-- {
		s := &slot{Card: card}
		if _, err := provision.Apply(ctx, s.conn(), p, wrong); !errors.Is(err, apdu.ErrWrongPIN) || s.admTries != 1 || s.writes > 0 || admTriesLeft(card) != left {
			t.Fatalf("%d tries sent, %d left, %d writes: %v", s.admTries, admTriesLeft(card), s.writes, err)
		}
	}
	s, right := &slot{Card: card}, wideOptions()
	if _, err := provision.Apply(ctx, s.conn(), p, right); !errors.Is(err, usim.ErrLastTry) || s.admTries+s.writes > 0 {
		t.Fatalf("at the last try, %d were sent: %v", s.admTries, err)
	}
	right.AllowLastTry = true
	if _, err := provision.Apply(ctx, s.conn(), p, right); err != nil {
		t.Errorf("with the override: %v", err)
	}
}

// pullEverywhere pulls the card in each exchange of an apply, before and after the
// card acts on it.
func pullEverywhere(t *testing.T, original *cardimage.Image, p *provision.Profile) {
	whole := &slot{Card: load(original)}
	must(provision.Apply(ctx, whole.conn(), p, wideOptions()))
	want := whole.Image()
	for n := range 2 * whole.exchanges {
		s := &slot{Card: load(original), pullAt: n/2 + 1, pullAfter: n%2 == 1}
		_, err := provision.Apply(ctx, s.conn(), p, wideOptions())
		failure, ok := errors.AsType[*provision.ApplyError](err)
		if !ok || !errors.Is(err, reader.ErrRemoved) {
			t.Fatalf("pull %d: %v", n, err)
		}
		now := s.Image()
		for _, d := range provision.Diff(original, now) {
			if !slices.Contains(failure.Written, d.Path) && !slices.Contains(failure.Uncertain, d.Path) && d.Path.ID() != 0xAF30 {
				t.Fatalf("pull %d: %v, but the error says: %v", n, d, err)
			}
		}
		for _, d := range provision.Diff(want, now) {
			if slices.Contains(failure.Written, d.Path) {
				t.Fatalf("pull %d: %v, but the error says: %v", n, d, err)
			}
		}
		must(provision.Apply(ctx, insert(s.Card), p, wideOptions()))
		if diffs := provision.Diff(want, s.Image()); diffs != nil {
			t.Fatalf("pull %d, and a second run:\n%s", n, lines(diffs))
		}
	}
}

func TestPullAtEveryExchange(t *testing.T) {
	t.Parallel()
	pullEverywhere(t, newCard().Image(), profile(wideProfile))
}

func TestPullAtEveryExchangeOfAnSJA2(t *testing.T) {
	t.Parallel()
	pullEverywhere(t, corpusImage(t, "sysmoisim-sja2"), profile("files: {EF.IMSI: 001010000000001, ADF.USIM/EF.MMSUCP: {fill: '01'}, DF.GSM/EF.IMSI: 001010000000001}\n"+keysProfile))
}

func TestFirstBackupOutlivesTheSecondRun(t *testing.T) {
	card, p, opts := newCard(), profile(strings.TrimSuffix(wideProfile, keysProfile)), wideOptions()
	original := card.Image()
	opts.BackupDir = filepath.Join(t.TempDir(), "backups")
	s := &slot{Card: card}
	s.tamper = func([]byte) []byte {
		if s.writes == 4 {
			s.pullAt = s.exchanges
		}
		return nil
	}
	_, err := provision.Apply(ctx, s.conn(), p, opts)
	wantError(t, err, "written: EF.SPN, EF.FPLMN\nperhaps written: EF.ACM\nnot written: EF.IMPU, EF.IMSI\nthe old content is in "+opts.BackupDir)
	failure, _ := errors.AsType[*provision.ApplyError](err)
	if second := must(provision.Apply(ctx, insert(card), p, opts)); second.Backup == failure.Backup {
		t.Fatal("the second run has replaced the first backup")
	}
	if mode := must(os.Stat(failure.Backup)).Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the backup has mode %o", mode)
	}
	backup := must(provision.ReadProfile(must(os.Open(failure.Backup)), provision.ReadOptions{}))
	must(provision.Apply(ctx, insert(card), backup, opts))
	if diffs := provision.Diff(original, card.Image()); diffs != nil {
		t.Errorf("after the restore:\n%s", lines(diffs))
	}
}

func TestRestoreFromImage(t *testing.T) {
	card, opts := newCard(), wideOptions()
	dump := must(provision.Dump(ctx, insert(card), opts))
	must(provision.Apply(ctx, insert(card), profile(strings.TrimSuffix(wideProfile, keysProfile)), opts))
	c := usim.New(insert(card))
	err := errors.Join(c.VerifyPIN(ctx, apdu.ADM1, opts.PINs[apdu.ADM1]),
		c.SetData(ctx, path("3F00/7F10/5F3B/4F47"), 0x80, []byte{1}), c.SetData(ctx, path("3F00/7F10/5F3B/4F48"), 0x81, make([]byte, 300)))
	if err != nil {
		t.Fatal(err)
	}
	if r := must(provision.Apply(ctx, insert(card), provision.ImageProfile(dump), opts)); len(r.Changes) != 7 {
		t.Errorf("the restore changed %v", r.Changes)
	}
	if diffs := provision.Diff(dump, must(provision.Dump(ctx, insert(card), opts))); diffs != nil {
		t.Errorf("after the restore:\n%s", lines(diffs))
	}
}

func TestRestoreToAnotherCard(t *testing.T) {
	source := corpusImage(t, "sysmoisim-sja2")
	s := &slot{Card: load(source)}
	fileOf(source, "EF.ICCID").Data[9] ^= 1
	fileOf(source, "EF.IMSI").Data[8] ^= 0x10
	_, err := provision.Apply(ctx, s.conn(), provision.ImageProfile(source), admin)
	wantError(t, err, "EF.ICCID differs, and this card never allows")
	if must(provision.Apply(ctx, s.conn(), provision.ImageProfile(source).Without(ef.ICCID), admin)); s.writes != 1 {
		t.Errorf("%d writes", s.writes)
	}
	fileOf(source, "EF.SPN").Data = []byte{0}
	_, err = provision.Plan(ctx, s.conn(), provision.ImageProfile(source), admin)
	wantError(t, err, "EF.SPN: the image has 1 bytes, and the card 17 bytes")
}

func TestApplyToA2GSIM(t *testing.T) {
	card, opts := load(corpusImage(t, "sysmosim-gr1")), provision.Options{Ask: func(_ context.Context, key apdu.KeyRef) (apdu.PIN, error) {
		return apdu.ParseADM(map[bool]string{true: virtual.TestADM1, false: virtual.TestPIN1}[key.IsADM()])
	}}
	p := profile("files: {EF.IMSI: 001010000000001}")
	if _, err := provision.Apply(ctx, insert(card), p, opts); !errors.Is(err, usim.ErrLastTry) {
		t.Errorf("a card that hides its counter: %v", err)
	}
	opts.AllowLastTry = true
	if must(provision.Apply(ctx, insert(card), p, opts)); bytesOf(card, "DF.GSM/EF.IMSI") != "080910100000000010" {
		t.Error("the IMSI is not in DF.GSM")
	}
	_, err := provision.Plan(ctx, insert(card), profile("files: {EF.IMSI: 001010000000001, DF.GSM/EF.IMSI: 001010000000002}"), opts)
	wantError(t, err, "two values")
}

func TestLocalPINAcrossApplications(t *testing.T) {
	card := newCard()
	p := profile("files: {EF.IMPI: a@example.org, ADF.USIM/EF.FDN: [{fill: '00'}], EF.DOMAIN: example.org}")
	if must(provision.Apply(ctx, insert(card), p, wideOptions())); !strings.HasPrefix(bytesOf(card, "ADF.USIM/EF.FDN"), "[0000") {
		t.Error("EF.FDN was not written")
	}
}

func TestCardThatDropsAWrite(t *testing.T) {
	for _, body := range []string{"files: {EF.IMSI: 001010000000001}", keysProfile} {
		s := &slot{Card: newCard(), tamper: func(command []byte) []byte {
			if apdu.Instruction(command[1]) == apdu.InsUpdateBinary {
				return testkit.Hex("9000")
			}
			return nil
		}}
		if _, err := provision.Apply(ctx, s.conn(), profile(body), admin); !errors.Is(err, provision.ErrNotStored) {
			t.Errorf("%s: %v", body, err)
		}
	}
}

func TestLinkedFilesGivenTwoValues(t *testing.T) {
	s := &slot{Card: load(corpusImage(t, "sysmoisim-sja2"))}
	var linked []byte
	s.tamper = func(command []byte) []byte {
		if ins := apdu.Instruction(command[1]); ins == apdu.InsUpdateBinary {
			linked = slices.Concat(command[5:], []byte{0x90, 0x00})
		} else if ins == apdu.InsReadBinary {
			return linked
		}
		return nil
	}
	_, err := provision.Apply(ctx, s.conn(), profile("files: {EF.SPN: One, DF.GSM/EF.SPN: Two}"), admin)
	wantError(t, err, "the same file as DF.GSM/EF.SPN")
}
