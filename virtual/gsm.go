package virtual

import (
	"bytes"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// The status words of a 2G SIM (TS 51.011, 9.4).
const (
	gsmNoEF         apdu.Status = 0x9400
	gsmOutOfRange   apdu.Status = 0x9402
	gsmNotFound     apdu.Status = 0x9404
	gsmInconsistent apdu.Status = 0x9408
	gsmNoCHV        apdu.Status = 0x9802
	gsmDenied       apdu.Status = 0x9804
	gsmCHVStatus    apdu.Status = 0x9808
	gsmInvalidated  apdu.Status = 0x9810
	gsmBlocked      apdu.Status = 0x9840
)

const (
	insSleep apdu.Instruction = 0xFA
	dfGSM    apdu.FileID      = 0x7F20
)

// gsmStatus returns what a 2G SIM says where a UICC says sw.
func gsmStatus(sw apdu.Status) apdu.Status {
	switch sw {
	case apdu.StatusNoEFSelected:
		return gsmNoEF
	case apdu.StatusRecordNotFound:
		return gsmOutOfRange
	case apdu.StatusFileNotFound:
		return gsmNotFound
	case apdu.StatusWrongStructure:
		return gsmInconsistent
	case apdu.StatusDataNotFound:
		return gsmNoCHV
	case apdu.StatusSecurityNotSatisfied:
		return gsmDenied
	case apdu.StatusDataInvalidated:
		return gsmInvalidated
	case apdu.StatusBlocked, statusTriesLeft:
		return gsmBlocked
	case apdu.StatusIncorrectP1P2:
		return apdu.StatusWrongP1P2
	case apdu.StatusInconsistentLc:
		return apdu.StatusWrongLength
	case apdu.StatusConditionsNotSatisfied, statusContextNotSupported:
		return apdu.StatusTechnicalProblem
	}
	if _, wrongPIN := sw.Tries(); wrongPIN {
		return gsmDenied
	}
	if sw.SW1() == sw1WrongLe {
		return withLength(sw1GSMWrongP3, int(sw.SW2()))
	}
	return sw
}

// gsmCommand returns the handler of a command in class 'A0' (TS 51.011, 9.2). Most
// are those of a UICC, with fewer parameters allowed.
func gsmCommand(ins apdu.Instruction) handler {
	switch ins {
	case apdu.InsSearchRecord:
		return (*Card).seek
	case apdu.InsVerifyPIN, apdu.InsChangePIN, apdu.InsDisablePIN, apdu.InsEnablePIN, apdu.InsUnblockPIN:
		return (*Card).chvCommand
	case apdu.InsSelect, apdu.InsStatus, apdu.InsIncrease, apdu.InsDeactivateFile, apdu.InsActivateFile,
		apdu.InsAuthenticate, insSleep:
		return (*Card).gsmPlainCommand
	case apdu.InsReadBinary, apdu.InsUpdateBinary, apdu.InsReadRecord, apdu.InsUpdateRecord, apdu.InsGetResponse,
		apdu.InsTerminalProfile, apdu.InsEnvelope, apdu.InsFetch, apdu.InsTerminalResponse:
		run, _ := uiccCommand(ins)
		return run
	}
	return nil
}

// gsmPlainCommand runs the commands that have no P1 or P2, and data of one length.
func (c *Card) gsmPlainCommand(ch *channel, cmd apdu.Command) apdu.Response {
	length := 0
	switch cmd.INS {
	case apdu.InsSelect:
		length = 2
	case apdu.InsIncrease:
		length = 3
	case apdu.InsAuthenticate:
		length = challengeLength
	}
	switch {
	case cmd.P1 != 0 || cmd.P2 != 0:
		return status(apdu.StatusWrongP1P2)
	case len(cmd.Data) != length:
		return status(withLength(sw1GSMWrongP3, length))
	case cmd.INS == insSleep:
		return success(nil)
	case cmd.INS == apdu.InsAuthenticate:
		return c.runGSMAlgorithm(ch, cmd)
	case cmd.INS == apdu.InsSelect:
		cmd.P2 = selectFCP
	}
	run, _ := uiccCommand(cmd.INS)
	return run(c, ch, cmd)
}

// chvCommand runs the CHV commands (TS 51.011, 9.2.9 to 9.2.13). For the ADM keys P2
// is the access level, and the levels 4 to 9 are taken for ADM1, as in package fcp.
func (c *Card) chvCommand(ch *channel, cmd apdu.Command) apdu.Response {
	const chv1, chv2, firstADM = 0x01, 0x02, 0x04
	switching := cmd.INS == apdu.InsDisablePIN || cmd.INS == apdu.InsEnablePIN
	switch key := apdu.KeyRef(cmd.P2); {
	case cmd.P1 != 0, switching && key != chv1, cmd.INS == apdu.InsUnblockPIN && key == chv1:
		return status(apdu.StatusWrongP1P2)
	case len(cmd.Data) == 0:
		return status(apdu.StatusWrongLength)
	case key == chv1, key == 0 && cmd.INS == apdu.InsUnblockPIN:
		cmd.P2 = byte(apdu.PIN1)
	case key == chv2:
		cmd.P2 = byte(apdu.PIN2)
	case firstADM <= key && key <= apdu.ADM5:
		cmd.P2 = byte(max(key, apdu.ADM1))
	default:
		return status(apdu.StatusWrongP1P2)
	}
	r := c.pinCommand(ch, cmd)
	if r.SW == apdu.StatusDataInvalidated || r.SW == apdu.StatusConditionsNotSatisfied {
		r.SW = gsmCHVStatus
	}
	return r
}

// seek is SEEK (TS 51.011, 9.2.7).
func (c *Card) seek(ch *channel, cmd apdu.Command) apdu.Response {
	const backward, fromPointer, type2 = 0x01, 0x02, 0x10
	if cmd.P1 != 0 || cmd.P2&^(backward|fromPointer|type2) != 0 {
		return status(apdu.StatusWrongP1P2)
	}
	f, sw := c.target(ch, 0, fcp.Read, fcp.LinearFixed)
	if sw != apdu.StatusOK {
		return status(sw)
	}
	if sw, refused := f.refuses(len(f.data)); refused {
		return status(sw)
	}
	if len(cmd.Data) == 0 || len(cmd.Data) > f.info.RecordLength {
		return status(apdu.StatusWrongLength)
	}
	pointer, forward := 0, cmd.P2&backward == 0
	if cmd.P2&fromPointer != 0 {
		pointer = ch.record
	}
	found := f.scan(f.step(pointer, forward), forward, func(record []byte) bool { return bytes.HasPrefix(record, cmd.Data) })
	if len(found) == 0 {
		return status(gsmNotFound)
	}
	if ch.record = int(found[0]); cmd.P2&type2 == 0 {
		return success(nil)
	}
	return success(found[:1])
}

// runGSMAlgorithm is RUN GSM ALGORITHM (TS 51.011, 9.2.16), with GSM-Milenage.
func (c *Card) runGSMAlgorithm(ch *channel, cmd apdu.Command) apdu.Response {
	if !apdu.MF(dfGSM).Contains(ch.df.path) || !c.granted(apdu.PIN1, ch.df) {
		return status(gsmDenied)
	}
	cipher := c.cipher(nil, true)
	if cipher == nil {
		return status(statusContextNotSupported)
	}
	triplet := cipher.Triplet([challengeLength]byte(cmd.Data))
	return success(append(triplet.SRES[:], triplet.Kc[:]...))
}
