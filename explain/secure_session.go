package explain

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/tlv"
)

// A session is a started secure channel whose keys are known.
type session struct {
	opener    *opener
	number    uint8
	channel   apdu.Channel // the basic one for the platform
	container int
	sealers   []*seal.Sealer // one for each dialect
	inner     explainer      // of the commands inside
	open      *transaction
}

// A transaction is a secured command whose step is being put together.
type transaction struct {
	Step
	assembler scwire.Assembler
	masked    bool   // the trace hides its blocks
	sent      bool   // the card has had the last block of the command
	command   []byte // nil unless it could be opened
	fetched   bool   // the latest block of the response was a good one
}

// begin sets up the explainer of the commands inside, given what was selected before.
func (s *session) begin(tracker follow.Tracker, endpoint apdu.AID) {
	s.inner = explainer{tracker: tracker, log: s.opener.outer.log, yield: func(step Step, _ error) bool {
		if step.Secured = true; s.channel != apdu.BasicChannel {
			step.Channel = s.channel
		}
		s.opener.outer.emit(step)
		return true
	}}
	if s.channel == apdu.BasicChannel { // an application's channel may run inside
		s.inner.secure = newOpener(&s.inner, s.opener.key)
		return
	}
	// On a fresh logical channel, the handshake has selected the endpoint (TS 102 221, 8.9).
	if dir, known := tracker.Directory(s.channel); known && dir == apdu.MF() {
		selection, _ := apdu.Command{INS: apdu.InsSelect, P1: byte(apdu.ByAID), P2: 0x0C, Data: endpoint}.MarshalBinary()
		s.inner.tracker.Exchange(s.onChannel(selection), []byte{0x90, 0x00}, false)
	} else {
		s.inner.tracker.Lose()
	}
}

// onChannel returns a command with the logical channel on which the card runs it.
func (s *session) onChannel(command []byte) []byte {
	if class, err := apdu.Class(command[0]).OnChannel(s.channel); err == nil && s.channel != apdu.BasicChannel {
		return append([]byte{byte(class)}, command[1:]...)
	}
	return command
}

// take reports whether a TRANSACT DATA is part of a transaction.
func (s *session) take(c *command, cmd apdu.Command) bool {
	abort, isBlock := cmd.P1&scwire.Abort != 0, cmd.P1&scwire.HasData != 0
	if isBlock && !abort && (s.open == nil || s.open.sent) {
		s.end(nil, "the next command came before the whole response")
		s.open = &transaction{Step: Step{Position: c.Position, Time: c.Time}, assembler: scwire.Assembler{Layout: s.layout(cmd.Data)}}
	}
	x := s.open
	if x == nil {
		return false
	}
	x.Exchanges += c.Exchanges
	ongoing := c.Status&^scwire.Flags == scwire.Ongoing
	switch {
	case abort:
		s.end(nil, "the terminal aborted the transaction")
		return true
	case ongoing && c.Status&scwire.Resend != 0:
	case isBlock:
		s.takeBlock(c.first.Data, cmd.P2 == 0)
	case ongoing:
		s.takeResponse(c, cmd.P1&scwire.Retransmit != 0)
	}
	switch {
	case c.Problem != "":
		s.end(nil, c.Problem)
	case !ongoing:
		s.end(nil, fmt.Sprintf("TRANSACT DATA answered %04X, %s", uint16(c.Status), c.Status.Meaning()))
	}
	return true
}

// layout returns the reading of the container size that gives blocks like this one.
func (s *session) layout(block []byte) scwire.Layout {
	layout, _ := scwire.NewLayout(s.container, len(block) != s.container)
	return layout
}

// isMasked reports whether a trace hides a block. A capture has only the filler.
func isMasked(block follow.Masked) bool {
	return block.Any() || len(block.Bytes) > 0 && bytes.Count(block.Bytes, []byte{follow.Filler}) == len(block.Bytes)
}

func (s *session) takeBlock(block follow.Masked, last bool) {
	x := s.open
	if x.sent, x.masked = last, x.masked || isMasked(block); x.masked {
		return
	}
	text, done, err := x.assembler.Add(block.Bytes)
	if done {
		x.command, err = s.unseal(text, seal.Command)
	}
	if err != nil && x.Problem == "" {
		x.Problem = err.Error()
	}
}

func (s *session) takeResponse(c *command, again bool) {
	x := s.open
	switch {
	case len(c.response.Bytes) == 0, again && x.fetched:
		return
	case x.masked || isMasked(c.response):
		if x.masked = true; scwire.StatusSession(c.Status.SW2()) == s.number && c.Status&scwire.Pending == 0 {
			s.end(nil, "")
		}
		return
	}
	text, done, err := x.assembler.Add(c.response.Bytes)
	x.fetched = err == nil
	var response []byte
	if done {
		response, err = s.unseal(text, seal.Response)
	}
	switch {
	case errors.Is(err, scwire.ErrBlock): // the terminal may ask for it again
	case err != nil:
		s.end(nil, "the response: "+err.Error())
	case done:
		s.end(response, "")
	}
}

// unseal returns the APDU in a message that passes its checksum in any dialect.
func (s *session) unseal(text []byte, want tlv.Tag) ([]byte, error) {
	const shortest = 2 // a status
	for _, sealer := range s.sealers {
		m, err := sealer.Open(bytes.Clone(text))
		if err != nil {
			continue
		}
		if m.Tag != want || len(m.APDU) < shortest {
			return nil, fmt.Errorf("the message has no APDU with tag %v", want)
		}
		return m.APDU, nil
	}
	return nil, errors.New("the checksum is wrong in every known dialect")
}

// end gives the open transaction, if any, its step. Without a response, problem says why.
func (s *session) end(response []byte, problem string) {
	x := s.open
	if x == nil {
		return
	}
	s.open = nil
	if latest := &s.opener.latest[s.channel]; *latest != s { // another session has had the channel
		*latest = s
		s.inner.tracker.Lose()
	}
	if x.command == nil || x.masked {
		s.endUnopened(x, problem)
		return
	}
	it := item{time: x.Time}
	it.Line, it.Command.Bytes, it.Reply.Bytes, it.Message = x.Position, s.onChannel(x.command), response, problem
	s.inner.take(it)
	s.inner.open.Exchanges, s.inner.open.first.Command.Bytes[0] = x.Exchanges, x.command[0]
	s.inner.flush()
}

// endUnopened is end for a command that cannot be shown.
func (s *session) endUnopened(x *transaction, problem string) {
	x.Name, x.Channel = "secured command", s.channel
	if x.masked {
		x.Detail = "masked in the trace"
		s.inner.tracker.ForgetEFs()
		s.inner.secure.forgetEFs()
	} else {
		s.inner.tracker.Lose()
		s.inner.secure.interrupt()
	}
	if x.Problem != "" && problem != "" {
		x.Problem += "; "
	}
	x.Problem += problem
	s.opener.outer.emit(x.Step)
}

// interrupt ends the open transaction of a session, which may be nil, and forgets what is selected.
func (s *session) interrupt() {
	if s != nil {
		s.end(nil, "the trace does not have the whole response")
		s.inner.tracker.Lose()
		s.inner.secure.interrupt()
	}
}
