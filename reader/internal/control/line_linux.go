package control

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/wwan"
)

func checkSystem(wwan.Protocol) error { return nil }

// dialProxy connects to an abstract socket. Any user can listen on one, and would then
// see PINs and keys, so the listener must be root or ourselves unless anyOwner is set.
func dialProxy(name string, anyOwner bool) (io.ReadWriteCloser, error) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	switch err = unix.Connect(fd, &unix.SockaddrUnix{Name: "@" + name}); {
	case errors.Is(err, unix.ECONNREFUSED):
		err = errNoProxy
	case errors.Is(err, unix.EAGAIN):
		err = fmt.Errorf("%w: it accepts no more clients", reader.ErrBusy)
	case err == nil && !anyOwner:
		err = checkOwner(fd)
	}
	if err != nil {
		_ = unix.Close(fd) // nothing was written to it
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

func checkOwner(socket int) error {
	owner, err := unix.GetsockoptUcred(socket, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err == nil && owner.Uid != 0 && owner.Uid != uint32(os.Geteuid()) {
		err = fmt.Errorf("it is run by user %d, not by root: set proxy=on to trust it, or proxy=off", owner.Uid)
	}
	return err
}

// A device is an open control device.
type device struct {
	*os.File
	restore func() // undoes makeRaw
}

// openDevice opens a character device, and returns the longest frame that it takes, or 0.
func openDevice(path string) (io.ReadWriteCloser, int, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, 0, err
	}
	// Each reply goes to only one of the programs that read the device.
	if errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		_ = unix.Close(fd) // nothing was written to it
		return nil, 0, fmt.Errorf("%w: another program has locked the device, and only a proxy can share it", reader.ErrBusy)
	}
	return &device{restore: makeRaw(fd), File: os.NewFile(uintptr(fd), path)}, maxTransfer(fd), nil
}

// maxTransfer asks with IOCTL_WDM_MAX_COMMAND, and returns 0 if the device does not say.
func maxTransfer(fd int) int {
	// The bits for "read" differ between processors, so they come from another request.
	const read = unix.RTC_RD_TIME & 0xE0000000
	const wdmMaxCommand = read | 2<<16 | 'H'<<8 | 0xA0
	var size uint16
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), wdmMaxCommand, uintptr(unsafe.Pointer(&size))); errno != 0 {
		return 0
	}
	return int(size)
}

// makeRaw keeps a device that is a terminal from changing or echoing bytes.
func makeRaw(fd int) (restore func()) {
	before, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err != nil {
		return func() {}
	}
	raw := *before
	raw.Iflag, raw.Oflag, raw.Lflag = 0, 0, 0
	raw.Cc[unix.VMIN], raw.Cc[unix.VTIME] = 1, 0
	_ = unix.IoctlSetTermios(fd, unix.TCSETS, &raw) // if it fails, the modem will not answer
	return func() { _ = unix.IoctlSetTermios(fd, unix.TCSETS, before) }
}

// Read waits for bytes even on a device that the system cannot wait on.
func (d *device) Read(b []byte) (int, error) {
	const pause = 2 * time.Millisecond
	for {
		if n, err := d.File.Read(b); !errors.Is(err, unix.EAGAIN) {
			return n, err
		}
		time.Sleep(pause)
	}
}

func (d *device) Close() error {
	d.restore()
	return d.File.Close()
}
