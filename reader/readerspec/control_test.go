package readerspec

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/reader/mbim"
	"github.com/uicc/uicc/reader/qmi"
	"github.com/uicc/uicc/reader/wwan"
)

func TestControlDeviceSettings(t *testing.T) {
	var q qmi.Options
	must(t, qmiSettings(&q).apply(QMI, ",proxy=off,slot=2,mode=channels,aid=A001,timeout=2s"))
	if want := (qmi.Options{Proxy: wwan.ProxyOff, Slot: 2, Mode: qmi.Channels, AID: []byte{0xA0, 1}, Timeout: 2 * time.Second}); !reflect.DeepEqual(q, want) {
		t.Errorf("got %+v", q)
	}
	var m mbim.Options
	must(t, mbimSettings(&m).apply(MBIM, ",proxy=on,max-transfer=512,aid=A001,timeout=2s"))
	if want := (mbim.Options{Proxy: wwan.ProxyOn, MaxTransfer: 512, AID: []byte{0xA0, 1}, Timeout: 2 * time.Second}); !reflect.DeepEqual(m, want) {
		t.Errorf("got %+v", m)
	}
	for text, want := range map[string]string{
		"qmi":                   "qmi:DEVICE",
		"qmi:a,slot=0":          "a slot from 1 to 5",
		"mbim:a,slot=2":         "the settings are aid, max-transfer, proxy, timeout",
		"mbim:a,proxy=yes":      "auto, off, on",
		"mbim:a,max-transfer=9": "from 64",
		"/dev/cdc-wdm0":         "qmi:/dev/cdc-wdm0 or mbim:/dev/cdc-wdm0",
		"/dev/wwan0at0":         "modem:/dev/wwan0at0",
	} {
		if _, err := Parse(text); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
