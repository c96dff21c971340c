package ef

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"

	"github.com/uicc/uicc/internal/value/valuetree"
)

// unused is the value of a byte that holds nothing.
const unused = 0xFF

// A coding converts between a T and its bytes. Codings nest: that of a file is
// put together from those of its fields.
type coding[T any] struct {
	// decode reads b, which may end in padding, and keeps no part of it.
	decode func(b []byte) (T, error)

	// encode returns the bytes that take the place of old, which may be
	// anything and is not changed. The caller pads them or finds them too long.
	encode func(v T, old []byte) ([]byte, error)
}

// anyCoding is a coding[T] whose T the caller does not know.
type anyCoding interface {
	constructor() any // a func() coding[T]
	decodeAny(data []byte) (any, error)
	patch(current []byte, value *valuetree.Node) ([]byte, error)
	patchAnySize(current []byte, value *valuetree.Node) ([]byte, error)
	check(value *valuetree.Node, encode bool) error
}

func (c coding[T]) constructor() any { return func() coding[T] { return c } }

func (c coding[T]) decodeAny(data []byte) (any, error) { return c.decode(data) }

// encodeIfChanged is encode, except that bytes which already mean v stay as they are.
func (c coding[T]) encodeIfChanged(v T, old []byte) ([]byte, error) {
	if was, err := c.decode(old); err == nil && len(old) > 0 && equal(was, v) {
		return old, nil
	}
	return c.encode(v, old)
}

// overwrite writes v over the whole of field.
func (c coding[T]) overwrite(v T, field []byte) error {
	b, err := c.encodeIfChanged(v, field)
	if err != nil {
		return err
	}
	if len(b) > len(field) {
		return fmt.Errorf("it takes %d bytes, and there is room for %d", len(b), len(field))
	}
	for i := copy(field, b); i < len(field); i++ {
		field[i] = unused
	}
	return nil
}

// encodeOver returns a copy of current that holds v. Of content that does not
// decode it keeps only the size.
func (c coding[T]) encodeOver(v T, current []byte) ([]byte, error) {
	b := slices.Clone(current)
	if _, err := c.decode(b); err != nil {
		b = blank(len(b))
	}
	return b, c.overwrite(v, b)
}

// blank returns n bytes of FF, which is what an erased file holds.
func blank(n int) []byte { return bytes.Repeat([]byte{unused}, n) }

// isBlank reports whether b has nothing but FF.
func isBlank(b []byte) bool { return len(trimPadding(b)) == 0 }

// trimPadding removes the padding from the end of b.
func trimPadding(b []byte) []byte {
	for len(b) > 0 && b[len(b)-1] == unused {
		b = b[:len(b)-1]
	}
	return b
}

// paddedCopy returns a copy of b, padded to at least n bytes.
func paddedCopy(b []byte, n int) []byte {
	return append(slices.Clone(b), blank(max(0, n-len(b)))...)
}

func tooShort(b []byte, need int) error {
	return fmt.Errorf("it has %d bytes, and needs at least %d", len(b), need)
}

// equal is reflect.DeepEqual, except that all empty slices are equal.
func equal[T any](a, b T) bool {
	return equalValues(reflect.ValueOf(&a).Elem(), reflect.ValueOf(&b).Elem())
}

// isEmpty reports whether v is the zero value of its type, or differs from it only by empty slices.
func isEmpty[T any](v T) bool { return equal(v, *new(T)) }

func equalValues(a, b reflect.Value) bool {
	switch a.Kind() {
	case reflect.Slice, reflect.Array:
		equal := a.Len() == b.Len()
		for i := 0; equal && i < a.Len(); i++ {
			equal = equalValues(a.Index(i), b.Index(i))
		}
		return equal
	case reflect.Struct:
		for i := range a.NumField() {
			if !equalValues(a.Field(i), b.Field(i)) {
				return false
			}
		}
		return true
	case reflect.Pointer:
		return a.Pointer() == b.Pointer() || !a.IsNil() && !b.IsNil() && equalValues(a.Elem(), b.Elem())
	}
	return a.Comparable() && b.Comparable() && a.Equal(b)
}

// fixedSize returns a coding of the first size bytes, which write changes in place.
// It keeps the bytes that follow.
func fixedSize[T any](size int, read func(b []byte) (T, error), write func(v T, b []byte) error) coding[T] {
	return coding[T]{
		decode: func(b []byte) (v T, err error) {
			if len(b) < size {
				return v, tooShort(b, size)
			}
			return read(b[:size])
		},
		encode: func(v T, old []byte) ([]byte, error) {
			b := paddedCopy(old, size)
			return b, write(v, b[:size])
		},
	}
}

// convertedTo returns a coding that stores a T as the U of coding c.
func convertedTo[T, U any](c coding[U], from func(U) (T, error), to func(T) (U, error)) coding[T] {
	return coding[T]{
		decode: func(b []byte) (v T, err error) {
			u, err := c.decode(b)
			if err != nil {
				return v, err
			}
			return from(u)
		},
		encode: func(v T, old []byte) ([]byte, error) {
			u, err := to(v)
			if err != nil {
				return nil, err
			}
			return c.encode(u, old)
		},
	}
}

// checked adds a check of the value to the encoding of c. Decoding does not check.
func checked[T any](c coding[T], check func(T) error) coding[T] {
	return coding[T]{c.decode, func(v T, old []byte) ([]byte, error) {
		if err := check(v); err != nil {
			return nil, err
		}
		return c.encode(v, old)
	}}
}

// initialBytes is what an issuer puts in a file before it is used (TS 31.102,
// annex E): some bytes at its start, some at its end, and FF between them.
type initialBytes struct{ start, end string }

// unusedThen is the initial value that has rest after n bytes of FF, also in a
// file that is longer than the standard says.
func unusedThen(n int, rest string) initialBytes { return initialBytes{start: string(blank(n)) + rest} }

func (i initialBytes) bytes(size int) []byte {
	b := paddedCopy([]byte(i.start), max(size, len(i.start)+len(i.end)))
	copy(b[len(b)-len(i.end):], i.end)
	return b
}

// emptyIfBlank makes content that is all FF decode to the empty value. Such content
// has no reserved bits worth keeping, so encoding over it starts from the initial bytes.
func emptyIfBlank[T any](c coding[T], start initialBytes) coding[T] {
	return startingFrom(c, start.bytes)
}

// emptyIfBlankFromZeros is emptyIfBlank with initial bytes that are all 00, however many.
func emptyIfBlankFromZeros[T any](c coding[T]) coding[T] {
	return startingFrom(c, func(size int) []byte { return make([]byte, size) })
}

// startingFrom is emptyIfBlank with a function that gives the initial bytes.
func startingFrom[T any](c coding[T], start func(size int) []byte) coding[T] {
	return coding[T]{
		decode: func(b []byte) (v T, err error) {
			if isBlank(b) {
				return v, nil
			}
			return c.decode(b)
		},
		encode: func(v T, old []byte) ([]byte, error) {
			if !isBlank(old) {
				// Reserved bits that are all set can make a value look blank.
				if b, err := c.encode(v, old); err != nil || !isBlank(b) {
					return b, err
				}
			}
			return c.encode(v, start(len(old)))
		},
	}
}

// resetIfEmpty is emptyIfBlank for what is either in use or free, such as a record
// of a phone book: writing the empty value puts the initial bytes back.
func resetIfEmpty[T any](c coding[T], start initialBytes) coding[T] {
	c = emptyIfBlank(c, start)
	return coding[T]{c.decode, func(v T, old []byte) ([]byte, error) {
		if isEmpty(v) {
			b := start.bytes(len(old))
			_, err := c.decode(b) // the room may be too small even for that
			return b, err
		}
		return c.encode(v, old)
	}}
}

// pointer puts the value of c behind a pointer, so that 0 and false differ from
// "absent". Nil encodes as no bytes.
func pointer[T any](c coding[T]) coding[*T] {
	return coding[*T]{
		decode: func(b []byte) (*T, error) {
			v, err := c.decode(b)
			return &v, err
		},
		encode: func(v *T, old []byte) ([]byte, error) {
			if v == nil {
				return nil, nil
			}
			return c.encode(*v, old)
		},
	}
}

// nilIfEmpty is pointer, except that the empty value decodes as nil.
func nilIfEmpty[T any](c coding[T]) coding[*T] {
	p := pointer(c)
	return coding[*T]{func(b []byte) (*T, error) {
		v, err := p.decode(b)
		if err != nil || isEmpty(*v) {
			return nil, err
		}
		return v, nil
	}, p.encode}
}
