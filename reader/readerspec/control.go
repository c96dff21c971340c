package readerspec

import (
	"context"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/reader/mbim"
	"github.com/uicc/uicc/reader/qmi"
	"github.com/uicc/uicc/reader/wwan"
)

var proxyChoices = map[string]wwan.Proxy{"auto": wwan.ProxyAuto, "on": wwan.ProxyOn, "off": wwan.ProxyOff}

func qmiDriver() (settings, opener) {
	var own qmi.Options
	return qmiSettings(&own), func(ctx context.Context, device string, _ Options) (*reader.Conn, error) {
		return qmi.Open(ctx, device, own)
	}
}

func qmiSettings(opts *qmi.Options) settings {
	return settings{
		"proxy":   choiceSetting(&opts.Proxy, proxyChoices),
		"slot":    numberSetting(&opts.Slot, "a slot", 1, control.MaxSlot),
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
		"proxy":        choiceSetting(&opts.Proxy, proxyChoices),
		"aid":          aidSetting(&opts.AID),
		"timeout":      durationSetting(&opts.Timeout),
		"max-transfer": numberSetting(&opts.MaxTransfer, "a number of bytes", control.MinTransfer, control.MaxTransfer),
	}
}

// listDevices returns the function that finds the control devices of a protocol.
func listDevices(protocol wwan.Protocol) func(context.Context) ([]Reader, error) {
	return func(context.Context) (found []Reader, _ error) {
		for _, device := range control.Find() {
			if device.Protocol == protocol {
				found = append(found, Reader{Spec: Spec{place: device.Path}, Name: device.Name, State: StateUnknown})
			}
		}
		return found, nil
	}
}
