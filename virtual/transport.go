package virtual

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// SW1 values that are followed by a length.
const (
	sw1Waiting     = 0x61
	sw1WrongLe     = 0x6C
	sw1Proactive   = 0x91
	sw1GSMWaiting  = 0x9F
	sw1GSMDownload = 0x9E
	sw1GSMWrongP3  = 0x67
)

func withLength(sw1 byte, n int) apdu.Status {
	return apdu.Status(sw1)<<8 | apdu.Status(byte(min(n, apdu.MaxShortNe)))
}

func validStatus(sw apdu.Status) bool { return sw.SW1()&0xF0 == 0x60 || sw.SW1()&0xF0 == 0x90 }

func status(sw apdu.Status) apdu.Response { return apdu.Response{SW: sw} }

func success(data []byte) apdu.Response { return apdu.Response{Data: data, SW: apdu.StatusOK} }

// t0State is what the card keeps from one TPDU to the next.
type t0State struct {
	// held is a response that waits for the header that is named, and for no other:
	// GET RESPONSE, or after '6Cxx' the same command again, which then does not run twice.
	held    apdu.Response
	channel apdu.Channel
	header  [3]byte // INS, P1 and P2

	exact bool // while a command runs: its Ne is P3, and not an upper limit
}

// transport answers the bytes of a command.
func (c *Card) transport(command []byte) (r apdu.Response) {
	const p3 = 4
	cmd, err := apdu.ParseCommand(command)
	switch {
	case err != nil, len(command) > p3+1 && command[p3] == 0: // a UICC has no extended lengths
		c.t0 = t0State{}
		return status(apdu.StatusWrongLength)
	case c.protocol == reader.T1:
		r = c.transportT1(cmd)
	default:
		r = c.transportT0(cmd)
	}
	if c.gsm {
		r.SW = gsmStatus(r.SW)
	}
	r.SW = c.announce(r.SW)
	return r
}

// carriesData reports whether the P3 of a T=0 header counts bytes that go to the
// card, and not bytes that come from it. An unknown command is taken to carry data.
func carriesData(ins apdu.Instruction, p1, p2 byte) bool {
	const responseBlock, commandData = 0x20, 0x04 // TS 102 221, tables 11.18a, 11.21b and 11.30
	switch ins {
	case apdu.InsStatus, apdu.InsReadBinary, apdu.InsReadRecord, apdu.InsGetChallenge,
		apdu.InsFetch, apdu.InsManageChannel, apdu.InsGetIdentity, apdu.InsGetResponse:
		return false
	case apdu.InsRetrieveData:
		return p2&firstBlock != 0
	case apdu.InsAuthenticateOdd:
		return p1&responseBlock == 0
	case apdu.InsManageSecureChannel:
		return p2&responseBlock == 0
	case apdu.InsTransactData:
		return p1&commandData != 0
	}
	return true
}

// transportT1 cuts an answer to the length that was asked for. Of an applet's answer,
// the rest waits for GET RESPONSE (ISO/IEC 7816-4, 5.3.4).
func (c *Card) transportT1(cmd apdu.Command) apdu.Response {
	was := c.t0
	c.t0 = t0State{}
	r, keepsRest := was.held, true
	if !was.waitsFor(cmd) {
		keepsRest = c.forApplet(c.channelOf(cmd), cmd)
		r = c.process(cmd)
	}
	n := min(len(r.Data), cmd.Ne)
	if rest := r.Data[n:]; len(rest) > 0 && (keepsRest || len(r.Data) > apdu.MaxShortNe) {
		c.hold(cmd, apdu.InsGetResponse, apdu.Response{Data: rest, SW: r.SW})
		r.SW = withLength(sw1Waiting, len(rest))
	}
	r.Data = r.Data[:n]
	return r
}

// waitsFor reports whether cmd is the one that the held response is for.
func (s *t0State) waitsFor(cmd apdu.Command) bool {
	return len(cmd.Data) == 0 && len(s.held.Data) > 0 && cmd.CLA.Channel() == s.channel &&
		s.header == [...]byte{byte(cmd.INS), cmd.P1, cmd.P2}
}

// transportT0 is the card's side of TS 102 221, 7.3.1.1.
func (c *Card) transportT0(cmd apdu.Command) apdu.Response {
	was := c.t0
	c.t0 = t0State{}
	ch, incoming := c.channelOf(cmd), carriesData(cmd.INS, cmd.P1, cmd.P2)
	if c.forApplet(ch, cmd) {
		incoming = len(cmd.Data) > 0
	}
	if cmd.Ne == 0 || len(cmd.Data) > 0 {
		cmd.Ne = apdu.MaxShortNe
	}
	if sw := c.admit(ch, cmd); sw != apdu.StatusOK {
		return status(sw)
	}
	switch {
	case was.waitsFor(cmd):
		return c.deliver(cmd, was.held)
	case incoming && cmd.Ne != apdu.MaxShortNe && c.knows(cmd.INS): // P3 announces data that did not come
		return status(apdu.StatusWrongLength)
	}

	c.t0.exact = !incoming
	r := c.process(cmd)
	c.t0.exact = false
	switch {
	case len(r.Data) == 0:
		return r
	case !incoming:
		return c.deliver(cmd, r)
	}
	c.hold(cmd, apdu.InsGetResponse, success(r.Data))
	switch {
	case c.gsm && cmd.INS == apdu.InsEnvelope && r.SW != apdu.StatusOK:
		return status(withLength(sw1GSMDownload, len(r.Data)))
	case c.gsm, cmd.CLA == apdu.ClassGSM && c.family.takesClassGSM():
		return status(withLength(sw1GSMWaiting, len(r.Data)))
	case r.SW == apdu.StatusOK:
		return status(withLength(sw1Waiting, len(r.Data)))
	}
	return status(r.SW) // a warning comes first, and then its data (annex C.1.7)
}

// deliver answers a header that asks for exactly cmd.Ne bytes (7.3.1.1.5.1).
func (c *Card) deliver(cmd apdu.Command, r apdu.Response) apdu.Response {
	if len(r.Data) < cmd.Ne {
		c.hold(cmd, cmd.INS, r)
		return status(withLength(sw1WrongLe, len(r.Data)))
	}
	if rest := r.Data[cmd.Ne:]; len(rest) > 0 && !c.gsm { // a 2G SIM just stops
		c.hold(cmd, apdu.InsGetResponse, apdu.Response{Data: rest, SW: r.SW})
		r.SW = withLength(sw1Waiting, len(rest))
	}
	r.Data = r.Data[:cmd.Ne]
	return r
}

// hold keeps r for the next TPDU, if that has the instruction ins.
func (c *Card) hold(cmd apdu.Command, ins apdu.Instruction, r apdu.Response) {
	c.t0 = t0State{held: r, channel: cmd.CLA.Channel(), header: [...]byte{byte(ins), 0, 0}}
	if ins == cmd.INS {
		c.t0.header[1], c.t0.header[2] = cmd.P1, cmd.P2
	}
}

// checkNe is for a command whose answer has n bytes and cannot be cut. It is called
// before the command has any effect, so that a wrong length has none.
func (c *Card) checkNe(cmd apdu.Command, n int) apdu.Status {
	switch {
	case c.t0.exact && cmd.Ne != n:
		return withLength(sw1WrongLe, n)
	case cmd.Ne < n:
		return apdu.StatusWrongLength
	}
	return apdu.StatusOK
}
