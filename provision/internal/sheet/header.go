package sheet

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/uicc/uicc/provision/internal/column"
)

const (
	maxTitleRows  = 100  // above the header, without comments and empty rows
	maxTitleLines = 1000 // in which a comment or a Var_Out line can be the header
	sampleRows    = 100  // by which the content of a column is judged
)

// A header is the row of headings, and how the rows below it are written.
type header struct {
	layout
	cells  []string
	number int    // of its row; 0 if the format implies it
	rest   string // the text below
}

// findHeader tries each format in turn.
func findHeader(text string) (header, *Fault) {
	if h, ok := findDeliveryHeader(text); ok {
		return h, nil
	}
	if h, ok := impliedUserDBHeader(text); ok {
		return h, nil
	}
	return findCSVHeader(text)
}

// findCSVHeader takes the row near the top, and the separator, that give the most
// known column names. A comment is the header only if no other row can be.
func findCSVHeader(text string) (header, *Fault) {
	var plain, commented candidate
	tooWide := 0 // the first such row
	for _, separator := range []byte(separators) {
		l, rest := layout{separator: separator}, text
		for number, seen := 1, 0; seen < maxTitleRows && rest != ""; number++ {
			if rest[0] == '\n' || l.isComment(rest) {
				line := firstLine(rest)
				if rest = afterLine(rest); number <= maxTitleLines {
					if cells, _, err := l.split(nil, line); err == nil {
						commented.consider(header{l, cells, number, rest})
					}
				}
				continue
			}
			seen++
			var cells []string
			var err error
			if cells, rest, err = l.split(nil, rest); err == nil {
				plain.consider(header{l, cells, number, rest})
			} else if err == errTooWide && tooWide == 0 {
				tooWide = number
			}
		}
	}
	best := plain
	if best.knownNames == 0 {
		best = commented
	}
	switch {
	case tooWide > 0 && (best.knownNames == 0 || tooWide <= best.number):
		return header{}, &Fault{Row: tooWide, Err: errTooWide}
	case best.knownNames == 0:
		return header{}, &Fault{Row: 1, Err: errors.New(
			"no header: put a row of column names, such as iccid,imsi,ki,opc,adm, above the cards, separated by commas, semicolons or tabs")}
	}
	return best.header, nil
}

// A candidate is the best header so far.
type candidate struct {
	header
	knownNames int
}

func (c *candidate) consider(h header) {
	const longestHeading = 50
	known := 0
	for _, cell := range h.cells {
		if column.LooksLikeKey(cell) {
			return // this is a card, and headings get printed
		}
		if len(cell) < longestHeading && column.KindOf(cell) != nil {
			known++
		}
	}
	if known > c.knownNames {
		*c = candidate{h, known}
	}
}

// isFiller reports whether a row is empty, repeats the header, as joined exports do,
// or is a comment that a spreadsheet has put in quotation marks. A row that starts
// with a quoted number, such as "#12", is a card.
func (h header) isFiller(cells []string) bool {
	n := filled(cells)
	if n == 0 || slices.Equal(cells, h.cells) {
		return true
	}
	return h.isComment(cells[0]) && (n == 1 || strings.Trim(cells[0], "#0123456789") != "")
}

// cards yields the cells of the first rows below the header that can be split.
func (h header) cards(most int) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		var cells []string
		for rest, left := h.rest, most; rest != "" && left > 0; {
			if h.isComment(rest) {
				rest = afterLine(rest)
				continue
			}
			var err error
			if cells, rest, err = h.split(cells[:0], rest); err != nil {
				return
			}
			if h.isFiller(cells) {
				continue
			}
			if left--; !yield(cells) {
				return
			}
		}
	}
}

// Unchecked yields some cells of each row of a CSV file, in the order of names and
// without any check. It yields nothing if a name is not among the headings.
func Unchecked(text string, names ...string) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		h, _ := findCSVHeader(text)
		var indexes []int
		for _, name := range names {
			indexes = append(indexes, slices.IndexFunc(h.cells, func(heading string) bool { return column.Name(heading) == name }))
		}
		if slices.Min(indexes) < 0 {
			return
		}
		for cells := range h.cards(MaxRows) {
			chosen := make([]string, len(names))
			for i, index := range indexes {
				if index < len(cells) {
					chosen[i] = cells[index]
				}
			}
			if !yield(chosen) {
				return
			}
		}
	}
}

// nameColumns makes a column of each heading.
func (s *Sheet) nameColumns(h header) *Fault {
	if len(h.cells) > maxColumns {
		return &Fault{Row: h.number, Err: errTooWide}
	}
	for i, heading := range h.cells {
		name := column.Name(heading)
		if name == "" {
			continue
		}
		if j := s.find(name); j >= 0 {
			return &Fault{h.number, name, fmt.Errorf("columns %s and %s both have this meaning: remove one",
				columnLetters(s.Columns[j].index), columnLetters(i))}
		}
		s.Columns = append(s.Columns, Column{Name: name, index: i, kind: column.KindOf(heading)})
	}
	if s.Columns == nil {
		return &Fault{Row: h.number, Err: errors.New("no column is named: write the names between slashes, as in Var_Out: ICCID/IMSI/KI")}
	}
	return nil
}

// addColumn gives a cell a further name, and keeps the columns in the order of the cells.
func (s *Sheet) addColumn(c Column) {
	c.kind = column.KindOf(c.Name)
	s.Columns = append(s.Columns, c)
	slices.SortStableFunc(s.Columns, func(a, b Column) int { return a.index - b.index })
}

// findICCIDs looks for ICCIDs under other headings, if no heading names them. Were
// they overlooked, each card would get the next free row, which is another card's.
func (s *Sheet) findICCIDs(h header) *Fault {
	if s.Has(column.ICCID) {
		return nil
	}
	lead := make([]int, len(h.cells)) // of ICCIDs over other values, in each column
	seen := make([]bool, len(h.cells))
	for cells := range h.cards(sampleRows) {
		for i, cell := range cells[:min(len(cells), len(lead))] {
			if column.LooksLikeICCID(cell) {
				lead[i], seen[i] = lead[i]+1, true
			} else if cell != "" {
				lead[i]--
			}
		}
	}
	found := -1
	for i := range lead {
		switch {
		case !seen[i] || lead[i] < 0:
		case column.KindOf(h.cells[i]) != nil:
			return &Fault{h.number, s.nameAt(i), errors.New("this column holds ICCIDs: head it iccid")}
		case found >= 0:
			return &Fault{h.number, s.nameAt(i), fmt.Errorf("this column and column %s both hold ICCIDs: head the cards' own iccid", s.nameAt(found))}
		default:
			found = i
		}
	}
	if found >= 0 {
		s.warnf("column %s holds ICCIDs, so it is read as iccid too", s.nameAt(found))
		s.addColumn(Column{Name: column.ICCID, index: found})
	}
	return nil
}

// checkTitle makes sure that what is skipped above the header is not a card.
func (s *Sheet) checkTitle(h header) *Fault {
	if h.delivery {
		return nil // its note names the first card
	}
	const shortestIdentity = 14
	rest := s.text()
	for number := 1; number < h.number; number++ {
		if h.isComment(rest) {
			rest = afterLine(rest)
			continue
		}
		var cells []string
		cells, rest, _ = h.split(nil, rest)
		for _, c := range s.Columns {
			if c.index < len(cells) && len(cells[c.index]) >= shortestIdentity && c.kind.Identifies(cells[c.index]) {
				return &Fault{number, c.Name, fmt.Errorf("a card stands above the header in row %d: move it down", h.number)}
			}
		}
	}
	return nil
}
