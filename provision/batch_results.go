package provision

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/uicc/uicc/internal/text/textfile"
	"github.com/uicc/uicc/provision/internal/journal"
	"github.com/uicc/uicc/provision/internal/sheet"
)

var resultColumns = []string{"row", "iccid", "imsi", "status", "time", "backup", "error"}

// A rowStatus is what the results say of a row.
type rowStatus string

const (
	statusFree       rowStatus = "free"
	statusFailed     rowStatus = "failed"     // and still free
	statusUnfinished rowStatus = "unfinished" // bound to a card that must come back
	statusDone       rowStatus = "done"
	statusChanged    rowStatus = "changed" // done, with other keys than the row has now
)

func (s rowState) status() rowStatus {
	switch {
	case s.keysChanged:
		return statusChanged
	case s.done:
		return statusDone
	case s.bound:
		return statusUnfinished
	case s.problem != "":
		return statusFailed
	}
	return statusFree
}

// WriteResults writes a CSV file with a line for each row, from this run and earlier
// ones. It holds no secret, and its cells are ="...", which a spreadsheet takes as
// text and [ReadTable] reads.
func (b *Batch) WriteResults(w io.Writer) error {
	b.mu.Lock()
	states := slices.Clone(b.states)
	b.mu.Unlock()
	out := bufio.NewWriter(w)
	out.WriteString(strings.Join(resultColumns, ",") + "\r\n")
	for i, s := range states {
		when := ""
		if !s.time.IsZero() {
			when = s.time.Format(time.RFC3339)
		}
		if s.reserved && !s.bound && s.problem == "" {
			s.problem = "another journal has given this row to a card"
		}
		fmt.Fprintf(out, "%d,%s,%s,%s,%s,%s,%s\r\n", b.rows.number(i), sheet.TextCell(cmp.Or(b.rows.ids[i].ICCID, s.card)),
			sheet.TextCell(b.rows.ids[i].IMSI), s.status(), sheet.TextCell(when), sheet.TextCell(s.backup), sheet.TextCell(s.problem))
	}
	return out.Flush()
}

// readGivenOut returns the identities that a file of results has as given to a card.
// A file that is missing, or is not one of results, has none.
func readGivenOut(name string) (given []journal.Identity, err error) {
	if !isRegularFile(name) {
		return nil, nil
	}
	const maxResultBytes = 512 << 20
	text, err := textfile.ReadFile(name, textfile.Options{Limit: maxResultBytes})
	if err != nil {
		return nil, fmt.Errorf("read the earlier results: %w", err)
	}
	for cells := range sheet.Unchecked(text.Content, "iccid", "imsi", "status") {
		if slices.Contains([]rowStatus{statusUnfinished, statusDone, statusChanged}, rowStatus(cells[2])) {
			given = append(given, journal.Identity{ICCID: cells[0], IMSI: cells[1]})
		}
	}
	return given, nil
}

func isRegularFile(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
}
