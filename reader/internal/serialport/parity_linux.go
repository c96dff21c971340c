//go:build !tinygo && !noserialport

package serialport

import "golang.org/x/sys/unix"

// parityMarker returns a function that turns PARMRK on and reports success, and one
// to call afterwards. Without it a damaged character is read as 00, with no sign.
//
// The library has no such setting and hides its descriptor, so this takes another,
// which must be opened before the library locks the port.
func parityMarker(name string) (mark func() bool, done func()) {
	fd, err := unix.Open(name, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil { // the library will say why
		return func() bool { return false }, func() {}
	}
	return func() bool {
		settings, err := unix.IoctlGetTermios(fd, unix.TCGETS)
		if err != nil {
			return false
		}
		settings.Iflag |= unix.PARMRK
		return unix.IoctlSetTermios(fd, unix.TCSETS, settings) == nil
	}, func() { _ = unix.Close(fd) }
}
