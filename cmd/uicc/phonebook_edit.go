package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/text/unicode/norm"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func (b *phoneBook) addCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "add NAME PHONE",
		Short: "Add an entry",
		Long: `Add an entry in the first free place. One with the name and number of another
is refused, and so is one that does not fit whole. PHONE may start with +, and
have *, # and p for a pause. A flag may be repeated if the card has the room.`,
		Example: "  uicc phonebook add 'Help desk' +15555550123 --email help@example.org",
		Args:    argCount(2, 2),
	}
	addDetailFlags(c.Flags())
	return prepared(c, func(args []string) (action, error) {
		contact := withFlags(ef.Contact{Name: norm.NFC.String(args[0]), Number: args[1]}, c.Flags())
		return b.onCard(func(ctx context.Context, card *usim.Card) error {
			added, err := withAccess(ctx, b.a, func() (ef.Contact, error) { return card.AddContact(ctx, b.dir(), contact) })
			if err != nil {
				return err
			}
			defer b.a.noteUnsaved()
			return b.printEntry("added", added, green)
		}), nil
	})
}

func (b *phoneBook) changeCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "change [NAME]",
		Short: "Change an entry",
		Long: `Change the entry that has a name, or the one that --entry names. What no flag
names stays. A flag replaces all values of its kind, and with "" it removes them.`,
		Example: "  uicc phonebook change Voicemail --number 333\n  uicc phonebook change --entry 2 --name Lab --email ''",
		Args:    argCount(0, 1),
	}
	changes := &pflag.FlagSet{}
	changes.String("name", "", "the new `NAME`")
	changes.String("number", "", "the new `PHONE` number")
	addDetailFlags(changes)
	c.Flags().AddFlagSet(changes)
	var place placeFlag
	place.register(c.Flags())
	return prepared(c, func(args []string) (action, error) {
		if firstGiven(changes) == "" {
			return nil, errors.New("say what to change, with --name, --number, --email or another flag")
		}
		return b.onEntry(args, place, func(ctx context.Context, card *usim.Card, old ef.Contact) error {
			return b.change(ctx, card, old, withFlags(old, changes))
		})
	})
}

func (b *phoneBook) change(ctx context.Context, card *usim.Card, old, want ef.Contact) error {
	a := b.a
	stored, err := withAccess(ctx, a, func() (ef.Contact, error) { return card.ReplaceContact(ctx, b.dir(), old, want) })
	if err != nil {
		return b.noteOld(old, err)
	}
	changed := !reflect.DeepEqual(old, stored)
	if changed {
		defer a.noteUnsaved()
	}
	return a.result(map[string]any{"old": old, "new": stored, "changed": changed}, func() {
		if !changed {
			a.printf("entry %s unchanged: the card has that already\n", old.Place())
			return
		}
		a.printf("entry %s changed\n", old.Place())
		a.printLine(uncoloured("old: "), span{describeContact(old), red})
		a.printLine(uncoloured("new: "), span{describeContact(stored), green})
	})
}

func (b *phoneBook) removeCommand() *cobra.Command {
	var place placeFlag
	c := prepared(&cobra.Command{
		Use:     "remove [NAME]",
		Short:   "Remove an entry with all its details, and print what it had",
		Example: "  uicc phonebook remove 'Test line'\n  uicc phonebook remove --entry 2",
		Args:    argCount(0, 1),
	}, func(args []string) (action, error) {
		return b.onEntry(args, place, func(ctx context.Context, card *usim.Card, old ef.Contact) error {
			if err := b.a.doWithAccess(ctx, func() error { return card.RemoveContact(ctx, b.dir(), old) }); err != nil {
				return b.noteOld(old, err)
			}
			defer b.a.noteUnsaved()
			return b.printEntry("removed", old, red)
		})
	})
	place.register(c.Flags())
	return c
}

func (b *phoneBook) printEntry(verb string, c ef.Contact, shade colour) error {
	return b.a.result(map[string]ef.Contact{verb: c}, func() {
		b.a.printLine(uncoloured(fmt.Sprintf("entry %s %s: ", c.Place(), verb)), span{describeContact(c), shade})
	})
}

// noteOld shows an entry that a failed edit may have left half written, and returns err.
func (b *phoneBook) noteOld(old ef.Contact, err error) error {
	b.a.notef("old: %s", describeContact(old))
	return err
}

// onEntry makes an action of work on the one entry that a name and a place mean.
func (b *phoneBook) onEntry(args []string, place placeFlag, work func(context.Context, *usim.Card, ef.Contact) error) (action, error) {
	want := ef.Contact{Name: norm.NFC.String(strings.Join(args, "")), Part: place.part, Record: place.record}
	if want.Name == "" && want.Record == 0 {
		return nil, errors.New("say which entry: give its name, or --entry")
	}
	return b.onCard(func(ctx context.Context, card *usim.Card) error {
		contacts, err := b.contacts(ctx, card)
		if errors.Is(err, apdu.ErrMalformed) && len(contacts) > 0 {
			b.a.notef("warning: %v", err)
		} else if err != nil {
			return err
		}
		old, err := ef.FindContact(contacts, want)
		if err != nil {
			return err
		}
		return work(ctx, card, old)
	}), nil
}

func addDetailFlags(flags *pflag.FlagSet) {
	flags.StringArray("second-name", nil, "a second `NAME`")
	flags.StringArray("other-number", nil, "a further `PHONE` number, which may have a label: Fax:+15555550199")
	flags.StringArray("email", nil, "an email `ADDRESS`")
	flags.StringArray("uri", nil, "a SIP or tel `URI`")
	flags.StringArray("group", nil, "the `NAME` of a group that the entry is in")
}

// withFlags returns c with the fields that flags were given for.
func withFlags(c ef.Contact, flags *pflag.FlagSet) ef.Contact {
	flags.VisitAll(func(f *pflag.Flag) {
		if !f.Changed {
			return
		}
		var values []string
		if list, ok := f.Value.(pflag.SliceValue); ok {
			for _, v := range list.GetSlice() {
				values = append(values, norm.NFC.String(v))
			}
			values = slices.DeleteFunc(values, func(v string) bool { return v == "" })
		}
		switch f.Name {
		case "name":
			c.Name = norm.NFC.String(f.Value.String())
		case "number":
			c.Number = f.Value.String()
		case "second-name":
			c.SecondNames = values
		case "email":
			c.Emails = values
		case "uri":
			c.URIs = values
		case "group":
			c.Groups = values
		case "other-number":
			c.OtherNumbers = nil
			for _, v := range values {
				colon := strings.LastIndex(v, ":")
				c.OtherNumbers = append(c.OtherNumbers, ef.OtherNumber{Label: v[:max(colon, 0)], Number: v[colon+1:]})
			}
		}
	})
	return c
}

// A placeFlag is the place of an entry, as ef.Contact.Place has it.
type placeFlag struct{ part, record int }

func (f *placeFlag) register(flags *pflag.FlagSet) {
	flags.Var(f, "entry", "the entry with this number in the list")
}

func (*placeFlag) String() string { return "" }
func (*placeFlag) Type() string   { return "N" }

func (f *placeFlag) Set(s string) error {
	part, record, hasPart := strings.Cut(s, ".")
	if !hasPart {
		part, record = "1", s
	}
	var partErr, recordErr error
	f.part, partErr = strconv.Atoi(part)
	f.record, recordErr = strconv.Atoi(record)
	if cmp.Or(partErr, recordErr) != nil || f.part < 1 || f.record < 1 {
		return errors.New("it takes what the list has under ENTRY, such as 7 or 2.7")
	}
	return nil
}
