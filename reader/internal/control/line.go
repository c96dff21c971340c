package control

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// A Protocol is what a control device speaks.
type Protocol string

// The protocols.
const (
	QMI  Protocol = "QMI"
	MBIM Protocol = "MBIM"
)

// proxyName is the name of the protocol's proxy, and of its abstract socket.
func (p Protocol) proxyName() string { return strings.ToLower(string(p)) + "-proxy" }

// A Route says whether to go through the proxy. The drivers' Proxy types have its values.
type Route int

// The routes.
const (
	ProxyIfRunning Route = iota
	ProxyOnly
	DeviceOnly
)

// A Line carries frames to a modem. Each Write is one frame.
type Line struct {
	io.ReadWriteCloser
	Protocol Protocol
	// Name is that of the device, for people to read.
	Name string
	// ProxyPath is the device as the proxy is to be told of it. It is empty if the line
	// is the device itself.
	ProxyPath string
	// MaxTransfer is the longest frame that the device takes, or 0 if it does not say.
	MaxTransfer int
}

// describe names the line, and what a driver has to add.
func (l Line) describe(detail string) string {
	how := string(l.Protocol)
	if l.ProxyPath != "" {
		how += " through " + l.Protocol.proxyName()
	}
	if detail != "" {
		how += ", " + detail
	}
	return fmt.Sprintf("%s (%s)", l.Name, how)
}

var errNoProxy = errors.New("not running")

// openLine opens a control device, or connects to the proxy that is to open it. It sends
// nothing.
func openLine(protocol Protocol, device string, route Route) (Line, error) {
	if route < ProxyIfRunning || route > DeviceOnly {
		return Line{}, fmt.Errorf("unknown proxy setting %d", route)
	}
	if err := checkSystem(protocol); err != nil {
		return Line{}, err
	}
	path, err := resolve(protocol, device, sysfs)
	if err != nil {
		return Line{}, err
	}
	line := Line{Protocol: protocol, Name: device}
	if route != DeviceOnly {
		// A proxy that runs has the device open, and would take our replies. So whatever
		// else goes wrong with it, the device is no way out.
		line.ReadWriteCloser, err = dialProxy(protocol.proxyName(), route == ProxyOnly)
		if err == nil {
			line.ProxyPath = path
			return line, nil
		}
		if route == ProxyOnly || !errors.Is(err, errNoProxy) {
			return Line{}, fmt.Errorf("%s: %w", protocol.proxyName(), err)
		}
	}
	line.ReadWriteCloser, line.MaxTransfer, err = openDevice(path)
	if errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("%w: run as root, or let a udev rule give the device to a group of yours", fs.ErrPermission)
	}
	return line, err
}

// resolve returns the real path of a device, unless it is plainly not one for protocol.
// A proxy would write to any file that it is given.
func resolve(protocol Protocol, device, sysfs string) (string, error) {
	if device == "" {
		return "", errors.New("no device was named")
	}
	info, err := os.Stat(device)
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return "", e.Err // the caller names the device
	}
	if info.Mode()&fs.ModeCharDevice == 0 {
		return "", errors.New("it is not a character device, as /dev/cdc-wdm0 is")
	}
	path, err := filepath.Abs(device)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	for _, known := range find(sysfs) {
		if known.Path == path && known.Protocol != protocol {
			return "", fmt.Errorf("the device speaks %s, not %s", known.Protocol, protocol)
		}
	}
	return path, err
}

// hangUpError explains a proxy that has hung up before its first word, which is how it
// refuses both a user and a device.
func hangUpError(protocol Protocol, isRoot bool) error {
	if isRoot {
		return fmt.Errorf("%s hung up without a word, as it does when it cannot open the device", protocol.proxyName())
	}
	return fmt.Errorf("%w: %s hung up without a word, as it does on a client that is not root: run as root", fs.ErrPermission, protocol.proxyName())
}
