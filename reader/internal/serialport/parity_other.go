//go:build (darwin || freebsd || openbsd || windows) && !tinygo && !noserialport

package serialport

func parityMarker(string) (mark func() bool, done func()) {
	return func() bool { return false }, func() {}
}
