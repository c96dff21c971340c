package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/attach"
)

// The variables that hold a subscriber's keys.
const kName, opcName, opName = "UICC_K", "UICC_OPC", "UICC_OP"

// networkFlags are the flags with which auth plays the network.
type networkFlags struct {
	network        bool
	list, encoding string
	sqn            sqnFlag
}

func (f *networkFlags) add(flags *pflag.FlagSet) {
	flags.BoolVar(&f.network, "network", false, "play the network, with the keys in UICC_K and UICC_OPC or UICC_OP")
	flags.StringVar(&f.list, "list", "", "play the network, with the keys in the card's row of this `CSV`")
	flags.Var(&f.sqn, "sqn", `play the network, and use up this sequence number, or the "next" one`)
	encodingFlag(flags, &f.encoding)
}

func (f *networkFlags) given() bool { return f.network || f.list != "" || f.sqn.given }

// An sqnFlag is a sequence number in decimal, or "next".
type sqnFlag struct {
	number uint64
	given  bool
}

func (*sqnFlag) String() string { return "" }
func (*sqnFlag) Type() string   { return "N" }

func (f *sqnFlag) Set(s string) (err error) {
	if f.given = true; s == "next" {
		f.number = attach.NextSQN
		return nil
	}
	// Cores also show the number as 12 hexadecimal digits, which then start with zeros.
	if f.number, err = strconv.ParseUint(s, 10, 48); err != nil || len(s) > 1 && s[0] == '0' {
		return errors.New(`it takes "next", or a decimal number below 2^48 without zeros in front`)
	}
	return nil
}

// playNetwork challenges the card, and says whether it has the keys.
func (a *app) playNetwork(ctx context.Context, f *networkFlags, application usim.File) error {
	keys, row, err := a.networkKeys(ctx, f)
	if err != nil {
		return err
	}
	card, err := a.card(ctx)
	if err != nil {
		return err
	}
	proof, err := withAccess(ctx, a, func() (attach.Proof, error) {
		if f.sqn.given {
			return attach.Authenticate(ctx, card, application, keys, f.sqn.number)
		}
		return attach.ProveKeys(ctx, card, application, keys)
	})
	if errors.Is(err, attach.ErrTooFarAhead) {
		return withAdvice(err, fmt.Sprintf("The card has these keys. Give the network the sequence number %d.", proof.NextSQN()))
	} else if err != nil {
		return err
	}
	err = a.printProof(proof, row, f.sqn.given)
	switch {
	case !proof.HasKeys && proof.Outcome == apdu.AuthMACFailure:
		return withAdvice(errors.New("the card does not have these keys"), "Check K, that OP is not taken for OPc or the reverse, and that the card runs Milenage.")
	case !proof.HasKeys:
		return errors.New("the card's answer was not made with these keys: it may have Milenage constants other than the standard's")
	case f.sqn.given && proof.Outcome == apdu.AuthSyncFailure:
		return fmt.Errorf("the card has these keys, but the sequence number %d is not fresh", proof.Sent)
	}
	return err
}

// networkKeys returns the keys, and the number of the row that they are from, or 0.
func (a *app) networkKeys(ctx context.Context, f *networkFlags) (*aka.Milenage, int, error) {
	if f.list == "" {
		keys, err := a.subscriberKeys(ctx)
		return keys, 0, err
	}
	table, err := loadInput(a, f.list, f.encoding, provision.ReadTable)
	if err != nil {
		return nil, 0, err
	}
	card, err := a.card(ctx)
	if err != nil {
		return nil, 0, err
	}
	row, err := withAccess(ctx, a, func() (provision.Row, error) { return table.RowOf(ctx, card) })
	if err != nil {
		return nil, 0, err
	}
	keys, err := row.Keys()
	return keys.Milenage(), row.Number(), inFile(f.list, err)
}

// subscriberKeys takes K, and OPc or OP, from the environment or a prompt.
func (a *app) subscriberKeys(ctx context.Context) (*aka.Milenage, error) {
	opText, err := lookupSecret(opName)
	if err != nil {
		return nil, err
	}
	if opcText, _ := lookupSecret(opcName); opText != "" && opcText != "" {
		return nil, usagef("both %s and %s are given: keep one", opcName, opName)
	}
	k, err := a.subscriberKey(ctx, kName, "K")
	if err != nil {
		return nil, err
	}
	if opText == "" {
		opc, err := a.subscriberKey(ctx, opcName, "OPc")
		if !errors.Is(err, errNoSecret) {
			return aka.New(k, opc), err
		}
	}
	op, err := a.subscriberKey(ctx, opName, "OP, in place of OPc")
	if errors.Is(err, errNoSecret) {
		err = usagef("OPc or OP %w: set %s or %s, or the _FILE of one", errNoSecret, opcName, opName)
	}
	return aka.New(k, aka.OPc(k, op)), err
}

func (a *app) subscriberKey(ctx context.Context, variable, label string) (key aka.Key, _ error) {
	text, err := a.secret(ctx, variable, label)
	if err != nil {
		return key, err
	}
	return parseSubscriberKey(text, variable, label)
}

func parseSubscriberKey(text, variable, label string) (key aka.Key, _ error) {
	b, err := hextext.Decode(text)
	if err != nil || len(b) != len(key) {
		return key, usagef("%s (%s) takes 32 hexadecimal digits", label, variable)
	}
	return aka.Key(b), nil
}

// printProof shows the challenge itself only if the user chose its sequence number.
func (a *app) printProof(p attach.Proof, row int, chosen bool) error {
	value, rows := map[string]any{"has_keys": p.HasKeys}, [][]string{{"Keys", "the card does not have these keys"}}
	if p.HasKeys {
		rows[0][1] = "the card has these keys"
	}
	add := func(label, key string, v any) { value[key], rows = v, append(rows, []string{label, fmt.Sprint(v)}) }
	if row != 0 {
		add("Row", "row", row)
	}
	if chosen && p.HasKeys {
		add("Sent SQN", "sent_sqn", p.Sent)
		add("Outcome", "outcome", p.Outcome)
	}
	if p.SQNKnown {
		add("Card's SQN", "sqn", p.SQN)
		add("Next SQN", "next_sqn", p.NextSQN())
	} else if p.HasKeys {
		rows = append(rows, []string{"Card's SQN", "unknown: the card accepts old numbers too"})
	}
	verdicts := map[string]colour{"Keys": greenIf(p.HasKeys), "Outcome": outcomeColour(p.Outcome)}
	return a.result(value, func() { a.printVerdicts(rows, verdicts) })
}
