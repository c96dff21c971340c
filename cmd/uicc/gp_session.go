package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/wire/gpwire"
)

const gpKeysName = "UICC_GP_KEYS"

// onApplet makes an action of work that selects an applet. Where the basic channel has
// another user, such as the next line of a script or a modem, work gets a channel of its own.
func (a *app) onApplet(work func(context.Context, apdu.Transmitter) error) action {
	return func(ctx context.Context) error {
		conn, err := a.conn(ctx)
		if err != nil {
			return err
		}
		if a.scripted || a.shared || conn.Info().Shared {
			return gp.OnSpareChannel(ctx, conn, func(t apdu.Transmitter) error { return work(ctx, t) })
		}
		defer gp.Deselect(ctx, conn) // for the next program, as not every reader resets the card
		return work(ctx, conn)
	}
}

// onDomain makes an action of work in a session with a security domain.
func (a *app) onDomain(config gp.Config, work func(context.Context, *gp.Session) error) action {
	run := a.onApplet(func(ctx context.Context, t apdu.Transmitter) error {
		s, err := gp.Open(ctx, t, config)
		if err != nil {
			return adviseGP(err)
		}
		defer s.Close()
		return work(ctx, s)
	})
	return func(ctx context.Context) (err error) {
		if config.Keys, err = a.domainKeys(ctx); err != nil {
			return err
		}
		return run(ctx)
	}
}

// domainKeys returns the same Keys for the same digits throughout a shell or script, as Keys
// remember where they were wrong.
func (a *app) domainKeys(ctx context.Context) (gp.Keys, error) {
	text, err := a.secret(ctx, gpKeysName, "GlobalPlatform keys")
	if err != nil {
		return gp.Keys{}, err
	}
	keys, err := gp.ParseKeys(text)
	if err != nil {
		return keys, usagef("%s: %w", gpKeysName, err)
	}
	digits := hextext.Digits(text)
	if known, ok := a.gpKeys[digits]; ok {
		return known, nil
	}
	if a.gpKeys == nil {
		a.gpKeys = map[string]gp.Keys{}
	}
	a.gpKeys[digits] = keys
	return keys, nil
}

func adviseGP(err error) error {
	switch {
	case errors.Is(err, gp.ErrWrongKeys):
		return withAdvice(err, "A card locks for good after a few such attempts. Check "+gpKeysName+" (ENC:MAC:DEK) and --key-version\n"+
			"against your supplier's data and 'uicc gp info' before you try again.")
	case errors.Is(err, gp.ErrNoDomain):
		return withAdvice(err, "If the card has one under another AID, name that with --domain.")
	}
	return err
}

func domainFlag(c *cobra.Command, aid *apdu.AID) {
	c.Flags().Var(aidFlag{aid}, "domain", "the security domain (default the issuer's)")
}

// sessionFlags adds the flags that say how to authenticate.
func sessionFlags(c *cobra.Command, config *gp.Config) {
	domainFlag(c, &config.Domain)
	c.Flags().Var(byteFlag{&config.KeyVersion}, "key-version", "the key set, as 'gp info' shows it (default the card's choice)")
	c.Flags().Var(levelFlag{&config.Level}, "level", "the protection: "+strings.Join(levelNames(), ", ")+" (default all that the card offers)")
	completeFlag(c, "level", levelNames()...)
}

// An aidFlag is a flag whose value is a whole AID.
type aidFlag struct{ aid *apdu.AID }

func (f aidFlag) String() string { return f.aid.String() }
func (aidFlag) Type() string     { return "AID" }

func (f aidFlag) Set(s string) (err error) {
	if *f.aid, err = apdu.ParseHex(s); err != nil || !gpwire.IsWholeAID(*f.aid) {
		return errors.New("an AID is 5 to 16 bytes in hexadecimal")
	}
	return nil
}

// A byteFlag is a flag whose value is one byte in hexadecimal.
type byteFlag struct{ b *byte }

func (byteFlag) Type() string { return "HEX" }

func (f byteFlag) String() string {
	if *f.b == 0 {
		return ""
	}
	return fmt.Sprintf("%02X", *f.b)
}

func (f byteFlag) Set(s string) error {
	if len(s) == 1 {
		s = "0" + s
	}
	b, err := hextext.Decode(s)
	if err != nil || len(b) != 1 {
		return errors.New("it takes one byte in hexadecimal, such as 20")
	}
	*f.b = b[0]
	return nil
}

var levels = []gp.Level{gp.LevelMAC, gp.LevelMACEnc, gp.LevelMACRMAC, gp.LevelMACEncRMAC, gp.LevelFull}

func levelNames() (names []string) {
	for _, level := range levels {
		names = append(names, level.String())
	}
	return names
}

// A levelFlag is a flag whose value is a security level.
type levelFlag struct{ level *gp.Level }

func (f levelFlag) String() string { return f.level.String() }
func (levelFlag) Type() string     { return "LEVEL" }

func (f levelFlag) Set(s string) (err error) {
	if *f.level, err = named("", s, levels...); err != nil {
		return errors.New("it takes " + strings.Join(levelNames(), ", "))
	}
	return nil
}
