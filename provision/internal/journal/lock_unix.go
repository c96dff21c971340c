//go:build unix && !aix && !solaris

package journal

import (
	"os"
	"syscall"

	"github.com/pkg/errors"
)

// lockFile takes f for this process until f is closed.
func lockFile(f *os.File) error {
	err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if err == syscall.EWOULDBLOCK {
		return ErrBusy
	}
	return errors.WithStack(err)
}
