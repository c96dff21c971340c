package sheet

import (
	"strconv"
	"strings"

	"github.com/uicc/uicc/provision/internal/column"
)

// A card maker's delivery file has a note of "name: value" lines, then the headings,
// and then a line for each card. Lines that start with * are decoration.
//
//	Quantity: 2
//	Var_Out: ICCID/IMSI/KI
//	8900101000000000001F 001010000000001 0396EB317B6D1C36F19C1C84CD6FFD16

// findDeliveryHeader looks for the Var_Out line.
func findDeliveryHeader(text string) (header, bool) {
	for number := 1; number <= maxTitleLines && text != ""; number++ {
		name, headings := noteEntry(firstLine(text))
		if text = afterLine(text); name != "varout" {
			continue
		}
		h := header{layout: layout{separator: ' ', delivery: true}, number: number, rest: text}
		h.cells = strings.SplitN(headings, "/", maxColumns+1)
		// Most makers put spaces between the values, and some a CSV file's separator.
		for h.isComment(text) || text != "" && column.Trim(firstLine(text)) == "" {
			text = afterLine(text)
		}
		first := strings.TrimRight(firstLine(text), separators+" ")
		for _, separator := range []byte(",;|/") {
			if n := strings.Count(first, string(separator)); n > 0 && n >= len(h.cells)/2 {
				h.separator = separator
			}
		}
		return h, true
	}
	return header{}, false
}

// noteEntry splits a line of the note. The name is empty if the line is no entry.
func noteEntry(line string) (name, value string) {
	const longestName = 40
	name, value, ok := strings.Cut(line, ":")
	if !ok || len(name) > longestName || strings.HasPrefix(column.Trim(name), "#") {
		return "", ""
	}
	return column.Name(name), column.Trim(strings.TrimRight(value, separators+`" `))
}

// checkDeliveryNote warns of what the note says against the rows.
func (s *Sheet) checkDeliveryNote(note string) {
	for line := range strings.Lines(note) {
		switch name, value := noteEntry(strings.TrimSuffix(line, "\n")); {
		case name == "quantity":
			if n, err := strconv.Atoi(value); err == nil && n != s.Len() {
				s.warnf("the file gives a quantity of %d, and lists %d", n, s.Len())
			}
		case strings.HasPrefix(name, "transportkey") && s.Has(column.K) && namesKey(value):
			s.warnf("the file names a transport key, so its ki is probably encrypted, and then is not the key that the cards have")
		}
	}
}

// namesKey tells the index or label of a transport key from the ways of saying "none".
func namesKey(value string) bool {
	switch strings.Trim(column.Name(value), "0") {
	case "", "no", "none", "na", "clear", "plain":
		return false
	}
	return true
}
