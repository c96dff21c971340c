package modem

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/stream"
)

// maxLine is the longest line that is read. It has room for the longest response
// in hex, as a modem that does GET RESPONSE may join many.
const maxLine = 2*(reader.MaxResponse+2) + 64

// at runs AT commands, one at a time (ITU-T V.250).
type at struct {
	stream  *stream.Stream
	timeout time.Duration

	partial  []byte // the line so far
	overlong bool
	inMarker bool   // the next final result belongs to a marker
	errorsAs string // the latest marker's value: "0" means that errors have no code

	// cardReset says that the modem has announced a reset. No command is sent until the
	// driver has cleared it.
	cardReset bool

	state linkState
	owed  int // at most so many final results are still to come
	stale int // of these, from markers that went before the latest command
}

// command sends AT, name, = and args, and waits for the final result. args holds
// only numbers and hex. accept sees each other line, and the command fails unless
// it accepts one; it may be nil for a command with no reply.
func (a *at) command(ctx context.Context, name, args string, accept func(line string) bool) error {
	if err := a.getInStep(ctx); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if a.cardReset {
		return errAnnouncedReset
	}
	deadline := time.Now().Add(a.timeout)
	a.state, a.stale = unknown, a.owed
	if err := a.write(ctx, "AT"+name+"="+args, deadline); err != nil {
		return a.failed(name, err)
	}
	a.state = owing
	for accepted := accept == nil; ; {
		line, kind, err := a.next(ctx, deadline)
		switch {
		case err != nil:
			return a.failed(name, err)
		case kind == otherLine && accept != nil:
			accepted = accept(line) || accepted
		case kind == finalLine && line != "OK":
			a.state, a.owed = inStep, 0
			return parseRefusal(name, line)
		case kind == finalLine && accepted:
			a.state, a.owed = inStep, 0
			return nil
		case kind == finalLine: // perhaps it was not ours
			a.state = unknown
			return a.failed(name, errNoReply)
		}
	}
}

func (a *at) write(ctx context.Context, line string, deadline time.Time) error {
	a.owed++
	return a.stream.Write(ctx, []byte(line+"\r"), time.Until(deadline))
}

func (a *at) failed(name string, err error) error {
	if errors.Is(err, reader.ErrTimeout) {
		return fmt.Errorf("AT%s: %w: the modem gave no result within %v; if it is slow, raise timeout= (Options.Timeout)", name, err, a.timeout)
	}
	return fmt.Errorf("AT%s: %w", name, err)
}

// dropArrived drops the lines that came while no command was running.
func (a *at) dropArrived() {
	for _, b := range a.stream.Drain() {
		if line, ok := a.assemble(b); ok {
			a.classify(line)
		}
	}
}

type lineKind int

const (
	otherLine      lineKind = iota // a reply, an echo or an unsolicited line
	finalLine                      // OK or an error
	markerEnd                      // the same, after the reply to a marker
	staleMarkerEnd                 // the same, if the marker may have gone before the latest command
)

func (a *at) next(ctx context.Context, deadline time.Time) (string, lineKind, error) {
	for {
		wait := time.Until(deadline)
		if wait <= 0 {
			return "", 0, reader.ErrTimeout
		}
		b, err := a.stream.Next(ctx, wait)
		if err != nil {
			return "", 0, err
		}
		if line, ok := a.assemble(b); ok {
			return line, a.classify(line), nil
		}
	}
}

// assemble adds a byte, and returns the line that it ends, if that is neither
// empty nor too long.
func (a *at) assemble(b byte) (string, bool) {
	if b != '\r' && b != '\n' {
		if a.overlong = len(a.partial) == maxLine; !a.overlong {
			a.partial = append(a.partial, b)
		}
		return "", false
	}
	line := strings.Trim(string(a.partial), " \t\x00")
	ok := line != "" && !a.overlong
	a.partial, a.overlong = a.partial[:0], false
	return line, ok
}

func (a *at) classify(line string) lineKind {
	if value, ok := strings.CutPrefix(line, markerReply); ok {
		a.inMarker, a.errorsAs = true, strings.TrimSpace(value)
	}
	if line != "OK" && parseRefusal("", line) == nil {
		a.cardReset = a.cardReset || announcesReset(line)
		return otherLine
	}
	kind := finalLine
	switch {
	case a.inMarker && a.stale > 0:
		kind, a.stale = staleMarkerEnd, a.stale-1
	case a.inMarker:
		kind = markerEnd
	}
	a.inMarker, a.owed = false, max(a.owed-1, 0)
	return kind
}
