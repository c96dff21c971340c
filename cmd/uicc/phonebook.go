package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A phoneBook is the command line of uicc phonebook.
type phoneBook struct {
	a     *app
	local bool // the USIM's own
}

func (a *app) phonebookCommand() *cobra.Command {
	b := &phoneBook{a: a}
	c := &cobra.Command{
		Use:   "phonebook",
		Short: "List, add, change and remove the entries of the phone book",
		Long: `List, add, change and remove the entries of the phone book in DF.TELECOM, which
on a 2G SIM is EF.ADN, or with --usim of the USIM's own.

NAME is the whole name, in any letter case. If several entries have it, say which
with --entry.`,
		Example: "  uicc phonebook list\n  uicc phonebook add 'Help desk' +15555550123",
	}
	c.PersistentFlags().BoolVar(&b.local, "usim", false, "use the USIM's own phone book, which few cards have")
	c.AddCommand(b.listCommand(), b.addCommand(), b.changeCommand(), b.removeCommand())
	return c
}

func (b *phoneBook) dir() usim.File {
	if b.local {
		return ef.LocalPhoneBook
	}
	return ef.PhoneBook
}

// onCard is app.onCard, with advice on the errors of a phone book.
func (b *phoneBook) onCard(work func(context.Context, *usim.Card) error) action {
	return b.a.onCard(func(ctx context.Context, card *usim.Card) error {
		switch err := work(ctx, card); {
		case errors.Is(err, ef.ErrAmbiguousContact):
			return withAdvice(err, "Say which with --entry.")
		case errors.Is(err, ef.ErrNoContact):
			return withAdvice(err, "'uicc phonebook list' shows the names and the entries.")
		case errors.Is(err, usim.ErrContactExists):
			return withAdvice(err, "Nothing was written. To give that entry other details, use 'uicc phonebook change'.")
		case errors.Is(err, apdu.ErrFileNotFound) && b.local:
			return withAdvice(err, "Few USIMs have a phone book of their own. For the card's, leave out --usim.")
		default:
			return err
		}
	})
}

func (b *phoneBook) contacts(ctx context.Context, card *usim.Card) ([]ef.Contact, error) {
	return withAccess(ctx, b.a, func() ([]ef.Contact, error) { return card.Contacts(ctx, b.dir()) })
}

func (b *phoneBook) listCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:     "list",
		Short:   "List the entries",
		Example: "  uicc phonebook list\n  uicc --json phonebook list --usim",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) { return b.onCard(b.list), nil })
}

// list prints the entries that decode, also if others do not.
func (b *phoneBook) list(ctx context.Context, card *usim.Card) error {
	contacts, err := b.contacts(ctx, card)
	if err != nil && len(contacts) == 0 {
		return err
	}
	// The name is last, as its letters may be wider than a column.
	rows := [][]string{{"ENTRY", "NUMBER", "NAME"}}
	for _, c := range contacts {
		rows = append(rows, []string{c.Place(), c.Number, c.Name})
		for _, detail := range contactDetails(c) {
			rows = append(rows, []string{"", "", "  " + detail})
		}
	}
	return errors.Join(err, b.a.result(map[string][]ef.Contact{"contacts": append([]ef.Contact{}, contacts...)}, func() {
		if len(contacts) == 0 {
			b.a.notef("The phone book is empty.")
			return
		}
		b.a.printTable(rows)
	}))
}

// contactDetails returns what an entry has beside its name and number.
func contactDetails(c ef.Contact) (details []string) {
	add := func(label string, values ...string) {
		for _, v := range values {
			details = append(details, label+": "+v)
		}
	}
	add("second name", c.SecondNames...)
	for _, other := range c.OtherNumbers {
		add("other number", strings.TrimPrefix(other.Label+":"+other.Number, ":"))
	}
	add("email", c.Emails...)
	add("URI", c.URIs...)
	add("group", c.Groups...)
	if c.Hidden {
		details = append(details, "hidden")
	}
	return details
}

// describeContact returns all of an entry on one line.
func describeContact(c ef.Contact) string {
	head := strings.TrimSpace(fmt.Sprintf(`"%s" %s`, c.Name, c.Number))
	return safetext.Line(strings.Join(append([]string{head}, contactDetails(c)...), ", "))
}
