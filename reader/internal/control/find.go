package control

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/uicc/uicc/reader/wwan"
)

// sysfs is where Linux describes its devices.
const sysfs = "/sys"

// A Device is a modem's control device.
type Device struct {
	Protocol wwan.Protocol
	Path     string
	// Name is the maker and the product, where the system knows them.
	Name string
}

// Find lists the control devices that Linux knows of. It opens none of them.
func Find() []Device {
	if checkSystem("") != nil {
		return nil
	}
	return find(sysfs)
}

func find(sysfs string) (found []Device) {
	add := func(dir string, protocol wwan.Protocol, name string) {
		if protocol == wwan.QMI || protocol == wwan.MBIM {
			found = append(found, Device{protocol, "/dev/" + filepath.Base(dir), cmp.Or(name, string(protocol)+" modem")})
		}
	}
	usb, _ := filepath.Glob(sysfs + "/class/usbmisc/cdc-wdm*") // the pattern is sound
	for _, dir := range usb {
		driver, _ := os.Readlink(dir + "/device/driver") // with none, the device is left out
		// "device" is a link to the USB interface, so the system must resolve the "..".
		name := attribute(dir+"/device/../manufacturer") + " " + attribute(dir+"/device/../product")
		add(dir, map[string]wwan.Protocol{"qmi_wwan": wwan.QMI, "cdc_mbim": wwan.MBIM}[filepath.Base(driver)], strings.TrimSpace(name))
	}
	ports, _ := filepath.Glob(sysfs + "/class/wwan/*")
	for _, dir := range ports {
		add(dir, wwan.Protocol(attribute(dir+"/type")), "")
	}
	return found
}

// checkKind refuses a device that Linux lists as something else than protocol.
func checkKind(protocol wwan.Protocol, path, sysfs string) error {
	name := filepath.Base(path)
	speaks := attribute(sysfs + "/class/wwan/" + name + "/type")
	for _, known := range find(sysfs) {
		if known.Path == path {
			speaks = string(known.Protocol)
		}
	}
	if speaks != "" && speaks != string(protocol) {
		return fmt.Errorf("the device speaks %s, not %s", speaks, protocol)
	}
	// On a router these are character devices too. A frame would overwrite the flash, and
	// merely opening the watchdog starts it.
	for dir, what := range map[string]string{"mtd": "flash memory", "ubi": "flash memory", "watchdog": "a watchdog"} {
		if _, err := os.Stat(sysfs + "/class/" + dir + "/" + name); err == nil || name == dir {
			return fmt.Errorf("the device is %s, not a modem", what)
		}
	}
	return nil
}

// attribute returns the text of a file, or "" if there is none.
func attribute(file string) string {
	text, _ := os.ReadFile(file)
	return strings.TrimSpace(string(text))
}
