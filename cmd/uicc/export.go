package main

import (
	"context"
	"encoding/binary"
	"errors"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim/attach"
)

func (a *app) exportCommand() *cobra.Command {
	group := &cobra.Command{
		Use:   "export",
		Short: "Write a list's subscribers in the form that a core network loads",
		Example: `  uicc export open5gs cards.csv subscribers.json --done
  uicc export srsran cards.csv user_db.csv`,
	}
	open5gs := &exportRun{a: a, core: provision.Open5GS}
	c := open5gs.command("Write a JSON document a line, for mongoimport", `  uicc export open5gs cards.csv subscribers.json --done
  uicc export open5gs cards.csv subscribers.json --dnn internet --dnn ims --sst 1 --sd 000001`)
	c.Flags().StringSliceVar(&open5gs.opts.DataNetworks, "dnn", nil, "the `NAME` of a data network or APN; may be repeated (default internet)")
	c.Flags().Var(countFlag{&open5gs.opts.SST}, "sst", "the type of the slice (default 1)")
	c.Flags().StringVar(&open5gs.opts.SD, "sd", "", "the differentiator of the slice, 6 `HEX` digits")
	srsran := &exportRun{a: a, core: provision.SRSRAN}
	group.AddCommand(c, srsran.command("Write the user_db.csv of srsEPC", "  uicc export srsran cards.csv user_db.csv --done"))
	return group
}

// An exportRun is the command line of uicc export.
type exportRun struct {
	a        *app
	core     provision.Core
	opts     provision.ExportOptions
	amf      hexBytes
	sqn      sqnFlag
	encoding string
}

func (r *exportRun) command(short, example string) *cobra.Command {
	c := prepared(&cobra.Command{
		Use:   string(r.core) + " CSV FILE",
		Short: short,
		Long: short + `, with mode 0600.

CSV is any list that batch reads. If it has neither an opc nor an op column, give
the key in UICC_OPC or UICC_OP. FILE replaces only an earlier export whose
subscribers and keys it has too.`,
		Example: example,
		Args:    argCount(2, 2),
	}, func(args []string) (action, error) {
		r.opts.Batch.Table = args[0]
		if r.amf != nil {
			if len(r.amf) != 2 || binary.BigEndian.Uint16(r.amf) == 0 {
				return nil, errors.New("--amf takes 4 hexadecimal digits, from 8000")
			}
			r.opts.AMF = binary.BigEndian.Uint16(r.amf)
		}
		if r.sqn.given && r.sqn.number != attach.NextSQN {
			r.opts.SQN = max(r.sqn.number, 1) // which is refused, where 0 would mean the default
		}
		return func(context.Context) error { return r.run(args[0], args[1]) }, errors.Join(r.opts.Validate(r.core), refuseDash(args[1]))
	})
	flags := c.Flags()
	flags.BoolVar(&r.opts.OnlyDone, "done", false, "write only the rows that a batch has finished, with the keys that they have")
	flags.StringVar(&r.opts.Batch.Journal, "journal", "", "read only the journal in `FILE` (default: the CSV's name with .journal, and those beside it)")
	onlyReadsFlag(flags, "journal")
	flags.Var(&r.amf, "amf", "the authentication management field (default 8000)")
	flags.Var(&r.sqn, "sqn", `the sequence number to start at, in decimal (default: each card's "next")`)
	flags.BoolVar(&r.opts.Replace, "force", false, "replace an earlier export although it has other subscribers or keys")
	encodingFlag(flags, &r.encoding)
	return c
}

func (r *exportRun) run(list, file string) (err error) {
	if r.opts.OP, err = optionalKey(opName, "OP"); err != nil {
		return err
	}
	if r.opts.OPc, err = optionalKey(opcName, "OPc"); err != nil {
		return err
	}
	batch := r.opts.Batch.WithDefaults()
	if err := r.a.files.claim(inputFile("the batch's journal", batch.Journal), inputFile("the batch's results", batch.Results)); err != nil {
		return err
	}
	table, err := loadInput(r.a, list, r.encoding, provision.ReadTable)
	if err != nil {
		return err
	}
	written, err := provision.Export(file, r.core, table, r.opts)
	_, isAboutFile := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, fs.ErrExist):
		return withAdvice(err, "Name another file, or add --force.")
	case errors.Is(err, provision.ErrNoOP):
		return withAdvice(inFile(list, err), "Set UICC_OPC or UICC_OP to the key that the cards have.")
	case isAboutFile:
		return err
	case err != nil:
		return inFile(list, err)
	}
	for _, warning := range written.Warnings {
		r.a.notef("%s: warning: %s", list, warning)
	}
	if outputFile("", file).namesStream() { // a report would get mixed up with the subscribers
		return nil
	}
	return r.a.result(written, func() {
		r.a.printf("Wrote %s to %s.\n", prose.Count(written.Subscribers, "subscriber"), file)
		if written.LeftOut > 0 {
			r.a.printf("Left out, as not done: %s.\n", prose.Count(written.LeftOut, "row"))
		}
	})
}
