package modem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// Options say how to use a modem. The zero value finds out by itself.
type Options struct {
	Mode Mode
	// Baud is the rate of the port, 115200 by default. Only [Open] uses it.
	Baud int
	// Timeout limits the wait for one reply. The default is 20 seconds.
	Timeout time.Duration
	// MaxData is the most data that one command may carry, for a modem that takes
	// only short lines. Package usim then writes in smaller pieces. The default is 255.
	MaxData int

	// BasicChannel makes [CSIM] share the basic channel with the modem, instead
	// of opening a logical channel.
	BasicChannel bool
	// Lock makes [CSIM] send AT+CSIM=1 first, and AT+CSIM=0 on Close. Some modems
	// need that, and others refuse it.
	Lock bool
	// AID is the application in which [CGLA] starts. The default is the USIM.
	AID apdu.AID
}

// A Mode is the family of AT commands that carries the card's commands.
type Mode int

// The modes.
const (
	// Auto takes the first of these that passes all that reading a card takes: CSIM
	// on a channel of its own, CGLA, CSIM on the basic channel, and CRSM.
	// Trying them changes no file and uses no PIN.
	Auto Mode = iota
	// CSIM passes any command (TS 27.007, 8.17). It opens a logical channel, which
	// the caller sees as the basic one. If the card or the modem has none to give,
	// it shares the basic channel, and the connection's Info says Shared.
	CSIM
	// CGLA passes commands on channels that the modem opens with +CCHO and closes
	// with +CCHC (TS 27.007, 8.45 and 8.46).
	CGLA
	// CRSM only reads and updates the files of the MF and of the modem's own
	// application (TS 27.007, 8.18).
	CRSM
)

// String returns "auto", "+CSIM", "+CGLA" or "+CRSM".
func (m Mode) String() string {
	if m < Auto || m > CRSM {
		return fmt.Sprintf("Mode(%d)", int(m))
	}
	return [...]string{"auto", "+CSIM", "+CGLA", "+CRSM"}[m]
}

// withDefaults checks o and fills in what it leaves out.
func (o Options) withDefaults() (Options, error) {
	o.Baud = cmp.Or(o.Baud, 115200)
	o.Timeout = cmp.Or(o.Timeout, 20*time.Second)
	o.AID = slices.Clone(o.AID)
	switch {
	case o.Mode < Auto || o.Mode > CRSM:
		return o, fmt.Errorf("unknown %v", o.Mode)
	case o.Baud < 0 || o.Timeout < 0:
		return o, errors.New("the baud rate and the timeout cannot be negative")
	case o.MaxData < 0 || o.MaxData > apdu.MaxShortData:
		return o, fmt.Errorf("the most data in a command is %d bytes, so it cannot be set to %d", apdu.MaxShortData, o.MaxData)
	case len(o.AID) > modemcard.MaxAID:
		return o, fmt.Errorf("the AID has %d bytes, and the limit is %d", len(o.AID), modemcard.MaxAID)
	}
	return o, nil
}
