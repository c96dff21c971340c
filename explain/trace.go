package explain

import (
	"bytes"
	"fmt"
	"io"
	"iter"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/securechannel"
)

// Trace reads a pcap or pcapng capture of at most 256 MiB, or a recording of at
// most 32 MiB, and yields its steps. The input may be compressed with gzip.
// Packets that are not from a SIM are passed over. If r can seek, as a file can, an
// input past the limit is refused before its first step.
//
// An exchange that makes no sense is a step with a Problem. An error is about the
// input as a whole, and comes last: the steps before the damage in a capture are
// still yielded.
func Trace(r io.Reader) iter.Seq2[Step, error] { return Options{}.Trace(r) }

// Options give what a trace does not tell by itself.
type Options struct {
	// Key opens the secure channels whose handshakes are in the trace, in whichever dialect
	// they are. The TRANSACT DATA of each secured command then give way to one step for that
	// command. If the key does not fit, the step of the handshake has a Problem.
	Key securechannel.Key
}

// Trace is the function [Trace] with these options.
func (o Options) Trace(r io.Reader) iter.Seq2[Step, error] {
	return func(yield func(Step, error) bool) {
		x := explainer{yield: yield}
		if err := x.run(r, o.Key); err != nil && !x.stopped {
			yield(Step{}, fmt.Errorf("read a trace: %w", err))
		}
	}
}

// run explains a whole input.
func (x *explainer) run(r io.Reader, key securechannel.Key) error {
	x.secure = newOpener(x, key)
	err := read(r, x.take)
	x.flush()
	x.secure.interrupt()
	return err
}

// An explainer joins exchanges into steps.
type explainer struct {
	yield   func(Step, error) bool
	stopped bool
	tracker follow.Tracker
	files   files
	secure  *opener
	open    *command  // which the next exchange may continue
	log     *eventLog // nil unless an image is being made
}

// A command is a step that is being put together.
type command struct {
	Step
	first    follow.Step
	response follow.Masked
	warning  apdu.Status // that came in place of 61XX
	resized  bool        // sent again after 6CXX
}

func (x *explainer) emit(s Step) { x.stopped = x.stopped || !x.yield(s, nil) }

func (x *explainer) flush() {
	if c := x.open; c != nil {
		x.open = nil
		c.Command, c.Response = c.first.Command.String(), c.response.String()
		if c.Problem == "" {
			c.Meaning = c.Status.Meaning()
		}
		if x.describe(c); !x.secure.take(c) {
			x.log.command(c)
			x.emit(c.Step)
		}
	}
}

// take explains an item, and reports whether more are wanted.
func (x *explainer) take(it item) bool {
	step := Step{Position: it.Line, Time: it.time}
	x.log.answerToReset(it.Line, it.earlierATR)
	x.log.answerToReset(it.Line, it.Card.ATR)
	if it.Disturbed {
		x.tracker.Lose()
	}
	switch {
	case it.fault != "":
		x.flush()
		x.secure.interrupt()
		x.tracker.Lose()
		step.Name, step.Exchanges, step.Problem = "damaged packet", 1, it.fault
		x.emit(step)
	case it.Reset != "":
		x.flush()
		x.secure.reset(it.Failure == "")
		x.emit(x.reset(step, it))
	default:
		x.exchange(step, it)
	}
	return !x.stopped
}

func (x *explainer) reset(step Step, it item) Step {
	if step.Name = "reset"; it.Reset != unknownReset {
		step.Detail = it.Reset
	}
	if it.Failure != "" {
		x.tracker.Lose()
		step.Problem = failure(it)
		return step
	}
	x.tracker.Reset()
	x.files = files{}
	if step.Response = fmt.Sprintf("%X", it.Card.ATR); step.Response != "" {
		step.decoded(reader.ParseATR(it.Card.ATR))
	}
	return step
}

func failure(it item) string {
	if it.Message == "" {
		return it.Failure
	}
	return it.Message
}

func (x *explainer) exchange(step Step, it item) {
	seen := x.tracker.Exchange(it.Command.Bytes, it.Reply.Bytes, it.Command.Any())
	seen.Command.HideLike(it.Command)
	seen.Reply.HideLike(it.Reply)

	c := x.open
	switch {
	case c != nil && seen.Continues:
		if c.Exchanges == 1 && !follow.Waiting(c.Status) {
			c.warning = c.Status
		}
	case c != nil && c.isRepeatedBy(it.Command.Bytes):
		c.first, c.resized = seen, true
	default:
		x.flush()
		c = &command{Step: step, first: seen}
		x.open = c
	}
	c.Exchanges++
	response, err := apdu.ParseResponse(it.Reply.Bytes)
	if err != nil {
		c.Status, c.Problem = 0, failure(it)
		return
	}
	c.Status, c.response = response.SW, c.response.Append(seen.Reply.Slice(0, len(response.Data)))
	if c.warning != 0 && (len(c.response.Bytes) == 0 && !follow.WrongLe(c.Status) || c.Status.OK()) {
		c.Status = c.warning // TS 102 221, C.1.7
	}
}

// isRepeatedBy reports whether next is c again, with the length that 6CXX gave.
func (c *command) isRepeatedBy(next []byte) bool {
	const tpduLen = 5
	sent := c.first.Command.Bytes
	return follow.WrongLe(c.Status) && c.Exchanges == 1 && len(sent) == tpduLen && len(next) == tpduLen &&
		bytes.Equal(sent[:4], next[:4]) && next[4] == c.Status.SW2()
}

// decoded takes the result of a decoder.
func (s *Step) decoded(value any, err error) {
	if err != nil {
		s.Problem = err.Error()
	} else {
		s.Value = value
	}
}
