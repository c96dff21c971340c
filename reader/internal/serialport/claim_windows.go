//go:build !tinygo && !noserialport

package serialport

// A claim holds nothing on Windows, which gives a port to one program at a time.
type claim struct{}

var lockDirs []string

func claimPort(string, []string) (claim, error) { return claim{}, nil }

func (claim) markParity() bool { return false }
func (claim) release()         {}
