package explain

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/reader"
)

// maxEvents bounds the commands on files and PINs that are kept for an image.
const maxEvents = 1 << 19

// An event is a command that bears on the image. Events are kept until the trace ends,
// since only a later one may tell which file an SFI or the start of an AID stands for.
type event struct {
	apdu.Command
	position int
	session  int // counts the resets before it
	file     follow.File
	sent     follow.Masked // the command's data
	received follow.Masked
	status   apdu.Status // 0 if no response came
	// resized says that the card corrected the length that was asked for.
	resized bool
}

// An eventLog gathers the events of a trace, from inside its secure channels too.
type eventLog struct {
	events    []event
	atr       []byte // the first
	session   int
	omissions []omission
	err       error
}

// An omission counts the steps that one reason keeps out of the image.
type omission struct {
	reason       string
	steps, first int
}

// The reasons for an omission.
const (
	unknownFile    = "the trace does not tell which file is meant, so the command is left out"
	unreadableStep = "a damaged or masked command is left out"
	closedChannel  = "commands in a secure channel that is not opened are left out"
	notAFileSystem = "the image has no toolkit and no applets, so it will not answer these commands as the card did"
	presentedPIN   = "the image has the virtual card's test values in place of the PINs and ADM keys that were presented"
	authenticated  = "the image has the virtual card's test keys, so it will not answer AUTHENTICATE as the card did"
)

func (l *eventLog) omit(position int, reason string) {
	i := slices.IndexFunc(l.omissions, func(o omission) bool { return o.reason == reason })
	if i < 0 {
		i, l.omissions = len(l.omissions), append(l.omissions, omission{reason: reason, first: position})
	}
	l.omissions[i].steps++
}

// step sees each step as it would be shown, and reports whether more are wanted.
func (l *eventLog) step(s Step) bool {
	switch cmd, _ := s.command(); {
	case s.Name == "reset":
		l.session++
	case cmd.INS == 0:
		l.omit(s.Position, unreadableStep)
	case cmd.INS == apdu.InsTransactData:
		l.omit(s.Position, closedChannel)
	}
	return l.err == nil
}

// answerToReset notes an ATR. A warm reset may give other interface bytes than a cold one,
// so only the historical bytes tell cards apart. A nil log takes nothing.
func (l *eventLog) answerToReset(position int, atr []byte) {
	const longest = 33
	if l == nil || l.err != nil || len(atr) == 0 || len(atr) > longest || bytes.Equal(atr, l.atr) {
		return
	}
	if l.atr == nil {
		l.atr = bytes.Clone(atr)
		return
	}
	first, firstErr := reader.ParseATR(l.atr)
	next, err := reader.ParseATR(atr)
	if firstErr != nil || err != nil || !bytes.Equal(first.Historical, next.Historical) {
		l.err = twoCards(position, fmt.Sprintf("the ATR is %X, and before it was %X", atr, l.atr))
	}
}

func twoCards(position int, sign string) error {
	return fmt.Errorf("%w: at %d %s; cut the trace at the reset before that", ErrTwoCards, position, sign)
}

// command takes a whole command. A nil log takes nothing.
func (l *eventLog) command(c *command) {
	if l == nil || l.err != nil {
		return
	}
	cmd, err := apdu.ParseCommand(c.first.Command.Bytes)
	switch {
	case err != nil: // step counts it
	case cmd.IsGlobalPlatform(), cmd.INS == apdu.InsEnvelope, cmd.INS == apdu.InsFetch:
		l.omit(c.Position, notAFileSystem)
	case cmd.CLA.IsSecured():
		l.omit(c.Position, closedChannel)
	case cmd.INS == apdu.InsAuthenticate, cmd.INS == apdu.InsAuthenticateOdd:
		l.omit(c.Position, authenticated)
	case len(l.events) == maxEvents:
		l.err = fmt.Errorf("the trace has more than %d commands on files: split it with editcap", maxEvents)
	case worksOnFile(cmd.INS), isPINCommand(cmd.INS), cmd.INS == apdu.InsStatus && len(c.response.Bytes) > 0:
		l.events = append(l.events, event{cmd, c.Position, l.session, c.first.File, c.first.Data, c.response, c.Status, c.resized})
	}
}

func worksOnFile(ins apdu.Instruction) bool {
	switch ins {
	case apdu.InsSelect, apdu.InsReadBinary, apdu.InsUpdateBinary, apdu.InsReadRecord, apdu.InsUpdateRecord,
		apdu.InsSearchRecord, apdu.InsIncrease, apdu.InsRetrieveData, apdu.InsSetData,
		apdu.InsCreateFile, apdu.InsDeleteFile, apdu.InsResizeFile, apdu.InsActivateFile, apdu.InsDeactivateFile:
		return true
	}
	return false
}

func isPINCommand(ins apdu.Instruction) bool {
	return ins.CarriesSecret() && ins != apdu.InsSuspendUICC
}

// done reports whether the card carried out the command, perhaps with a warning.
func (e *event) done() bool { return succeeded(e.status) || e.status.Warning() }

// mayBeDone is also true if no response came.
func (e *event) mayBeDone() bool { return e.done() || e.status == 0 }
