package qmi

import (
	"github.com/uicc/uicc/reader/wwan"
)

// The errors that the driver acts on.
const (
	codeInvalidClient = 7
	codeFileNotFound  = 80
)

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
	e := &wwan.CommandError{Protocol: wwan.QMI, Command: op.name, Code: uint32(code)}
	if sw := m.status(statusTag); statusTag != 0 && !sw.OK() { // after a success, it was the modem that failed
		e.SW = sw
	}
	return e
}
