package control

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
	"github.com/uicc/uicc/reader/wwan"
)

// The bounds of the drivers' options.
const (
	MaxSlot                  = 5         // the highest that QMI can name
	MinTransfer, MaxTransfer = 64, 65535 // of the longest MBIM frame
)

// An Opener is a driver with its options.
type Opener struct {
	Protocol wwan.Protocol
	// Check fails if the options are wrong.
	Check func() error
	// Connect takes a line over.
	Connect func(context.Context, Line) (*reader.Conn, error)
}

// Open connects through a control device, or its proxy.
func (o Opener) Open(ctx context.Context, device string, proxy wwan.Proxy) (conn *reader.Conn, err error) {
	var line Line
	if err = o.Check(); err == nil {
		line, err = openLine(o.Protocol, device, proxy)
	}
	if err == nil {
		conn, err = o.Connect(ctx, line)
	}
	if err != nil {
		return nil, fmt.Errorf("open the %s modem %q: %w", o.Protocol, device, err)
	}
	return conn, nil
}

// New connects through a device of the caller's, which it closes if it fails.
func (o Opener) New(ctx context.Context, device io.ReadWriteCloser) (conn *reader.Conn, err error) {
	if err = o.Check(); err == nil {
		conn, err = o.Connect(ctx, Line{ReadWriteCloser: device, Protocol: o.Protocol, Name: "modem"})
	} else {
		_ = device.Close() // nothing was written to it
	}
	if err != nil {
		return nil, fmt.Errorf("open the %s modem: %w", o.Protocol, err)
	}
	return conn, nil
}

// CheckOptions checks the options that both drivers have.
func CheckOptions(timeout time.Duration, aid apdu.AID) error {
	switch {
	case timeout < 0:
		return errors.New("the timeout cannot be negative")
	case len(aid) > modemcard.MaxAID:
		return fmt.Errorf("the AID has %d bytes, and the limit is %d", len(aid), modemcard.MaxAID)
	}
	return nil
}
