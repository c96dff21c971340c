package provision

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/text/textfile"
)

const (
	maxTableBytes = 128 << 20
	maxTableRows  = 1_000_000
	maxTitleRows  = 100 // above the header
	maxFaults     = 10  // reported at once
	admDigits     = 8   // of an ADM key in decimal
)

// A Table is the checked content of a CSV file: a row for each card.
// It prints without its secrets, and is safe for concurrent use.
type Table struct {
	separator byte
	columns   []column
	// Rows are split again on demand, so a table costs little more than its file.
	text     func() string // a function, which no printing can look into
	rows     []rowPlace
	warnings []string
}

type column struct {
	name   string // canonical
	index  int    // among the cells of a row
	kind   *columnKind
	secret bool // by its name
}

type rowPlace struct{ offset, number int32 }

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
	return fmt.Sprintf("row %d, column %s: %v", e.Row, e.Column, e.Err)
}

func (e *TableError) Unwrap() error { return e.Err }

// ReadTable reads a CSV file of at most 128 MiB and a million rows, in the forms
// that spreadsheets and card vendors save. It refuses duplicate identities and
// values that a spreadsheet has damaged; the error then joins a [*TableError]
// for each of the first ten faults.
func ReadTable(r io.Reader, opts ReadOptions) (*Table, error) {
	text, err := textfile.Read(r, textfile.Options{Limit: maxTableBytes, Encoding: opts.Encoding})
	if err != nil {
		return nil, err
	}
	t := &Table{text: func() string { return text.Content }, warnings: encodingWarnings(text)}
	h, err := findHeader(text.Content)
	if err != nil {
		return nil, err
	}
	t.separator = h.separator
	for i, heading := range h.cells {
		name := canonicalName(heading)
		if name == "" {
			continue
		}
		if j := t.column(name); j >= 0 {
			return nil, &TableError{h.number, name, fmt.Errorf("columns %s and %s both have this meaning: remove one",
				columnLetters(t.columns[j].index), columnLetters(i))}
		}
		t.columns = append(t.columns, column{name, i, kindOf(heading), isSecretName(name)})
	}
	if err := t.checkTitle(h); err != nil {
		return nil, err
	}
	if err := t.readRows(h); err != nil {
		return nil, err
	}
	return t, nil
}

func encodingWarnings(text textfile.Text) []string {
	if text.Assumed {
		return []string{"the file is not Unicode and was read as Windows-1252: check its accented letters, or name its encoding"}
	}
	return nil
}

type header struct {
	cells     []string
	separator byte
	number    int
	rest      string // the text below
}

// findHeader takes the row near the top, and the separator, that give the most
// known column names.
func findHeader(text string) (header, error) {
	var best header
	bestScore := 0
	for _, separator := range []byte(",;\t|") {
		rest := text
		for number, seen := 1, 0; seen < maxTitleRows && rest != ""; number++ {
			if rest[0] == '\n' {
				rest = rest[1:]
				continue
			}
			seen++
			var cells []string
			var err error
			if cells, rest, err = splitRow(nil, rest, separator); err != nil {
				continue
			}
			score := 0
			for _, cell := range cells {
				if len(cell) < 50 && kindOf(cell) != nil {
					score++
				}
			}
			if score > bestScore {
				best, bestScore = header{cells, separator, number, rest}, score
			}
		}
	}
	switch {
	case strings.TrimSpace(text) == "":
		return best, errors.New("the file is empty")
	case bestScore == 0:
		return best, &TableError{Row: 1, Err: errors.New(
			"no header: put a row of column names, such as iccid,imsi,ki,opc,adm, above the cards, separated by commas, semicolons or tabs")}
	}
	return best, nil
}

// checkTitle makes sure that what is skipped above the header is not a card.
func (t *Table) checkTitle(h header) error {
	rest := t.text()
	for number := 1; number < h.number; number++ {
		var cells []string
		cells, rest, _ = splitRow(nil, rest, t.separator)
		for _, c := range t.columns {
			if c.kind == nil || !c.kind.unique || c.kind.clean == nil || c.index >= len(cells) || len(cells[c.index]) < 14 {
				continue
			}
			if _, err := c.kind.clean(cells[c.index]); err == nil {
				return &TableError{number, c.name, fmt.Errorf("a card stands above the header in row %d: move it down", h.number)}
			}
		}
	}
	return nil
}

func (t *Table) readRows(h header) error {
	var faults []error
	checks := make([]columnCheck, len(t.columns))
	text := t.text()
	const shortestCard = 16 // bytes, so that a file of line ends reserves little
	expected := min(strings.Count(h.rest, "\n")+1, len(h.rest)/shortestCard, maxTableRows/8)
	t.rows = make([]rowPlace, 0, expected)
	for i, c := range t.columns {
		if c.kind != nil && c.kind.unique {
			checks[i].seen = make(map[string]int32, expected)
		}
	}
	var cells []string
	for rest, number := h.rest, h.number+1; rest != "" && len(faults) < maxFaults; number++ {
		place := rowPlace{int32(len(text) - len(rest)), int32(number)}
		var err error
		if cells, rest, err = splitRow(cells[:0], rest, t.separator); err != nil {
			return errors.Join(append(faults, &TableError{number, t.nameAt(len(cells)), err})...)
		}
		// Joined exports repeat their header.
		if n := filled(cells); n == 0 || n == 1 && isComment(cells[0]) || slices.Equal(cells, h.cells) {
			continue
		}
		if len(t.rows) == maxTableRows {
			return &TableError{Row: number, Err: fmt.Errorf("more than %d cards: split the file", maxTableRows)}
		}
		t.rows = append(t.rows, place)
		if err := t.checkWidth(number, cells); err != nil {
			faults = append(faults, err)
			continue
		}
		for i, c := range t.columns {
			value, err := cleanValue(c.kind, cells[c.index])
			if err == nil && c.kind != nil && value != "" {
				err = checks[i].add(c.kind, value, number)
			}
			if err != nil {
				faults = append(faults, &TableError{number, c.name, err})
			}
		}
	}
	for i, c := range t.columns {
		if err := checks[i].finish(c.name); err != nil {
			faults = append(faults, err)
		} else if checks[i].repeat != nil {
			t.warnings = append(t.warnings, "every row has the same "+c.name)
		} else if n := checks[i].longest.digits; strings.HasPrefix(c.name, columnADM) && n > 0 && n < admDigits {
			t.warnings = append(t.warnings, fmt.Sprintf("row %d, column %s: has %d digits where %d are usual; a spreadsheet drops leading zeros, and a wrong key costs a try",
				checks[i].longest.row, c.name, n, admDigits))
		}
	}
	if len(faults) == 0 && len(t.rows) == 0 {
		return &TableError{Row: h.number, Err: errors.New("no cards below the header")}
	}
	return errors.Join(faults[:min(len(faults), maxFaults)]...)
}

// isComment tells "# second box" from a spreadsheet's "#N/A" and "#####".
func isComment(cell string) bool {
	return strings.HasPrefix(cell, "# ")
}

// checkWidth refuses a row whose cells may have slipped under other headings.
func (t *Table) checkWidth(number int, cells []string) error {
	width := t.columns[len(t.columns)-1].index + 1
	if len(cells) < width {
		return &TableError{number, t.nameAt(len(cells)), fmt.Errorf("the row ends before this column, with %d of %d cells", len(cells), width)}
	}
	if i := slices.IndexFunc(cells[width:], func(cell string) bool { return cell != "" }); i >= 0 {
		return &TableError{number, columnLetters(width + i),
			fmt.Errorf("a value without a heading: name the column, or quote the cell that holds a %q", t.separator)}
	}
	return nil
}

// A columnCheck finds the faults that show only across the rows of a column.
type columnCheck struct {
	seen              map[string]int32 // the row of each value
	repeat            error            // the first repeated K
	shortest, longest struct{ digits, row int }
}

func (c *columnCheck) add(kind *columnKind, value string, row int) error {
	if n := len(value); (kind.name == columnIMSI || kind.name == "msin" || strings.HasPrefix(kind.name, columnADM) && n <= admDigits) && isDigits(value) {
		if c.shortest.row == 0 || n < c.shortest.digits {
			c.shortest.digits, c.shortest.row = n, row
		}
		if n > c.longest.digits {
			c.longest.digits, c.longest.row = n, row
		}
	}
	if !kind.unique {
		return nil
	}
	first, repeated := c.seen[value]
	switch {
	case !repeated:
		c.seen[value] = int32(row)
	case kind.name != columnK:
		return duplicateOf(int(first))
	case c.repeat == nil:
		c.repeat = &TableError{row, kind.name, duplicateOf(int(first))}
	}
	return nil
}

func duplicateOf(row int) error { return fmt.Errorf("a duplicate of row %d", row) }

func (c *columnCheck) finish(name string) error {
	// One K for all cards is a laboratory's choice; one K for two of them is a slip.
	if c.repeat != nil && len(c.seen) > 1 {
		return c.repeat
	}
	if c.shortest.digits < c.longest.digits {
		return &TableError{c.shortest.row, name, fmt.Errorf("has %d digits where row %d has %d; a spreadsheet drops leading zeros%s",
			c.shortest.digits, c.longest.row, c.longest.digits, reimport)}
	}
	return nil
}

// column returns the position in t.columns of a canonical name, or -1.
func (t *Table) column(name string) int {
	return slices.IndexFunc(t.columns, func(c column) bool { return c.name == name })
}

// nameAt names the column of a row's cell.
func (t *Table) nameAt(index int) string {
	if i := slices.IndexFunc(t.columns, func(c column) bool { return c.index == index }); i >= 0 {
		return t.columns[i].name
	}
	return columnLetters(index)
}

// columnLetters names a column as a spreadsheet does: A to Z, then AA.
func columnLetters(index int) string {
	last := string(rune('A' + index%26))
	if index < 26 {
		return last
	}
	return columnLetters(index/26-1) + last
}

// Columns returns the names of the columns: their letters and digits in lower
// case, and for a known column its usual name, such as "adm" for "PIN_ADM".
func (t *Table) Columns() []string {
	names := make([]string, len(t.columns))
	for i, c := range t.columns {
		names[i] = c.name
	}
	return names
}

// Len returns the number of cards.
func (t *Table) Len() int { return len(t.rows) }

// Warnings returns what is doubtful about the file without being wrong.
func (t *Table) Warnings() []string { return slices.Clone(t.warnings) }

// Rows yields the cards in order.
func (t *Table) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for i := 0; i < len(t.rows) && yield(t.row(i)); i++ {
		}
	}
}

func (t *Table) row(i int) Row {
	// readRows has accepted this row, so neither step can fail.
	cells, _, _ := splitRow(make([]string, 0, len(t.columns)), t.text()[t.rows[i].offset:], t.separator)
	return Row{int(t.rows[i].number), t.columns, func(c column) string {
		value, _ := cleanValue(c.kind, cells[c.index])
		return value
	}}
}
