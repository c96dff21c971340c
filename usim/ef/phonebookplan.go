package ef

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// PlanContact returns the writes that put c in the phone book in a directory,
// such as [PhoneBook], and c with the place that it gets. A contact without a
// Record gets the first free one. One that has nothing but its place deletes
// the entry there.
//
// The plan allocates and frees the records of linked files, and keeps the
// counters for synchronisation (TS 31.102, 4.4.2.12). If c does not fit, there
// is no plan; for want of a free record, the error matches ErrFull.
func PlanContact(source Source, dir apdu.Path, c Contact) ([]Update, Contact, error) {
	if c.isFree() && (c.Record == 0 || !equal(c, Contact{Part: c.Part, Record: c.Record, Hidden: c.Hidden})) {
		return nil, c, errors.New("a contact needs a name or a number")
	}
	b, err := openBook(source, dir)
	if err == nil {
		c.Part, c.Record, err = b.placeFor(c)
	}
	if err == nil {
		err = bookEntry{b, b.parts[c.Part-1], c.Record}.write(c)
	}
	if err != nil {
		return nil, c, err
	}
	return b.writes, c, nil
}

func (b *book) placeFor(c Contact) (part, record int, err error) {
	for part = 1; part <= len(b.parts); part++ {
		adn := b.file(b.parts[part-1].Direct, kindADN)
		switch {
		case adn == apdu.Path{}:
		case c.Record == 0:
			if p, err := firstFreeRecord(b.draft, adn, dialNumber()); !errors.Is(err, ErrFull) {
				return part, p.record, err
			}
		case part == max(c.Part, 1) && c.Part >= 0 && c.Record >= 1 && c.Record <= maxRecords:
			return part, c.Record, nil
		}
	}
	if c.Record == 0 {
		return 0, 0, fmt.Errorf("phone book: %w", ErrFull)
	}
	return 0, 0, fmt.Errorf("the phone book has no record %d in a part %d", c.Record, c.Part)
}

// leftovers are the shared records that an entry used before it was written.
type leftovers struct{ extensions, labels, groups []int }

func (e bookEntry) write(c Contact) error {
	old, err := load(e.draft, e.recordIn(kindADN), dialNumber())
	if err != nil && !isContentError(err) {
		return err
	}
	wasFree := err == nil && old.Name == "" && old.Number == ""
	var left leftovers
	for _, step := range []func() error{
		func() error { return fillSlots(e, kindSNE, "second names", c.SecondNames, alpha()) },
		func() error { return fillSlots(e, kindEmail, "e-mail addresses", c.Emails, gsmText()) },
		func() error { return fillSlots(e, kindPURI, "URIs", c.URIs, taggedText()) },
		func() error { return e.writeOtherNumbers(c.OtherNumbers, &left) },
		func() error { return e.writeGroups(c.Groups, &left) },
		func() error {
			v, err := e.withNameAndNumber(old, c.Name, c.Number, &left)
			if err != nil {
				return err
			}
			return store(e.draft, e.recordIn(kindADN), dialNumber(), v)
		},
		func() error {
			if !c.isFree() && !wasFree {
				return nil
			}
			return fillSlots(e, kindPBC, "", nil, hiddenByApplication())
		},
		func() error { return e.freeLeftovers(left) },
		func() error { return e.synchronise(wasFree, c.isFree()) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// withNameAndNumber returns old with a new name and number, and writes the extension
// records that the number needs. The other details of old stay if its number does.
func (e bookEntry) withNameAndNumber(old DialNumber, name, number string, left *leftovers) (DialNumber, error) {
	v, _, err := e.joinExtensions(e.sharedFile(kindEXT1), old)
	if err != nil && !isContentError(err) {
		return v, err
	}
	if number == "" || v.Number != cleanNumber(number) {
		v = DialNumber{}
	}
	v.Name, v.Number = name, number
	v, released, err := e.splitIntoExtensions(e.sharedFile(kindEXT1), old, v)
	left.extensions = append(left.extensions, released...)
	return v, err
}

// fillSlots puts values in the slots of a kind, and empties the other slots.
func fillSlots[T any](e bookEntry, kind, what string, values []T, c coding[T]) error {
	values = slices.DeleteFunc(slices.Clone(values), isEmpty)
	return fillSlotsWith(e, kind, what, len(values), c, func(i int, p recordPlace, c coding[T]) error {
		var v T
		if i < len(values) {
			v = values[i]
		}
		return store(e.draft, p, c, v)
	})
}

// fillSlotsWith calls write for each slot of a kind that has a record, having
// allocated one for the first count slots, and frees the records of the others.
func fillSlotsWith[T any](e bookEntry, kind, what string, count int, c coding[T], write func(i int, p recordPlace, c coding[T]) error) error {
	slots, err := e.slots(kind)
	if err = unlessMissing(err); err == nil && count > len(slots) {
		err = fmt.Errorf("there are %d %s, and this phone book holds %d an entry", count, what, len(slots))
	}
	for i := 0; i < len(slots) && err == nil; i++ {
		s, c := slots[i], inSlot(e, slots[i], c)
		point := func(record int) error {
			if s.index < 0 {
				return nil
			}
			return store(e.draft, e.recordIn(kindIAP), byteAt(s.index, recordLink()), record)
		}
		switch {
		case i < count:
			if s.record == 0 {
				s.recordPlace, err = firstFreeRecord(e.draft, s.file, c)
			}
			if err == nil {
				err = write(i, s.recordPlace, c)
			}
			if err == nil {
				err = point(s.record)
			}
		case s.record != 0:
			if err = point(0); err == nil {
				err = write(i, s.recordPlace, c)
			}
			if errors.Is(err, apdu.ErrRecordNotFound) {
				err = nil // the link was broken
			}
			err = unlessMissing(err)
		}
	}
	return err
}

func (e bookEntry) writeOtherNumbers(numbers []OtherNumber, left *leftovers) error {
	return fillSlotsWith(e, kindANR, "other numbers", len(numbers), additionalNumberRecord(), func(i int, p recordPlace, c coding[additionalNumber]) error {
		old, err := load(e.draft, p, c)
		if err != nil && !isContentError(err) {
			return err
		}
		var v OtherNumber
		if i < len(numbers) {
			if v = numbers[i]; v.Number == "" {
				return fmt.Errorf("other number %d is empty", i+1)
			}
		}
		label, err := e.labelRecord(kindAAS, "labels for numbers", v.Label)
		if err != nil {
			return err
		}
		head, err := e.withNameAndNumber(old.DialNumber, "", v.Number, left)
		if err != nil {
			return err
		}
		left.labels = append(left.labels, old.LabelRecord)
		return store(e.draft, p, c, additionalNumber{head, label})
	})
}

func (e bookEntry) writeGroups(names []string, left *leftovers) error {
	old, err := readValues(e, kindGRP, groupRecords())
	if err != nil && !isContentError(err) {
		return err
	}
	left.groups = slices.Concat(old...)
	var records []int
	for _, name := range names {
		n, err := e.labelRecord(kindGAS, "groups", name)
		if err != nil {
			return err
		}
		if n != 0 && !slices.Contains(records, n) {
			records = append(records, n)
		}
	}
	return fillSlots(e, kindGRP, "lists of groups", [][]int{records}, groupRecords())
}

// labelRecord returns the record of EF.AAS or EF.GAS that has a name, adding one if need be.
func (e bookEntry) labelRecord(kind, what, name string) (int, error) {
	file := e.sharedFile(kind)
	if name == "" {
		return 0, nil
	}
	if file == (apdu.Path{}) {
		return 0, fmt.Errorf("this phone book has no %s", what)
	}
	n, err := e.find(file, func(b []byte) bool {
		have, err := alpha().decode(b)
		return err == nil && have == name
	})
	if n != 0 || err != nil {
		return n, err
	}
	p, err := firstFreeRecord(e.draft, file, alpha())
	if err != nil {
		return 0, err
	}
	return p.record, store(e.draft, p, alpha(), name)
}

// filesSharing returns the files of a kind in the parts that share a type 3 file with e.
func (e bookEntry) filesSharing(shared, kind string) (files []apdu.Path) {
	for _, part := range e.parts {
		for _, f := range slices.Concat(part.Direct, part.Indexed) {
			if f.Kind == kind && e.file(part.Shared, shared) == e.sharedFile(shared) {
				files = append(files, e.path(f))
			}
		}
	}
	return files
}

// freeLeftovers frees those leftovers that no entry uses any more.
func (e bookEntry) freeLeftovers(left leftovers) error {
	var users []extensionUser
	if e.dir == catalogue.Telecom().Path {
		users = usersOf(ADN.Entry)
	}
	for _, file := range e.filesSharing(kindEXT1, kindADN) {
		users = append(users, extensionUser{file, dialNumber()})
	}
	for _, file := range e.filesSharing(kindEXT1, kindANR) {
		users = append(users, extensionUser{file, additionalNumberRecord()})
	}
	if err := e.freeUnusedExtensions(e.sharedFile(kindEXT1), left.extensions, users); err != nil {
		return err
	}
	if err := e.freeUnusedLabels(kindAAS, kindANR, left.labels, 1); err != nil {
		return err
	}
	return e.freeUnusedLabels(kindGAS, kindGRP, left.groups, math.MaxInt)
}

// freeUnusedLabels frees those of some records of a type 3 file that are not among
// the first count bytes of any record of the files that use it.
func (e bookEntry) freeUnusedLabels(kind, userKind string, records []int, count int) error {
	for _, n := range records {
		used := n == 0 || e.sharedFile(kind) == apdu.Path{}
		for _, file := range e.filesSharing(kind, userKind) {
			if used {
				break
			}
			user, err := e.find(file, func(b []byte) bool { return slices.Contains(b[:min(count, len(b))], byte(n)) })
			if unlessMissing(err) != nil {
				return err
			}
			used = user != 0
		}
		if !used {
			err := store(e.draft, recordPlace{e.sharedFile(kind), n}, alpha(), "")
			if unlessMissing(err) != nil && !errors.Is(err, apdu.ErrRecordNotFound) {
				return err
			}
		}
	}
	return nil
}

// synchronise gives a new entry its unique identifier, and counts the change
// (TS 31.102, 4.4.2.12). A phone book may lack the files for either.
func (e bookEntry) synchronise(wasFree, isFree bool) error {
	if len(e.writes) == 0 || e.dir == catalogue.Telecom().Path {
		return nil
	}
	if e.hasFile(kindUID) && wasFree && !isFree {
		if err := unlessMissing(e.assignUID()); err != nil {
			return err
		}
	}
	counter := recordPlace{file: e.dir.Child(idCC)}
	count, err := load(e.draft, counter, twoByteNumber())
	if err == nil && count == math.MaxUint16 {
		count, err = 0, e.restartCounters()
	}
	if err == nil {
		err = store(e.draft, counter, twoByteNumber(), count+1)
	}
	return unlessMissing(err)
}

func (e bookEntry) assignUID() error {
	previous := recordPlace{file: e.dir.Child(idPUID)}
	uid, err := load(e.draft, previous, twoByteNumber())
	if err != nil {
		return err
	}
	if uid == math.MaxUint16 {
		if uid, err = e.reassignUIDs(); err != nil {
			return err
		}
	}
	if err := store(e.draft, previous, twoByteNumber(), uid+1); err != nil {
		return err
	}
	return store(e.draft, e.recordIn(kindUID), twoByteNumber(), uid+1)
}

// reassignUIDs numbers the entries afresh, when the identifiers have run out, and
// returns the last number.
func (b *book) reassignUIDs() (uid int, err error) {
	if err := b.restartCounters(); err != nil {
		return 0, err
	}
	for i, part := range b.parts {
		records, err := b.entries(i + 1)
		for n := 0; n < len(records) && err == nil; n++ {
			if e := (bookEntry{b, part, n + 1}); e.hasFile(kindUID) && !isBlank(records[n]) {
				uid++
				err = store(b.draft, e.recordIn(kindUID), twoByteNumber(), uid)
			}
		}
		if err != nil {
			return 0, err
		}
	}
	return uid, nil
}

// restartCounters tells whoever synchronises that the counters start again.
func (b *book) restartCounters() error {
	p := recordPlace{file: b.dir.Child(idPSC)}
	n, err := load(b.draft, p, fourByteNumber())
	if err != nil {
		return unlessMissing(err)
	}
	return store(b.draft, p, fourByteNumber(), (n%math.MaxUint32+1)%math.MaxUint32)
}
