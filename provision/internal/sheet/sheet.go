// Package sheet parses a list of subscribers: a CSV file as spreadsheets save it, a
// card maker's delivery file, or srsRAN's user_db.csv. It checks every cell, and no
// error quotes one.
package sheet

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/provision/internal/column"
)

const (
	// MaxFaults is how many faults are reported at once.
	MaxFaults = 10
	// MaxRows is how many cards a list can have.
	MaxRows = 1_000_000
)

// A Sheet is a checked list, with a row for each card. It is safe for concurrent use.
type Sheet struct {
	Columns  []Column
	Warnings []string

	layout layout
	headed bool // the text has a row of headings
	// Rows are split again on demand, so a sheet costs little more than its file.
	text func() string // a function, which no printing can look into
	rows []rowPlace
}

// A Column is a name for one cell of each row. A cell may have two names.
type Column struct {
	Name  string // as column.Name spells it
	index int    // among the cells of a row
	kind  *column.Kind
	// namedAt, if above 0, is the index of a cell that says which column this cell
	// belongs to. In a row where it names another, this column is empty.
	namedAt int
}

// cell returns the column's cell of a row, unchecked.
func (c Column) cell(cells []string) string {
	if c.namedAt > 0 && !strings.EqualFold(cells[c.namedAt], c.Name) {
		return ""
	}
	return cells[c.index]
}

type rowPlace struct{ offset, number int32 }

// A Fault is what is wrong with a row or a cell.
type Fault struct {
	Row    int    // as a spreadsheet numbers it, from 1
	Column string // empty if the whole row is at fault
	Err    error
}

// Parse reads a list from text whose lines end in "\n". It returns the sheet, or
// else up to MaxFaults faults.
func Parse(text string) (Sheet, []Fault) {
	h, fault := findHeader(text)
	if fault != nil {
		return Sheet{}, []Fault{*fault}
	}
	s := Sheet{layout: h.layout, headed: h.number > 0, text: func() string { return text }}
	for _, step := range []func(header) *Fault{s.nameColumns, s.findICCIDs, s.checkTitle} {
		if fault := step(h); fault != nil {
			return Sheet{}, []Fault{*fault}
		}
	}
	s.splitOPColumn(h)
	if faults := s.readRows(h); faults != nil {
		return Sheet{}, faults
	}
	s.warnOfXOR()
	if h.layout.delivery {
		s.checkDeliveryNote(text[:len(text)-len(h.rest)])
	}
	return s, nil
}

func (s *Sheet) warnf(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

// readRows finds and checks the rows below the header.
func (s *Sheet) readRows(h header) (faults []Fault) {
	text := s.text()
	const shortestCard = 16 // bytes, so that a file of line ends reserves little
	expected := min(strings.Count(h.rest, "\n")+1, len(h.rest)/shortestCard, MaxRows/8)
	s.rows = make([]rowPlace, 0, expected)
	checks := make([]columnCheck, len(s.Columns))
	for i, c := range s.Columns {
		checks[i] = newColumnCheck(c.kind, expected)
	}
	var cells []string
	warned := false
	for rest, number := h.rest, h.number+1; rest != "" && len(faults) < MaxFaults; number++ {
		if s.layout.isComment(rest) {
			if !warned && s.isNumberedRow(rest) {
				warned = true
				s.warnf("row %d starts with #, so it is skipped as a comment; if it is a card, put its first cell in quotation marks", number)
			}
			rest = afterLine(rest)
			continue
		}
		place := rowPlace{int32(len(text) - len(rest)), int32(number)}
		var err error
		if cells, rest, err = s.layout.split(cells[:0], rest); err != nil {
			return append(faults, Fault{number, s.nameAt(len(cells)), err})
		}
		if h.isFiller(cells) {
			continue
		}
		if len(s.rows) == MaxRows {
			return []Fault{{Row: number, Err: fmt.Errorf("more than %d cards: split the file", MaxRows)}}
		}
		s.rows = append(s.rows, place)
		if fault := s.checkWidth(number, cells); fault != nil {
			faults = append(faults, *fault)
			continue
		}
		for i, c := range s.Columns {
			value, err := column.Clean(c.kind, c.cell(cells))
			if err == nil && c.kind != nil && value != "" {
				err = checks[i].add(value, number)
			}
			if err != nil {
				faults = append(faults, Fault{number, c.Name, err})
			}
		}
	}
	for _, check := range checks {
		if fault := check.fault(); fault != nil {
			faults = append(faults, *fault)
		} else if warning := check.warning(); warning != "" {
			s.Warnings = append(s.Warnings, warning)
		}
	}
	if len(faults) == 0 && len(s.rows) == 0 {
		return []Fault{{Row: h.number, Err: errors.New("no cards below the header")}}
	}
	return faults[:min(len(faults), MaxFaults)]
}

// isNumberedRow reports whether the comment that text starts with may be meant as a
// card, whose first cell is a label such as "#12".
func (s *Sheet) isNumberedRow(text string) bool {
	cells, _, err := s.layout.split(nil, firstLine(text))
	return err == nil && len(cells) >= max(s.width(), 2) && column.IsDigits(strings.TrimPrefix(cells[0], "#")) &&
		!slices.ContainsFunc(s.Columns, func(c Column) bool { return c.index == 0 && c.kind != nil })
}

// width returns how many cells a row must have.
func (s *Sheet) width() int { return s.Columns[len(s.Columns)-1].index + 1 }

// checkWidth refuses a row whose cells may have slipped under other headings.
func (s *Sheet) checkWidth(number int, cells []string) *Fault {
	width := s.width()
	if len(cells) < width {
		return &Fault{number, s.nameAt(len(cells)), fmt.Errorf("the row ends before this column, with %d of %d cells", len(cells), width)}
	}
	if i := slices.IndexFunc(cells[width:], func(cell string) bool { return cell != "" }); i >= 0 {
		return &Fault{number, columnLetters(width + i),
			fmt.Errorf("a value without a heading: name the column, or quote the cell that holds a %q", s.layout.separator)}
	}
	return nil
}

// Has reports whether a column has this name.
func (s *Sheet) Has(name string) bool { return s.find(name) >= 0 }

// find returns the position of a name in s.Columns, or -1.
func (s *Sheet) find(name string) int {
	return slices.IndexFunc(s.Columns, func(c Column) bool { return c.Name == name })
}

// nameAt names the column of a row's cell.
func (s *Sheet) nameAt(index int) string {
	if i := slices.IndexFunc(s.Columns, func(c Column) bool { return c.index == index }); i >= 0 {
		return s.Columns[i].Name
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

// Len returns the number of cards.
func (s *Sheet) Len() int { return len(s.rows) }

// Number returns the number that a spreadsheet shows for the card at index i.
func (s *Sheet) Number(i int) int { return int(s.rows[i].number) }

// Row returns a function that gives the checked cells of the card at index i.
func (s *Sheet) Row(i int) func(Column) string {
	// readRows has accepted this row, so neither step can fail.
	cells, _, _ := s.layout.split(make([]string, 0, len(s.Columns)), s.text()[s.rows[i].offset:])
	return func(c Column) string {
		value, _ := column.Clean(c.kind, c.cell(cells))
		return value
	}
}
