package main

import (
	"context"
	"errors"

	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
)

// openModem opens modem:PORT[,SETTING=VALUE...].
func openModem(ctx context.Context, where string) (*reader.Conn, error) {
	port, opts, err := parseModem(where)
	if err != nil {
		return nil, err
	}
	return modem.Open(ctx, port, opts)
}

func parseModem(where string) (port string, opts modem.Options, err error) {
	port, err = linkSettings{
		"mode": choiceSetting(&opts.Mode, map[string]modem.Mode{
			"auto": modem.Auto, "csim": modem.CSIM, "cgla": modem.CGLA, "crsm": modem.CRSM,
		}),
		"baud":    baudSetting(&opts.Baud),
		"timeout": durationSetting(&opts.Timeout),
		"channel": choiceSetting(&opts.BasicChannel, map[string]bool{"own": false, "basic": true}),
		"lock":    choiceSetting(&opts.Lock, map[string]bool{"off": false, "on": true}),
		"aid": func(value string) (err error) {
			if opts.AID, err = hextext.Decode(value); err == nil && (len(opts.AID) == 0 || len(opts.AID) > 16) {
				err = errors.New("an AID has 1 to 16 bytes")
			}
			return err
		},
	}.apply("modem", where)
	return port, opts, err
}
