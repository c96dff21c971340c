package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"text/tabwriter"

	"golang.org/x/term"

	"github.com/uicc/uicc/internal/text/safetext"
)

// An output is standard output or standard error. It remembers its first error, so that
// a lost result stops and fails the program.
type output struct {
	w       io.Writer
	screen  *screen
	failure sync.Once
	err     error
	onError context.CancelFunc
}

func (o *output) Write(p []byte) (int, error) {
	n, err := o.screen.writeAbove(o.w, p)
	if err != nil {
		o.failure.Do(func() {
			if o.err = err; o.onError != nil {
				o.onError()
			}
		})
	}
	return n, err
}

// isTerminal reports whether a person reads what is written to w.
func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// terminalWidth returns the columns of a terminal, or the usual 80 if it does not tell.
func terminalWidth(terminal io.Writer) int {
	if columns, _, err := term.GetSize(int(terminal.(*os.File).Fd())); err == nil && columns > 1 {
		return columns
	}
	return 80
}

// isPipe reports whether another program reads what is written to w.
func isPipe(w io.Writer) bool {
	f, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := f.Stat()
	return err == nil && info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0
}

// printf prints a result, with control characters other than newline and tab
// escaped. Pass a card's text through safetext.Line to keep it on one line.
func (a *app) printf(format string, args ...any) {
	io.WriteString(a.stdout, safetext.Block(fmt.Sprintf(format, args...)))
}

// notef prints a line of progress, or a warning, to standard error.
func (a *app) notef(format string, args ...any) {
	fmt.Fprintln(a.stderr, safetext.Block(fmt.Sprintf(format, args...)))
}

// printJSON prints a value as one line of JSON.
func (a *app) printJSON(value any) error {
	line, err := marshalJSON(value)
	if err == nil {
		a.stdout.Write(append(line, '\n'))
	}
	return err
}

func marshalJSON(value any) ([]byte, error) {
	var b bytes.Buffer
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false)
	err := e.Encode(value)
	return safetext.JSON(bytes.TrimSpace(b.Bytes())), err
}

// result prints value with --json, and otherwise calls text to print it.
func (a *app) result(value any, text func()) error {
	if a.json {
		return a.printJSON(value)
	}
	text()
	return nil
}

// printTable prints rows in aligned columns. Cells may hold a card's text.
func (a *app) printTable(rows [][]string) { a.printVerdicts(rows, nil) }

// printVerdicts is printTable, with a colour for the rows that start with some labels.
func (a *app) printVerdicts(rows [][]string, colours map[string]colour) {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			io.WriteString(w, safetext.Line(cell)+"\t")
		}
		io.WriteString(w, "\n")
	}
	w.Flush()
	for i, line := range slices.Collect(strings.Lines(b.String())) {
		var shade colour
		if len(rows[i]) > 0 {
			shade = colours[rows[i][0]]
		}
		a.printLine(span{strings.TrimRight(line, " \n"), shade})
	}
}

// report prints an error for the user.
func (a *app) report(err error) {
	a.notef("uicc: %s", describeError(err))
	if usage, ok := errors.AsType[*usageError](err); ok && usage.command != "" {
		a.notef("See '%s --help'.", usage.command)
	}
}

func describeError(err error) string {
	if errors.Is(err, context.Canceled) {
		return strings.ReplaceAll(err.Error(), context.Canceled.Error(), "interrupted")
	}
	return err.Error() + secureAdvice(err)
}

// withAdvice adds a line that says what the user can do about an error.
func withAdvice(err error, advice string) error { return fmt.Errorf("%w\n%s", err, advice) }
