package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/internal/text/textfile"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/suci"
)

func (a *app) suciCommand() *cobra.Command {
	group := &cobra.Command{
		Use:   "suci",
		Short: "Conceal and reveal a 5G subscriber's identity",
		Example: `  uicc suci keygen hnet.key > suci.values
  uicc suci show`,
	}
	group.AddCommand(a.suciKeygenCommand(), a.suciPubkeyCommand(), a.suciShowCommand(), a.suciRevealCommand())
	return group
}

// keyIDFlag adds --id, and returns a function that gives its value.
func keyIDFlag(c *cobra.Command) func() (uint8, error) {
	const least, most = 1, 254 // what Open5GS takes
	id := new(int)
	decimalVar(c.Flags(), id, "id", least, "the key's identifier in the core and on the cards, from 1 to 254")
	return func() (uint8, error) {
		if *id < least || *id > most {
			return 0, fmt.Errorf("--id takes a number from %d to %d", least, most)
		}
		return uint8(*id), nil
	}
}

func (a *app) suciKeygenCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "keygen FILE",
		Short: "Make a home network key",
		Long: `Make a home network key. The private key goes to FILE, in the form that Open5GS
loads, with mode 0600. An existing file is never replaced.

The public key is printed as the lines suci_scheme, suci_key_id and
suci_public_key, for the --values of apply and batch.`,
		Example: `  uicc suci keygen hnet.key > suci.values
  uicc suci keygen --scheme b --id 2 hnet-2.key`,
		Args: argCount(1, 1),
	}
	keyID := keyIDFlag(c)
	schemeName := c.Flags().String("scheme", "a", "the `SCHEME`: profile a (Curve25519) or b (secp256r1)")
	return prepared(c, func(args []string) (action, error) {
		scheme, err := suci.ParseScheme(*schemeName)
		if err != nil || scheme != suci.ProfileA && scheme != suci.ProfileB {
			return nil, errors.New("--scheme takes a or b")
		}
		if args[0] == "-" {
			return nil, errors.New("the private key is never printed: name a file")
		}
		id, err := keyID()
		return func(context.Context) error { return a.makeHomeKey(args[0], scheme, id) }, err
	})
}

func (a *app) makeHomeKey(name string, scheme suci.Scheme, id uint8) error {
	key, err := suci.GenerateKey(scheme)
	if err != nil {
		return err
	}
	if err := key.WriteFile(name); errors.Is(err, fs.ErrExist) {
		return withAdvice(err, `Cards may have its key, so it is not replaced. "suci pubkey" prints its public key again.`)
	} else if err != nil {
		return err
	}
	if absolute, err := filepath.Abs(name); err == nil {
		name = absolute
	}
	a.notef("Keep the key secret. For Open5GS, let its user read the file, and put this under hnet in udm.yaml:\n"+
		"    - id: %d\n      scheme: %d\n      key: %q", id, scheme, safetext.Line(name))
	return a.printHomeKey(key.Public(id))
}

func readHomeKey(name string) (*suci.PrivateKey, error) {
	text, err := textfile.ReadFile(name, textfile.Options{})
	if err != nil {
		return nil, err
	}
	key, err := suci.ParsePrivateKey([]byte(text.Content))
	return key, inFile(name, err)
}

func (a *app) printHomeKey(key suci.PublicKey) error {
	return a.result(key, func() {
		values := provision.SUCIValues(key)
		for _, name := range slices.Sorted(maps.Keys(values)) {
			a.printf("%s=%s\n", name, values[name])
		}
	})
}

func (a *app) suciPubkeyCommand() *cobra.Command {
	c := onlyReads(&cobra.Command{
		Use:   "pubkey FILE",
		Short: "Print the public half of a home network key",
		Long: `Print the public half of a home network key, as keygen does. FILE is the private
key, from keygen or openssl. It does not hold the key's identifier: give the one
that the core has for it.`,
		Example: "  uicc suci pubkey --id 2 /etc/open5gs/hnet/secp256r1-2.key > suci.values",
		Args:    argCount(1, 1),
	})
	keyID := keyIDFlag(c)
	return prepared(c, func(args []string) (action, error) {
		id, err := keyID()
		return func(context.Context) error {
			key, err := readHomeKey(args[0])
			if err != nil {
				return err
			}
			return a.printHomeKey(key.Public(id))
		}, err
	})
}

func (a *app) suciShowCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "show",
		Short: "Print the SUCI that a 5G phone would send for the card",
		Long: `Print the SUCI that a 5G phone would send for the card, as cores log it:
suci-0-MCC-MNC-ROUTING-SCHEME-KEYID-OUTPUT.

With services 124 and 125 the card calculates it. With 124 alone it comes from
EF.SUCI_Calc_Info and EF.Routing_Indicator. A warning says if the IMSI is not
concealed, and why.`,
		Example: "  uicc suci show",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		return a.onCard(func(ctx context.Context, card *usim.Card) error {
			id, err := withAccess(ctx, a, func() (attach.Identity, error) { return attach.ReadIdentity(ctx, card) })
			if err != nil {
				return err
			}
			for _, warning := range id.Warnings {
				a.notef("warning: %s", warning)
			}
			coded, _ := id.SUCI.MarshalBinary() // a card's SUCI has been checked
			value := map[string]any{"suci": id.SUCI, "scheme": id.SUCI.Scheme, "key_id": id.SUCI.KeyID, "by_card": id.ByCard, "nas": hexBytes(coded)}
			return a.result(value, func() { a.printf("%v\n", id.SUCI) })
		}), nil
	})
}

func (a *app) suciRevealCommand() *cobra.Command {
	var keyFile string
	c := prepared(&cobra.Command{
		Use:   "reveal SUCI [--key FILE]",
		Short: "Print the IMSI in a SUCI",
		Long: `Print the IMSI in a SUCI, as the home network finds it. No card is needed.

SUCI is the text that a core logs, or the 5GS mobile identity of a NAS message in
hexadecimal, without its length. Only the null scheme needs no key.`,
		Example: `  uicc suci reveal --key hnet.key "$(uicc suci show)"
  uicc suci reveal suci-0-001-01-0-0-0-0123456789`,
		Args: argCount(1, 1),
	}, func(args []string) (action, error) {
		identity, err := suci.Parse(args[0])
		if coded, notHex := hextext.Decode(args[0]); notHex == nil && len(coded) > 0 {
			identity, err = suci.ParseBinary(coded)
		}
		return func(context.Context) error { return a.reveal(identity, keyFile) }, err
	})
	c.Flags().StringVar(&keyFile, "key", "", "the `FILE` with the home network's private key")
	onlyReadsFlag(c.Flags(), "key")
	return c
}

func (a *app) reveal(identity suci.SUCI, keyFile string) (err error) {
	var key *suci.PrivateKey
	if keyFile != "" {
		if key, err = readHomeKey(keyFile); err != nil {
			return err
		}
	}
	imsi, err := identity.Reveal(key)
	if errors.Is(err, suci.ErrNoKey) {
		return usagef("%w: name its file with --key", err)
	} else if err != nil {
		return err
	}
	if key != nil && identity.Scheme == suci.Null {
		a.notef("warning: the SUCI has the null scheme, so the key was not used: anyone can read this IMSI")
	}
	return a.result(map[string]any{"imsi": imsi, "scheme": identity.Scheme, "key_id": identity.KeyID}, func() { a.printf("%s\n", imsi) })
}
