package main

import (
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/provision"
)

// writeDifferences prints a line for each difference. On a terminal that is too narrow
// for one, the old and the new value get lines of their own.
func (o *output) writeDifferences(diffs []provision.Difference) {
	const arrow, indent = " -> ", "    "
	columns := 0
	if isTerminal(o.w) {
		columns = terminalWidth(o.w) - 1
	}
	for _, d := range diffs {
		line, old, changed := d.String(), safetext.Line(d.Old), safetext.Line(d.New)
		where := strings.TrimSuffix(line, old+arrow+changed)
		if columns == 0 || runewidth.StringWidth(line) <= columns {
			o.writeLine(uncoloured(where), span{old, red}, uncoloured(arrow), span{changed, green})
			continue
		}
		for _, piece := range wrap(strings.TrimSuffix(where, " "), columns) {
			o.writeLine(uncoloured(piece))
		}
		for _, piece := range wrap(old, columns-len(indent)) {
			o.writeLine(uncoloured(indent), span{piece, red})
		}
		lead := arrow
		for _, piece := range wrap(changed, columns-len(indent)) {
			o.writeLine(uncoloured(lead), span{piece, green})
			lead = indent
		}
	}
}

// wrap cuts text into pieces that fit a number of columns, and drops nothing. It cuts
// after a comma or a space if there is one, and never within a byte of plain hexadecimal.
func wrap(text string, columns int) (pieces []string) {
	const fewest = 8
	columns = max(columns, fewest) &^ 1
	for {
		// No more than this can fit, and measuring all of a long text for each piece is slow.
		head := text[:min(len(text), columns*16)]
		piece := runewidth.Truncate(head, columns, "")
		if piece == text || piece == "" {
			return append(pieces, text)
		}
		if i := strings.LastIndexAny(piece, ", "); i >= len(piece)/3 {
			piece = piece[:i+1]
		}
		pieces, text = append(pieces, piece), text[len(piece):]
	}
}
