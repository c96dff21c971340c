package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/text/textfile"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A write is what the user asked to be written.
type write struct {
	raw, dryRun, force bool
	number             int
	offset             int
	partial            bool // an offset was given

	data  []byte // if raw
	value []byte // otherwise, in JSON
}

func (a *app) writeCommand() *cobra.Command {
	var w write
	var encoding string
	c := &cobra.Command{
		Use:   "write PATH VALUE",
		Short: "Change a file or a record",
		Long: `Change a file or a record. VALUE is plain text, or YAML or JSON in the shape that
"read" prints; fields left out keep what the card has, and null is the empty
value. With --hex it is the bytes of the whole file or record. A VALUE of -
is read from standard input, which keeps a key off the command line.

The value is checked against the file before any ADM key is presented. Bytes that
the card already has are not written. The old bytes are printed first, the new
ones are read back, and the fields that change are shown. A cyclic file takes no
--number: it gets a new record.
A BER-TLV file takes one whole object with --hex, or a tag alone to delete it.`,
		Example: `  uicc write EF.SPN '{name: Example Mobile}'
  uicc write EF.FPLMN '[262-01, 310-260]'
  uicc write --dry-run EF.IMSI 001010000000001
  uicc write --hex --offset 3 EF.AD 02`,
		Args:              argCount(2, math.MaxInt),
		ValidArgsFunction: completePath,
	}
	flags := c.Flags()
	flags.BoolVar(&w.raw, "hex", false, "VALUE is bytes in hexadecimal")
	flags.VarP(recordFlag{&w.number}, "number", "n", "the record to change, from 1")
	decimalVar(flags, &w.offset, "offset", 0, "with --hex, change only the bytes from offset `N`")
	flags.BoolVar(&w.dryRun, "dry-run", false, "show the change, and write nothing")
	flags.BoolVar(&w.force, "force", false, "allow a change to EF.ARR, which can lock files for good")
	encodingFlag(flags, &encoding)
	return prepared(c, func(args []string) (action, error) {
		w.partial = flags.Changed("offset")
		path, err := a.parsePath(args[0])
		if err := cmp.Or(err, refuseRecordNumber(c)); err != nil {
			return nil, err
		}
		text := strings.Join(args[1:], " ")
		switch {
		case w.partial && (!w.raw || w.offset < 0):
			err = errors.New("--offset takes 0 or more, and needs --hex")
		case len(args) > 2 && !w.raw:
			err = errors.New("the value is several arguments: put it in quotes")
		case text == "-" && a.scripted:
			err = errors.New("give the value on the line: standard input is not free here")
		case text != "-":
			err = w.parse(text, entryOnSomeCard(path))
		}
		if err != nil {
			return nil, err
		}
		run, err := a.onFile(args[0], func(ctx context.Context, card *usim.Card, file cardFile) error { return a.write(ctx, card, file, w) })
		return func(ctx context.Context) error {
			if text == "-" {
				_, input, err := a.readText(ctx, text, textfile.Options{Encoding: encoding})
				if err != nil {
					return err
				}
				if err := w.parse(input, entryOnSomeCard(path)); err != nil {
					return fmt.Errorf("standard input: %w", err)
				}
			}
			return run(ctx)
		}, err
	})
}

// parse reads the value, and checks it as far as that is possible without a card.
func (w *write) parse(text string, entry *ef.Entry) (err error) {
	if w.raw {
		if w.data, err = hextext.Decode(text); err == nil && len(w.data) == 0 {
			err = errors.New("there are no bytes to write")
		}
		return err
	}
	if entry == nil || !entry.Typed() {
		return fmt.Errorf("%w: give its bytes with --hex", ef.ErrUntyped)
	}
	if w.value, err = valueJSON(text); err != nil {
		return err
	}
	return entry.Check(w.value)
}

// A change is the outcome of a write.
type change struct {
	Path    apdu.Path `json:"path"`
	Name    string    `json:"name"`
	Number  int       `json:"number,omitempty"`
	Old     hexBytes  `json:"old,omitempty"`
	New     hexBytes  `json:"new,omitempty"`
	Changed bool      `json:"changed"`
	Written bool      `json:"written"`

	Differences []provision.Difference `json:"differences,omitempty"`
}

func (a *app) write(ctx context.Context, card *usim.Card, file cardFile, w write) error {
	if file.Structure == fcp.BERTLV {
		return a.writeObject(ctx, card, file, w)
	}
	if !w.force && !w.dryRun { // before any key is presented
		if err := card.CheckUpdate(ctx, file); err != nil {
			return adviseForce(err, "write")
		}
	}
	t, err := newTarget(card, file, w)
	if err != nil {
		return err
	}
	old, err := withAccess(ctx, a, func() ([]byte, error) { return t.read(ctx) })
	_, aboutPIN := errors.AsType[*usim.PINError](err)
	blind := w.raw && errors.Is(err, apdu.ErrSecurity) && !aboutPIN && !(w.partial && t.record != 0)
	if blind {
		a.notef("%v cannot be read, so its old bytes are not shown and the new ones not read back.", file)
	} else if err != nil {
		return err
	}
	offset, data, err := w.apply(t, old, blind)
	if err != nil {
		return err
	}
	c := change{Path: file.path, Name: file.String(), Number: max(t.record, 0), Changed: blind || t.record == usim.PreviousRecord || !bytes.Equal(old, data)}
	if !file.Secret() {
		c.Old, c.New = old, data
	}
	if !blind {
		c.Differences = changedFields(card, file, t.record, old, data)
	}
	return a.commit(c, w.dryRun, func() error {
		return t.store(ctx, old, data, usim.WriteOptions{Keys: a.keyring(true), Force: w.force, WriteOnly: blind, Offset: offset})
	})
}

// adviseForce says how to override the guard that err comes from, if it does.
func adviseForce(err error, verb string) error {
	if errors.Is(err, usim.ErrIrreversible) {
		return withAdvice(err, "To "+verb+" it all the same, add --force.")
	}
	return err
}

// commit makes a change with store, and prints it.
func (a *app) commit(c change, dryRun bool, store func() error) error {
	if c.Changed && !dryRun {
		if c.Old != nil && !a.json {
			a.notef("old: %v", c.Old) // before the write, so that it outlives a failure
		}
		if err := store(); err != nil {
			if c.Old != nil && a.json {
				a.notef("old: %v", c.Old)
			}
			return a.adviseUpdate(err)
		}
		c.Written = true
		defer a.noteUnsaved()
	}
	return a.result(c, func() { a.printChange(c) })
}

func (a *app) printChange(c change) {
	name := a.nameChanged(c.Path)
	if c.Number > 0 {
		name = fmt.Sprintf("%s record %d", name, c.Number)
	}
	switch {
	case c.Written:
		a.stderr.writeDifferences(c.Differences) // scripts take the one line of standard output
		a.printf("%s written\n", name)
	case !c.Changed:
		a.printf("%s unchanged: the card has that already\n", name)
	case c.Old == nil && c.New == nil:
		a.printf("%s would be written\n", name)
	default:
		a.printf("%s would be written\nold: %v\nnew: %v\n", name, c.Old, c.New)
	}
	if !c.Written {
		a.stdout.writeDifferences(c.Differences)
	}
}

// apply returns the new bytes: all of them, unless the old ones are unknown.
func (w write) apply(t target, old []byte, blind bool) (offset int, data []byte, err error) {
	switch {
	case !w.raw:
		data, err = t.file.entry.Patch(old, w.value)
		return 0, data, err
	case blind:
		return w.offset, w.data, nil
	case len(old) != t.size:
		return 0, nil, fmt.Errorf("%v gave %d bytes, and its FCP says %d", t.file, len(old), t.size)
	}
	data = slices.Clone(old)
	copy(data[w.offset:], w.data)
	return 0, data, nil
}
