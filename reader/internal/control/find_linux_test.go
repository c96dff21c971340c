package control

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/reader/wwan"
)

func TestFind(t *testing.T) {
	root := t.TempDir()
	for name, content := range map[string]string{
		"devices/1-1/manufacturer":      "Acme\n",
		"devices/1-1/product":           "LTE 1\n",
		"devices/1-1/1-1:1.4/driver":    "-> drivers/qmi_wwan",
		"devices/1-2/1-2:1.0/driver":    "-> drivers/cdc_mbim",
		"devices/1-3/1-3:1.0/driver":    "-> drivers/huawei_cdc_ncm",
		"class/usbmisc/cdc-wdm0/device": "-> devices/1-1/1-1:1.4",
		"class/usbmisc/cdc-wdm1/device": "-> devices/1-2/1-2:1.0",
		"class/usbmisc/cdc-wdm2/device": "-> devices/1-3/1-3:1.0",
		"class/wwan/wwan0/index":        "0\n",
		"class/wwan/wwan0at0/type":      "AT\n",
		"class/wwan/wwan0mbim0/type":    "MBIM\n",
		"class/mtd/mtd0/size":           "65536\n",
		"class/ubi/ubi0_1/name":         "rootfs\n",
		"class/watchdog/watchdog0/dev":  "249:0\n",
		"class/wwan/null/type":          "QMI\n", // a device that every machine has
	} {
		file := filepath.Join(root, name)
		err := os.MkdirAll(filepath.Dir(file), 0o700)
		if target, isLink := strings.CutPrefix(content, "-> "); isLink && err == nil {
			err = os.Symlink(filepath.Join(root, target), file)
		} else if err == nil {
			err = os.WriteFile(file, []byte(content), 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	want := []Device{
		{wwan.QMI, "/dev/cdc-wdm0", "Acme LTE 1"}, {wwan.MBIM, "/dev/cdc-wdm1", "MBIM modem"},
		{wwan.QMI, "/dev/null", "QMI modem"}, {wwan.MBIM, "/dev/wwan0mbim0", "MBIM modem"},
	}
	if got := find(root); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if _, err := resolve(wwan.MBIM, "/dev/null", root); err == nil || !strings.Contains(err.Error(), "speaks QMI, not MBIM") {
		t.Errorf("the wrong protocol: %v", err)
	}
	for name, want := range map[string]string{
		"cdc-wdm0": "<nil>", "cdc-wdm2": "<nil>", "ttyUSB0": "<nil>", "cdc-wdm1": "speaks MBIM", "wwan0at0": "speaks AT",
		"mtd0": "flash", "ubi0_1": "flash", "watchdog0": "a watchdog", "watchdog": "a watchdog",
	} {
		if got := fmt.Sprint(checkKind(wwan.QMI, "/dev/"+name, root)); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
