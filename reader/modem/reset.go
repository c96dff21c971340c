package modem

import (
	"context"
	"fmt"
	"strings"

	"github.com/uicc/uicc/reader"
)

var errAnnouncedReset = fmt.Errorf("%w: the modem has announced that it or its card started anew", reader.ErrReset)

// announcesReset reports an unsolicited line which says that the modem has started, or
// that its card has gone or come. The driver never asks for one of these.
func announcesReset(line string) bool {
	name, value, _ := strings.Cut(line, ":")
	value = strings.TrimSpace(value)
	switch name {
	case "RDY", "^SYSSTART", "+CPIN", "+SIMCARD":
		return true
	case "#QSS": // higher values are later steps of one start
		return value == "0" || value == "1"
	case "+QSIMSTAT":
		return strings.HasSuffix(value, ",0") || strings.HasSuffix(value, ",1")
	}
	return false
}

// takeReset reports whether the modem has announced a reset since the last call. If
// so, the mode forgets its channels, which the modem may have opened again for itself.
func (d *Driver) takeReset() bool {
	announced := d.at.cardReset
	if d.at.cardReset = false; announced && d.access != nil {
		d.access.Forget()
	}
	return announced
}

// release gives back what the mode holds, except for channels from before a reset.
func (d *Driver) release(ctx context.Context) error {
	d.takeReset()
	if d.access == nil {
		return nil
	}
	err := d.access.Release(ctx)
	if d.takeReset() {
		return d.access.Release(ctx) // only a lock is left
	}
	return err
}
