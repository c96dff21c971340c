package readerspec

import (
	"context"
	"errors"
	"strconv"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/hextext"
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
		"baud":    baudSetting(&opts.Baud),
		"timeout": durationSetting(&opts.Timeout),
		"max-data": func(value string) (err error) {
			if opts.MaxData, err = strconv.Atoi(value); err != nil || opts.MaxData < 1 || opts.MaxData > apdu.MaxShortData {
				return errors.New("write a number of bytes from 1 to 255")
			}
			return nil
		},
		"channel": choiceSetting(&opts.BasicChannel, map[string]bool{"own": false, "basic": true}),
		"lock":    choiceSetting(&opts.Lock, map[string]bool{"off": false, "on": true}),
		"aid": func(value string) (err error) {
			if opts.AID, err = hextext.Decode(value); err == nil && (len(opts.AID) == 0 || len(opts.AID) > 16) {
				err = errors.New("an AID has 1 to 16 bytes")
			}
			return err
		},
	}
}
