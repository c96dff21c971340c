package ef

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
)

// toEnd, as the end of a field, lets it run to the end of the file or record.
const toEnd = math.MaxInt

// A fieldPlace is a field of a struct at a fixed place.
type fieldPlace struct {
	field any // its address
	read  func(b []byte) error
	write func(b []byte) error
}

// fieldAt places a field at b[from:to], where a negative offset counts from the end.
// A field that lies past the end is optional, and can then only be empty.
func fieldAt[T any](from, to int, field *T, c coding[T]) fieldPlace {
	within := func(b []byte) ([]byte, bool) {
		place := func(offset int) int {
			if offset == toEnd {
				return len(b)
			}
			if offset < 0 {
				return len(b) + offset
			}
			return offset
		}
		if place(to) > len(b) {
			return nil, false
		}
		return b[place(from):place(to)], true
	}
	return fieldPlace{
		field: field,
		read: func(b []byte) (err error) {
			if b, ok := within(b); ok {
				*field, err = c.decode(b)
			}
			return err
		},
		write: func(b []byte) error {
			if b, ok := within(b); ok {
				return c.overwrite(*field, b)
			}
			if !isEmpty(*field) {
				return fmt.Errorf("it belongs in byte %d, and there are only %d", to, len(b))
			}
			return nil
		},
	}
}

// layout is the coding of a struct whose fields have fixed places in size or
// more bytes. Bits that belong to no field are kept.
func layout[T any](size int, parts func(v *T) []fieldPlace) coding[T] {
	return coding[T]{
		decode: func(b []byte) (v T, err error) {
			if len(b) < size {
				return v, tooShort(b, size)
			}
			var faults fieldErrors
			for _, p := range parts(&v) {
				if err := p.read(b); err != nil {
					faults = append(faults, fieldError{fieldName(&v, p.field), err})
				}
			}
			if faults != nil {
				return v, faults
			}
			return v, nil
		},
		encode: func(v T, old []byte) ([]byte, error) {
			b := paddedCopy(old, size)
			for _, p := range parts(&v) {
				if err := p.write(b); err != nil {
					return nil, fieldError{fieldName(&v, p.field), err}
				}
			}
			return b, nil
		},
	}
}

// A fieldError is a fault in the field with that JSON key, if it has one.
type fieldError struct {
	key string
	err error
}

func (e fieldError) Error() string {
	if e.key == "" {
		return e.err.Error()
	}
	return e.key + ": " + e.err.Error()
}

func (e fieldError) Unwrap() error { return e.err }

// fieldErrors are all the fields of a struct that did not decode. The others did.
type fieldErrors []fieldError

func (e fieldErrors) Error() string { return e[0].Error() }

// fieldName returns the JSON key of the field of *v that has that address.
func fieldName(v, address any) string {
	for _, f := range fieldsOf(reflect.ValueOf(v).Elem()) {
		if f.value.Addr().Interface() == address {
			return f.key
		}
	}
	return ""
}

func entryError(i int, err error) error { return fmt.Errorf("entry %d: %w", i+1, err) }

// slotList is the coding of slots of size bytes. Decoding leaves out the empty
// ones, wherever they are, and encoding fills them from the first.
func slotList[T any](size int, c coding[T]) coding[[]T] {
	all := positionalList(size, c)
	return coding[[]T]{
		decode: func(b []byte) ([]T, error) {
			values, err := all.decode(b)
			return slices.DeleteFunc(values, isEmpty), err
		},
		encode: func(values []T, old []byte) ([]byte, error) {
			if i := slices.IndexFunc(values, isEmpty); i >= 0 {
				return nil, entryError(i, errors.New("it is empty"))
			}
			return all.encode(values, old)
		},
	}
}

// positionalList is a slotList for entries whose position counts: decoding leaves
// out only the empty slots at the end.
func positionalList[T any](size int, c coding[T]) coding[[]T] {
	return coding[[]T]{
		decode: func(b []byte) ([]T, error) {
			if !isBlank(b[len(b)-len(b)%size:]) {
				return nil, fmt.Errorf("%d bytes are not a whole number of entries of %d", len(b), size)
			}
			values, used := []T{}, 0
			for ; len(b) >= size; b = b[size:] {
				v, err := c.decode(b[:size])
				if err != nil {
					return nil, entryError(len(values), err)
				}
				if values = append(values, v); !isEmpty(v) {
					used = len(values)
				}
			}
			return values[:used], nil
		},
		encode: func(values []T, old []byte) ([]byte, error) {
			b := paddedCopy(old[:len(old)-len(old)%size], len(values)*size)
			for i := range len(b) / size {
				var v T
				if i < len(values) {
					v = values[i]
				}
				if err := c.overwrite(v, b[i*size:][:size]); err != nil {
					return nil, entryError(i, err)
				}
			}
			return b, nil
		},
	}
}

// fileList is a slotList that fills a whole file, so it cannot get more slots.
func fileList[T any](size int, c coding[T]) coding[[]T] {
	l := slotList(size, c)
	return coding[[]T]{l.decode, func(values []T, old []byte) ([]byte, error) {
		if len(values) > len(old)/size {
			return nil, fmt.Errorf("there are %d entries, and room for %d", len(values), len(old)/size)
		}
		return l.encode(values, old)
	}}
}

// emptyAsList makes c decode an empty list as one that is not nil, so that JSON shows [].
func emptyAsList[T any](c coding[[]T]) coding[[]T] {
	return coding[[]T]{func(b []byte) ([]T, error) {
		values, err := c.decode(b)
		return append([]T{}, values...), err
	}, c.encode}
}

// packedList is the coding of entries of size bytes that are all in use, in a data
// object that is as long as they are.
func packedList[T any](size int, c coding[T]) coding[[]T] {
	return coding[[]T]{
		decode: func(b []byte) ([]T, error) {
			if len(b)%size != 0 {
				return nil, fmt.Errorf("%d bytes are not a whole number of entries of %d", len(b), size)
			}
			values := []T{}
			for entry := range slices.Chunk(b, size) {
				v, err := c.decode(entry)
				if err != nil {
					return nil, entryError(len(values), err)
				}
				values = append(values, v)
			}
			return values, nil
		},
		encode: func(values []T, old []byte) ([]byte, error) {
			b := paddedCopy(old, len(values)*size)[:len(values)*size]
			for i, v := range values {
				if err := c.overwrite(v, b[i*size:][:size]); err != nil {
					return nil, entryError(i, err)
				}
			}
			return b, nil
		},
	}
}

// lengthPrefixed stores the bytes of c after their length, a number of size bytes.
func lengthPrefixed[T any](size int, c coding[T]) coding[T] {
	length := unsigned[int](size)
	return resetIfEmpty(coding[T]{
		decode: func(b []byte) (v T, err error) {
			n, err := length.decode(b)
			if err != nil {
				return v, err
			}
			if len(b) < size+n {
				return v, tooShort(b, size+n)
			}
			return c.decode(b[size:][:n])
		},
		encode: func(v T, _ []byte) ([]byte, error) {
			b, err := c.encode(v, nil)
			if err != nil {
				return nil, err
			}
			prefix, err := length.encode(len(b), nil)
			if err != nil {
				return nil, fmt.Errorf("its length: %w", err)
			}
			return append(prefix, b...), nil
		},
	}, initialBytes{})
}
