package qmi

import (
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// An Error is a modem's refusal of a request. The connection stays usable.
//
// With [errors.Is], "access denied" and "not supported" are [reader.ErrUnsupported],
// "no SIM" is [reader.ErrNoCard], and "not ready" is [reader.ErrBusy].
type Error struct {
	// Request is the message's name, such as "Open Logical Channel".
	Request string
	// Code is the QMI protocol error.
	Code uint16
	// SW is the card's status, if the modem gave it. Otherwise it is 0.
	SW apdu.Status
}

const (
	codeInvalidClient = 7
	codeNoResources   = 68
	codeFileNotFound  = 80
)

// codes names the errors that the driver's requests may meet.
var codes = map[uint16]struct {
	text  string
	match error
}{
	1:                 {"malformed message", nil},
	2:                 {"no memory", nil},
	3:                 {"internal error", nil},
	5:                 {"no client identifier is free", reader.ErrBusy},
	codeInvalidClient: {"invalid client identifier", reader.ErrReset},
	9:                 {"invalid handle", nil},
	17:                {"missing argument", nil},
	19:                {"argument too long", nil},
	23:                {"device in use", reader.ErrBusy},
	25:                {"not supported by the device", reader.ErrUnsupported},
	26:                {"no effect", nil},
	31:                {"invalid service type", reader.ErrUnsupported},
	37:                {"card not initialised", reader.ErrBusy},
	48:                {"invalid argument", nil},
	52:                {"device not ready", reader.ErrBusy},
	codeNoResources:   {"insufficient resources", nil},
	71:                {"invalid command", reader.ErrUnsupported},
	codeFileNotFound:  {"file not found", nil},
	82:                {"access denied", reader.ErrUnsupported},
	94:                {"not supported", reader.ErrUnsupported},
	102:               {"no SIM", reader.ErrNoCard},
}

func (e *Error) Error() string {
	why := fmt.Sprintf("QMI error %d", e.Code)
	if text := codes[e.Code].text; text != "" {
		why = fmt.Sprintf("%s (%s)", text, why)
	}
	if e.SW != 0 {
		why += ", as the card said: " + e.SW.Error()
	}
	return fmt.Sprintf("the modem refused %s: %s", e.Request, why)
}

// Is matches the errors of package reader.
func (e *Error) Is(target error) bool {
	match := codes[e.Code].match
	switch target {
	case modemcard.ErrRefused:
		return match != reader.ErrReset
	case modemcard.ErrDeclined:
		return match == nil
	case modemcard.ErrNoChannel: // the statuses are those of MANAGE CHANNEL
		return e.Code == codeNoResources || e.SW == apdu.StatusFunctionNotSupported || e.SW == apdu.StatusChannelNotSupported
	}
	return target == match
}

// Unwrap returns the card's status, or nil if the error tells nothing of it.
func (e *Error) Unwrap() error {
	switch {
	case e.SW != 0:
		return e.SW
	case e.Code == codeFileNotFound:
		return apdu.StatusFileNotFound
	}
	return nil
}

// result returns the error in a response, if there is one. statusTag is that of the field
// in which this message has the card's status, or 0.
func (m message) result(op operation, statusTag byte) error {
	d := m.field(tagResult)
	failed, code := d.uint16() != 0, d.uint16()
	if d.short {
		return malformed(op)
	}
	if !failed {
		return nil
	}
	e := &Error{Request: op.name, Code: code}
	if sw := m.status(statusTag); statusTag != 0 && !sw.OK() { // after a success, it was the modem that failed
		e.SW = sw
	}
	return e
}
