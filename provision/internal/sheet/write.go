package sheet

import (
	"strings"
)

// A Form is how the rows of a CSV file are written.
type Form struct {
	Separator byte
	LineEnd   string
	Names     []string // of the column of each cell; "" for one without a heading
}

// Form returns how to add rows to the sheet, or false if it is not a CSV file with a header.
// The line end is the caller's to set.
func (s *Sheet) Form() (Form, bool) {
	f := Form{Separator: s.layout.separator, Names: make([]string, s.width())}
	for _, c := range s.Columns {
		if f.Names[c.index] == "" || c.kind != nil {
			f.Names[c.index] = c.Name
		}
	}
	return f, s.headed && !s.layout.delivery && !s.Has(opOrOPc)
}

// AppendRow appends a row of plain values: without separators, quotes or line ends.
// One that a spreadsheet would change is written as a [TextCell].
func (f Form) AppendRow(b []byte, cell func(name string) string) []byte {
	for i, name := range f.Names {
		if i > 0 {
			b = append(b, f.Separator)
		}
		value := cell(name)
		if isChangedBySpreadsheets(value) {
			value = TextCell(value)
		}
		b = append(b, value...)
	}
	return append(b, f.LineEnd...)
}

// isChangedBySpreadsheets reports whether a value may be taken for a number, such as
// 001 or 12E34, or for a date, such as 001-01.
func isChangedBySpreadsheets(value string) bool {
	return len(value) > 1 && strings.Trim(value, "0123456789E+-") == ""
}
