package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/internal/secure/seal"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/securechannel"
)

const pskName = "UICC_PSK"

// channelFlags are the flags that describe a secure channel.
type channelFlags struct {
	config            securechannel.Config
	kind, cipher, mac string
	dialect           dialectFlag
}

func (f *channelFlags) register(flags *pflag.FlagSet) {
	identityFlags(flags, &f.config.Identity)
	f.dialect.register(flags)
	flags.StringVar(&f.kind, "channel-kind", "", "the `KIND` of secure channel: application or platform (default what the card asks for)")
	flags.StringVar(&f.cipher, "cipher", "aes", "the cipher `NAME`: aes, 3des3 or 3des2")
	flags.StringVar(&f.mac, "mac", "cmac", "the integrity mechanism `NAME`: cmac, retail or crc32")
	decimalVar(flags, &f.config.Container, "container", 0, "send blocks of `N` bytes, 3 to 255 (default the most that the endpoint takes)")
	flags.SetAnnotation("channel-kind", choicesKey, []string{"application", "platform"})
	flags.SetAnnotation("cipher", choicesKey, []string{"aes", "3des3", "3des2"})
	flags.SetAnnotation("mac", choicesKey, []string{"cmac", "retail", "crc32"})
}

// identityFlags adds the flags that name the two ends of a secure channel.
func identityFlags(flags *pflag.FlagSet, id *securechannel.Identity) {
	flags.Var((*hexBytes)(&id.UICCApp), "aid", "the AID of the secure channel's endpoint, or its start (default the first)")
	flags.Var((*hexBytes)(&id.Terminal), "terminal-id", "Terminal_ID, by which the card finds the key (default 1011121314151617)")
	flags.Var((*hexBytes)(&id.TerminalApp), "terminal-app-id", "Terminal_appli_ID, likewise (default A0000000090005102030405060708090)")
}

// parse completes f.config, in which the kind is usual unless a flag names one.
func (f *channelFlags) parse(usual securechannel.Kind) (err error) {
	c := &f.config
	if c.Suite.Cipher, err = named("--cipher", f.cipher, securechannel.AES, securechannel.ThreeKey3DES, securechannel.TwoKey3DES); err != nil {
		return err
	}
	if c.Suite.Integrity, err = named("--mac", f.mac, securechannel.CMAC, securechannel.RetailMAC, securechannel.CRC32); err != nil {
		return err
	}
	if c.Kind, c.Dialect = usual, f.dialect.Dialect; f.kind != "" {
		if c.Kind, err = named("--channel-kind", f.kind, securechannel.Application, securechannel.Platform); err != nil {
			return err
		}
	}
	switch n := c.Container; {
	case n != 0 && (n < 3 || n > 255):
		return usagef("--container: %d is not from 3 to 255", n)
	case c.Kind == securechannel.Platform && len(c.Identity.UICCApp) > 0:
		return usagef("--aid names an application, so it does not go with --channel-kind platform")
	}
	return nil
}

// configFor returns the configuration for a card, with the key. The caller wipes that.
func (a *app) configFor(ctx context.Context, conn *reader.Conn, f *channelFlags) (securechannel.Config, error) {
	config := f.config
	text, err := a.secret(ctx, pskName, "pre-shared key")
	if err == nil {
		config.Key, err = parsePSK(text)
	}
	if err != nil {
		return config, err
	}
	if f.kind == "" && len(config.Identity.UICCApp) == 0 && requiresPlatformChannel(conn) {
		config.Kind = securechannel.Platform
	}
	if config.Suite.Integrity == securechannel.CRC32 {
		a.notef("warning: CRC32 does not authenticate the commands or their responses")
	}
	return config, nil
}

func requiresPlatformChannel(conn *reader.Conn) bool {
	atr, _ := reader.ParseATR(conn.Info().ATR)
	return atr.RequiresPlatformChannel()
}

// A dialectFlag is the value of --dialect.
type dialectFlag struct {
	securechannel.Dialect
	given bool
}

func (f *dialectFlag) register(flags *pflag.FlagSet) {
	flags.Var(f, "dialect", "the secure channel's dialect: the `TEXT` that 'uicc secure probe' prints")
	flags.SetAnnotation("dialect", choicesKey, seal.Words())
}

func (*dialectFlag) Type() string { return "TEXT" }

func (f *dialectFlag) String() string {
	if !f.given {
		return ""
	}
	return f.Dialect.String()
}

func (f *dialectFlag) Set(text string) error {
	if f.given { // the second would silently replace the first
		return errors.New("give it once, with commas between its words")
	}
	f.given = true
	return f.UnmarshalText([]byte(text))
}

// onBench makes the terminal of each procedure follow the dialect, if one is given.
func (f *dialectFlag) onBench(bench conformance.Bench) conformance.Bench {
	if !f.given {
		return bench
	}
	return conformance.BenchFunc(func(ctx context.Context, needs conformance.Needs) (conformance.Card, error) {
		card, err := bench.Card(ctx, needs)
		card.Secrets.SecureChannel.Dialect = f.Dialect
		return card, err
	})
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
	key, err := securechannel.ParseKey(text)
	if err != nil {
		return key, usagef("%s: %w", pskName, err)
	}
	return key, nil
}

// givenPSK returns the key of the secure channel if it is set, and asks for none.
func givenPSK() (securechannel.Key, error) {
	text, err := lookupSecret(pskName)
	if text == "" {
		return securechannel.Key{}, err
	}
	return parsePSK(text)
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

// secureAdvice returns a line for an error that any command may end in, or "".
func secureAdvice(err error) string {
	switch {
	case errors.Is(err, securechannel.ErrDialect):
		return "\nRun 'uicc secure probe' with the same key and flags, and give what it finds to --dialect."
	case errors.Is(err, apdu.StatusSecureChannelRequired):
		return "\nThe card takes this only through a secure channel: use --secure, with the key in " + pskName +
			". --channel-kind and --aid choose among those that 'uicc secure endpoints' lists."
	}
	return ""
}
