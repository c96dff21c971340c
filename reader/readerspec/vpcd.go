package readerspec

import (
	"context"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/vpcd"
)

func vpcdDriver() (settings, opener) {
	var own vpcd.Options
	known := settings{"timeout": durationSetting(&own.Timeout)}
	return known, func(ctx context.Context, addr string, opts Options) (*reader.Conn, error) {
		listener, err := vpcd.Listen(ctx, addr, own)
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		opts.announce(WaitDial, listener.Addr())
		return listener.Accept(ctx)
	}
}
