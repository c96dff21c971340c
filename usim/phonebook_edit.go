package usim

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/ef"
)

// ErrContactExists is the error of storing a name and number that another entry has.
var ErrContactExists = errors.New("the phone book has this name and number already")

// AddContact stores a contact in the first free place of a phone book, and returns it as
// it is read back. Unlike [Card.SaveContact], it never overwrites or repeats an entry.
//
// Once it has begun to write, cancelling ctx does not stop it, so that no entry is left half
// written. The same holds for [Card.ReplaceContact] and [Card.RemoveContact].
func (c *Card) AddContact(ctx context.Context, book File, contact ef.Contact) (ef.Contact, error) {
	contact.Part, contact.Record = 0, 0
	return changeFileForResult(ctx, c, "add to", book, func(s *session, dir apdu.Path) (ef.Contact, error) {
		edit := newBookEdit(ctx, s, dir)
		if err := edit.refuseRepeat(contact); err != nil {
			return contact, err
		}
		return edit.save(contact)
	})
}

// ReplaceContact stores contact in the place of old, an entry from [Card.Contacts], and
// returns it as it is read back. It writes nothing if that place no longer has old's name
// and number, or if a part of the entry does not decode and so would be lost.
func (c *Card) ReplaceContact(ctx context.Context, book File, old, contact ef.Contact) (ef.Contact, error) {
	contact.Part, contact.Record = old.Part, old.Record
	return changeFileForResult(ctx, c, "update", book, func(s *session, dir apdu.Path) (ef.Contact, error) {
		if contact.SameAs(ef.Contact{}) {
			return contact, fmt.Errorf("%w: a contact needs a name or a number", apdu.ErrArgument)
		}
		edit := newBookEdit(ctx, s, dir)
		_, err := edit.reread(old)
		if err == nil && !contact.SameAs(old) {
			err = edit.refuseRepeat(contact)
		}
		if err != nil {
			return contact, err
		}
		return edit.save(contact)
	})
}

// RemoveContact deletes an entry from [Card.Contacts], with the records in other files that
// only it uses. It writes nothing if that place no longer has the entry's name and number.
func (c *Card) RemoveContact(ctx context.Context, book File, old ef.Contact) error {
	return c.changeFile(ctx, "remove from", book, func(s *session, dir apdu.Path) error {
		edit := newBookEdit(ctx, s, dir)
		if isThere, err := edit.reread(old); !isThere {
			return err
		}
		_, err := edit.save(ef.Contact{Part: old.Part, Record: old.Record})
		return err
	})
}

// A bookEdit is one change to a phone book. As an ef.Source it reads nothing twice.
type bookEdit struct {
	card    *sessionSource
	dir     apdu.Path
	files   map[apdu.Path][][]byte
	records map[bookRecord][]byte
}

type bookRecord struct {
	file   apdu.Path
	number int
}

func newBookEdit(ctx context.Context, s *session, dir apdu.Path) bookEdit {
	return bookEdit{&sessionSource{ctx: ctx, s: s}, dir, map[apdu.Path][][]byte{}, map[bookRecord][]byte{}}
}

func (e bookEdit) Read(file apdu.Path, number int) ([]byte, error) {
	if data, ok := e.records[bookRecord{file, number}]; ok {
		return data, nil
	}
	data, err := e.card.Read(file, number)
	if err == nil {
		e.records[bookRecord{file, number}] = data
	}
	return data, err
}

func (e bookEdit) ReadAll(file apdu.Path) ([][]byte, error) {
	if records, ok := e.files[file]; ok {
		return records, nil
	}
	records, err := e.card.ReadAll(file)
	if err == nil {
		e.files[file] = records
	}
	return records, err
}

// reread reports whether an entry is still in its place. If it is, an error is a
// fault in one of its records.
func (e bookEdit) reread(old ef.Contact) (isThere bool, _ error) {
	held, err := ef.ReadContact(e, e.dir, old.Part, old.Record)
	if errors.Is(err, ef.ErrNoContact) {
		return false, err
	}
	if err = e.card.blame(err); err != nil && !errors.Is(err, apdu.ErrMalformed) {
		return false, err
	}
	if !held.SameAs(old) {
		return false, fmt.Errorf("%w: entry %s has changed since it was read", ef.ErrNoContact, old.Place())
	}
	return true, err
}

// refuseRepeat returns an error if an entry has the name and number of contact.
func (e bookEdit) refuseRepeat(contact ef.Contact) error {
	contacts, err := ef.ReadContacts(e, e.dir)
	if err = e.card.blame(err); err != nil && !errors.Is(err, apdu.ErrMalformed) {
		return err
	}
	for _, held := range contacts {
		if held.SameAs(contact) {
			return fmt.Errorf("%w, in entry %s", ErrContactExists, held.Place())
		}
	}
	return nil
}

// save writes a contact, reads back each record that it has written, and returns what the place then has.
// Once it writes, only a deadline stops it: an entry is spread over several files.
func (e bookEdit) save(contact ef.Contact) (ef.Contact, error) {
	plan, placed, err := ef.PlanContact(e, e.dir, contact)
	if err = cmp.Or(err, e.card.ctx.Err()); err != nil {
		return placed, err
	}
	deadline, hasDeadline := e.card.ctx.Deadline()
	e.card.ctx = context.WithoutCancel(e.card.ctx)
	if hasDeadline {
		var cancel context.CancelFunc
		e.card.ctx, cancel = context.WithDeadline(e.card.ctx, deadline)
		defer cancel()
	}
	if err = e.card.writePlan(plan); err == nil {
		err = e.readBack(plan)
	}
	if err != nil || placed.SameAs(ef.Contact{}) {
		return placed, err
	}
	placed, err = ef.ReadContact(e, e.dir, placed.Part, placed.Record)
	return placed, e.card.blame(err)
}

func (e bookEdit) readBack(plan []ef.Update) error {
	last := map[bookRecord][]byte{}
	for _, step := range plan {
		last[bookRecord{step.File, step.Record}] = step.Data
		delete(e.records, bookRecord{step.File, step.Record})
		delete(e.files, step.File)
	}
	for _, step := range plan {
		held, err := e.Read(step.File, step.Record)
		if err != nil {
			return fmt.Errorf("read back: %w", err)
		}
		if string(held) != string(last[bookRecord{step.File, step.Record}]) {
			return fmt.Errorf("%s: %w", ef.Name(step.File), ErrNotStored)
		}
	}
	return nil
}
