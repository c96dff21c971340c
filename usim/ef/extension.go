package ef

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// maxRecords is how many records a file can have.
const maxRecords = 254

// FullNumber returns v, a record of a file such as [FDN], with the digits in its
// extension records joined to its Number (TS 31.102, 4.4.2.4). It reads nothing
// if there are none. A chain of records that loops is an error.
func FullNumber(source Source, file Records[DialNumber], v DialNumber) (DialNumber, error) {
	v, _, err := newDraft(source).joinExtensions(extensionOf(file.Entry), v)
	return v, err
}

// PlanNumber returns the writes that put v in a record of a linear fixed file
// such as [FDN]; the zero DialNumber frees the record. It sets ExtensionRecord
// itself: digits after the twentieth go to free extension records, or else the
// error matches ErrFull. After that, those of the old number are freed, unless
// another number shares them.
func PlanNumber(source Source, file Records[DialNumber], record int, v DialNumber) ([]Update, error) {
	c, err := codingOf[DialNumber](file.Entry)
	switch {
	case err != nil:
		return nil, err
	case file.Structure() != fcp.LinearFixed:
		return nil, fmt.Errorf("%s is not a linear fixed file", file.Name())
	case record < 1 || record > maxRecords:
		return nil, fmt.Errorf("record %d is not from 1 to %d", record, maxRecords)
	}
	d, extension := newDraft(source), extensionOf(file.Entry)
	old, err := d.storeNumber(recordPlace{file.Path(), record}, c, extension, v)
	if err == nil {
		err = d.freeUnusedExtensions(extension, old, usersOf(file.Entry))
	}
	if err != nil {
		return nil, err
	}
	return d.writes, nil
}

// extensionOf returns the extension file of a file, or the zero Path.
func extensionOf(e *Entry) apdu.Path {
	if e.row().Extension == 0 {
		return apdu.Path{}
	}
	return e.Path().Parent().Child(e.row().Extension)
}

var errNoExtension = errors.New("the file has no extension file")

// followChain returns the numbers of the records in a chain, and their digits. With
// an error, it returns those before the fault.
func (d *draft) followChain(file apdu.Path, first int) (records []int, digits string, err error) {
	for n := first; n != 0; {
		p := recordPlace{file, n}
		switch {
		case file == apdu.Path{}:
			return records, digits, contentError{p, errNoExtension}
		case slices.Contains(records, n):
			return records, digits, contentError{p, errors.New("the chain of extension records loops")}
		}
		v, err := load(d, p, extensionRecord())
		if errors.Is(err, apdu.ErrRecordNotFound) || errors.Is(err, apdu.ErrFileNotFound) {
			err = contentError{p, err}
		}
		if err != nil || isEmpty(v) {
			return records, digits, err
		}
		records, digits, n = append(records, n), digits+v.Digits, v.Next
	}
	return records, digits, nil
}

func (d *draft) joinExtensions(extension apdu.Path, v DialNumber) (DialNumber, []int, error) {
	records, digits, err := d.followChain(extension, v.ExtensionRecord)
	if err == nil {
		v.Number += digits
	}
	return v, records, err
}

// storeNumber writes v and its extension records, and returns those that the
// record no longer uses.
func (d *draft) storeNumber(p recordPlace, c coding[DialNumber], extension apdu.Path, v DialNumber) (released []int, err error) {
	old, err := load(d, p, c)
	if err != nil && !isContentError(err) {
		return nil, err
	}
	if v, released, err = d.splitIntoExtensions(extension, old, v); err != nil {
		return nil, err
	}
	return released, store(d, p, c, v)
}

// splitIntoExtensions writes the extension records that v needs to take the place of old. It
// returns what is left of v for its own record, and the records that only old used.
func (d *draft) splitIntoExtensions(extension apdu.Path, old, v DialNumber) (head DialNumber, released []int, err error) {
	whole, released, err := d.joinExtensions(extension, old)
	if err != nil && !isContentError(err) {
		return v, nil, err
	}
	v.Number, v.ExtensionRecord = cleanNumber(v.Number), 0
	if err == nil && v.Number == whole.Number && v.Number != "" {
		v.Number, v.ExtensionRecord = old.Number, old.ExtensionRecord // keeps a subaddress too
		return v, nil, nil
	}
	if digits := strings.TrimPrefix(v.Number, "+"); len(digits) > maxDigits && extension != (apdu.Path{}) {
		rest := digits[maxDigits:]
		v.Number = strings.TrimSuffix(v.Number, rest)
		for len(rest) > 0 { // from the end, as each record links to the next
			cut := (len(rest) - 1) / maxDigits * maxDigits
			next, err := firstFreeRecord(d, extension, extensionRecord())
			if err == nil {
				err = store(d, next, extensionRecord(), continuation{Digits: rest[cut:], Next: v.ExtensionRecord})
			}
			if err != nil {
				return v, nil, err
			}
			rest, v.ExtensionRecord = rest[:cut], next.record
		}
	}
	return v, released, nil
}

// An extensionUser is a file whose records may start chains.
type extensionUser struct {
	file   apdu.Path
	coding anyCoding
}

// extended is a value that may start a chain.
type extended interface{ extensionRecord() int }

func (v DialNumber) extensionRecord() int     { return v.ExtensionRecord }
func (v CallForwarding) extensionRecord() int { return v.ExtensionRecord }

// usersOf returns the files that share e's extension file, e among them. As the
// card may be a 2G SIM, they include those that share the one of e's twin.
func usersOf(e *Entry) (users []extensionUser) {
	own := e.row()
	for _, file := range []*catalogue.File{own, own.Twin()} {
		if file == nil || file.Parent == nil {
			continue
		}
		for _, other := range file.Parent.Children {
			if other.Extension == file.Extension && (file == own || other.ID != file.ID) {
				users = append(users, extensionUser{file.Path.Parent().Child(other.ID), codingNamed(other.Coding)})
			}
		}
	}
	return users
}

// freeUnusedExtensions frees those of some extension records that no user reaches. In doubt,
// as when a user cannot be read or decoded, it frees none.
func (d *draft) freeUnusedExtensions(extension apdu.Path, records []int, users []extensionUser) error {
	for _, user := range users {
		if len(records) == 0 {
			return nil
		}
		all, err := d.readAll(user.file)
		switch {
		case errors.Is(err, apdu.ErrFileNotFound):
			continue
		case errors.As(err, new(apdu.Status)):
			return nil
		case err != nil:
			return err
		}
		for _, b := range all {
			v, err := user.coding.decodeAny(b)
			if err != nil {
				return nil
			}
			used, _, err := d.followChain(extension, v.(extended).extensionRecord())
			if err != nil && !isContentError(err) {
				return err
			}
			records = slices.DeleteFunc(records, func(n int) bool { return slices.Contains(used, n) })
		}
	}
	for _, n := range records {
		if err := store(d, recordPlace{extension, n}, extensionRecord(), continuation{}); err != nil {
			return err
		}
	}
	return nil
}
