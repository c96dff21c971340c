package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/securechannel"
)

// securing holds the global flag --secure, and those that go with it.
type securing struct {
	on bool
	channelFlags
	// words repeat all that for a command that the user is told to run.
	words []string
}

// flags adds the global flags. A command's own flag of the same name hides one of these.
func (s *securing) flags(root *cobra.Command) {
	details := pflag.NewFlagSet("", pflag.ContinueOnError)
	s.register(details)
	details.VisitAll(func(f *pflag.Flag) { f.Hidden = true }) // or each command's help would have them all
	global := root.PersistentFlags()
	global.AddFlagSet(details)
	global.BoolVar(&s.on, "secure", false, "send every command through a secure channel, with the key in UICC_PSK and the flags of 'uicc secure send'")
	root.PersistentPreRunE = func(c *cobra.Command, _ []string) (err error) {
		if s.on {
			s.words = []string{"--secure"}
		}
		details.VisitAll(func(f *pflag.Flag) {
			if f.Changed && !s.on {
				err = usagef("--%s describes a secure channel, so it needs --secure here", f.Name)
			} else if f.Changed {
				s.words = append(s.words, "--"+f.Name, f.Value.String())
			}
		})
		if err == nil {
			err = s.parse(securechannel.Automatic)
		}
		return errors.Join(err, s.admit(c))
	}
}

// admit refuses a command that cannot keep the promise of --secure.
func (s *securing) admit(c *cobra.Command) error {
	if !s.on || !c.HasParent() {
		return nil
	}
	name := strings.Fields(c.CommandPath())[1]
	if why, refused := map[string]string{
		"batch":   "it takes card after card, and UICC_PSK is the key of one",
		"conform": "its procedures prescribe what goes over the card's contacts",
		"secure":  "it speaks to the card's secure channel by itself",
		"serve":   "it would hand the card's answers on in the clear",
	}[name]; refused {
		return usagef("%s does not go with --secure: %s", name, why)
	}
	return nil
}

// secured returns the connection that commands get: conn itself, or with --secure one whose
// every command goes through a secure channel on conn. It closes conn if it fails.
func (a *app) secured(ctx context.Context, conn *reader.Conn) (*reader.Conn, error) {
	if !a.secure.on {
		return conn, nil
	}
	config, err := a.configFor(ctx, conn, &a.secure.channelFlags)
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	t := &tunnel{below: conn, key: config.Key, program: ctx}
	if t.channel, err = securechannel.Open(ctx, conn, config); err != nil {
		config.Key.Wipe()
		return nil, errors.Join(adviseSecure(err), conn.Close())
	}
	if err := t.startAtMF(ctx); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	secured := reader.New(t)
	if a.scripted && a.connection == nil {
		a.watchSelection(secured)
	}
	return secured, nil
}

// A tunnel is a secure channel as a [reader.Tunnel]. Nothing that is built on its
// connection can reach the one below.
type tunnel struct {
	below   *reader.Conn
	channel *securechannel.Channel
	key     securechannel.Key
	program context.Context // whose end cuts Close short
}

func (t *tunnel) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	return t.send(ctx, command, false)
}

func (t *tunnel) ExchangeSecret(ctx context.Context, command []byte) ([]byte, error) {
	return t.send(ctx, command, true)
}

func (t *tunnel) send(ctx context.Context, command []byte, secret bool) ([]byte, error) {
	cmd, err := apdu.ParseCommand(command)
	if err != nil {
		return nil, err
	}
	// An application's channel would put its own number in the class byte.
	if t.channel.Kind() == securechannel.Application && (cmd.INS == apdu.InsManageChannel || cmd.CLA.Channel() != apdu.BasicChannel) {
		return nil, withAdvice(fmt.Errorf("%w: an application's secure channel has no logical channels", reader.ErrUnsupported), "For those, add --channel-kind platform.")
	}
	cmd.Secret = secret
	resp, err := t.channel.Transmit(ctx, cmd)
	if err != nil {
		return nil, err
	}
	return resp.MarshalBinary()
}

// startAtMF makes an application's channel, which starts in that application, start where the
// basic channel does. An applet may refuse that, and stays selected.
func (t *tunnel) startAtMF(ctx context.Context) error {
	if t.channel.Kind() != securechannel.Application {
		return nil
	}
	_, err := t.channel.Transmit(ctx, apdu.Command{INS: apdu.InsSelect, P2: 0x0C, Data: []byte{0x3F, 0x00}})
	return err
}

// Info says T=1, since whole APDUs go through the channel.
func (t *tunnel) Info() reader.Info {
	below := t.below.Info()
	info := reader.Info{Name: below.Name, ATR: below.ATR, Protocol: reader.T1}
	if most := t.channel.Link().MaxData; most < apdu.MaxShortData {
		info.MaxData = most
	}
	return info
}

// Reset restarts the card, and then the channel, which no reset survives.
func (t *tunnel) Reset(ctx context.Context, kind reader.ResetKind) error {
	reset := t.below.Reset
	if kind == reader.Cold {
		reset = t.below.PowerCycle
	}
	for _, step := range []func(context.Context) error{reset, t.channel.Renew, t.startAtMF} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (t *tunnel) Close() error {
	defer t.key.Wipe()
	return errors.Join(t.channel.Close(t.program), t.below.Close())
}
