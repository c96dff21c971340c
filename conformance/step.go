package conformance

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// A Step is one step of a procedure. A failure of any of its methods is reported
// under its label and requirements, and ends the procedure.
type Step struct {
	t            *T
	label        string
	requirements []string
	secret       bool // the data of its commands is a key
}

// Step starts a step. The label is its letter or number in the specification, and
// the requirements are those that it tests, such as "CR4" or "RQ01_0222". A label
// may be used again, for another part of the same step.
func (t *T) Step(label string, requirements ...string) *Step {
	t.log.enter(label)
	for _, requirement := range requirements {
		if i, known := slices.BinarySearchFunc(t.result.Requirements, requirement, compareNumbered); !known {
			t.result.Requirements = slices.Insert(t.result.Requirements, i, requirement)
		}
	}
	return &Step{t: t, label: label, requirements: requirements}
}

// compareNumbered puts CR3 before CR3a, and both before CR10.
func compareNumbered(a, b string) int {
	stem := func(s string) int { return len(strings.TrimRightFunc(s, unicode.IsLower)) }
	return cmp.Or(cmp.Compare(stem(a), stem(b)), strings.Compare(a, b))
}

// setup is the step in which initial conditions are made, or later undone.
func (t *T) setup() *Step {
	if t.restoring != "" {
		return t.Step(restoreLabel)
	}
	return t.Step(setupLabel)
}

func (s *Step) fail(expected, got string) {
	s.t.record(Failure{Step: s.label, Requirements: s.requirements, Expected: expected, Got: got})
	panic(ended{})
}

// Check fails unless ok. The text says what was expected.
func (s *Step) Check(ok bool, format string, args ...any) {
	if !ok {
		s.fail(fmt.Sprintf(format, args...), "")
	}
}

// Must fails if there is an error.
func (s *Step) Must(err error) {
	if err != nil {
		s.fail("no error", err.Error())
	}
}

// NotObserved reports an expected result that the link cannot show. The procedure
// goes on.
func (s *Step) NotObserved(format string, args ...any) {
	s.t.result.NotObserved = append(s.t.result.NotObserved,
		Unobserved{Step: s.label, Requirements: s.requirements, Expected: fmt.Sprintf(format, args...)})
}

// Inconclusive is [Step.NotObserved] for the main point of a procedure. The other
// steps can still fail, but the procedure is skipped where it would have passed.
func (s *Step) Inconclusive(format string, args ...any) {
	s.NotObserved(format, args...)
	s.t.inconclusive = "its main point, step " + s.label + ", could not be observed on this link"
}

// Reset gives the card a warm reset. If the link cannot, the procedure is skipped.
func (s *Step) Reset() { s.restart("reset", s.t.card.Conn.Reset) }

// PowerCycle switches the card off and on. If the link cannot, the procedure is
// skipped.
func (s *Step) PowerCycle() { s.restart("switch off", s.t.card.Conn.PowerCycle) }

func (s *Step) restart(verb string, f func(context.Context) error) {
	err := s.t.complete(s.t.ctx, f)
	if errors.Is(err, reader.ErrUnsupported) {
		s.t.Skip("the link cannot %s the card", verb)
	}
	if err != nil {
		s.fail("an answer to reset", err.Error())
	}
}

// Send transmits a request, and fails only if no response comes.
func (s *Step) Send(r apdu.Request) Reply { return s.SendVia(s.t, r) }

// SendVia is [Step.Send] through a logical or secure channel that was opened on the
// [T]. The procedure's [Risk] applies to the plain command. What a secure channel
// hides, such as the change of a PIN, is not tracked: undo it with [T.Cleanup].
func (s *Step) SendVia(channel apdu.Transmitter, r apdu.Request) Reply {
	cmd, err := r.Command()
	if err != nil {
		s.fail("a command that can be built", err.Error())
	}
	cmd.Secret = cmd.Secret || s.secret
	var resp apdu.Response
	if err = s.t.permit(cmd.INS, apdu.KeyRef(cmd.P2), cmd.Data); err == nil {
		resp, err = channel.Transmit(s.t.ctx, cmd)
	}
	if err != nil {
		s.fail(fmt.Sprintf("a response to %v", cmd.INS), err.Error())
	}
	return Reply{resp, s, cmd.Secret || repliesWithSecret(cmd.INS)}
}

// Do transmits a request that must end normally.
func (s *Step) Do(r apdu.Request) Reply { return s.Send(r).ExpectOK() }

// arrange is [Step.Do] for a command that makes an initial condition. A refusal
// skips the procedure: the command has procedures of its own to fail. what ends the
// sentence "the card refused to".
func (s *Step) arrange(r apdu.Request, what string) Reply {
	reply := s.Send(r)
	if !reply.SW.OK() {
		s.t.Skip("the card refused to %s: %v", what, reply.SW)
	}
	return reply
}

// Exchange sends bytes as they are. Under T=0 they are one TPDU, and 61XX and 6CXX
// are not followed.
func (s *Step) Exchange(command []byte) Reply {
	reply, err := s.exchange(command)
	if err != nil {
		s.fail("a response", err.Error())
	}
	return reply
}

func (s *Step) exchange(command []byte) (Reply, error) {
	reply := Reply{step: s}
	if len(command) < 4 {
		return reply, fmt.Errorf("%d bytes are no command", len(command))
	}
	ins := apdu.Instruction(command[1])
	if err := s.t.permit(ins, apdu.KeyRef(command[3]), command[min(headerLength, len(command)):]); err != nil {
		return reply, err
	}
	err := s.t.complete(s.t.ctx, func(ctx context.Context) (err error) {
		reply.Response, err = s.t.card.Conn.Exchange(ctx, command)
		return err
	})
	reply.secret = s.t.log.secret
	return reply, err
}

// A Reply is the card's response in a step. Its methods fail that step, or return
// the reply for the next expectation.
type Reply struct {
	apdu.Response
	step   *Step
	secret bool
}

// Check fails unless ok. The text says what was expected, and the reply is shown
// beside it.
func (r Reply) Check(ok bool, format string, args ...any) Reply {
	if ok {
		return r
	}
	got := fmt.Sprintf("%s (%s)", r.SW.String(), r.SW.Meaning())
	if len(r.Data) > 0 {
		got = "data " + showBytes(r.Data, r.secret) + " and " + got
	}
	r.step.fail(fmt.Sprintf(format, args...), got)
	return r
}

// Expect fails unless the status is one of those given.
func (r Reply) Expect(status apdu.Status, alternatives ...apdu.Status) Reply {
	allowed := append([]apdu.Status{status}, alternatives...)
	if slices.Contains(allowed, r.SW) {
		return r
	}
	var names []string
	for _, sw := range allowed {
		names = append(names, fmt.Sprintf("%s (%s)", sw.String(), sw.Meaning()))
	}
	return r.Check(false, "%s", strings.Join(names, " or "))
}

// ExpectOK fails unless the command ended normally: see [apdu.Status.OK].
func (r Reply) ExpectOK() Reply { return r.Check(r.SW.OK(), "a normal ending") }

// ExpectError fails unless the status is an error: not a normal ending, a warning
// or, from [Step.Exchange], 61XX or 6CXX.
func (r Reply) ExpectError() Reply { return r.Check(isError(r.SW), "an error status") }

// ExpectData fails unless the response has exactly this data, whatever its status.
func (r Reply) ExpectData(want []byte) Reply {
	if len(want) == 0 {
		return r.Check(len(r.Data) == 0, "no data")
	}
	return r.Check(bytes.Equal(r.Data, want), "data %s", showBytes(want, r.secret))
}

// isError reports the execution, checking and application errors of TS 102 221,
// 10.2.1.
func isError(sw apdu.Status) bool {
	sw1 := sw.SW1()
	return 0x64 <= sw1 && sw1 <= 0x6F && sw1 != sw1WrongLe || sw1 == 0x98
}
