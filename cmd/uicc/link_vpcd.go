package main

import (
	"context"
	"errors"
	"net"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/reader/vpcd"
)

func (a *app) serveCommand() *cobra.Command {
	var addr string
	c := prepared(&cobra.Command{
		Use:   "serve --vpcd HOST:PORT",
		Short: "Offer the card to PC/SC programs, through a virtual reader",
		Long: `Dial a vpcd virtual reader and put the card into it, until the reader hangs up
or Ctrl-C. The slots of pcscd's vpcd driver listen on ports 35963 and 35964.

The link has neither authentication nor encryption: keep it on this machine.`,
		Example: "  uicc --reader virtual serve --vpcd 127.0.0.1:35963",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		if _, _, err := net.SplitHostPort(addr); err != nil {
			return nil, errors.New("--vpcd takes HOST:PORT, such as 127.0.0.1:35963")
		}
		return func(ctx context.Context) error {
			conn, err := a.conn(ctx)
			if err != nil {
				return err
			}
			a.notef("Serving the card to %s. Ctrl-C removes it.", addr)
			if err := vpcd.Serve(ctx, addr, conn, vpcd.Options{}); !errors.Is(err, context.Canceled) {
				return err
			}
			return nil
		}, nil
	})
	c.Flags().StringVar(&addr, "vpcd", "", "the `HOST:PORT` of the virtual reader")
	return c
}
