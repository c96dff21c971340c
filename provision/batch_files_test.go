package provision_test

import (
	"errors"
	"os"
	"runtime"
	"testing"

	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/virtual"
)

// runFiles gives one card a row of the list in a file, and writes the results.
func runFiles(files provision.BatchFiles, card *virtual.Card) (provision.CardReport, error) {
	batch, err := provision.OpenBatchFiles(profile(listedProfile), table(readText(files.Table)), files, admin)
	if err != nil {
		return provision.CardReport{}, err
	}
	defer batch.Close()
	defer func() { writeText(files.WithDefaults().Results, results(batch)) }()
	return batch.Provision(ctx, insert(card))
}

func TestRowIsNotGivenOutAgainUnderAnotherName(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links need privileges there")
	}
	csv := subscribers(3, "imsi", "ki")
	remove := func(names ...string) func() error {
		return func() (err error) {
			for _, name := range names {
				err = errors.Join(err, os.RemoveAll("box/cards."+name))
			}
			return err
		}
	}
	for name, c := range map[string]struct {
		change         func() error
		table, journal string
		want           string // in the error; empty if the batch goes on
	}{
		"symbolic link":       {func() error { return os.Symlink("../box/cards.csv", "far/link.csv") }, "far/link.csv", "", ""},
		"hard link":           {func() error { return os.Link("box/cards.csv", "far/link.csv") }, "far/link.csv", "", "is a hard link"},
		"renamed":             {func() error { return os.Rename("box/cards.csv", "box/new.csv") }, "box/new.csv", "", "box/cards.journal has given 1"},
		"renamed, with it":    {func() error { return os.Rename("box/cards.csv", "box/new.csv") }, "box/new.csv", "box/cards.journal", ""},
		"copied":              {func() error { return os.WriteFile("box/copy.csv", []byte(csv), 0o600) }, "box/copy.csv", "", "box/cards.journal has given 1"},
		"only results left":   {remove("journal", "journal.backups"), "box/cards.csv", "", "results.csv says that a card has"},
		"only backups left":   {remove("journal", "results.csv"), "box/cards.csv", "", "has the backups of cards"},
		"journal emptied":     {func() error { return os.Truncate("box/cards.journal", 0) }, "box/cards.csv", "", "results.csv says"},
		"deleted, another":    {remove("journal"), "box/cards.csv", "far/new.journal", "results.csv says"},
		"a mistyped journal":  {remove(), "box/cards.csv", "box/crads.journal", ""},
		"a file like journal": {func() error { return os.WriteFile("journal.txt", []byte("Monday"), 0o600) }, "box/cards.csv", "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			must(0, errors.Join(os.Mkdir("box", 0o700), os.Mkdir("far", 0o700)))
			writeText("box/cards.csv", csv)
			must(runFiles(provision.BatchFiles{Table: "box/cards.csv"}, newCard()))
			must(0, c.change())
			files := provision.BatchFiles{Table: c.table, Journal: c.journal}
			_, before := os.Stat(files.WithDefaults().Journal)
			report, err := runFiles(files, newCard())
			if c.want == "" {
				if err != nil || report.IMSI != imsiOf(2) {
					t.Errorf("%+v: %v", report, err)
				}
				return
			}
			if wantError(t, err, c.want); !errors.Is(err, provision.ErrWrongJournal) {
				t.Errorf("%v is not ErrWrongJournal", err)
			}
			if _, after := os.Stat(files.WithDefaults().Journal); before != nil && after == nil {
				t.Error("the refusal has left a journal")
			}
		})
	}
}

func TestSecondPassOverFinishedCards(t *testing.T) {
	for _, columns := range [][]string{{"imsi", "ki", "adm"}, {"iccid", "imsi", "ki", "adm"}} {
		t.Chdir(t.TempDir())
		writeText("cards.csv", subscribers(2, columns...))
		card := listedCard(1)
		must(runFiles(provision.BatchFiles{Table: "cards.csv"}, card))
		report, err := runFiles(provision.BatchFiles{Table: "cards.csv", Journal: "second.journal"}, card)
		if err != nil || report.IMSI != imsiOf(1) || report.Already {
			t.Errorf("%s: %+v: %v", columns, report, err)
		}
	}
}

func TestCardOfTheBoxBeforeIsNotTakenForBlank(t *testing.T) {
	t.Chdir(t.TempDir())
	writeText("first.csv", subscribers(2, "imsi", "ki"))
	writeText("second.csv", "imsi,ki\n"+imsiOf(3)+","+keyOf(3))
	finished := newCard()
	must(runFiles(provision.BatchFiles{Table: "first.csv"}, withIMSI(newCard(), imsiOf(1))))
	must(runFiles(provision.BatchFiles{Table: "first.csv"}, finished))
	_, err := runFiles(provision.BatchFiles{Table: "second.csv"}, finished)
	wantError(t, err, "finished by the batch of first.journal")
	must(runFiles(provision.BatchFiles{Table: "second.csv"}, withIMSI(newCard(), imsiOf(1)))) // as blanks come
}
