package virtual

import (
	"math"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
)

// A secureSession is the state of a Connection SA that has been started.
type secureSession struct {
	number       uint8
	channel      apdu.Channel
	sealer       *seal.Sealer
	counter      uint64 // the least that the next command may have
	transactions uint64
	resends      int // how many of the next blocks are to be asked for again

	command   scwire.Assembler
	remaining int      // blocks of the command that are still to come
	response  [][]byte // the blocks of the latest response
	fetched   int      // how many of them were sent
}

// drop forgets the transaction that is under way (RQ07_0006).
func (s *secureSession) drop() {
	s.command.Reset()
	s.remaining, s.response, s.fetched = 0, nil, 0
}

// transactData is TRANSACT DATA (TS 102 221, 11.1.21).
func (c *Card) transactData(number apdu.Channel, cmd apdu.Command) apdu.Response {
	sa := c.secure.sessions[cmd.P1>>scwire.SessionShift]
	if sa == nil || !sa.startedOn(number) {
		return status(apdu.StatusAssociationExpired)
	}
	s := sa.session
	var r apdu.Response
	switch {
	case cmd.P1&scwire.Abort != 0:
		s.drop()
		return success(nil)
	case cmd.P1&scwire.HasData != 0:
		r.SW = c.takeSecured(sa, cmd)
	default:
		r = s.give(cmd)
	}
	if r.SW&^scwire.Flags != scwire.Ongoing {
		return r
	}
	r.SW |= apdu.Status(scwire.Status(s.number))
	if s.fetched < len(s.response) {
		r.SW |= scwire.Pending
	}
	if c.proactivePending() {
		r.SW |= scwire.Proactive
	}
	return r
}

// give returns the next block of the response, or the latest again.
func (s *secureSession) give(cmd apdu.Command) apdu.Response {
	again := cmd.P1&scwire.Retransmit != 0
	switch {
	case cmd.P2 != 0:
		return status(apdu.StatusIncorrectP1P2)
	case again && s.fetched == 0, !again && s.fetched == len(s.response):
		return status(apdu.StatusConditionsNotSatisfied)
	case cmd.Ne < s.command.Layout.Field:
		return status(apdu.StatusWrongLength)
	case !again:
		s.fetched++
	}
	return apdu.Response{Data: s.response[s.fetched-1], SW: scwire.Ongoing}
}

// takeSecured takes a block of a command, and runs the command after its last.
// A bad block ends the transaction, and leaves the Connection SA.
func (c *Card) takeSecured(sa *connectionSA, cmd apdu.Command) apdu.Status {
	s, remaining := sa.session, int(cmd.P2)
	switch limit := sa.master.key.MaxTransactions; {
	case s.fetched < len(s.response):
		return apdu.StatusConditionsNotSatisfied
	case limit != 0 && s.transactions >= limit, s.counter == math.MaxUint64: // RQ01_0341
		c.secure.endConnection(sa)
		return apdu.StatusAssociationExpired
	case s.resends > 0:
		s.resends--
		return scwire.Ongoing | scwire.Resend
	case s.remaining > 0 && remaining != s.remaining-1:
		s.drop()
		return apdu.StatusIncorrectP1P2
	}
	s.remaining, s.response, s.fetched = remaining, nil, 0
	text, done, err := s.command.Add(cmd.Data)
	switch {
	case err != nil || done != (remaining == 0):
		s.drop()
		return apdu.StatusWrongData
	case !done:
		return scwire.Ongoing
	}

	defer clear(text)
	m, err := s.sealer.Open(text)
	if err != nil || m.Tag != seal.Command || m.Counter < s.counter || m.Counter >= math.MaxUint64-1 {
		return apdu.StatusAuthenticationError // and it is not run (RQ02_0412)
	}
	s.counter = m.Counter + 2
	s.transactions++
	plain, _ := c.runSecured(sa, m.APDU).MarshalBinary()
	defer clear(plain)
	if c.secure.sessions[s.number] != sa { // the command has ended the SA that carried it
		return apdu.StatusAssociationExpired
	}
	sealed, err := s.sealer.Seal(nil, seal.Response, m.Counter+1, plain)
	if err != nil {
		return apdu.StatusTechnicalProblem
	}
	s.response = s.command.Layout.Cut(sealed)
	return scwire.Ongoing
}

// runSecured runs a command that has passed its checks.
func (c *Card) runSecured(sa *connectionSA, command []byte) apdu.Response {
	number, e := sa.session.channel, sa.master.endpoint
	cmd, err := apdu.ParseCommand(command)
	if err != nil || cmd.Extended() {
		return status(apdu.StatusWrongLength)
	}
	if e == c.secure.platform {
		return c.runInPlatform(cmd)
	}
	if c.secure.channels[number].user != e { // two endpoints share the logical channel
		if sw := c.selectEndpoint(number, e); sw != apdu.StatusOK {
			return status(sw)
		}
	}
	c.secure.running = sa.session
	defer func() { c.secure.running = nil }()
	ch := &c.channels[number]
	cmd = onBasicChannel(cmd)
	switch toApplet := c.forApplet(ch, cmd); {
	case !toApplet && (cmd.INS == apdu.InsManageChannel || cmd.INS == apdu.InsSuspendUICC):
		return status(apdu.StatusConditionsNotSatisfied)
	case !toApplet && cmd.INS == apdu.InsTestData: // an application with files knows it too
		return c.testData(cmd)
	case c.guarded(ch, cmd, e):
		return status(apdu.StatusSecureChannelRequired)
	}
	r := c.execute(ch, cmd)
	if cmd.INS != apdu.InsTestData {
		r.SW = c.announce(r.SW) // TS 102 221, 11.1.21.1: STATUS in a session may answer '91XX'
	}
	return r
}
