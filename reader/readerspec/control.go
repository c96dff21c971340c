package readerspec

import (
	"context"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/reader/mbim"
	"github.com/uicc/uicc/reader/qmi"
)

func qmiDriver() (settings, opener) {
	var own qmi.Options
	return qmiSettings(&own), func(ctx context.Context, device string, _ Options) (*reader.Conn, error) {
		return qmi.Open(ctx, device, own)
	}
}

func qmiSettings(opts *qmi.Options) settings {
	return settings{
		"proxy":   choiceSetting(&opts.Proxy, map[string]qmi.Proxy{"auto": qmi.ProxyAuto, "on": qmi.ProxyOn, "off": qmi.ProxyOff}),
		"slot":    numberSetting(&opts.Slot, "a slot", 1, qmi.MaxSlot),
		"mode":    choiceSetting(&opts.Mode, map[string]qmi.Mode{"auto": qmi.Auto, "channels": qmi.Channels, "files": qmi.Files}),
		"aid":     aidSetting(&opts.AID),
		"timeout": durationSetting(&opts.Timeout),
	}
}

func mbimDriver() (settings, opener) {
	var own mbim.Options
	return mbimSettings(&own), func(ctx context.Context, device string, _ Options) (*reader.Conn, error) {
		return mbim.Open(ctx, device, own)
	}
}

func mbimSettings(opts *mbim.Options) settings {
	return settings{
		"proxy":        choiceSetting(&opts.Proxy, map[string]mbim.Proxy{"auto": mbim.ProxyAuto, "on": mbim.ProxyOn, "off": mbim.ProxyOff}),
		"aid":          aidSetting(&opts.AID),
		"timeout":      durationSetting(&opts.Timeout),
		"max-transfer": numberSetting(&opts.MaxTransfer, "a number of bytes", 64, 65535),
	}
}

// listDevices returns the function that finds the control devices of a protocol.
func listDevices(protocol control.Protocol) func(context.Context) ([]Reader, error) {
	return func(context.Context) (found []Reader, _ error) {
		for _, device := range control.Find() {
			if device.Protocol == protocol {
				found = append(found, Reader{Spec: Spec{place: device.Path}, Name: device.Name, State: StateUnknown})
			}
		}
		return found, nil
	}
}
