package provision

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/uicc/uicc/provision/internal/journal"
)

// ErrWrongJournal means that rows have gone to cards and the journal does not know
// it: it was deleted, or the table's file was copied, renamed or linked.
var ErrWrongJournal = errors.New("rows would be given out again")

// BatchFiles names the files of a batch.
type BatchFiles struct {
	Table   string // the file that the table was read from
	Journal string // if empty, the table's name with ".journal"
	Results string // if empty, the table's name with ".results.csv"

	defaultJournal bool
}

// WithDefaults fills in the names that are empty. Where Table is a symbolic link they
// lie beside the file that it leads to, unless the link has a journal of its own.
func (f BatchFiles) WithDefaults() BatchFiles {
	const journalExt, resultsExt = ".journal", ".results.csv"
	stemOf := func(name string) string { return strings.TrimSuffix(name, filepath.Ext(name)) }
	stem := stemOf(f.Table)
	if !isRegularFile(stem+journalExt) && !isRegularFile(stem+resultsExt) {
		stem = stemOf(followLink(f.Table))
	}
	f.defaultJournal = f.defaultJournal || f.Journal == ""
	f.Journal, f.Results = cmp.Or(f.Journal, stem+journalExt), cmp.Or(f.Results, stem+resultsExt)
	return f
}

// followLink returns the file that a symbolic link leads to, and any other name as it is.
func followLink(name string) string {
	if _, err := os.Readlink(name); err == nil {
		if target, err := filepath.EvalSymlinks(name); err == nil {
			return target
		}
	}
	return name
}

// OpenBatchFiles is [OpenBatch] for a table that came from a file. It first looks for
// signs of rows that were given out without the journal's knowledge: in the results,
// in the backups, and in other journals beside the table, beside the journal or in
// the working directory. The error then matches [ErrWrongJournal]. A card that one of
// those journals has finished is not taken for blank.
//
// Naming a new journal while the old one is at hand starts a second pass over the
// same cards. A row that the old one gave out is not given to a blank card, and a key
// that it saw refused is presented only with [Options.Retry].
func OpenBatchFiles(p *Profile, t *Table, files BatchFiles, opts Options) (*Batch, error) {
	files = files.WithDefaults()
	b, err := newBatch(p, t, files.Journal, opts)
	if err != nil {
		return nil, err
	}
	if !isRegularFile(files.Journal) { // a refusal must not leave a new journal behind
		if err = errors.Join(b.checkOtherRecords(files), b.checkNewJournal(files)); err == nil {
			err = b.resume(files.Journal)
		}
	} else if err = b.resume(files.Journal); err == nil {
		if err = b.checkOtherRecords(files); err != nil {
			b.Close()
		}
	}
	if err != nil {
		return nil, err
	}
	b.honourOtherRefusals(files)
	return b, nil
}

// checkOtherRecords holds the journal against the other journals and the results.
func (b *Batch) checkOtherRecords(files BatchFiles) error {
	b.elsewhere = map[string]string{}
	var blanks []string
	for _, name := range otherJournals(files) {
		reserved := 0
		// A file that is no journal tells nothing, and a damaged one what it can.
		_ = journal.Read(name, func(e journal.Event) error {
			if e.Kind == journal.Bind {
				b.elsewhere[shownAs(e.Identity)] = name
				if e.Blank == shownAs(e.Identity) {
					blanks = append(blanks, e.Blank)
				}
				reserved += b.reserve(e)
			}
			return nil
		})
		if reserved > 0 && files.defaultJournal {
			return fmt.Errorf("%w: the journal %s has given %d of this list's rows to cards, and %s does not know it", ErrWrongJournal, name, reserved, files.Journal)
		} else if reserved > 0 {
			b.warnings = append(b.warnings, fmt.Sprintf("the journal %s has given %d of this list's rows to cards, so no blank card gets those", name, reserved))
		}
	}
	given, err := readGivenOut(files.Results)
	given = slices.DeleteFunc(given, func(id journal.Identity) bool { return b.hasGivenOut(id) || b.elsewhere[shownAs(id)] != "" })
	if len(given) > 0 {
		return fmt.Errorf("%w: %s says that a card has %s, and the journal %s does not know it", ErrWrongJournal, files.Results, given[0].Describe(), files.Journal)
	}
	for _, id := range blanks { // blank cards come with these, so they show nothing
		delete(b.elsewhere, id)
	}
	return err
}

// reserve keeps from blank cards the free row whose identity another journal has bound.
// It returns 1 if there is such a row.
func (b *Batch) reserve(bind journal.Event) int {
	row, isIdentity := b.rows.byMarkFile()[shownAs(bind.Identity)]
	if b.rows.matching {
		// The row can go only to the card with its ICCID, which may well be that one.
		listed, isListed := b.rows.findCard(cmp.Or(bind.ICCID, bind.Card))
		isIdentity = isIdentity && !(isListed && listed == row)
	}
	if !isIdentity || b.states[row].bound || b.states[row].reserved {
		return 0
	}
	b.states[row].reserved = true
	return 1
}

// checkNewJournal looks for what is left of a journal that is missing, or that lies
// beside another name of the table. Neither matters where ICCIDs choose the rows.
func (b *Batch) checkNewJournal(files BatchFiles) error {
	backups := files.Journal + backupsExt
	switch saved, _ := os.ReadDir(backups); {
	case b.rows.matching:
	case len(saved) > 0:
		return fmt.Errorf("%w: %s has the backups of cards, and the journal %s is missing", ErrWrongJournal, backups, files.Journal)
	case files.defaultJournal && hasHardLinks(files.Table):
		return fmt.Errorf("%w: %s is a hard link, and its journal may lie beside its other name", ErrWrongJournal, files.Table)
	}
	return nil
}

// otherJournals returns the files near a batch whose names suggest a journal.
func otherJournals(files BatchFiles) (names []string) {
	var seen []os.FileInfo
	isNew := func(name string) bool {
		info, err := os.Stat(name)
		if err != nil || slices.ContainsFunc(seen, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
			return false
		}
		seen = append(seen, info)
		return true
	}
	isNew(files.Journal)
	for _, dir := range []string{filepath.Dir(files.Table), filepath.Dir(followLink(files.Table)), filepath.Dir(files.Journal), "."} {
		if !isNew(dir) {
			continue
		}
		entries, _ := os.ReadDir(dir) // one that cannot be listed tells nothing
		for _, entry := range entries {
			name := filepath.Join(dir, entry.Name())
			if strings.Contains(strings.ToLower(entry.Name()), "journal") && isRegularFile(name) && isNew(name) {
				names = append(names, name)
			}
		}
	}
	return names
}
