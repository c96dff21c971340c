package ef

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
)

// ErrFull is the error of storing something in a file that has no free record.
var ErrFull = errors.New("no free record")

// A Source reads files for the values that are spread over several of them.
// Package usim has one for a card. For a file that does not exist, the error
// matches [apdu.ErrFileNotFound].
type Source interface {
	// Read returns a record, counted from 1, or for 0 a whole transparent file.
	Read(file apdu.Path, record int) ([]byte, error)

	// ReadAll returns all the records of a file.
	ReadAll(file apdu.Path) ([][]byte, error)
}

// An Update is a step of a plan: the new bytes of a record, counted from 1, or for
// 0 of a whole transparent file. Done in order, the steps never leave a link to
// a record that is not yet written or is already freed.
type Update struct {
	File   apdu.Path
	Record int
	Data   []byte
}

type recordPlace struct {
	file   apdu.Path
	record int
}

// A draft is a Source as it will be after some writes. It reads nothing twice.
type draft struct {
	source Source
	known  map[recordPlace][]byte
	counts map[apdu.Path]int // of the files that were read whole
	writes []Update
}

func newDraft(source Source) *draft {
	return &draft{source: source, known: map[recordPlace][]byte{}, counts: map[apdu.Path]int{}}
}

func (d *draft) read(p recordPlace) ([]byte, error) {
	if b, ok := d.known[p]; ok {
		return b, nil
	}
	b, err := d.source.Read(p.file, p.record)
	if err == nil {
		d.known[p] = b
	}
	return b, err
}

func (d *draft) readAll(file apdu.Path) ([][]byte, error) {
	if _, ok := d.counts[file]; !ok {
		records, err := d.source.ReadAll(file)
		if err != nil {
			return nil, err
		}
		for i, b := range records {
			if _, ok := d.known[recordPlace{file, i + 1}]; !ok {
				d.known[recordPlace{file, i + 1}] = b
			}
		}
		d.counts[file] = len(records)
	}
	records := make([][]byte, d.counts[file])
	for i := range records {
		records[i] = d.known[recordPlace{file, i + 1}]
	}
	return records, nil
}

// find returns the number of the first record of a file that matches, or 0.
func (d *draft) find(file apdu.Path, match func(record []byte) bool) (int, error) {
	records, err := d.readAll(file)
	return slices.IndexFunc(records, match) + 1, err
}

// firstFreeRecord returns the first record of a file that holds c's empty value.
func firstFreeRecord[T any](d *draft, file apdu.Path, c coding[T]) (recordPlace, error) {
	n, err := d.find(file, func(b []byte) bool {
		v, err := c.decode(b)
		return err == nil && isEmpty(v)
	})
	if n == 0 && err == nil {
		err = fmt.Errorf("%s: %w", Name(file), ErrFull)
	}
	return recordPlace{file, n}, err
}

// A contentError is a fault in the bytes of a record, not in reading them.
type contentError struct {
	recordPlace
	err error
}

func (e contentError) Error() string {
	if e.record == 0 {
		return fmt.Sprintf("%s: %v", Name(e.file), e.err)
	}
	return fmt.Sprintf("record %d of %s: %v", e.record, Name(e.file), e.err)
}

func (e contentError) Unwrap() error { return e.err }

func isContentError(err error) bool { return errors.As(err, new(contentError)) }

func load[T any](d *draft, p recordPlace, c coding[T]) (v T, err error) {
	b, err := d.read(p)
	if err != nil {
		return v, err
	}
	if v, err = c.decode(b); err != nil {
		return *new(T), contentError{p, err}
	}
	return v, nil
}

// store adds a write, unless the bytes would not change.
func store[T any](d *draft, p recordPlace, c coding[T], v T) error {
	old, err := d.read(p)
	if err != nil {
		return err
	}
	b, err := c.encodeOver(v, old)
	if err != nil {
		return contentError{p, err}
	}
	if !bytes.Equal(b, old) {
		d.known[p] = b
		d.writes = append(d.writes, Update{p.file, p.record, b})
	}
	return nil
}
