package virtual

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/gpwire"
)

// A handler runs one command on a logical channel. The data that it returns may
// be a file's own bytes, and is good only until the next command.
type handler func(c *Card, ch *channel, cmd apdu.Command) apdu.Response

// The classes in which an instruction exists (TS 102 221, table 10.5).
type classes uint8

const (
	interindustry classes = iota // '0X', '4X' and '6X'
	proprietary                  // '8X', 'CX' and 'EX'
	basicOnly                    // '80'
)

func uiccCommand(ins apdu.Instruction) (handler, classes) {
	switch ins {
	case apdu.InsSelect:
		return (*Card).selectFile, interindustry
	case apdu.InsStatus:
		return (*Card).getStatus, proprietary
	case apdu.InsReadBinary:
		return (*Card).readBinary, interindustry
	case apdu.InsUpdateBinary:
		return (*Card).updateBinary, interindustry
	case apdu.InsReadRecord:
		return (*Card).readRecord, interindustry
	case apdu.InsUpdateRecord:
		return (*Card).updateRecord, interindustry
	case apdu.InsSearchRecord:
		return (*Card).searchRecord, interindustry
	case apdu.InsIncrease:
		return (*Card).increase, proprietary
	case apdu.InsRetrieveData:
		return (*Card).retrieveData, proprietary
	case apdu.InsSetData:
		return (*Card).setData, proprietary
	case apdu.InsVerifyPIN, apdu.InsChangePIN, apdu.InsDisablePIN, apdu.InsEnablePIN, apdu.InsUnblockPIN:
		return (*Card).pinCommand, interindustry
	case apdu.InsDeactivateFile, apdu.InsActivateFile:
		return (*Card).setLifeCycle, interindustry
	case apdu.InsCreateFile:
		return (*Card).createFile, interindustry
	case apdu.InsDeleteFile:
		return (*Card).deleteFile, interindustry
	case apdu.InsResizeFile:
		return (*Card).resizeFile, proprietary
	case apdu.InsAuthenticate:
		return (*Card).authenticate, interindustry
	case apdu.InsAuthenticateOdd:
		return (*Card).authenticateOdd, interindustry
	case apdu.InsGetChallenge:
		return (*Card).getChallenge, interindustry
	case apdu.InsGetIdentity:
		return (*Card).getIdentity, proprietary
	case apdu.InsManageChannel:
		return (*Card).manageChannel, interindustry
	case apdu.InsTerminalCapability:
		return (*Card).terminalCapability, proprietary
	case apdu.InsTerminalProfile, apdu.InsEnvelope, apdu.InsFetch, apdu.InsTerminalResponse:
		return (*Card).toolkitCommand, basicOnly
	case apdu.InsSuspendUICC:
		return (*Card).suspend, basicOnly
	case apdu.InsGetResponse:
		return (*Card).nothingWaits, interindustry
	}
	return nil, 0
}

func (c *Card) knows(ins apdu.Instruction) bool {
	if c.gsm {
		return gsmCommand(ins) != nil
	}
	run, _ := uiccCommand(ins)
	return run != nil
}

// checkClass checks the class byte and its logical channel (TS 102 221, 10.1.1).
func (c *Card) checkClass(cmd apdu.Command) apdu.Status {
	var secureMessaging apdu.Class
	switch coding := cmd.CLA & 0x70; {
	case cmd.CLA == apdu.ClassGSM && (c.gsm || c.family.takesClassGSM()):
	case c.gsm:
		return apdu.StatusUnknownClass
	case coding == 0x00:
		secureMessaging = 0x0C
	case coding == 0x40 || coding == 0x60:
		secureMessaging = 0x20
	default:
		return apdu.StatusUnknownClass
	}
	switch {
	case !c.channels[cmd.CLA.Channel()].open:
		return apdu.StatusChannelNotSupported
	case cmd.CLA&secureMessaging != 0:
		return apdu.StatusSecureMessagingNotSupported
	}
	return apdu.StatusOK
}

// admit is checkClass, but leaves the class of an applet's command to the applet.
func (c *Card) admit(ch *channel, cmd apdu.Command) apdu.Status {
	if c.forApplet(ch, cmd) {
		return apdu.StatusOK
	}
	return c.checkClass(cmd)
}

// process runs a command that came over the card's contacts.
func (c *Card) process(cmd apdu.Command) apdu.Response {
	if c.suspended != nil && !mayPrecedeResume(cmd) {
		c.suspended = nil
	}
	if sw := c.admit(c.channelOf(cmd), cmd); sw != apdu.StatusOK {
		return status(sw)
	}
	number := cmd.CLA.Channel()
	if !c.gsm {
		if r, answered := c.secureCommand(number, cmd); answered {
			return r
		}
	}
	return c.dispatch(&c.channels[number], cmd)
}

// execute runs a command that came through a secure channel or from an applet on
// the channel ch, whichever one its class names. No T=0 rule applies to it.
func (c *Card) execute(ch *channel, cmd apdu.Command) apdu.Response {
	if cmd.Extended() || cmd.Ne < 0 {
		return status(apdu.StatusWrongLength)
	}
	var err error
	if cmd.CLA, err = gpwire.OnChannel(cmd.CLA, apdu.BasicChannel); err != nil {
		return status(apdu.StatusUnknownClass)
	}
	if sw := c.admit(ch, cmd); sw != apdu.StatusOK {
		return status(sw)
	}
	exact, toApplet := c.t0.exact, c.forApplet(ch, cmd)
	c.t0.exact = false
	r := c.dispatch(ch, cmd)
	c.t0.exact = exact
	if toApplet && len(r.Data) > cmd.Ne { // there is no GET RESPONSE for the rest
		return status(apdu.StatusWrongLength)
	}
	r.Data = slices.Clone(r.Data[:min(len(r.Data), cmd.Ne)])
	return r
}

func (c *Card) dispatch(ch *channel, cmd apdu.Command) apdu.Response {
	if c.forApplet(ch, cmd) {
		return ch.runApplet(cmd)
	}
	if r, answered := c.familyCommand(ch, cmd); answered {
		return r
	}
	run, class := uiccCommand(cmd.INS)
	if c.gsm {
		run = gsmCommand(cmd.INS)
	}
	switch {
	case run == nil:
		return status(apdu.StatusUnknownInstruction)
	case c.gsm:
	case (class == interindustry) != (cmd.CLA&apdu.ClassUICC == 0), class == basicOnly && cmd.CLA != apdu.ClassUICC:
		return status(apdu.StatusUnknownClass)
	}
	if len(cmd.Data) > 0 && !carriesData(cmd.INS, cmd.P1, cmd.P2) {
		return status(apdu.StatusWrongLength)
	}
	return run(c, ch, cmd)
}

// nothingWaits is GET RESPONSE out of turn (TS 102 221, 12.1.1.1).
func (c *Card) nothingWaits(_ *channel, cmd apdu.Command) apdu.Response {
	if cmd.P1 != 0 || cmd.P2 != 0 {
		return status(apdu.StatusIncorrectP1P2)
	}
	return status(apdu.StatusTechnicalProblem)
}

// getChallenge is GET CHALLENGE (TS 102 221, 11.1.18).
func (c *Card) getChallenge(_ *channel, cmd apdu.Command) apdu.Response {
	switch {
	case cmd.P1 != 0 || cmd.P2 != 0:
		return status(apdu.StatusIncorrectP1P2)
	case cmd.Ne == 0:
		return status(apdu.StatusWrongLength)
	}
	challenge, ok := c.random(cmd.Ne)
	if !ok {
		return status(apdu.StatusTechnicalProblem)
	}
	return success(challenge)
}
