package ef

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
)

// The directories of the two phone books (TS 31.102, 4.4.2).
var (
	PhoneBook      = &Entry{fullName: "DF.TELECOM/DF.PHONEBOOK"} // that of the card, in DF.TELECOM
	LocalPhoneBook = &Entry{fullName: "ADF.USIM/DF.PHONEBOOK"}   // that of the USIM, which few cards have
)

// Files that have fixed identifiers in and beside a phone book.
const (
	idPSC  = 0x4F22
	idCC   = 0x4F23
	idPUID = 0x4F24
	idPBR  = 0x4F30
	idEXT1 = 0x6F4A
)

// A Contact is an entry of a phone book, gathered from the files that EF.PBR names.
type Contact struct {
	// Where it is: the record of EF.PBR, and that of its EF.ADN. Both count from 1.
	Part   int `json:"part"`
	Record int `json:"record"`

	Name         string        `json:"name,omitempty"`
	Number       string        `json:"number,omitempty"` // as in a DialNumber, of any length
	SecondNames  []string      `json:"second_names,omitempty"`
	OtherNumbers []OtherNumber `json:"other_numbers,omitempty"`
	Emails       []string      `json:"emails,omitempty"`
	URIs         []string      `json:"uris,omitempty"`
	Groups       []string      `json:"groups,omitempty"`

	// Hidden asks a phone not to show the entry without the key in EF.Hiddenkey.
	// PlanContact keeps what the card has, and clears it with the entry.
	Hidden bool `json:"hidden,omitempty"`
}

// An OtherNumber is a further number of a Contact.
type OtherNumber struct {
	Label  string `json:"label,omitempty"` // such as "Fax"
	Number string `json:"number"`
}

// A book is a phone book being read or changed.
type book struct {
	*draft
	dir   apdu.Path
	parts []bookLayout
}

// openBook reads EF.PBR. If the card's phone book has none, it is the EF.ADN of DF.TELECOM.
func openBook(source Source, dir apdu.Path) (*book, error) {
	b := &book{draft: newDraft(source), dir: dir}
	records, err := b.readAll(dir.Child(idPBR))
	if errors.Is(err, apdu.ErrFileNotFound) && dir == PhoneBook.Path() {
		id := func(id apdu.FileID) Hex { return Hex{byte(id >> 8), byte(id)} }
		b.dir = dir.Parent()
		b.parts = []bookLayout{{Direct: []bookFile{{Kind: kindADN, ID: id(ADN.Path().ID())}}, Shared: []bookFile{{Kind: kindEXT1, ID: id(idEXT1)}}}}
		return b, nil
	}
	b.parts = make([]bookLayout, len(records))
	for i := 0; i < len(records) && err == nil; i++ {
		b.parts[i], err = load(b.draft, recordPlace{dir.Child(idPBR), i + 1}, phoneBookLayout())
	}
	return b, err
}

func (b *book) path(f bookFile) apdu.Path {
	return b.dir.Child(apdu.FileID(f.ID[0])<<8 | apdu.FileID(f.ID[1]))
}

// file returns the first file of a kind, or the zero Path.
func (b *book) file(files []bookFile, kind string) apdu.Path {
	for _, f := range files {
		if f.Kind == kind {
			return b.path(f)
		}
	}
	return apdu.Path{}
}

// entries returns the records of the EF.ADN of a part, which an unused part lacks.
func (b *book) entries(part int) ([][]byte, error) {
	adn := b.file(b.parts[part-1].Direct, kindADN)
	if adn == (apdu.Path{}) {
		return nil, nil
	}
	return b.readAll(adn)
}

// A slot is where an entry may have one value of some kind.
type slot struct {
	recordPlace     // the record is 0 if a type 2 file has none for the entry
	index       int // in the entry's record of EF.IAP, or -1 for a type 1 file
}

// A bookEntry is the place of one Contact in a phone book.
type bookEntry struct {
	*book
	bookLayout
	record int
}

func (e bookEntry) recordIn(kind string) recordPlace {
	return recordPlace{e.file(e.Direct, kind), e.record}
}
func (e bookEntry) hasFile(kind string) bool         { return e.recordIn(kind).file != apdu.Path{} }
func (e bookEntry) sharedFile(kind string) apdu.Path { return e.file(e.Shared, kind) }

func (e bookEntry) slots(kind string) (slots []slot, err error) {
	for _, f := range e.Direct {
		if f.Kind == kind {
			slots = append(slots, slot{recordPlace{e.path(f), e.record}, -1})
		}
	}
	for i, f := range e.Indexed {
		if f.Kind == kind && e.hasFile(kindIAP) {
			n, err := load(e.draft, e.recordIn(kindIAP), byteAt(i, recordLink()))
			if err != nil {
				return nil, err
			}
			slots = append(slots, slot{recordPlace{e.path(f), n}, i})
		}
	}
	return slots, nil
}

// inSlot adapts c to the file of a slot, whose records may end in a link to their owner.
func inSlot[T any](e bookEntry, s slot, c coding[T]) coding[T] {
	if s.index < 0 {
		return c
	}
	return withOwner(c, e.Direct[0].SFI, e.record)
}

// readValues returns what an entry has in the files of a kind. A file that EF.PBR
// names and the card lacks has nothing.
func readValues[T any](e bookEntry, kind string, c coding[T]) (found []T, err error) {
	slots, err := e.slots(kind)
	for i := 0; i < len(slots) && err == nil; i++ {
		if slots[i].record == 0 {
			continue
		}
		var v T
		if v, err = load(e.draft, slots[i].recordPlace, inSlot(e, slots[i], c)); !isEmpty(v) {
			found = append(found, v)
		}
		if errors.Is(err, apdu.ErrRecordNotFound) {
			err = contentError{slots[i].recordPlace, err}
		}
		err = unlessMissing(err)
	}
	return found, unlessMissing(err)
}

func unlessMissing(err error) error {
	if errors.Is(err, apdu.ErrFileNotFound) {
		return nil
	}
	return err
}

// label returns a record of EF.AAS or EF.GAS.
func (e bookEntry) label(kind string, record int) (string, error) {
	p := recordPlace{e.sharedFile(kind), record}
	if record == 0 || p.file == (apdu.Path{}) {
		return "", nil
	}
	name, err := load(e.draft, p, alpha())
	if errors.Is(err, apdu.ErrRecordNotFound) {
		err = contentError{p, err}
	}
	return name, unlessMissing(err)
}

// ReadContacts returns the entries of the phone book in a directory, such as
// [PhoneBook], that have a name or a number. A card without EF.PBR, such as a
// 2G SIM, has only those two, in EF.ADN.
//
// It reads each EF.ADN whole, and of the other files only the records of those
// entries. If some records cannot be decoded, it returns all that can be, with
// an error that names them and matches [apdu.ErrMalformed].
func ReadContacts(source Source, dir apdu.Path) ([]Contact, error) {
	b, err := openBook(source, dir)
	if err != nil {
		return nil, err
	}
	const maxFaults = 10
	var contacts []Contact
	var faults []error
	for i, part := range b.parts {
		records, err := b.entries(i + 1)
		if err != nil {
			return nil, err
		}
		for n := range records {
			c, own, err := bookEntry{b, part, n + 1}.readContact(i + 1)
			if err != nil {
				return nil, err
			}
			faults = append(faults, own[:min(len(own), maxFaults-len(faults))]...)
			if !c.isFree() {
				contacts = append(contacts, c)
			}
		}
	}
	if faults != nil {
		return contacts, bookFaults(faults)
	}
	return contacts, nil
}

// bookFaults are the faults in the records of a phone book. They match apdu.ErrMalformed,
// also where the card has refused to follow a broken link.
type bookFaults []error

func (f bookFaults) Error() string   { return fmt.Sprint("decode the phone book: ", errors.Join(f...)) }
func (f bookFaults) Unwrap() []error { return append([]error{apdu.ErrMalformed}, f...) }

func (c Contact) isFree() bool { return c.Name == "" && c.Number == "" }

// readContact returns what decodes of an entry, and the faults in the rest.
func (e bookEntry) readContact(part int) (c Contact, faults []error, _ error) {
	c = Contact{Part: part, Record: e.record}
	for _, step := range e.readSteps(&c) {
		if err := step(); isContentError(err) {
			faults = append(faults, err)
		} else if err != nil {
			return c, nil, err
		}
		if c.isFree() {
			break
		}
	}
	return c, faults, nil
}

// readSteps returns what fills in each field of c, name and number first.
func (e bookEntry) readSteps(c *Contact) []func() error {
	return []func() error{
		func() error {
			v, err := load(e.draft, e.recordIn(kindADN), dialNumber())
			if err == nil {
				v, _, err = e.joinExtensions(e.sharedFile(kindEXT1), v)
			}
			c.Name, c.Number = v.Name, v.Number
			return err
		},
		func() (err error) { c.SecondNames, err = readValues(e, kindSNE, alpha()); return err },
		func() (err error) { c.OtherNumbers, err = e.otherNumbers(); return err },
		func() (err error) { c.Emails, err = readValues(e, kindEmail, gsmText()); return err },
		func() (err error) { c.URIs, err = readValues(e, kindPURI, taggedText()); return err },
		func() (err error) { c.Groups, err = e.groups(); return err },
		func() error {
			applications, err := readValues(e, kindPBC, hiddenByApplication())
			c.Hidden = len(applications) > 0
			return err
		},
	}
}

func (e bookEntry) otherNumbers() (numbers []OtherNumber, err error) {
	found, err := readValues(e, kindANR, additionalNumberRecord())
	for i := 0; i < len(found) && err == nil; i++ {
		var label string
		var v DialNumber
		if label, err = e.label(kindAAS, found[i].LabelRecord); err == nil {
			v, _, err = e.joinExtensions(e.sharedFile(kindEXT1), found[i].DialNumber)
		}
		if v.Number != "" {
			numbers = append(numbers, OtherNumber{label, v.Number})
		}
	}
	return numbers, err
}

func (e bookEntry) groups() (names []string, err error) {
	lists, err := readValues(e, kindGRP, groupRecords())
	for _, records := range lists {
		for _, n := range records {
			name, err := e.label(kindGAS, n)
			if err != nil {
				return names, err
			}
			if name != "" {
				names = append(names, name)
			}
		}
	}
	return names, err
}
