package ef

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// Transparent is a transparent file whose content is a T.
type Transparent[T any] struct{ *Entry }

// Decode returns the value of the file's content.
func (f Transparent[T]) Decode(data []byte) (T, error) { return decodeAs[T](f.Entry, data) }

// Encode returns the content that holds v and has the size of current, the
// content on the card, of which it keeps all that v does not change, or nothing if
// it does not decode. Current may be empty if the file has a fixed Size.
func (f Transparent[T]) Encode(v T, current []byte) ([]byte, error) {
	return encodeAs(f.Entry, v, current)
}

// At returns a file with the same coding at another path.
func (f Transparent[T]) At(path apdu.Path) Transparent[T] { return Transparent[T]{f.movedTo(path)} }

// Records is a linear fixed or cyclic file whose records are each a T.
type Records[T any] struct{ *Entry }

// Decode returns the value of one record.
func (f Records[T]) Decode(record []byte) (T, error) { return decodeAs[T](f.Entry, record) }

// Encode returns the record that holds v and has the size of current, the
// record on the card, of which it keeps all that v does not change, or nothing if
// it does not decode. Current may be empty if the file has a fixed Size.
func (f Records[T]) Encode(v T, current []byte) ([]byte, error) {
	return encodeAs(f.Entry, v, current)
}

// At returns a file with the same coding at another path.
func (f Records[T]) At(path apdu.Path) Records[T] { return Records[T]{f.movedTo(path)} }

// A Definition describes a file that the catalogue does not have.
type Definition[T any] struct {
	Name   string // for messages, such as "EF.Counter"; the default is made from the path
	Path   apdu.Path
	Secret bool // see [Entry.Secret]

	// Decode returns the value of the content or of one record, which has at
	// least one byte.
	Decode func(data []byte) (T, error)

	// Encode returns the bytes of v, which are then padded with FF, or refused
	// if there are too many. It may change and return current, a copy of what
	// is on the card. A file that is only read needs none.
	Encode func(v T, current []byte) ([]byte, error)
}

// NewTransparent defines a transparent file. The catalogue does not change.
func NewTransparent[T any](d Definition[T]) Transparent[T] {
	return Transparent[T]{d.entry(fcp.Transparent)}
}

// NewRecords defines a file of records. The catalogue does not change.
func NewRecords[T any](d Definition[T]) Records[T] { return Records[T]{d.entry(fcp.LinearFixed)} }

func (d Definition[T]) entry(structure fcp.Structure) *Entry {
	c := coding[T]{
		decode: func(data []byte) (v T, err error) {
			if d.Decode == nil {
				return v, ErrUntyped
			}
			if len(data) == 0 {
				return v, tooShort(data, 1)
			}
			return d.Decode(data)
		},
		encode: func(v T, old []byte) ([]byte, error) {
			if d.Encode == nil {
				return nil, ErrUntyped
			}
			return d.Encode(v, slices.Clone(old))
		},
	}
	if d.Name == "" {
		d.Name = Name(d.Path)
	}
	row := &catalogue.File{Name: d.Name, Structure: structure, Path: d.Path}
	return &Entry{ownRow: row, newCoding: c.constructor(), ownCoding: usersCoding[T]{c}, secret: d.Secret}
}

// A usersCoding is the coding of a Definition. Its Encode is given what is on the
// card even if that does not decode, and its Decode sees no other bytes.
type usersCoding[T any] struct{ coding[T] }

func (c usersCoding[T]) encodeOver(v T, current []byte) ([]byte, error) {
	b := slices.Clone(current)
	return b, c.overwrite(v, b)
}

func (c usersCoding[T]) patch(current []byte, n *valuetree.Node) ([]byte, error) {
	v, fault := c.decode(current)
	if fault != nil {
		v = *new(T)
	}
	if err := applyOver(&v, n, fault); err != nil {
		return nil, err
	}
	return c.encodeOver(v, current)
}

// movedTo returns an entry with e's coding at another path. If the catalogue has
// a file with that coding there, or e's twin, the entry is a copy of that file's.
func (e *Entry) movedTo(path apdu.Path) *Entry {
	from := e.row()
	if known := catalogue.ByPath(path); known != nil && e.ownCoding == nil && (known.Coding == from.Coding || known == from.Twin()) {
		row := *known
		row.Path = path
		if known.Coding != from.Coding && e.newTwinCoding != nil {
			return &Entry{ownRow: &row, newCoding: e.newTwinCoding}
		}
		return &Entry{ownRow: &row, newCoding: e.newCoding, newTwinCoding: e.newTwinCoding}
	}
	row := &catalogue.File{Name: Name(path), Structure: from.Structure, Coding: from.Coding, About: from.About, Path: path}
	return &Entry{ownRow: row, newCoding: e.newCoding, newTwinCoding: e.newTwinCoding, ownCoding: e.ownCoding, secret: e.Secret()}
}

// codingOf returns the coding of e, provided that its value is a T.
func codingOf[T any](e *Entry) (coding[T], error) {
	newCoding, ok := e.newCoding.(func() coding[T])
	if !ok {
		return coding[T]{}, fmt.Errorf("as %v: %w", reflect.TypeFor[T](), ErrUntyped)
	}
	return newCoding(), nil
}

func decodeAs[T any](e *Entry, data []byte) (v T, err error) {
	c, err := codingOf[T](e)
	if err == nil {
		v, err = c.decode(data)
	}
	if err != nil {
		var none T
		return none, e.wrapError("decode", err)
	}
	return v, nil
}

func encodeAs[T any](e *Entry, v T, current []byte) ([]byte, error) {
	c, err := codingOf[T](e)
	if err == nil {
		current, err = e.startingBytes(current)
	}
	if err == nil && e.ownCoding != nil {
		current, err = usersCoding[T]{c}.encodeOver(v, current)
	} else if err == nil {
		current, err = c.encodeOver(v, current)
	}
	if err != nil {
		return nil, e.wrapError("encode", err)
	}
	return current, nil
}
