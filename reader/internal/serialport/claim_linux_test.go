//go:build !noserialport

package serialport

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"

	"github.com/uicc/uicc/internal/testrig/ptytest"
)

// sharedPort returns a port, and another program's descriptor of it.
func sharedPort(t *testing.T) (name string, fd int) {
	name, _ = ptytest.Serve(t, func(master io.ReadWriter) error {
		_, err := io.Copy(io.Discard, master)
		return err
	})
	fd, err := unix.Open(name, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { unix.Close(fd) })
	return name, fd
}

func TestLockedPortIsLeftAlone(t *testing.T) {
	for kind, lock := range map[string]func(fd int) error{
		"TIOCEXCL": func(fd int) error { return unix.IoctlSetInt(fd, unix.TIOCEXCL, 0) },
		"flock":    func(fd int) error { return unix.Flock(fd, unix.LOCK_EX) },
	} {
		name, fd := sharedPort(t)
		if err := lock(fd); err != nil {
			t.Fatal(err)
		}
		before, _ := unix.IoctlGetTermios(fd, unix.TCGETS)
		if port, err := Open(name, Format{Baud: 1200}); !errors.Is(err, ErrBusy) {
			t.Errorf("%s: got %v", kind, err)
			if err == nil {
				port.Close()
			}
		}
		if after, _ := unix.IoctlGetTermios(fd, unix.TCGETS); *after != *before || (claim{fd}).isExclusive() != (kind == "TIOCEXCL") {
			t.Errorf("%s: the port's settings or its lock were changed", kind)
		}
	}
}

func TestOurLockLastsUntilClose(t *testing.T) {
	name, fd := sharedPort(t)
	port, err := Open(name, Format{Baud: 9600})
	if err != nil {
		t.Fatal(err)
	}
	if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err != unix.EWOULDBLOCK {
		t.Errorf("flock while the port is open: %v", err)
	}
	if err := errors.Join(port.Close(), port.Close(), unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB)); err != nil {
		t.Errorf("after Close: %v", err)
	}
}

func TestLockFiles(t *testing.T) {
	ended := exec.Command("true")
	if err := ended.Run(); err != nil {
		t.Fatal(err)
	}
	device, _ := sharedPort(t)
	link := filepath.Join(t.TempDir(), "modem")
	if err := os.Symlink(device, link); err != nil {
		t.Fatal(err)
	}
	defer func(dirs []string) { lockDirs = dirs }(lockDirs)
	number, living := filepath.Base(device), fmt.Sprintf("%10d\n", os.Getppid())
	for _, c := range []struct {
		file, content string
		held          bool
	}{
		{number, living, true},
		{"pts_" + number, living + " minicom root", true},
		{"modem", string(binary.NativeEndian.AppendUint32(nil, uint32(os.Getppid()))), true},
		{number, "", true},
		{number, fmt.Sprintf("%10d\n", ended.Process.Pid), false},
		{number, fmt.Sprintf("%10d\n", os.Getpid()), false},
		{"ttyS9", living, false},
	} {
		lockDirs = []string{t.TempDir()}
		file := filepath.Join(lockDirs[0], "LCK.."+c.file)
		if err := os.WriteFile(file, []byte(c.content), 0o644); err != nil {
			t.Fatal(err)
		}
		port, err := Open(link, Format{Baud: 9600})
		if err == nil {
			port.Close()
		}
		if held := errors.Is(err, ErrBusy) && strings.Contains(err.Error(), file); held != c.held || !held && err != nil {
			t.Errorf("%s with %q: %v", c.file, c.content, err)
		}
		if _, err := os.Stat(file); err != nil {
			t.Error(err)
		}
	}
}

// A macPort is the library on macOS, which writes back the settings that it has read.
// The system refuses them if they hold a rate that is not standard.
type macPort struct {
	serial.Port
	mode serial.Mode
}

func (p *macPort) SetMode(m *serial.Mode) error {
	if p.mode.BaudRate%9600 != 0 && m.BaudRate%9600 != 0 {
		return syscall.EINVAL
	}
	p.mode = *m
	return nil
}

func (*macPort) Close() error { return nil }

func TestRatesThatAreNotStandardOnMacOS(t *testing.T) {
	system := &macPort{mode: serial.Mode{BaudRate: 16129}}
	p := &port{Port: system, keepsRate: true, release: func() {}}
	for _, f := range []Format{{Baud: 16129, Parity: OddParity}, {Baud: 111600, Parity: EvenParity}} {
		if err := p.SetFormat(f); err != nil || system.mode != *mode(f) {
			t.Errorf("%+v: the port has %+v, %v", f, system.mode, err)
		}
	}
	if err := p.Close(); err != nil || system.mode.BaudRate != 9600 {
		t.Errorf("Close left %d baud, at which the next Open fails: %v", system.mode.BaudRate, err)
	}
}
