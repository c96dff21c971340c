// Package serialport opens the serial ports of the operating system. It is the
// only package that imports go.bug.st/serial, which the build tag noserialport
// leaves out.
package serialport

import (
	"errors"
	"io"
)

// Parity is the parity of a character.
type Parity uint8

// The parities.
const (
	NoParity Parity = iota
	EvenParity
	OddParity
)

// Format is the rate and framing of characters with 8 data bits.
type Format struct {
	Baud        int
	Parity      Parity
	TwoStopBits bool
}

// Port is an open serial port. Close interrupts Read.
type Port interface {
	io.ReadWriteCloser
	SetFormat(Format) error
	SetRTS(on bool) error
	SetDTR(on bool) error
	// HasModemLines is false for a pseudo-terminal, among others.
	HasModemLines() bool
	// Damaged counts the characters read with a parity or framing error. Only
	// Linux reports them.
	Damaged() int64
	// ResetInputBuffer drops what the operating system has received.
	ResetInputBuffer() error
}

var (
	// ErrBusy means that another program has the port.
	ErrBusy = errors.New("another program has the port")
	// ErrRate means that the port works, but not in that format.
	ErrRate = errors.New("the port does not have this baud rate")
)
