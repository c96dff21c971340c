package mbim

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/reader/wwan"
)

// Options say how to use a modem. The zero value finds out by itself.
type Options struct {
	// Proxy says whether to go through mbim-proxy. Only [Open] uses it.
	Proxy wwan.Proxy
	// AID is the application in which a channel starts. By default it starts at the MF,
	// which it reaches by way of the USIM or of an eUICC's ISD-R.
	AID apdu.AID
	// Timeout limits the wait for one reply. The default is 20 seconds.
	Timeout time.Duration
	// MaxTransfer is the longest frame that the device takes, from 64 to 65535 bytes. A
	// longer message goes in fragments. The default is what the device says, or else 4096.
	// A proxy has its own.
	MaxTransfer int
}

// defaultTransfer is the longest frame to a device that does not tell its own.
const defaultTransfer = 4096

func (o Options) check() error {
	if n := o.MaxTransfer; n != 0 && (n < control.MinTransfer || n > control.MaxTransfer) {
		return fmt.Errorf("the longest frame has %d to %d bytes, so it cannot be set to %d", control.MinTransfer, control.MaxTransfer, n)
	}
	return control.CheckOptions(o.Timeout, o.AID)
}

// transferSize returns the longest frame to send on a line.
func (o Options) transferSize(line control.Line) int {
	switch {
	case line.ProxyPath != "":
	case o.MaxTransfer != 0:
		return o.MaxTransfer
	case line.MaxTransfer >= control.MinTransfer:
		return line.MaxTransfer
	}
	return defaultTransfer
}

// Open connects to the card of the modem behind a control device, such as /dev/cdc-wdm0
// or /dev/wwan0mbim0. On a system other than Linux it fails with [reader.ErrUnsupported].
func Open(ctx context.Context, device string, opts Options) (*reader.Conn, error) {
	return opts.opener().Open(ctx, device, opts.Proxy)
}

// New is [Open] for a device of your own, on any system. Each Write to it is one frame.
// The connection closes the device, also when New fails, and that must end a Read.
func New(ctx context.Context, device io.ReadWriteCloser, opts Options) (*reader.Conn, error) {
	return opts.opener().New(ctx, device)
}

func (o Options) opener() control.Opener {
	return control.Opener{Protocol: wwan.MBIM, Check: o.check, Connect: o.connect}
}

func (o Options) connect(ctx context.Context, line control.Line) (*reader.Conn, error) {
	f := newFunction(line, o.transferSize(line), o.Timeout)
	return control.Connect(ctx, f.link, newModem(f, slices.Clone(o.AID)))
}
