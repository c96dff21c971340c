package provision

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/uicc/uicc/internal/text/textfile"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/journal"
	"github.com/uicc/uicc/provision/internal/sheet"
)

// This file holds new subscribers against the files beside their list.

// avoidGivenOut takes in the identities that cards have, although no list may have them any more.
func (g *generator) avoidGivenOut(name string) error {
	files := BatchFiles{Table: name}.WithDefaults()
	avoid := func(source string, id journal.Identity) {
		g.numbers[column.IMSI].Avoid(id.IMSI, source)
		// The cards of another issuer say nothing of where to go on.
		if s := g.numbers[column.ICCID]; s != nil && s.SharesIssuer(id.ICCID) {
			s.Avoid(id.ICCID, source)
		}
	}
	for i, other := range append([]string{files.Journal}, otherJournals(files)...) {
		err := journal.Read(other, func(e journal.Event) error {
			if e.Kind == journal.Bind {
				avoid("the journal "+other, e.Identity)
			}
			return nil
		})
		// Another file that is no journal tells nothing, and a damaged one what it can.
		if isOwn := i == 0; isOwn && err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	given, err := readGivenOut(files.Results)
	for _, id := range given {
		avoid(files.Results, id)
	}
	return err
}

// warnOfOtherLists names the CSV files beside the list that have a new IMSI too. One may be
// a draft that is to be thrown away, so they stop nothing.
func (g *generator) warnOfOtherLists(name string) {
	const largest = 4 << 20
	own, _ := os.Stat(name)
	entries, _ := os.ReadDir(filepath.Dir(name)) // a directory that cannot be listed tells nothing
	for _, entry := range entries {
		other := filepath.Join(filepath.Dir(name), entry.Name())
		info, err := os.Stat(other)
		if err != nil || !strings.EqualFold(filepath.Ext(other), ".csv") || !info.Mode().IsRegular() || info.Size() > largest || os.SameFile(info, own) {
			continue
		}
		text, _ := textfile.ReadFile(other, textfile.Options{Limit: largest}) // nor does such a file
		for cells := range sheet.Unchecked(text.Content, column.IMSI, column.K) {
			if imsi := cells[0]; len(imsi) == column.IMSIDigits && g.report.FirstIMSI <= imsi && imsi <= g.report.LastIMSI && column.IsDigits(imsi) {
				g.report.Warnings = append(g.report.Warnings, fmt.Sprintf("%s has the IMSI %s too, with other keys: a network can use only one of the two lists", other, imsi))
				break
			}
		}
	}
}
