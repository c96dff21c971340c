package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

const challengeLength = 16 // of RAND and of AUTN

func (a *app) authCommand() *cobra.Command {
	var rand, autn hexBytes
	var isim bool
	var network networkFlags
	c := prepared(&cobra.Command{
		Use:   "auth [--rand HEX [--autn HEX]]",
		Short: "Answer a network's authentication challenge, or make one",
		Long: `Answer a network's challenge. With --autn it is the 3G, 4G and 5G context of the
USIM, or with --isim the IMS context; without, it is the GSM context.

On success the response and the session keys are printed. If the sequence number
is stale, AUTS is printed; then, and after a MAC failure, the exit status is 1.
A success uses up its sequence number on the card.

With --network, --list or --sqn it plays the network, and says whether the card
has these keys, and what its sequence number is. K, and OPc or OP, come from
UICC_K and UICC_OPC or UICC_OP, from the files that UICC_K_FILE (and so on) name,
from a prompt, or from the card's row in a list that batch reads. Only --sqn uses
up a sequence number, and it sends none that is more than 2^33 above the card's.`,
		Example: `  uicc auth --network
  uicc auth --list cards.csv --sqn next
  uicc auth --rand 23553CBE9637A89D218AE64DAE47BF35 --autn 55F328B43577B9B94A9FFAC354DFAFB3
  uicc auth --rand 23553CBE9637A89D218AE64DAE47BF35`,
		Args: argCount(0, 0),
	}, func([]string) (action, error) {
		application := ef.USIM
		if isim {
			application = ef.ISIM
		}
		switch {
		case network.given() && (rand != nil || autn != nil):
			return nil, errors.New("--network, --list and --sqn make their own challenge: leave out --rand and --autn")
		case network.given():
			return func(ctx context.Context) error { return a.playNetwork(ctx, &network, application) }, nil
		case rand == nil && autn == nil:
			return nil, errors.New("give a challenge with --rand, or have one made with --network or --list")
		case len(rand) != challengeLength:
			return nil, fmt.Errorf("--rand takes %d bytes, not %d", challengeLength, len(rand))
		case (autn != nil || isim) && len(autn) != challengeLength:
			return nil, fmt.Errorf("--autn takes %d bytes, not %d", challengeLength, len(autn))
		}
		return a.onCard(func(ctx context.Context, card *usim.Card) error {
			result, err := withAccess(ctx, a, func() (apdu.AuthResult, error) {
				if autn == nil {
					return card.AuthenticateGSM(ctx, rand)
				}
				return card.Authenticate(ctx, application, rand, autn)
			})
			if _, hasTwin := usim.TwinToRead(ef.IMSI, err); hasTwin && autn != nil && !isim {
				return withAdvice(err, "Without a USIM, a card can answer only a GSM challenge: leave out --autn.")
			}
			if err != nil {
				return err
			}
			return a.printAuth(result)
		}), nil
	})
	c.Flags().Var(&rand, "rand", "the network's RAND, 16 bytes")
	c.Flags().Var(&autn, "autn", "the network's AUTN, 16 bytes")
	c.Flags().BoolVar(&isim, "isim", false, "authenticate with the ISIM")
	network.add(c.Flags())
	return c
}

// outcomeColour tells a stale sequence number, which a network mends by itself, from a wrong key.
func outcomeColour(outcome apdu.AuthOutcome) colour {
	if outcome == apdu.AuthSyncFailure {
		return yellow
	}
	return greenIf(outcome == apdu.AuthSuccess)
}

func (a *app) printAuth(r apdu.AuthResult) error {
	value, rows := map[string]any{"outcome": r.Outcome}, [][]string{{"Outcome", r.Outcome.String()}}
	for _, field := range []struct {
		name  string
		bytes []byte
	}{{"RES", r.RES}, {"CK", r.CK}, {"IK", r.IK}, {"Kc", r.Kc}, {"AUTS", r.AUTS}} {
		if digits := hexBytes(field.bytes).String(); digits != "" {
			value[strings.ToLower(field.name)], rows = digits, append(rows, []string{field.name, digits})
		}
	}
	err := a.result(value, func() { a.printVerdicts(rows, map[string]colour{"Outcome": outcomeColour(r.Outcome)}) })
	switch r.Outcome {
	case apdu.AuthSyncFailure:
		return errors.New("the sequence number is not fresh: give AUTS to the network")
	case apdu.AuthMACFailure:
		return fmt.Errorf("the challenge was not made with this card's key: %w", apdu.StatusAuthenticationError)
	}
	return err
}
