package main

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/mattn/go-runewidth"

	"github.com/uicc/uicc/internal/text/safetext"
)

// A screen is what standard output and standard error share: the progress line, which
// stays below all that they print. It is drawn with carriage returns and spaces alone,
// which every console follows.
type screen struct {
	stderr io.Writer

	mu      sync.Mutex
	current *progress // nil while no command shows any
	drawn   int       // the columns that the line takes
	inLine  bool      // other text, such as a prompt, has not ended its line
}

// A progress is the state of one long piece of work. A nil progress shows nothing.
type progress struct {
	screen      *screen
	verb        string
	done, total int
	detail      string
	stopWatch   func() bool
}

// startProgress returns nil unless standard error is a terminal. Otherwise the line
// lasts until end is called or ctx ends, as a second Ctrl-C leaves no time to clear it.
func (a *app) startProgress(ctx context.Context, verb string) *progress {
	s := a.stderr.screen
	if !isCapableTerminal(s.stderr) {
		return nil
	}
	p := &progress{screen: s, verb: verb}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current, s.inLine, p.stopWatch = p, false, context.AfterFunc(ctx, p.end)
	return p
}

// show says that done of total steps are over, and what is in hand.
func (p *progress) show(done, total int, detail string) {
	if p == nil {
		return
	}
	p.screen.mu.Lock()
	defer p.screen.mu.Unlock()
	p.done, p.total, p.detail = done, total, detail
	p.screen.draw()
}

// end clears the line for good.
func (p *progress) end() {
	if p == nil {
		return
	}
	p.screen.mu.Lock()
	defer p.screen.mu.Unlock()
	if p.stopWatch(); p.screen.current == p {
		p.screen.current = nil
		p.screen.erase()
	}
}

// line returns the text for a number of columns. A narrow terminal gets no bar.
func (p *progress) line(columns int) string {
	const narrow, longestBar = 50, 30
	bar := ""
	if columns >= narrow {
		length := min(columns/5, longestBar)
		bar = fmt.Sprintf("[%-*s] ", length, strings.Repeat("#", length*min(p.done, p.total)/p.total))
	}
	text := fmt.Sprintf("%s %s%*d/%d %s", p.verb, bar, len(fmt.Sprint(p.total)), p.done, p.total, safetext.Line(p.detail))
	return runewidth.Truncate(text, columns, strings.Repeat(".", min(3, columns)))
}

// columns leaves the terminal's last one free, as some wrap when it is filled.
func (s *screen) columns() int { return terminalWidth(s.stderr) - 1 }

// draw leaves the cursor at the start, so that the echo of Ctrl-C falls within what is erased.
func (s *screen) draw() {
	if s.current == nil || s.current.total <= 0 || s.inLine {
		return
	}
	columns := s.columns()
	text := s.current.line(columns)
	io.WriteString(s.stderr, "\r"+runewidth.FillRight(text, min(s.drawn, columns))+"\r")
	s.drawn = runewidth.StringWidth(text)
}

func (s *screen) erase() {
	if s.drawn > 0 {
		io.WriteString(s.stderr, "\r"+strings.Repeat(" ", min(s.drawn, s.columns()))+"\r")
		s.drawn = 0
	}
}

// writeAbove writes to standard output or standard error, with the progress line out of the way.
func (s *screen) writeAbove(w io.Writer, text []byte) (int, error) {
	s.mu.Lock()
	if s.current == nil || len(text) == 0 || !isTerminal(w) {
		s.mu.Unlock() // a full pipe must not hold up the other stream
		return w.Write(text)
	}
	defer s.mu.Unlock()
	s.erase()
	defer s.draw()
	s.inLine = text[len(text)-1] != '\n'
	return w.Write(text)
}
