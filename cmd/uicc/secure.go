package main

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

func (a *app) secureCommand() *cobra.Command {
	group := &cobra.Command{
		Use:     "secure",
		Short:   "Use the secure channel (Secured APDU)",
		Example: "  uicc secure endpoints",
	}
	group.AddCommand(a.endpointsCommand(), a.secureSendCommand(), a.secureProbeCommand())
	return group
}

func (a *app) endpointsCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "endpoints",
		Short: "List the card's secure channel endpoints",
		Long: `List where a secure channel can end: in applications, or in the platform. No key
is needed. Usable ones take Secured APDU. Required ones take no command in the clear.`,
		Example: "  uicc --reader virtual secure endpoints",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		return func(ctx context.Context) error {
			conn, err := a.conn(ctx)
			if err != nil {
				return err
			}
			found, err := securechannel.RetrieveEndpoints(ctx, conn)
			if err != nil {
				return adviseSecure(err)
			}
			return a.printEndpoints(found)
		}, nil
	})
}

func (a *app) printEndpoints(found securechannel.Discovery) error {
	type endpoint struct {
		AID          apdu.AID `json:"aid"`
		Usable       bool     `json:"usable"`
		Required     bool     `json:"required"`
		Agreements   []string `json:"key_agreements"`
		MaxContainer int      `json:"max_container"`
		Platform     bool     `json:"platform,omitempty"`
	}
	yes := map[bool]string{true: "yes", false: "no"}
	list, rows := []endpoint{}, [][]string{{"AID", "USABLE", "REQUIRED", "KEYS", "CONTAINER"}}
	for _, e := range found.Endpoints {
		agreements := []string{}
		if e.Agreements != 0 {
			agreements = strings.Split(e.Agreements.String(), "|")
		}
		name, usable := e.AID.String(), e.Usable() || e.Platform()
		if e.Platform() {
			name = "platform"
		}
		list = append(list, endpoint{e.AID, usable, e.Required(), agreements, e.MaxContainer, e.Platform()})
		rows = append(rows, []string{name, yes[usable], yes[e.Required()], e.Agreements.String(), strconv.Itoa(e.MaxContainer)})
	}
	return a.result(struct {
		UICC      hexBytes   `json:"uicc_id"`
		Endpoints []endpoint `json:"endpoints"`
	}{found.UICC, list}, func() {
		if a.printf("UICC_ID %X\n", found.UICC); len(list) == 0 {
			a.printf("no endpoints\n")
		} else {
			a.printTable(rows)
		}
	})
}

func (a *app) secureSendCommand() *cobra.Command {
	var flags channelFlags
	c := prepared(&cobra.Command{
		Use:   "send HEX...",
		Short: "Send raw commands through a secure channel",
		Long: `Open a secure channel, send each command through it, and close it. The output is
that of 'uicc apdu'. There is no GET RESPONSE, so a command that expects data needs
its Le. In an application's channel, the class byte gets the number of its logical
channel. In the platform's, each command names its own.

With the global --secure, these flags describe the channel of any other command.

The key, at least 16 bytes in hexadecimal, comes from UICC_PSK, from the file that
UICC_PSK_FILE names, or from a prompt. That of the built-in virtual card is
` + virtual.TestPSK + `.`,
		Example: `  uicc secure send 00EE015A04
  uicc secure send --aid A0000000871002 00A4000C026F07 00B0000009`,
		Args: argCount(1, math.MaxInt),
	}, func(args []string) (action, error) {
		commands, err := parseCommands(args)
		if err != nil {
			return nil, err
		}
		if err := flags.parse(securechannel.Application); err != nil {
			return nil, err
		}
		for i, command := range commands {
			if command.Extended() {
				return nil, usagef("APDU %d: a secure channel carries no extended lengths", i+1)
			}
		}
		return func(ctx context.Context) error { return a.secureSend(ctx, &flags, commands) }, nil
	})
	flags.register(c.Flags())
	return c
}

func (a *app) secureSend(ctx context.Context, flags *channelFlags, commands []apdu.Command) (err error) {
	conn, err := a.conn(ctx)
	if err != nil {
		return err
	}
	config, err := a.configFor(ctx, conn, flags)
	if err != nil {
		return err
	}
	defer config.Key.Wipe()
	channel, err := securechannel.Open(ctx, conn, config)
	if err != nil {
		return adviseSecure(err)
	}
	defer func() {
		if closeErr := channel.Close(ctx); err == nil {
			err = closeErr
		}
	}()
	for i, command := range commands {
		response, err := channel.Transmit(ctx, command)
		if err != nil {
			return fmt.Errorf("APDU %d: %w", i+1, err)
		}
		if err := a.printResponse(response); err != nil {
			return err
		}
	}
	return nil
}
