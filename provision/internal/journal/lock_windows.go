package journal

import (
	"os"

	"github.com/pkg/errors"
	"golang.org/x/sys/windows"
)

// lockFile takes f for this process until f is closed. Locks on Windows bar
// readers too, so the locked byte lies far beyond the end of the file.
func lockFile(f *os.File) error {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: 1 << 30})
	if err == windows.ERROR_LOCK_VIOLATION {
		return ErrBusy
	}
	return errors.WithStack(err)
}
