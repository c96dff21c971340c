package conformance

import (
	"github.com/uicc/uicc/apdu"
	sc "github.com/uicc/uicc/securechannel"
)

// The lists of requirements that several steps have.
const (
	anyBlock   = "RQ02_0402 RQ02_0408 RQ03_0004"
	counters   = "RQ02_0403 RQ02_0404 RQ02_0405 RQ02_0411"
	blobCoding = anyBlock + " RQ03_0001 RQ03_0002 RQ03_0005 RQ03_0006 RQ03_0007 RQ03_0008 RQ03_0009 RQ03_0012 RQ03_0013" +
		" RQ03_0014 RQ03_0015 RQ03_0016 RQ03_0017 RQ03_0018 RQ07_0001 RQ07_0002 RQ07_0003 RQ07_0004"
	responseBlock = "RQ01_0402 RQ01_0405 " + blobCoding
)

// commandInOneBlock is TS 103 484-2, 6.4.1.1.
func commandInOneBlock(t *T) {
	s, sa := givenConnection(t, threeKeySuite(), 255)

	x := s.begin(s.start(sa, 255, at("2"), at("4")), 207)
	x.send(at("6", "RQ07_0002 RQ07_0003"))
	x.fetchAll(at("8", responseBlock, "RQ02_0411"))
}

// commandInTwoBlocks is TS 103 484-2, 6.4.1.2.
func commandInTwoBlocks(t *T) {
	s, sa := givenConnection(t, threeKeySuite(), 127)

	x := s.begin(s.start(sa, 127, at("2"), at("4")), 207)
	x.send(at("6", "RQ02_0402 RQ02_0408 RQ07_0003"))
	x.send(at("8", anyBlock, "RQ02_0407 RQ07_0002 RQ07_0003"))
	x.fetchAll(at("10", responseBlock, "RQ02_0407 RQ02_0411 RQ03_0011"))
}

// commandInManyBlocks is TS 103 484-2, 6.4.1.3. The command takes 31 blocks and
// the response 5, where the text counts 25 and 4.
func commandInManyBlocks(t *T) {
	s, sa := givenConnection(t, threeKeySuite(), 10)

	x := s.begin(s.start(sa, 10, at("2"), at("4")), 207)
	x.send(at("6", "RQ02_0402 RQ02_0408"))
	for len(x.Blocks) > 1 {
		x.send(at("7", "RQ02_0402 RQ02_0407 RQ02_0408"))
	}
	x.send(at("56", "RQ02_0402 RQ02_0407 RQ02_0408 RQ07_0002 RQ07_0003"))
	x.fetch(at("58", responseBlock, "RQ02_0407"))
	x.fetch(at("60", responseBlock, "RQ02_0407"))
	x.fetch(at("62", responseBlock, "RQ02_0407"))
	x.fetchAll(at("63", responseBlock, "RQ02_0407 RQ02_0411"))
}

// longestCommand is TS 103 484-2, 6.4.1.4.
func longestCommand(t *T) {
	s, sa := givenConnection(t, threeKeySuite(), 160)

	x := s.begin(s.start(sa, 160, at("2"), at("4", "RQ02_0225")), 255)
	x.send(at("6", "RQ02_0408 RQ07_0003"))
	x.send(at("8", blobCoding, "RQ02_0407"))
	x.fetchAll(at("10", responseBlock, "RQ02_0407 RQ02_0411"))
}

// cardAsksAgain is TS 103 484-2, 6.4.2.1.
func cardAsksAgain(t *T) {
	s, sa := givenConnection(t, threeKeySuite(), 127)

	session := s.start(sa, 127, at("2"), at("4"))
	s.triggerRetransmission(session, at("5"))
	x := s.begin(session, 207)
	s.send(at("7", anyBlock), x.Blocks[0]).Expect(x.ongoing(resendBlock))
	x.send(at("9", anyBlock))
	x.send(at("11", anyBlock, "RQ02_0404"))
	x.fetchAll(at("13", anyBlock, counters))
}

// terminalAsksAgain is TS 103 484-2, 6.4.2.2.
func terminalAsksAgain(t *T) {
	s, sa := givenConnection(t, threeKeySuite(), 127)

	x := s.begin(s.start(sa, 127, at("2"), at("4")), 207)
	x.send(at("6", anyBlock))
	x.send(at("8", anyBlock))
	last := x.fetchAll(at("10", anyBlock))
	x.Fetch.Retransmit = true
	s.send(at("12", anyBlock, counters), x.Fetch).Expect(last.SW).ExpectData(last.Data)
}

// interleavedSessions is TS 103 484-2, 6.4.3.1. Each endpoint has a logical
// channel of its own, as a logical channel has one application (TS 102 221, 8.9).
func interleavedSessions(t *T) {
	two, sa2 := givenConnection(t, threeKeySuite(), 255)
	one := givenEndpoints(t, threeKeySuite())
	one.choose(127, two.endpoint.AID)
	one.establishMaster(initially(), initially())
	sa1 := one.connect(initially(), initially())

	sc1 := one.start(sa1, 127, at("2"), at("2"))
	sc2 := two.start(sa2, 255, at("4"), at("4"))
	two.differ(at("4"), sc1, sc2)
	x1, x2 := one.begin(sc1, 207), two.begin(sc2, 207)
	x1.send(at("6", anyBlock))
	x2.send(at("8", anyBlock))
	x2.fetchAll(at("10", anyBlock, "RQ02_0411"))
	x1.send(at("12", anyBlock))
	x1.fetchAll(at("14", "RQ02_0402 RQ02_0408 RQ02_0411"))
}

// terminatedHalfway is TS 103 484-2, 6.4.4.1.
func terminatedHalfway(t *T) {
	s, sa := givenConnection(t, threeKeySuite(), 255)

	x := s.begin(s.start(sa, 255, at("2"), at("4")), 207)
	x.send(at("7", "RQ02_0402"))
	endsNormally(s.terminate(at("9", "RQ02_0402"), s.master().Termination()))
	s.send(at("11", "RQ02_0402"), x.Fetch).Expect(0x9863)
}

// abortedHalfway is TS 103 484-2, 6.4.4.2.
func abortedHalfway(t *T) {
	s, sa := givenConnection(t, threeKeySuite(), 255)

	session := s.start(sa, 255, at("2"), at("2"))
	x := s.begin(session, 207)
	x.send(at("4", "RQ02_0402 RQ02_0408"))
	endsNormally(s.send(at("6", "RQ07_0005 RQ07_0006"), sc.Transact{Session: session.Number(), Abort: true}))
	isRefused(s.send(at("8", "RQ07_0005 RQ07_0006"), x.Fetch))
	x = s.begin(session, 207) // with the counter that comes after the lost response
	x.send(at("10", "RQ02_0402 RQ02_0404 RQ02_0408"))
	x.fetchAll(at("12", "RQ02_0402 RQ03_0004", counters))
}

// newConnectionHalfway is TS 103 484-2, 6.4.4.3.
func newConnectionHalfway(t *T) {
	s, sa := givenConnection(t, threeKeySuite(), 255)

	first := s.start(sa, 255, at("2"), at("4"))
	s.begin(first, 207).send(at("7"))
	sa = s.connect(at("9", "RQ02_0406"), at("11", "RQ02_0406"))
	second := s.start(sa, 255, at("13", "RQ02_0406"), at("15", "RQ02_0406"))
	s.differ(at("15", "RQ02_0406"), first, second)
	x := s.begin(second, 207) // its counter starts afresh
	x.send(at("17", "RQ02_0402 RQ02_0406"))
	x.fetchAll(at("19", "RQ02_0402 RQ02_0406 RQ02_0411 RQ03_0004"))
}

const (
	// The flags in SW2 of '92XX' (TS 102 221, table 11.33).
	resendBlock = 0x10
	morePending = 0x01
)

// A transaction is a Test Data command on its way. Blocks are those still to send.
type transaction struct {
	*sc.Transaction
	s    *simulator
	done bool
}

// begin seals Test Data with n bytes: 00 11 22 ... 99, over and over (4.4.5.1.3).
func (s *simulator) begin(session *sc.Session, n int) *transaction {
	cmd := apdu.Command{INS: apdu.InsTestData, Data: make([]byte, n)}
	for i := range cmd.Data {
		cmd.Data[i] = byte(i % 10 * 0x11)
	}
	step := s.t.Step(s.t.log.step)
	var err error
	cmd.CLA, err = cmd.CLA.OnChannel(s.channel)
	step.Must(err)
	x, err := session.Begin(cmd)
	step.Must(err)
	return &transaction{Transaction: x, s: s}
}

// cannotTransact expects an error for the first block of a command.
func (s *simulator) cannotTransact(session *sc.Session, p point) {
	isRefused(s.send(p, s.begin(session, 207).Blocks[0]))
}

// ongoing returns '92XX' with the session number and some flags.
func (x *transaction) ongoing(flags apdu.Status) apdu.Status {
	return 0x9200 | apdu.Status(x.Fetch.Session)<<1 | flags
}

// send sends the next block. The card announces its response after the last only.
func (x *transaction) send(p point) {
	block, want := x.Blocks[0], x.ongoing(0)
	if x.Blocks = x.Blocks[1:]; len(x.Blocks) == 0 {
		want = x.ongoing(morePending)
	}
	x.s.send(p, block).Expect(want)
}

// fetch fetches the next block. After the last, the response must pass all the
// checks of a terminal, and be 9000 with no data.
func (x *transaction) fetch(p point) Reply {
	r := x.s.send(p, x.Fetch).Expect(x.ongoing(morePending), x.ongoing(0))
	inner, done, err := x.Receive(r.Data)
	r.Check(err == nil, "a block of a valid response, but %v", err)
	if x.done = done; !done {
		return r.Expect(x.ongoing(morePending))
	}
	r.Check(inner.SW == apdu.StatusOK && len(inner.Data) == 0, "9000 in the blob, which has %v", inner)
	return r.Expect(x.ongoing(0))
}

// fetchAll fetches the remaining blocks, of which longer padding makes more
// (RQ03_0003), and returns the last.
func (x *transaction) fetchAll(p point) (r Reply) {
	for !x.done {
		r = x.fetch(p)
	}
	return r
}

// triggerRetransmission has the card ask for the next block again. The text does
// not say how. By default it is Test Data with P1 = '02', as the virtual card has it.
func (s *simulator) triggerRetransmission(session *sc.Session, p point) {
	step, trigger := s.step(p), s.t.Secrets().Retransmit
	if trigger == nil {
		trigger = apdu.Command{INS: apdu.InsTestData, P1: 0x02, P2: 1}
	}
	cmd, err := trigger.Command()
	step.Must(err)
	resp, err := session.Transmit(s.t.Context(), cmd)
	step.Must(err)
	if !resp.SW.OK() {
		s.t.Skip("the application has no trigger for retransmission: it answered %s", resp.SW.String())
	}
}
