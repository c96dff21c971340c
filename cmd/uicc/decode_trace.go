package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/explain"
)

func (a *app) decodeTraceCommand() *cobra.Command {
	return onlyReads(prepared(&cobra.Command{
		Use:   "trace [FILE]",
		Short: "Explain a pcap, a pcapng or a recording",
		Long: `Explain a GSMTAP capture (pcap or pcapng) or a recording, from FILE or standard
input. Each command is shown with its file, its whole response and the decoded
content. PINs and keys are masked. With --json, each command is one line.

With the key in UICC_PSK, the commands inside a secure channel are shown too.`,
		Example: "  uicc --pcap run.pcap info\n  uicc decode trace run.pcap",
		Args:    argCount(0, 1),
	}, func(args []string) (action, error) {
		if len(args) == 0 || args[0] == "-" {
			if a.scripted {
				return nil, errors.New("name a file: standard input is not free here")
			}
			return func(ctx context.Context) error { return a.explainTrace(ctx, a.stdin) }, nil
		}
		return func(ctx context.Context) error {
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			if err := a.explainTrace(ctx, file); err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return nil
		}, nil
	}))
}

type seekingReader struct {
	io.Reader
	io.Seeker
}

func (a *app) explainTrace(ctx context.Context, r io.Reader) error {
	var in io.Reader = contextReader{ctx, r}
	if file, ok := r.(io.Seeker); ok { // so that its size can be checked first
		in = seekingReader{in, file}
	}
	key, err := givenPSK()
	if err != nil {
		return err
	}
	defer key.Wipe()
	for step, err := range (explain.Options{Key: key}).Trace(in) {
		if err == nil {
			err = a.result(step, func() { a.printf("%v\n", step) })
		}
		if err = errors.Join(err, a.stdout.err); err != nil {
			return err
		}
	}
	return nil
}
