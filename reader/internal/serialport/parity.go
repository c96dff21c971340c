//go:build (linux || darwin || freebsd || openbsd || windows) && !tinygo && !noserialport

package serialport

import "sync/atomic"

// marks undoes the PARMRK of termios, by which FF arrives as FF FF, and a character
// C with a parity or framing error as FF 00 C.
type marks struct {
	held    int // bytes of an escape that has begun
	damaged atomic.Int64
}

// strip decodes b in place, and returns how many bytes that leaves.
func (m *marks) strip(b []byte) (n int) {
	for _, c := range b {
		switch {
		case m.held == 0 && c == 0xFF, m.held == 1 && c == 0x00:
			m.held++
			continue
		case m.held == 2:
			m.damaged.Add(1)
		}
		b[n], m.held = c, 0
		n++
	}
	return n
}
