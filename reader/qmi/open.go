package qmi

import (
	"cmp"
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
	// Proxy says whether to go through qmi-proxy. Only [Open] uses it.
	Proxy wwan.Proxy
	// Slot is the modem's logical slot, from 1 to 5. The default is 1.
	Slot int
	// Mode chooses between logical channels and the modem's own file commands.
	Mode Mode
	// AID is the application in which a channel starts. By default it starts at the MF,
	// which it reaches by way of the USIM or of an eUICC's ISD-R.
	AID apdu.AID
	// Timeout limits the wait for one reply. The default is 20 seconds.
	Timeout time.Duration
}

// A Mode is the way in which commands reach the card.
type Mode int

// The modes.
const (
	// Auto takes Channels if the modem passes all that reading the USIM takes. Otherwise
	// the basic channel is Files, and other channels are opened if the modem allows it.
	Auto Mode = iota
	// Channels passes any command that the modem allows, on logical channels.
	Channels
	// Files only reads and updates the files of the MF and of the modem's own application.
	Files
)

func (o Options) check() error {
	switch {
	case o.Slot < 0 || o.Slot > control.MaxSlot:
		return fmt.Errorf("there is no slot %d: they are 1 to %d", o.Slot, control.MaxSlot)
	case o.Mode < Auto || o.Mode > Files:
		return fmt.Errorf("unknown mode %d", o.Mode)
	case o.Mode == Files && len(o.AID) > 0:
		return fmt.Errorf("file access opens no channel, so it cannot start in %v", o.AID)
	}
	return control.CheckOptions(o.Timeout, o.AID)
}

// Open connects to the card of the modem behind a control device, such as /dev/cdc-wdm0
// or /dev/wwan0qmi0. On a system other than Linux it fails with [reader.ErrUnsupported].
func Open(ctx context.Context, device string, opts Options) (*reader.Conn, error) {
	return opts.opener().Open(ctx, device, opts.Proxy)
}

// New is [Open] for a device of your own, on any system. Each Write to it is one QMUX
// frame. The connection closes the device, also when New fails, and that must end a Read.
func New(ctx context.Context, device io.ReadWriteCloser, opts Options) (*reader.Conn, error) {
	return opts.opener().New(ctx, device)
}

func (o Options) opener() control.Opener {
	return control.Opener{Protocol: wwan.QMI, Check: o.check, Connect: o.connect}
}

func (o Options) connect(ctx context.Context, line control.Line) (*reader.Conn, error) {
	c := newClient(line, byte(cmp.Or(o.Slot, 1)), o.Timeout)
	return control.Connect(ctx, c.link, &modem{client: c, mode: o.Mode, application: slices.Clone(o.AID)})
}
