package mbim

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// An Error is a modem's refusal of a command. The connection stays usable.
//
// With [errors.Is], "no device support" and "not allowed" are [reader.ErrUnsupported],
// "SIM not inserted" is [reader.ErrNoCard], "busy" and "not initialised" are
// [reader.ErrBusy], and "invalid logical channel" is [reader.ErrReset].
type Error struct {
	// Command is the command's name, such as "Open Channel".
	Command string
	// Status is the MBIM status code.
	Status uint32
	// SW is the card's status, if the modem gave it. Otherwise it is 0.
	SW apdu.Status
}

const (
	statusNoSupport      = 9
	statusNoChannels     = 0x87430001
	statusSelectFailed   = 0x87430002
	statusInvalidChannel = 0x87430003
)

// statuses names those that the driver's commands may meet.
var statuses = map[uint32]struct {
	text  string
	match error
}{
	1:                    {"busy", reader.ErrBusy},
	2:                    {"failure", nil},
	3:                    {"SIM not inserted", reader.ErrNoCard},
	4:                    {"bad SIM", nil},
	5:                    {"PIN required", nil},
	statusNoSupport:      {"no device support", reader.ErrUnsupported},
	14:                   {"not initialised", reader.ErrBusy},
	21:                   {"invalid parameters", nil},
	27:                   {"toolkit busy", reader.ErrBusy},
	28:                   {"operation not allowed", reader.ErrUnsupported},
	34:                   {"invalid operation for the service", reader.ErrUnsupported},
	statusNoChannels:     {"no logical channel is free", nil},
	statusSelectFailed:   {"SELECT failed", nil},
	statusInvalidChannel: {"invalid logical channel", reader.ErrReset},
}

func (e *Error) Error() string {
	why := fmt.Sprintf("MBIM status %d", e.Status)
	if e.Status >= 1<<31 { // those of Microsoft's services are written in hex
		why = fmt.Sprintf("MBIM status %X", e.Status)
	}
	if text := statuses[e.Status].text; text != "" {
		why = fmt.Sprintf("%s (%s)", text, why)
	}
	if e.SW != 0 {
		why += ", as the card said: " + e.SW.Error()
	}
	return fmt.Sprintf("the modem refused %s: %s", e.Command, why)
}

// Is matches the errors of package reader.
func (e *Error) Is(target error) bool {
	match := statuses[e.Status].match
	switch target {
	case modemcard.ErrRefused:
		return match != reader.ErrReset
	case modemcard.ErrDeclined:
		return match == nil
	case modemcard.ErrNoChannel:
		return e.Status == statusNoChannels
	}
	return target == match
}

// Unwrap returns the card's status, or nil if the error tells nothing of it.
func (e *Error) Unwrap() error {
	switch {
	case e.SW != 0:
		return e.SW
	case e.Status == statusSelectFailed:
		return apdu.StatusFileNotFound
	}
	return nil
}

// errNotOpened means that the function is closed: it was never opened, the modem has
// restarted, or another program has closed it.
var errNotOpened = fmt.Errorf("%w: the modem's MBIM function is closed", reader.ErrReset)

// functionError returns nil unless the modem has rejected a message as such.
func functionError(name string, reply block) error {
	const notOpened = 5
	if reply.number(0) != typeError {
		return nil
	}
	if code := reply.number(3); code != notOpened {
		return fmt.Errorf("%w: the modem rejected the message %s (MBIM function error %d)", reader.ErrProtocol, name, code)
	}
	return errNotOpened
}

// hasStatus reports a refusal with an MBIM status.
func hasStatus(err error, status uint32) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Status == status
}
