//go:build (linux || darwin || freebsd || openbsd) && !tinygo && !noserialport

package serialport

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// lockDirs are where programs leave UUCP lock files.
var lockDirs = []string{"/run/lock", "/var/lock", "/var/spool/lock", "/var/spool/uucp"}

// A claim is a descriptor of our own on a port, beside the serial library's hidden
// one. It holds our flock.
type claim struct{ fd int }

// claimPort fails with ErrBusy if another program has locked the port in any of the
// three usual ways. The system enforces only TIOCEXCL, and not against root. So this
// must come before the library opens the port, changes its settings and, on closing
// it, clears that flag.
func claimPort(name string, lockDirs []string) (claim, error) {
	if err := checkLockFiles(name, lockDirs); err != nil {
		return claim{}, err
	}
	fd, err := unix.Open(name, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil { // the library will say why
		return claim{-1}, nil
	}
	c := claim{fd}
	if c.isExclusive() || errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		c.release()
		return claim{}, ErrBusy
	}
	return c, nil
}

func (c claim) release() {
	if c.fd >= 0 {
		_ = unix.Close(c.fd) // nothing was written to it
	}
}

// checkLockFiles looks for a lock file of a living process, under the port's name and
// under that of the device to which the name is a link.
func checkLockFiles(name string, dirs []string) error {
	names := []string{name}
	if device, err := filepath.EvalSymlinks(name); err == nil {
		names = append(names, device)
	}
	for _, dir := range dirs {
		for _, name := range names {
			// Programs differ on a device in a directory below /dev.
			for _, short := range []string{filepath.Base(name), strings.ReplaceAll(strings.TrimPrefix(name, "/dev/"), "/", "_")} {
				if file := filepath.Join(dir, "LCK.."+short); isHeld(file) {
					return fmt.Errorf("%w: see its lock file %s", ErrBusy, file)
				}
			}
		}
	}
	return nil
}

// isHeld reports whether a lock file exists and may belong to another living process.
func isHeld(name string) bool {
	const maxContent = 128
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(name)
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist)
	}
	defer file.Close()
	content, _ := io.ReadAll(io.LimitReader(file, maxContent)) // what cannot be read names no owner
	pid := lockOwner(content)
	return pid <= 0 || pid != os.Getpid() && !errors.Is(unix.Kill(pid, 0), unix.ESRCH)
}

// lockOwner returns the process that a lock file names, in digits or as the four bytes
// of old programs. It returns 0 if the file names none.
func lockOwner(content []byte) int {
	if words := strings.Fields(string(content)); len(words) > 0 {
		if pid, err := strconv.ParseInt(words[0], 10, 32); err == nil {
			return int(pid)
		}
	}
	if len(content) == 4 {
		return int(int32(binary.NativeEndian.Uint32(content)))
	}
	return 0
}
