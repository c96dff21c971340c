package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

const pskName = "UICC_PSK"

func (a *app) secureCommand() *cobra.Command {
	group := &cobra.Command{
		Use:     "secure",
		Short:   "Use the secure channel (Secured APDU)",
		Example: "  uicc secure endpoints",
	}
	group.AddCommand(a.endpointsCommand(), a.secureSendCommand())
	return group
}

func (a *app) endpointsCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "endpoints",
		Short: "List the card's secure channel endpoints",
		Long: `List the applications in which a secure channel can end. No key is needed.
Usable ones take the kind of channel that 'secure send' has. Required ones take
no command in the clear.`,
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
	}
	yes := map[bool]string{true: "yes", false: "no"}
	list, rows := []endpoint{}, [][]string{{"AID", "USABLE", "REQUIRED", "KEYS", "CONTAINER"}}
	for _, e := range found.Endpoints {
		agreements := []string{}
		if e.Agreements != 0 {
			agreements = strings.Split(e.Agreements.String(), "|")
		}
		list = append(list, endpoint{e.AID, e.Usable(), e.Required(), agreements, e.MaxContainer})
		rows = append(rows, []string{e.AID.String(), yes[e.Usable()], yes[e.Required()], e.Agreements.String(), strconv.Itoa(e.MaxContainer)})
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
	var (
		config      securechannel.Config
		cipher, mac string
	)
	c := prepared(&cobra.Command{
		Use:   "send HEX...",
		Short: "Send raw commands through a secure channel",
		Long: `Open a secure channel, send each command through it, and close it. The output is
that of 'uicc apdu'. The class byte gets the number of the logical channel.
There is no GET RESPONSE, so a command that expects data needs its Le.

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
		if config.Suite.Cipher, err = named("--cipher", cipher, securechannel.AES, securechannel.ThreeKey3DES, securechannel.TwoKey3DES); err != nil {
			return nil, err
		}
		if config.Suite.Integrity, err = named("--mac", mac, securechannel.CMAC, securechannel.RetailMAC, securechannel.CRC32); err != nil {
			return nil, err
		}
		if n := config.Container; n != 0 && (n < 3 || n > 255) {
			return nil, usagef("--container: %d is not from 3 to 255", n)
		}
		for i, command := range commands {
			if command.Extended() {
				return nil, usagef("APDU %d: a secure channel carries no extended lengths", i+1)
			}
		}
		return func(ctx context.Context) error { return a.secureSend(ctx, config, commands) }, nil
	})
	identityFlags(c, &config.Identity)
	c.Flags().StringVar(&cipher, "cipher", "aes", "the cipher `NAME`: aes, 3des3 or 3des2")
	c.Flags().StringVar(&mac, "mac", "cmac", "the integrity mechanism `NAME`: cmac, retail or crc32")
	c.Flags().IntVar(&config.Container, "container", 0, "send blocks of `N` bytes, 3 to 255 (default the most that the endpoint takes)")
	completeFlag(c, "cipher", "aes", "3des3", "3des2")
	completeFlag(c, "mac", "cmac", "retail", "crc32")
	return c
}

// identityFlags adds the flags that name the two ends of a secure channel.
func identityFlags(c *cobra.Command, id *securechannel.Identity) {
	flags := c.Flags()
	flags.Var((*hexBytes)(&id.UICCApp), "aid", "the AID of the secure channel's endpoint, or its start (default the first)")
	flags.Var((*hexBytes)(&id.Terminal), "terminal-id", "Terminal_ID, by which the card finds the key (default 1011121314151617)")
	flags.Var((*hexBytes)(&id.TerminalApp), "terminal-app-id", "Terminal_appli_ID, likewise (default A0000000090005102030405060708090)")
}

// named returns the choice that prints as name, in any letter case.
func named[T fmt.Stringer](flag, name string, choices ...T) (none T, err error) {
	for _, choice := range choices {
		if strings.EqualFold(choice.String(), name) {
			return choice, nil
		}
	}
	return none, usagef("%s: %q is none of %v", flag, name, choices)
}

func parsePSK(text string) (securechannel.Key, error) {
	secret, err := hextext.Decode(text)
	defer clear(secret)
	var key securechannel.Key
	if err == nil {
		key, err = securechannel.NewKey(secret)
	}
	if err != nil {
		return key, usagef("%s: %w", pskName, err)
	}
	return key, nil
}

func (a *app) secureSend(ctx context.Context, config securechannel.Config, commands []apdu.Command) (err error) {
	text, err := a.secret(ctx, pskName, "pre-shared key")
	if err != nil {
		return err
	}
	if config.Key, err = parsePSK(text); err != nil {
		return err
	}
	defer config.Key.Wipe()
	conn, err := a.conn(ctx)
	if err != nil {
		return err
	}
	if config.Suite.Integrity == securechannel.CRC32 {
		a.notef("warning: CRC32 does not authenticate the commands or their responses")
	}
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

// adviseSecure says what to do about a channel that cannot be set up.
func adviseSecure(err error) error {
	switch {
	case errors.Is(err, apdu.StatusUnknownInstruction), errors.Is(err, apdu.StatusUnknownClass):
		return withAdvice(err, "This card has no secure channel. The built-in one has: --reader virtual.")
	case errors.Is(err, securechannel.ErrWrongKey):
		return withAdvice(err, "Check "+pskName+". The card may keep a key for each --aid, --terminal-id and --terminal-app-id.")
	case errors.Is(err, securechannel.ErrNoSuite):
		return withAdvice(err, "Try another --cipher or --mac.")
	case errors.Is(err, securechannel.ErrNoEndpoint):
		return withAdvice(err, "'uicc secure endpoints' lists them.")
	}
	return err
}
