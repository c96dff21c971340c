package ptytest

import (
	"io"
	"os"
	"sync"
	"syscall"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// Serve runs a device on the master of a new pseudo-terminal until the test ends,
// and returns the name of the port. After unplug the port fails as a USB adapter
// does that was pulled out.
func Serve(t testing.TB, device func(master io.ReadWriter) error) (port string, unplug func()) {
	t.Helper()
	return serve(t, device, false)
}

// ServeRaw is [Serve] for a device that is no terminal: no byte is changed or echoed.
func ServeRaw(t testing.TB, device func(master io.ReadWriter) error) (port string, unplug func()) {
	t.Helper()
	return serve(t, device, true)
}

func serve(t testing.TB, device func(master io.ReadWriter) error, raw bool) (port string, unplug func()) {
	t.Helper()
	blocking, slave, err := pty.Open()
	if err != nil {
		testkit.Missing(t, "tools", "no pseudo-terminal: "+err.Error())
	}
	defer blocking.Close()
	if raw {
		if _, err := term.MakeRaw(int(slave.Fd())); err != nil {
			t.Fatal(err)
		}
	}
	// Close interrupts Read only on a file that does not block.
	fd, _, errno := syscall.Syscall(syscall.SYS_FCNTL, blocking.Fd(), syscall.F_DUPFD_CLOEXEC, 0)
	if errno != 0 {
		t.Fatal(errno)
	}
	if err := syscall.SetNonblock(int(fd), true); err != nil {
		t.Fatal(err)
	}
	master := os.NewFile(fd, "pseudo-terminal master")
	var running sync.WaitGroup
	running.Go(func() { _ = device(master) }) // it ends with the error of unplug
	unplug = func() { master.Close() }
	t.Cleanup(func() {
		unplug()
		running.Wait()
		slave.Close()
	})
	return slave.Name(), unplug
}
