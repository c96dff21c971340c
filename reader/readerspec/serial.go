package readerspec

import (
	"context"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/serial"
)

func serialDriver() (settings, opener) {
	var own serial.Options
	return serialSettings(&own), func(ctx context.Context, port string, _ Options) (*reader.Conn, error) {
		return serial.Open(ctx, port, own)
	}
}

func serialSettings(opts *serial.Options) settings {
	return settings{
		"baud":     baudSetting(&opts.Baud),
		"max-baud": baudSetting(&opts.MaxBaud),
		"protocol": choiceSetting(&opts.Protocol, protocols),
		"echo": choiceSetting(&opts.Echo, map[string]serial.Echo{
			"auto": serial.EchoAuto, "on": serial.EchoOn, "off": serial.EchoOff,
		}),
		"reset": choiceSetting(&opts.ResetLine, map[string]serial.ResetLine{
			"rts": serial.ResetRTS, "inverted-rts": serial.ResetInvertedRTS,
			"dtr": serial.ResetDTR, "inverted-dtr": serial.ResetInvertedDTR, "none": serial.ResetNone,
		}),
		"latency": durationSetting(&opts.Latency),
		"timeout": durationSetting(&opts.Timeout),
	}
}
