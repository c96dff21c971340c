package ef

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/uicc/uicc/apdu"
)

// The errors of looking for one entry of a phone book.
var (
	ErrNoContact        = errors.New("the phone book has no such entry")
	ErrAmbiguousContact = errors.New("several entries match")
)

// Place says where an entry is: "7" for record 7 of the first part, and "2.7" for that of the second.
func (c Contact) Place() string {
	if c.Part > 1 {
		return fmt.Sprintf("%d.%d", c.Part, c.Record)
	}
	return strconv.Itoa(c.Record)
}

// SameAs reports whether two contacts have the same name and number. Letter case does
// not count, nor do the spaces, hyphens and brackets that people put in a number.
func (c Contact) SameAs(other Contact) bool {
	return strings.EqualFold(c.Name, other.Name) && cleanNumber(c.Number) == cleanNumber(other.Number)
}

// FindContact returns the one contact that has the Name of want, in any letter case, and its
// place. Either may be left out. If several have it, the error names them.
func FindContact(contacts []Contact, want Contact) (Contact, error) {
	if want.Name == "" && want.Record == 0 {
		return Contact{}, fmt.Errorf("%w: a contact is found by its name or its place", apdu.ErrArgument)
	}
	var found Contact
	var matches []string
	for _, c := range contacts {
		if (want.Name == "" || strings.EqualFold(c.Name, want.Name)) && (want.Record == 0 || c.Place() == want.Place()) {
			found, matches = c, append(matches, strings.TrimSuffix("entry "+c.Place()+" has "+c.Number, " has "))
		}
	}
	switch len(matches) {
	case 0:
		return Contact{}, ErrNoContact
	case 1:
		return found, nil
	}
	return Contact{}, fmt.Errorf("%w: %s", ErrAmbiguousContact, strings.Join(matches, ", "))
}

// ReadContact is [ReadContacts] for one place, of which it reads only the records. For a
// free place, the error matches ErrNoContact.
func ReadContact(source Source, dir apdu.Path, part, record int) (Contact, error) {
	c := Contact{Part: part, Record: record}
	if record == 0 {
		return c, ErrNoContact
	}
	b, err := openBook(source, dir)
	if err != nil {
		return c, err
	}
	if c.Part, c.Record, err = b.placeFor(c); err != nil {
		return c, fmt.Errorf("%w: %v", ErrNoContact, err)
	}
	c, faults, err := bookEntry{b, b.parts[c.Part-1], c.Record}.readContact(c.Part)
	switch {
	case faults != nil:
		err = bookFaults(faults)
	case err == nil && c.isFree():
		err = ErrNoContact
	}
	return c, err
}
