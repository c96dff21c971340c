package sheet

import (
	"errors"
	"strings"
	"unicode"

	"github.com/uicc/uicc/provision/internal/column"
)

// maxColumns bounds the cells of one row that are not empty padding.
const maxColumns = 1024

var (
	errOpenQuote  = errors.New("a quotation mark is never closed")
	errAfterQuote = errors.New(`text follows the closing quotation mark; write a quotation mark inside a cell as ""`)
	errTooWide    = errors.New("more than 1024 columns")
)

// separators are those that a CSV file may have.
const separators = ",;\t|"

// A layout is how the rows of a file are written.
type layout struct {
	separator byte // a space stands for any run of spaces and tabs
	delivery  bool // the file is a card maker's, whose comments also start with *
}

// isComment reports whether text starts with a comment line. What a spreadsheet
// shows in place of a value, such as #N/A or #####, is none if cells follow it.
func (l layout) isComment(text string) bool {
	if text == "" || '0' <= text[0] && text[0] <= '9' {
		return false
	}
	line := column.Trim(firstLine(text))
	if l.separator == '\t' && text[0] == '\t' || !strings.HasPrefix(line, "#") {
		return l.delivery && strings.HasPrefix(line, "*")
	}
	first, others, _ := strings.Cut(line, string(l.separator))
	tooNarrow := len(first) > 2 && strings.Trim(first, "#") == "" && l.separator != ' ' && strings.Trim(others, separators) != ""
	return !tooNarrow && !column.IsSpreadsheetError(first)
}

// split appends to cells those of the row that text starts with, and returns
// the text after it. On an error, the cell at fault is the one after the last.
//
// It goes beyond RFC 4180, and so encoding/csv, in what spreadsheets and people
// write: ="..." cells, and spaces around quoted cells.
func (l layout) split(cells []string, text string) (_ []string, rest string, err error) {
	for {
		start := text
		if l.separator == ' ' {
			text = strings.TrimLeft(text, " \t\u00A0")
			if text == "" || text[0] == '\n' {
				return cells, afterLine(text), nil
			}
		}
		text = strings.TrimLeft(text, " ")
		if strings.HasPrefix(text, `="`) {
			text = text[1:]
		}
		var cell string
		quoted := strings.HasPrefix(text, `"`)
		if quoted {
			if cell, text, err = unquote(text); err != nil {
				return cells, afterLine(start), err
			}
		}
		end := l.cellEnd(text)
		if !quoted {
			cell = text[:end]
		} else if column.Trim(text[:end]) != "" {
			return cells, afterLine(start), errAfterQuote
		}
		if cell = column.Unwrap(cell); len(cells) < maxColumns {
			cells = append(cells, cell)
		} else if cell != "" {
			return cells, afterLine(start), errTooWide
		}
		if end == len(text) {
			return cells, "", nil
		}
		if text[end] == '\n' {
			return cells, text[end+1:], nil
		}
		text = text[end+1:]
	}
}

// cellEnd returns the index of the first separator or line end, or the length of text.
func (l layout) cellEnd(text string) int {
	alike := l.separator
	if alike == ' ' {
		alike = '\t'
	}
	for i := range len(text) {
		if c := text[i]; c == l.separator || c == '\n' || c == alike {
			return i
		}
	}
	return len(text)
}

// unquote reads the quoted cell that text starts with.
func unquote(text string) (cell, rest string, err error) {
	for i := 1; ; i += 2 {
		n := strings.IndexByte(text[i:], '"')
		if n < 0 {
			return "", "", errOpenQuote
		}
		if i += n; !strings.HasPrefix(text[i:], `""`) {
			return strings.ReplaceAll(text[1:i], `""`, `"`), text[i+1:], nil
		}
	}
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return line
}

func afterLine(text string) string {
	_, rest, _ := strings.Cut(text, "\n")
	return rest
}

// filled counts the cells that are not empty.
func filled(cells []string) (n int) {
	for _, cell := range cells {
		if cell != "" {
			n++
		}
	}
	return n
}

// TextCell quotes a value so that a spreadsheet takes it as text: never as a
// number, which loses digits, and never as a formula of the value's choosing.
func TextCell(value string) string {
	if value == "" {
		return ""
	}
	value = strings.Map(func(r rune) rune {
		// A separator would start a new cell where the spreadsheet's is not the comma.
		if unicode.IsControl(r) || r == ';' {
			return ' '
		}
		if r == '"' {
			return '\''
		}
		return r
	}, value)
	const longest = 255 // a string in a formula cannot be longer
	if runes := []rune(value); len(runes) > longest {
		value = string(runes[:longest-3]) + "..."
	}
	return `"=""` + value + `"""`
}
