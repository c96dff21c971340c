//go:build !(linux || darwin || freebsd || openbsd || windows) || tinygo || noserialport

package serialport

import (
	"errors"
	"fmt"
)

// Open fails: this build has no serial ports.
func Open(string, Format) (Port, error) {
	return nil, fmt.Errorf("this build has no serial ports: %w", errors.ErrUnsupported)
}
