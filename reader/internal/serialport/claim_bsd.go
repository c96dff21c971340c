//go:build (darwin || freebsd || openbsd) && !tinygo && !noserialport

package serialport

// These systems have no call that tells whether TIOCEXCL is set.
func (claim) isExclusive() bool { return false }

func (claim) markParity() bool { return false }
