package wwan

import (
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// A CommandError is a modem's refusal of a command. The connection stays usable.
//
// With [errors.Is], what the modem denies or lacks is [reader.ErrUnsupported], a missing
// card is [reader.ErrNoCard], a modem or card that is not ready is [reader.ErrBusy], and a
// client or channel that the modem has forgotten is [reader.ErrReset].
type CommandError struct {
	Protocol Protocol
	// Command is the message's name, such as "Open Logical Channel".
	Command string
	// Code is the QMI protocol error, or the MBIM status.
	Code uint32
	// SW is the card's status, if the modem gave it. Otherwise it is 0.
	SW apdu.Status
}

func (e *CommandError) meaning() meaning { return meanings[e.Protocol][e.Code] }

func (e *CommandError) Error() string {
	var why string
	switch {
	case e.Protocol != MBIM:
		why = fmt.Sprintf("%s error %d", e.Protocol, e.Code)
	case e.Code < 1<<31:
		why = fmt.Sprintf("MBIM status %d", e.Code)
	default: // those of Microsoft's services are written in hex
		why = fmt.Sprintf("MBIM status %X", e.Code)
	}
	if text := e.meaning().text; text != "" {
		why = fmt.Sprintf("%s (%s)", text, why)
	}
	if e.SW != 0 {
		why += ", as the card said: " + e.SW.Error()
	}
	return fmt.Sprintf("the modem refused %s: %s", e.Command, why)
}

// Is matches the errors of package reader.
func (e *CommandError) Is(target error) bool {
	m := e.meaning()
	switch target {
	case modemcard.ErrRefused:
		return m.match != reader.ErrReset
	case modemcard.ErrDeclined:
		return m.match == nil
	case modemcard.ErrNoChannel: // QMI may tell that only by the status of MANAGE CHANNEL
		return m.noChannel || e.Protocol == QMI && (e.SW == apdu.StatusFunctionNotSupported || e.SW == apdu.StatusChannelNotSupported)
	}
	return target == m.match
}

// Unwrap returns the card's status, or nil if the error tells nothing of it.
func (e *CommandError) Unwrap() error {
	switch {
	case e.SW != 0:
		return e.SW
	case e.meaning().notFound:
		return apdu.StatusFileNotFound
	}
	return nil
}
