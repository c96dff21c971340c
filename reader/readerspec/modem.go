package readerspec

import (
	"context"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
)

func modemDriver() (settings, opener) {
	var own modem.Options
	return modemSettings(&own), func(ctx context.Context, port string, _ Options) (*reader.Conn, error) {
		return modem.Open(ctx, port, own)
	}
}

func modemSettings(opts *modem.Options) settings {
	return settings{
		"mode": choiceSetting(&opts.Mode, map[string]modem.Mode{
			"auto": modem.Auto, "csim": modem.CSIM, "cgla": modem.CGLA, "crsm": modem.CRSM,
		}),
		"baud":     baudSetting(&opts.Baud),
		"timeout":  durationSetting(&opts.Timeout),
		"max-data": numberSetting(&opts.MaxData, "a number of bytes", 1, apdu.MaxShortData),
		"channel":  choiceSetting(&opts.BasicChannel, map[string]bool{"own": false, "basic": true}),
		"lock":     choiceSetting(&opts.Lock, map[string]bool{"off": false, "on": true}),
		"aid":      aidSetting(&opts.AID),
	}
}
