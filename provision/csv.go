package provision

import (
	"errors"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/uicc/uicc/internal/text/hextext"
)

// maxColumns bounds the cells of one row that are not empty padding.
const maxColumns = 1024

var (
	errOpenQuote  = errors.New("a quotation mark is never closed")
	errAfterQuote = errors.New(`text follows the closing quotation mark; write a quotation mark inside a cell as ""`)
	errTooWide    = errors.New("more than 1024 columns")
)

// splitRow appends to cells those of the row that text starts with, and returns
// the text after it. On an error, the cell at fault is the one after the last.
//
// It goes beyond RFC 4180, and so encoding/csv, in what spreadsheets and people
// write: ="..." cells, and spaces around quoted cells.
func splitRow(cells []string, text string, separator byte) (_ []string, rest string, err error) {
	for {
		start := text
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
		end := 0
		for end < len(text) && text[end] != separator && text[end] != '\n' {
			end++
		}
		if !quoted {
			cell = text[:end]
		} else if trimCell(text[:end]) != "" {
			return cells, afterLine(start), errAfterQuote
		}
		if cell = cleanCell(cell); len(cells) < maxColumns {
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

func afterLine(text string) string {
	_, rest, _ := strings.Cut(text, "\n")
	return rest
}

// cleanCell removes what surrounds a value without being part of it.
func cleanCell(cell string) string {
	if n := len(cell); n == 0 || hextext.IsDigits(cell[:1]) && hextext.IsDigits(cell[n-1:]) && norm.NFC.QuickSpanString(cell) == n {
		return cell
	}
	cell = trimCell(cell)
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		cell = trimCell(strings.ReplaceAll(cell[2:len(cell)-1], `""`, `"`))
	}
	return norm.NFC.String(strings.ReplaceAll(cell, "\u00A0", " "))
}

func trimCell(cell string) string {
	return strings.TrimFunc(cell, isBlank)
}

// isBlank reports white space, and the invisible marks that pasted text carries.
func isBlank(r rune) bool {
	return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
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

// textCell quotes a value so that a spreadsheet takes it as text: never as a
// number, which loses digits, and never as a formula of the value's choosing.
func textCell(value string) string {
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
