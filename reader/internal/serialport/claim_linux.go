//go:build !tinygo && !noserialport

package serialport

import "golang.org/x/sys/unix"

// isExclusive reports whether a program has set TIOCEXCL.
func (c claim) isExclusive() bool {
	set, err := unix.IoctlGetUint32(c.fd, unix.TIOCGEXCL)
	return err == nil && set != 0
}

// markParity turns PARMRK on, for which the library has no setting, and reports
// success. Without it a damaged character is read as 00, with no sign.
func (c claim) markParity() bool {
	settings, err := unix.IoctlGetTermios(c.fd, unix.TCGETS)
	if err != nil {
		return false
	}
	settings.Iflag |= unix.PARMRK
	return unix.IoctlSetTermios(c.fd, unix.TCSETS, settings) == nil
}
