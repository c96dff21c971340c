package main

import (
	"context"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/hextext"
)

func (a *app) apduCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "apdu HEX...",
		Short: "Send raw commands",
		Long: `Send each command as it is, and print a line for each: the response data and
the status word, in hexadecimal. On a terminal, its meaning follows.
GET RESPONSE is automatic.

Whatever the card answers, the exit status is 0; a script can expect a status.
Nothing guards a raw command: a wrong VERIFY costs a try, even the last.`,
		Example: `  uicc apdu 00A4000C022FE2 00B000000A
  uicc apdu "00 A4 00 04 02 3F 00 00"`,
		Args: argCount(1, math.MaxInt),
	}, func(args []string) (action, error) {
		commands, err := parseCommands(args)
		return func(ctx context.Context) error {
			conn, err := a.conn(ctx)
			if err != nil {
				return err
			}
			lease, err := conn.Hold(ctx)
			if err != nil {
				return err
			}
			defer lease.Release()
			for _, command := range commands {
				response, err := lease.Transmit(ctx, command)
				if err == nil {
					a.followRaw(command, response.SW)
					err = a.printResponse(response)
				}
				if err != nil {
					return err
				}
			}
			return nil
		}, err
	})
}

// printResponse prints the line of one raw command: data and status in
// hexadecimal, and for a person the meaning. In a script, it fails if the status
// is not the expected one.
func (a *app) printResponse(r apdu.Response) error {
	if isTerminal(a.stdout.w) && !a.json {
		a.printf("%X%s  %s\n", r.Data, r.SW.String(), r.SW.Meaning())
	} else {
		a.printf("%X%s\n", r.Data, r.SW.String())
	}
	if a.expect == nil {
		return nil
	}
	a.expect.checked = true
	return a.expect.check(r.SW)
}

// parseCommands reads arguments that are each a command APDU in hexadecimal,
// or that are plainly the pieces of one.
func parseCommands(args []string) ([]apdu.Command, error) {
	pieces := make([][]byte, len(args))
	for i, arg := range args {
		var err error
		if pieces[i], err = hextext.Decode(arg); err != nil {
			return nil, usagef("argument %d: %w", i+1, err)
		}
	}
	if isOneCommand(pieces) {
		pieces = [][]byte{slices.Concat(pieces...)}
	}
	commands := make([]apdu.Command, len(pieces))
	for i, piece := range pieces {
		var err error
		if commands[i], err = apdu.ParseCommand(piece); err != nil {
			return nil, usagef("APDU %d: %w", i+1, err)
		}
	}
	return commands, nil
}

// isOneCommand reports whether a piece is too short to be a command, or the
// first is the header of a command whose data is still to come.
func isOneCommand(pieces [][]byte) bool {
	const headerLength = 4
	if slices.ContainsFunc(pieces, func(p []byte) bool { return len(p) < headerLength }) {
		return true
	}
	if len(pieces) < 2 || len(pieces[0]) != headerLength+1 || pieces[0][headerLength] == 0 {
		return false
	}
	switch apdu.Instruction(pieces[0][1]) {
	case apdu.InsSelect, apdu.InsUpdateBinary, apdu.InsUpdateRecord, apdu.InsSearchRecord, apdu.InsIncrease,
		apdu.InsSetData, apdu.InsVerifyPIN, apdu.InsChangePIN, apdu.InsDisablePIN, apdu.InsEnablePIN,
		apdu.InsUnblockPIN, apdu.InsAuthenticate, apdu.InsEnvelope:
		return true
	}
	return false
}
