package modem

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// A CommandError is a modem's refusal of an AT command. The port stays usable.
//
// With [errors.Is], code 10 is [reader.ErrNoCard], 14 is [reader.ErrBusy], and 3
// and 4 are [reader.ErrUnsupported]. So is a plain ERROR, unless the command was
// one that may have changed the card.
type CommandError struct {
	// Command is the name alone, such as "+CSIM", without what it carried.
	Command string
	// Code is that of +CME ERROR (TS 27.007, 9.2.1), or NoCode. A +CMS ERROR gets
	// the code of the same meaning, if there is one.
	Code int

	text       string // of a +CMS ERROR, or of a verbose error that is not the standard's
	mayHaveRun bool   // so nobody should try another way
}

// NoCode is the Code of a plain ERROR, and of a text that has no number.
const NoCode = -1

const (
	codeNotAllowed   = 3
	codeNotSupported = 4
	codeNoSIM        = 10
	codePINRequired  = 11
	codePUKRequired  = 12
	codeSIMFailure   = 13
	codeSIMBusy      = 14
	codePIN2Required = 17
	codePUK2Required = 18
	codeNotFound     = 22
	lastKnownCode    = 100
)

// meaning returns the verbose form of a code, or "".
func meaning(code int) string {
	return map[int]string{
		0:                "phone failure",
		codeNotAllowed:   "operation not allowed",
		codeNotSupported: "operation not supported",
		codeNoSIM:        "SIM not inserted",
		codePINRequired:  "SIM PIN required",
		codePUKRequired:  "SIM PUK required",
		codeSIMFailure:   "SIM failure",
		codeSIMBusy:      "SIM busy",
		15:               "SIM wrong",
		16:               "incorrect password",
		codePIN2Required: "SIM PIN2 required",
		codePUK2Required: "SIM PUK2 required",
		20:               "memory full",
		21:               "invalid index",
		codeNotFound:     "not found",
		23:               "memory failure",
		24:               "text string too long",
		lastKnownCode:    "unknown",
	}[code]
}

func (e *CommandError) Error() string {
	why := "ERROR"
	switch text := meaning(e.Code); {
	case e.text != "":
		why = e.text
	case text != "":
		why = fmt.Sprintf("%s (+CME ERROR: %d)", text, e.Code)
	case e.Code != NoCode:
		why = fmt.Sprintf("+CME ERROR: %d", e.Code)
	}
	return fmt.Sprintf("the modem refused AT%s: %s", e.Command, why)
}

// Is matches the errors of package reader.
func (e *CommandError) Is(target error) bool {
	switch target {
	case modemcard.ErrRefused:
		return true
	case modemcard.ErrDeclined:
		return e.Code != codeNoSIM && e.Code != codeSIMFailure && e.Code != codeSIMBusy
	}
	switch e.Code {
	case codeNoSIM:
		return target == reader.ErrNoCard
	case codeSIMBusy:
		return target == reader.ErrBusy
	case NoCode:
		return target == reader.ErrUnsupported && !e.mayHaveRun
	case codeNotAllowed, codeNotSupported:
		return target == reader.ErrUnsupported
	}
	return false
}

// parseRefusal returns nil unless line is a final result other than OK.
func parseRefusal(command, line string) *CommandError {
	e := &CommandError{Command: command, Code: NoCode}
	if line == "ERROR" || line == "COMMAND NOT SUPPORT" { // the second is Huawei's
		return e
	}
	name, detail, _ := strings.Cut(line, ":")
	if name != "+CME ERROR" && name != "+CMS ERROR" {
		return nil
	}
	detail = strings.TrimSpace(detail)
	if code, err := strconv.ParseUint(detail, 10, 16); err == nil {
		if e.Code = int(code); name == "+CMS ERROR" {
			e.Code = sameAsCMS(e.Code)
			e.text = fmt.Sprintf("%s (+CMS ERROR: %d)", cmp.Or(meaning(e.Code), "ERROR"), code)
		}
		return e
	}
	for code := range lastKnownCode + 1 {
		if detail != "" && strings.EqualFold(detail, meaning(code)) {
			e.Code = code
			return e
		}
	}
	if plainWords(detail) {
		e.text = detail
	}
	return e
}

// sameAsCMS returns the code that means what one of +CMS ERROR does (TS 27.005,
// 3.2.5), or NoCode. Some modems give those for any command that reaches the card.
func sameAsCMS(code int) int {
	same, ok := map[int]int{
		302: codeNotAllowed, 303: codeNotSupported, 310: codeNoSIM, 311: codePINRequired, 313: codeSIMFailure,
		314: codeSIMBusy, 316: codePUKRequired, 317: codePIN2Required, 318: codePUK2Required,
	}[code]
	if !ok {
		return NoCode
	}
	return same
}

// plainWords reports whether s is safe to show. It then has no control character,
// and cannot quote the hex of a PIN or a key.
func plainWords(s string) bool {
	const maxText, keyInHex = 80, 16
	for word := range strings.SplitSeq(s, " ") {
		if len(word) >= keyInHex || strings.ContainsFunc(word, func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' }) {
			return false
		}
	}
	return len(s) <= maxText
}

// errNoReply is an OK without the line that it should follow.
var errNoReply error = noReplyError{}

type noReplyError struct{}

func (noReplyError) Error() string {
	return reader.ErrProtocol.Error() + ": the modem's answer has no valid reply in it"
}

func (noReplyError) Is(target error) bool {
	return target == reader.ErrProtocol || target == modemcard.ErrDeclined
}
