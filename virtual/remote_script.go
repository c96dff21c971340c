package virtual

import (
	"math"

	"github.com/uicc/uicc/apdu"
)

// A remoteSession runs one script in the compact format (TS 102 226, 5.1 and clause 7).
type remoteSession struct {
	host    *Host
	cursor  Cursor
	waiting []byte // for GET RESPONSE
}

// runScript runs commands until one fails, starting in an application or, for nil, at the MF.
// It returns how many ran, and the status and data of the last.
func runScript(h *Host, application apdu.AID, script []byte) []byte {
	s := &remoteSession{host: h, cursor: Cursor{Privileged: true}}
	last, ran := success(nil), 0
	if application != nil {
		last = h.Run(&s.cursor, apdu.Command{INS: apdu.InsSelect, P1: byte(apdu.ByAID), P2: selectNoData, Data: application})
	}
	for ; len(script) > 0 && ran < math.MaxUint8 && letsScriptGoOn(last.SW); ran++ {
		cmd, rest, whole := nextRemoteCommand(script)
		if last, script = status(apdu.StatusWrongLength), rest; whole {
			last = s.run(cmd)
		}
		if !carriesData(cmd.INS, cmd.P1, cmd.P2) { // only the last command may read
			script = nil
		}
	}
	if h.card.gsm {
		last.SW = gsmStatus(last.SW)
	}
	return append([]byte{byte(ran), last.SW.SW1(), last.SW.SW2()}, last.Data...)
}

func letsScriptGoOn(sw apdu.Status) bool {
	return sw.OK() || sw.Warning() || sw.SW1() == sw1Waiting || sw.SW1() == sw1GSMWaiting
}

// nextRemoteCommand takes a command off a script, where it stands as under T=0.
func nextRemoteCommand(script []byte) (cmd apdu.Command, rest []byte, whole bool) {
	const headerLen = 5
	if len(script) < headerLen {
		return cmd, nil, false
	}
	cmd = apdu.Command{CLA: apdu.Class(script[0]), INS: apdu.Instruction(script[1]), P1: script[2], P2: script[3], Ne: apdu.MaxShortNe}
	switch p3, rest := int(script[4]), script[headerLen:]; {
	case !carriesData(cmd.INS, cmd.P1, cmd.P2):
		if p3 != 0 {
			cmd.Ne = p3
		}
		return cmd, rest, true
	case p3 <= len(rest):
		cmd.Data = rest[:p3]
		return cmd, rest[p3:], true
	}
	return cmd, nil, false
}

func (s *remoteSession) run(cmd apdu.Command) apdu.Response {
	waiting := s.waiting
	s.waiting = nil
	switch cmd.INS { // the mandatory commands of table 7.1
	case apdu.InsGetResponse:
		if waiting == nil {
			return status(apdu.StatusTechnicalProblem)
		}
		return success(waiting[:min(len(waiting), cmd.Ne)])
	case apdu.InsReadBinary:
		return s.readBinary(cmd)
	case apdu.InsSelect:
		if apdu.Selection(cmd.P1) == apdu.ByAID {
			return status(apdu.StatusIncorrectP1P2)
		}
	case apdu.InsUpdateBinary, apdu.InsReadRecord, apdu.InsUpdateRecord, apdu.InsSearchRecord, apdu.InsIncrease,
		apdu.InsDeactivateFile, apdu.InsActivateFile, apdu.InsCreateFile, apdu.InsDeleteFile, apdu.InsResizeFile,
		apdu.InsSetData, apdu.InsRetrieveData:
	default:
		return status(apdu.StatusUnknownInstruction)
	}
	r := s.host.Run(&s.cursor, cmd)
	if len(r.Data) == 0 || !carriesData(cmd.INS, cmd.P1, cmd.P2) {
		return r
	}
	s.waiting = r.Data
	switch {
	case r.SW != apdu.StatusOK:
		return status(r.SW)
	case s.host.card.gsm:
		return status(withLength(sw1GSMWaiting, len(r.Data)))
	}
	return status(withLength(sw1Waiting, len(r.Data)))
}

// readBinary reads to the end of the file where P3 is 0, however far that is.
func (s *remoteSession) readBinary(cmd apdu.Command) apdu.Response {
	const bySFI = 0x80
	r := s.host.Run(&s.cursor, cmd)
	if cmd.Ne != apdu.MaxShortNe || len(r.Data) == 0 {
		return r
	}
	offset := int(cmd.P2)
	if cmd.P1&bySFI == 0 {
		offset |= int(cmd.P1) << 8
	}
	f := s.cursor.channel.ef // which the command has shown to be readable
	if sw, unknown := f.refuses(len(f.data)); unknown {
		return status(sw)
	}
	return success(f.data[offset:])
}
