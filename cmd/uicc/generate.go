package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
)

func (a *app) generateCommand() *cobra.Command {
	var (
		opts provision.GenerateOptions
		plmn string
	)
	c := prepared(&cobra.Command{
		Use:   "generate --plmn MCC-MNC --count N FILE.csv",
		Short: "Write a list of new subscribers, with random keys",
		Long: `Write a list of new subscribers, with consecutive IMSIs and random keys, for
batch and export. The file has mode 0600, and is never overwritten.

Each subscriber has an OPc of its own. With UICC_OP or --shared-op, all are under
one OP. --extend adds rows to a list, even while a batch is under way on it.`,
		Example: `  uicc generate --plmn 001-01 --count 100 cards.csv
  uicc generate --plmn 001-01 --count 20 --extend cards.csv
  uicc generate --plmn 999-70 --count 10 --first 5000 --msisdn 15550100 lab.csv`,
		Args: argCount(1, 1),
	}, func(args []string) (_ action, err error) {
		if plmn == "" || opts.Count == 0 {
			return nil, errors.New("give the network and the number of subscribers, as in --plmn 001-01 --count 10")
		}
		if opts.PLMN, err = ef.ParsePLMN(plmn); err != nil {
			return nil, fmt.Errorf("--plmn: %w", err)
		}
		return func(context.Context) error { return a.generate(args[0], opts) }, errors.Join(opts.Validate(), refuseDash(args[0]))
	})
	flags := c.Flags()
	flags.StringVar(&plmn, "plmn", "", "the network, as `MCC-MNC`; 001-01 and 001-001 differ")
	flags.Var(countFlag{&opts.Count}, "count", "how many subscribers to make")
	flags.StringVar(&opts.FirstMSIN, "first", "", "the `MSIN`, which is what follows the MNC, of the first IMSI (default: after the highest in use)")
	flags.StringVar(&opts.FirstICCID, "iccid", "", "add consecutive ICCIDs, from this `NUMBER` with its check digit")
	flags.StringVar(&opts.FirstMSISDN, "msisdn", "", "add consecutive telephone numbers, from this `NUMBER` with its country code")
	flags.BoolVar(&opts.SharedOP, "shared-op", false, "put all subscribers under one OP: that of UICC_OP, or a random one")
	flags.BoolVar(&opts.Extend, "extend", false, "add the subscribers to a list that exists")
	return c
}

func (a *app) generate(name string, opts provision.GenerateOptions) (err error) {
	if opts.OP, err = optionalKey(opName, "OP"); err != nil {
		return err
	}
	made, err := provision.Generate(name, opts)
	if errors.Is(err, fs.ErrExist) {
		return withAdvice(err, "To add subscribers to it, use --extend.")
	} else if err != nil {
		return err
	}
	for _, warning := range made.Warnings {
		a.notef("%s: warning: %s", name, warning)
	}
	if opts.FirstICCID != "" {
		a.notef("A batch looks for cards with these ICCIDs, unless its profile has the line EF.ICCID: ${iccid} to write them.")
	}
	return a.result(made, func() {
		a.printf("Wrote %s to %s, with the IMSIs %s to %s.\n", prose.Count(made.Added, "subscriber"), name, made.FirstIMSI, made.LastIMSI)
		if opts.Extend {
			a.printf("The list has %s.\n", prose.Count(made.Rows, "row"))
		}
	})
}

// optionalKey returns the key in a variable of the environment, or nil. It never prompts.
func optionalKey(variable, label string) (*aka.Key, error) {
	text, err := lookupSecret(variable)
	if text == "" {
		return nil, err
	}
	key, err := parseSubscriberKey(text, variable, label)
	return &key, err
}

func refuseDash(name string) error {
	if name == "-" {
		return errors.New("keys are not printed: name a file")
	}
	return nil
}

// A countFlag is a decimal number from 1, in which a zero in front means nothing.
type countFlag struct{ n *int }

func (countFlag) String() string { return "" }
func (countFlag) Type() string   { return "N" }

func (f countFlag) Set(s string) (err error) {
	if *f.n, err = strconv.Atoi(s); err != nil || *f.n < 1 {
		return errors.New("it takes a decimal number from 1")
	}
	return nil
}
