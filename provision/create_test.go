package provision_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/virtual"
)

const creating = `
create:
  ADF.USIM/DF.WLAN/EF.Pseudo: {size: 4, update: PIN1}
  ADF.USIM/DF.WLAN: {}
  EF.BDN: {records: 2, record_length: 31}
  EF.FPLMN: {size: 99}
files:
  ADF.USIM/DF.WLAN/EF.Pseudo: {hex: "01020304"}
  EF.ACC: {hex: "0004"}
`

// filesOf returns the shape, life cycle and content of each file of a card.
func filesOf(card *virtual.Card) []string {
	var files []string
	for _, f := range card.Image().Files {
		info := must(fcp.Parse(f.FCP))
		files = append(files, fmt.Sprintf("%v %v %v %v %X %X %X", f.Path, info.Structure, info.LifeCycle, info.Security, f.Data, f.Records, f.Objects))
	}
	return slices.Sorted(slices.Values(files))
}

func TestAProfileCreatesWhatIsMissing(t *testing.T) {
	card, p := newCard(), profile(creating)
	before := filesOf(card)
	s := &slot{Card: card}
	var planned []string
	for _, c := range must(provision.Plan(ctx, s.conn(), p, admin)).Changes {
		planned = append(planned, fmt.Sprint(c.Created, " ", c.Differences[0]))
	}
	if got := strings.Join(planned[:3], "\n"); got != `true DF.WLAN: (absent) -> (directory)
true EF.BDN: (absent) -> (2 records of 31 bytes)
true EF.Pseudo: (absent) -> (4 bytes)` || len(planned) != 4 || s.admTries != 0 || !slices.Equal(filesOf(card), before) {
		t.Errorf("the dry run spent %d tries, and planned %q", s.admTries, planned)
	}

	result := must(provision.Apply(ctx, insert(card), p, savingIn(t.TempDir())))
	if got := bytesOf(card, "ADF.USIM/DF.WLAN/EF.Pseudo") + bytesOf(card, "EF.FPLMN"); got != "01020304"+strings.Repeat("FF", 12) {
		t.Errorf("the card has %s", got)
	}
	if len(result.Previous.Files) != 1 || len(result.Unsaved) != 0 {
		t.Errorf("the backup has %v, and lacks %v", result.Previous.Files, result.Unsaved)
	}
	s = &slot{Card: card}
	if again := must(provision.Apply(ctx, s.conn(), p, admin)); len(again.Changes) != 0 || s.admTries != 0 {
		t.Errorf("the second run changes %v", again.Changes)
	}
}

func TestABatchCreatesWhatIsMissing(t *testing.T) {
	card := listedCard(1)
	p := "create:\n  EF.EHPLMNPI: {}\nfiles:\n  EF.IMSI: ${imsi}\n  EF.EHPLMNPI: {hex: \"02\"}\n"
	journal := newJournal(t)
	for _, already := range []bool{false, true} {
		report, err := provisionOne(p, subscribers(1, "iccid", "imsi", "adm"), journal, &slot{Card: card})
		if err != nil || report.Already != already || bytesOf(card, "EF.EHPLMNPI") != "02" {
			t.Errorf("got %+v, %v", report, err)
		}
	}
}

func TestNothingIsCreatedForAFaultyProfile(t *testing.T) {
	for body, want := range map[string]string{
		"create:\n  EF.NASCONFIG: {}":                                                  "give its size",
		"create:\n  ADF.USIM/DF.WLAN/EF.Pseudo: {size: 4}":                             "this card has no DF.WLAN",
		"create:\n  EF.EHPLMNPI: {}\nfiles:\n  EF.EHPLMNPI: {hex: \"0102\"}":           "2 bytes, where the card has room for 1",
		"create:\n  EF.EHPLMNPI: {}\n  EF.NASCONFIG: {size: 4, update: never}":         "no record that says",
		"create:\n  EF.EHPLMNPI: {update: PIN2}\nfiles:\n  EF.EHPLMNPI: {hex: \"01\"}": "PIN2",
		"create:\n  EF.EHPLMNPI: {sise: 1}":                                            "unknown key",
		"create:\n  EF.EHPLMNPI: {size: -1}":                                           "a number from 1",
		"create:\n  EF.EHPLMNPI:":                                                      "takes its size",
		"create:\n  EF.IMSI: {}":                                                       "whose card this is",
		"create: [EF.BDN]":                                                             "a line for each file",
	} {
		card := newCard()
		before := filesOf(card)
		p, err := provision.ReadProfile(strings.NewReader("format: uicc-profile/1\n"+body), provision.ReadOptions{})
		if err == nil {
			_, err = provision.Apply(ctx, insert(card), p, admin)
		}
		if wantError(t, err, want); !slices.Equal(filesOf(card), before) {
			t.Errorf("%s changed the card", body)
		}
	}
}

// lose deletes a file, or shrinks it to a size other than 0, and returns the backup.
func lose(t *testing.T, on *virtual.Card, name string, size int) (backup string) {
	card := usim.New(insert(on))
	opts := usim.LossOptions{Keys: usim.NewKeyring(card), Force: true, Save: func(ctx context.Context, files []usim.SavedFile) (err error) {
		backup, err = provision.SaveFiles(ctx, card, t.TempDir(), files)
		return err
	}}
	opts.Keys.Add(apdu.ADM1, admin.PINs[apdu.ADM1])
	if size != 0 {
		must(card.ResizeFile(ctx, path(name), size, opts))
	} else if err := card.DeleteFile(ctx, path(name), opts); err != nil {
		t.Fatal(err)
	}
	return backup
}

func TestABackupBringsBackWhatWasLost(t *testing.T) {
	for _, c := range []struct {
		name string
		size int
	}{{"DF.TELECOM", 0}, {"EF.ICCID", 0}, {"EF.IMSI", 0}, {"EF.SPN", 5}, {"EF.ECC", 4}, {"EF.SUCI_Calc_Info", 2}} {
		card := newCard()
		before := filesOf(card)
		backup := profileIn(lose(t, card, c.name, c.size))
		if _, err := provision.Apply(ctx, insert(cardWithICCID("98000101214365870911")), backup, admin); !errors.Is(err, provision.ErrOtherCard) {
			t.Errorf("%s on another card: %v", c.name, err)
		}
		result := must(provision.Apply(ctx, insert(card), backup, admin))
		if got := filesOf(card); !slices.Equal(got, before) {
			t.Errorf("%s came back as %q", c.name, slices.DeleteFunc(got, func(f string) bool { return slices.Contains(before, f) }))
		}
		if again := must(provision.Apply(ctx, insert(card), backup, admin)); len(again.Changes) != 0 {
			t.Errorf("%s: the second run changes %v", c.name, again.Changes)
		}
		if c.size != 0 { // the backup of that run applies too
			must(provision.Apply(ctx, insert(card), provision.ImageProfile(result.Previous), admin))
		}
	}
}

func TestAnInterruptedCreationIsFinished(t *testing.T) {
	small := func() *cardimage.Image { // with an EF.ARR in a directory, and few other files
		img := newCard().Image()
		img.Files = slices.DeleteFunc(img.Files, func(f cardimage.File) bool {
			return path("DF.TELECOM").Contains(f.Path) && f.Path.Depth() > 1 && f.Name != "EF.ARR" && f.Name != "EF.EXT1" || f.Path.Depth() > 2
		})
		return img
	}
	emptied := load(small())
	backup := profileIn(lose(t, emptied, "DF.TELECOM", 0))
	for _, p := range []*provision.Profile{backup, profile(creating)} {
		start, whole := emptied.Image(), &slot{Card: load(emptied.Image())}
		must(provision.Apply(ctx, whole.conn(), p, admin))
		for at := 1; at <= whole.exchanges; at += 2 {
			s := &slot{Card: load(start), pullAt: at, pullAfter: true}
			provision.Apply(ctx, s.conn(), p, admin)
			if _, err := provision.Apply(ctx, insert(s.Card), p, admin); err != nil || !slices.Equal(filesOf(s.Card), filesOf(whole.Card)) {
				t.Fatalf("pulled at exchange %d: %v", at, err)
			}
		}
	}
}

func FuzzCreateSection(f *testing.F) {
	f.Add("EF.BDN: {records: 2, record_length: 31, update: PIN2 or ADM1, sfi: none}")
	f.Add("3F00/2F77: {structure: ber-tlv, size: 9, rule_record: 1, sfi: 0A}\n  3F00/7F55: {structure: directory}")
	f.Fuzz(func(t *testing.T, section string) {
		p, err := provision.ReadProfile(strings.NewReader("format: uicc-profile/1\ncreate:\n  "+section), provision.ReadOptions{})
		if err != nil {
			return
		}
		s := &slot{Card: newCard()}
		if provision.Plan(ctx, s.conn(), p, admin); s.writes+s.admTries != 0 {
			t.Fatal("the dry run wrote, or presented a key")
		}
	})
}
