package control

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/uicc/uicc/reader/wwan"
)

// proxyName is the name of a protocol's proxy, and of its abstract socket.
func proxyName(p wwan.Protocol) string { return strings.ToLower(string(p)) + "-proxy" }

// A Line carries frames to a modem. Each Write is one frame.
type Line struct {
	io.ReadWriteCloser
	Protocol wwan.Protocol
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
		how += " through " + proxyName(l.Protocol)
	}
	if detail != "" {
		how += ", " + detail
	}
	return fmt.Sprintf("%s (%s)", l.Name, how)
}

var errNoProxy = errors.New("not running")

// openLine opens a control device, or connects to the proxy that is to open it. It sends
// nothing.
func openLine(protocol wwan.Protocol, device string, proxy wwan.Proxy) (Line, error) {
	if proxy < wwan.ProxyAuto || proxy > wwan.ProxyOff {
		return Line{}, fmt.Errorf("unknown proxy setting %d", proxy)
	}
	if err := checkSystem(protocol); err != nil {
		return Line{}, err
	}
	path, err := resolve(protocol, device, sysfs)
	if err != nil {
		return Line{}, err
	}
	line := Line{Protocol: protocol, Name: device}
	if proxy != wwan.ProxyOff {
		// A proxy that runs has the device open, and would take our replies. So whatever
		// else goes wrong with it, the device is no way out.
		line.ReadWriteCloser, err = dialProxy(proxyName(protocol), proxy == wwan.ProxyOn)
		if err == nil {
			line.ProxyPath = path
			return line, nil
		}
		if proxy == wwan.ProxyOn || !errors.Is(err, errNoProxy) {
			return Line{}, fmt.Errorf("%s: %w", proxyName(protocol), err)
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
func resolve(protocol wwan.Protocol, device, sysfs string) (string, error) {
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
	if err != nil {
		return "", err
	}
	return path, checkKind(protocol, path, sysfs)
}

// hangUpError explains a proxy that has hung up before its first word, which is how it
// refuses both a user and a device.
func hangUpError(protocol wwan.Protocol, isRoot bool) error {
	if isRoot {
		return fmt.Errorf("%s hung up without a word, as it does when it cannot open the device", proxyName(protocol))
	}
	return fmt.Errorf("%w: %s hung up without a word, as it does on a client that is not root: run as root", fs.ErrPermission, proxyName(protocol))
}
