package control

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
)

// sysfs is where Linux describes its devices.
const sysfs = "/sys"

// A Device is a modem's control device.
type Device struct {
	Protocol Protocol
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
	add := func(dir string, protocol Protocol, name string) {
		if protocol == QMI || protocol == MBIM {
			found = append(found, Device{protocol, "/dev/" + filepath.Base(dir), cmp.Or(name, string(protocol)+" modem")})
		}
	}
	usb, _ := filepath.Glob(sysfs + "/class/usbmisc/cdc-wdm*") // the pattern is sound
	for _, dir := range usb {
		driver, _ := os.Readlink(dir + "/device/driver") // with none, the device is left out
		// "device" is a link to the USB interface, so the system must resolve the "..".
		name := attribute(dir+"/device/../manufacturer") + " " + attribute(dir+"/device/../product")
		add(dir, map[string]Protocol{"qmi_wwan": QMI, "cdc_mbim": MBIM}[filepath.Base(driver)], strings.TrimSpace(name))
	}
	ports, _ := filepath.Glob(sysfs + "/class/wwan/*")
	for _, dir := range ports {
		add(dir, Protocol(attribute(dir+"/type")), "")
	}
	return found
}

// attribute returns the text of a file, or "" if there is none.
func attribute(file string) string {
	text, _ := os.ReadFile(file)
	return strings.TrimSpace(string(text))
}
