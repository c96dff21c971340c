package ota

import (
	"fmt"
	"math"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
)

// A Script is commands for remote file management, in the compact format (TS 102 226, 5.1).
// The card runs them in order, stops at the first that fails, and answers only the last
// that it ran. A Script prints without its bytes.
type Script struct {
	data     []byte
	commands []apdu.Instruction
}

// NewScript joins 1 to 255 commands. Only the last may be one that reads, and if that
// also sends data, as SEARCH RECORD does, a GET RESPONSE is added. The response data of an
// earlier SELECT is not fetched.
func NewScript(requests ...apdu.Request) (Script, error) {
	var s Script
	for i, request := range requests {
		cmd, err := request.Command()
		if err == nil {
			err = s.add(cmd, i == len(requests)-1)
		}
		if err != nil {
			return Script{}, fmt.Errorf("command %d of the script: %w", i+1, err)
		}
	}
	if n := len(s.commands); n < 1 || n > math.MaxUint8 {
		return Script{}, callerr.BadArgument("a script has 1 to %d commands, not %d", math.MaxUint8, n)
	}
	return s, nil
}

func (s *Script) add(cmd apdu.Command, isLast bool) error {
	p3 := len(cmd.Data)
	switch {
	case cmd.Extended() || cmd.Ne < 0:
		return callerr.BadArgument("its lengths do not fit in one byte")
	case cmd.Case() == 2 && !isLast:
		return callerr.BadArgument("%v asks for data, which only the last command may", cmd.INS)
	case cmd.Case() == 2:
		p3 = cmd.Ne
	}
	s.data = append(append(s.data, byte(cmd.CLA), byte(cmd.INS), cmd.P1, cmd.P2, byte(p3)), cmd.Data...)
	s.commands = append(s.commands, cmd.INS)
	if cmd.Case() != 4 || !isLast {
		return nil
	}
	fetch := apdu.Command{INS: apdu.InsGetResponse, Ne: apdu.MaxShortNe}
	if cmd.CLA.IsGSM() {
		fetch.CLA = cmd.CLA
	}
	return s.add(fetch, true)
}

// Bytes returns the data of the [Packet] that carries the script.
func (s Script) Bytes() []byte { return slices.Clone(s.data) }

// Format prints the names of the commands, whatever the verb.
func (s Script) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "script %v", s.commands) }

// Parse returns the card's answer to the last command of the script. Its status may be 61XX,
// if data was left unfetched. If the card stopped earlier, or the last command did not end
// normally, the error is a [*ScriptError], and the answer to that command is returned too.
func (s Script) Parse(r Response) (apdu.Response, error) {
	const headerLen = 3 // the number of commands that ran, and the status of the last
	if !r.Received {
		return apdu.Response{}, ErrNoResponse
	}
	if len(r.Data) < headerLen || r.Data[0] < 1 || int(r.Data[0]) > len(s.commands) {
		return apdu.Response{}, fmt.Errorf("%w response: it is not the result of %d commands in the compact format", apdu.ErrMalformed, len(s.commands))
	}
	ran := int(r.Data[0])
	answer := apdu.Response{SW: apdu.Status(r.Data[1])<<8 | apdu.Status(r.Data[2]), Data: slices.Clone(r.Data[headerLen:])}
	const dataWaits, dataWaitsInSIM = 0x61, 0x9F
	if sw1 := answer.SW.SW1(); ran == len(s.commands) && (answer.SW.OK() || sw1 == dataWaits || sw1 == dataWaitsInSIM) {
		return answer, nil
	}
	return answer, &ScriptError{Number: ran, Total: len(s.commands), Instruction: s.commands[ran-1], Status: answer.SW}
}

// A ScriptError says at which command a card stopped. The commands before it have run.
type ScriptError struct {
	Number, Total int // from 1
	Instruction   apdu.Instruction
	Status        apdu.Status
}

func (e *ScriptError) Error() string {
	return fmt.Sprintf("the card stopped at command %d of %d, %v: %v", e.Number, e.Total, e.Instruction, e.Status)
}

// Unwrap returns the status.
func (e *ScriptError) Unwrap() error { return e.Status }
