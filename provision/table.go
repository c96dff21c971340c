package provision

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/text/spelling"
	"github.com/uicc/uicc/internal/text/textfile"
	"github.com/uicc/uicc/provision/internal/sheet"
)

const (
	maxTableBytes = 128 << 20
	maxFaults     = sheet.MaxFaults // reported at once
)

// A Table is a checked list of subscribers, with a row for each card.
// It prints without its secrets, and is safe for concurrent use.
type Table struct{ sheet sheet.Sheet }

// A TableError is a fault in a CSV file. It never quotes a cell.
type TableError struct {
	Row    int    // as a spreadsheet numbers it, from 1
	Column string // empty if the whole row is at fault
	Err    error
}

func (e *TableError) Error() string {
	if e.Column == "" {
		return fmt.Sprintf("row %d: %v", e.Row, e.Err)
	}
	names := spelling.OfAll(strings.Split(e.Column, " or ")) // a value may come from several columns
	return fmt.Sprintf("row %d, column %s: %v", e.Row, strings.Join(names, " or "), e.Err)
}

func (e *TableError) Unwrap() error { return e.Err }

// ReadTable reads a list of at most 128 MiB and a million rows: a CSV file in the
// forms that spreadsheets save, a card maker's delivery file with a Var_Out line, or
// the user_db.csv of srsRAN. It refuses duplicate identities and values that a
// spreadsheet has damaged; the error then joins a [*TableError] for each of the
// first ten faults.
func ReadTable(r io.Reader, opts ReadOptions) (*Table, error) {
	text, err := textfile.Read(r, textfile.Options{Limit: maxTableBytes, Encoding: opts.Encoding})
	if err != nil {
		return nil, err
	}
	if strings.TrimSpace(text.Content) == "" {
		return nil, errors.New("the file is empty")
	}
	parsed, faults := sheet.Parse(text.Content)
	if faults != nil && startsProfile(text.Content) {
		return nil, &TableError{Row: 1, Err: errors.New("this is a profile, not a list of subscribers")}
	} else if faults != nil {
		errs := make([]error, len(faults))
		for i, fault := range faults {
			errs[i] = (*TableError)(&fault)
		}
		if len(errs) == 1 {
			return nil, errs[0]
		}
		return nil, errors.Join(errs...)
	}
	parsed.Warnings = append(encodingWarnings(text), parsed.Warnings...)
	return &Table{parsed}, nil
}

func encodingWarnings(text textfile.Text) []string {
	if text.Assumed {
		return []string{"the file is not Unicode and was read as Windows-1252: check its accented letters, or name its encoding"}
	}
	return nil
}

// Columns returns the names of the columns: their letters and digits in lower
// case, and for a known column its usual name, such as "adm" for "PIN_ADM". A column
// of ICCIDs under an unknown heading is listed by that name and as "iccid".
func (t *Table) Columns() []string {
	names := make([]string, len(t.sheet.Columns))
	for i, c := range t.sheet.Columns {
		names[i] = c.Name
	}
	return names
}

// Len returns the number of cards.
func (t *Table) Len() int { return t.sheet.Len() }

// Warnings returns what is doubtful about the file without being wrong.
func (t *Table) Warnings() []string { return slices.Clone(t.sheet.Warnings) }

// Rows yields the cards in order.
func (t *Table) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for i := 0; i < t.Len() && yield(t.row(i)); i++ {
		}
	}
}

func (t *Table) row(i int) Row { return Row{t.sheet.Number(i), t.sheet.Columns, t.sheet.Row(i)} }

// A doubt counts the rows that one warning is about.
type doubt struct{ first, rows int }

func (d *doubt) note(row int, applies bool) {
	if applies {
		d.first, d.rows = cmp.Or(d.first, row), d.rows+1
	}
}

// warn adds a warning if there is such a row.
func (d *doubt) warn(warnings *[]string, what string) {
	if d.rows > 0 {
		*warnings = append(*warnings, fmt.Sprintf("row %d %s (rows like it: %d)", d.first, what, d.rows-1))
	}
}
