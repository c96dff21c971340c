package control

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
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
		{QMI, "/dev/cdc-wdm0", "Acme LTE 1"}, {MBIM, "/dev/cdc-wdm1", "MBIM modem"},
		{QMI, "/dev/null", "QMI modem"}, {MBIM, "/dev/wwan0mbim0", "MBIM modem"},
	}
	if got := find(root); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if _, err := resolve(MBIM, "/dev/null", root); err == nil || !strings.Contains(err.Error(), "speaks QMI, not MBIM") {
		t.Errorf("the wrong protocol: %v", err)
	}
}
