package virtual

import (
	"bytes"

	"github.com/uicc/uicc/apdu"
)

// testApplet is the test application of TS 103 484-2, 4.4.5.1.1. It knows only Test
// Data, and leaves all else to the file system.
func (c *Card) testApplet(aid apdu.AID) Applet {
	session := &Session{Process: c.testData, Takes: func(cmd apdu.Command) bool { return cmd.INS == apdu.InsTestData }}
	return Applet{AID: aid, Select: func(h *Host, cmd apdu.Command) (*Session, apdu.Response) {
		if cmd.P2&selectFCP == 0 {
			return nil, status(apdu.StatusIncorrectP1P2)
		}
		c.refreshPINs(h.applet.adf, h.applet.adf)
		return session, success(h.applet.adf.fcp)
	}}
}

// testData is the Test Data command, which exists only inside a secure channel. P1 =
// '02' is our addition: the trigger for retransmission that TS 103 484-2, 6.4.2.1 asks
// for and does not define.
func (c *Card) testData(cmd apdu.Command) apdu.Response {
	const send, retrieve, askAgain = 0x00, 0x01, 0x02
	switch {
	case c.secure.running == nil:
		return status(apdu.StatusUnknownInstruction)
	case cmd.P1 == send && cmd.P2 == 0:
		return success(nil)
	case cmd.P1 != retrieve && cmd.P1 != askAgain:
		return status(apdu.StatusIncorrectP1P2)
	case len(cmd.Data) > 0:
		return status(apdu.StatusWrongLength)
	case cmd.P1 == askAgain:
		c.secure.running.resends = int(cmd.P2)
		return success(nil)
	case cmd.Ne == 0 || cmd.Ne == apdu.MaxShortNe:
		return status(apdu.StatusWarning)
	}
	return success(bytes.Repeat([]byte{cmd.P2}, cmd.Ne))
}
