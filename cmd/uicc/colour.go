package main

import (
	"io"
	"os"
	"strings"

	"github.com/uicc/uicc/internal/text/safetext"
)

// A colour is a parameter of the control function SGR (ECMA-48, 8.3.117).
type colour string

const (
	noColour colour = ""
	red      colour = "31"
	green    colour = "32"
	yellow   colour = "33"
)

// A span is text in one colour. The text is escaped before the colour is put around
// it, so nothing from a card can start or end a colour.
type span struct {
	text   string
	colour colour
}

func uncoloured(text string) span { return span{text: text} }

func greenIf(good bool) colour {
	if good {
		return green
	}
	return red
}

// printLine prints a line of a result, in colour if standard output takes it.
func (a *app) printLine(spans ...span) { a.stdout.writeLine(spans...) }

// noteLine is printLine for standard error.
func (a *app) noteLine(spans ...span) { a.stderr.writeLine(spans...) }

func (o *output) writeLine(spans ...span) {
	painting := false
	if isCapableTerminal(o.w) && os.Getenv("NO_COLOR") == "" {
		var restore func()
		restore, painting = enableColour(o.w.(*os.File))
		defer restore()
	}
	var line strings.Builder
	for _, s := range spans {
		text := safetext.Block(s.text)
		if painting && s.colour != noColour {
			text = "\x1b[" + string(s.colour) + "m" + text + "\x1b[0m"
		}
		line.WriteString(text)
	}
	io.WriteString(o, line.String()+"\n")
}

// isCapableTerminal reports whether w is a terminal that can do more than print line after line.
func isCapableTerminal(w io.Writer) bool { return isTerminal(w) && os.Getenv("TERM") != "dumb" }
