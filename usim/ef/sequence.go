package ef

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/tlv"
)

// A frame says where a field ends when no tag comes before it.
type frame struct {
	// cut takes the field's value from the start of b.
	cut func(b []byte) (value, rest []byte, err error)
	// wrap returns the bytes from which cut takes the value.
	wrap func(value []byte) ([]byte, error)
}

func cutAt(b []byte, size int) (value, rest []byte, err error) {
	if len(b) < size {
		return nil, nil, tooShort(b, size)
	}
	return b[:size:size], b[size:], nil
}

// measured is the frame of a value whose own first bytes tell its size.
func measured(size func(b []byte) int) frame {
	return frame{
		cut: func(b []byte) ([]byte, []byte, error) { return cutAt(b, size(b)) },
		wrap: func(value []byte) ([]byte, error) {
			return value, checkSize(value, size(value))
		},
	}
}

func checkSize(b []byte, size int) error {
	if len(b) != size {
		return fmt.Errorf("it must have %d bytes, not %d", size, len(b))
	}
	return nil
}

func ofSize(size int) frame { return measured(func([]byte) int { return size }) }

// allTheRest is the frame of a last field.
func allTheRest() frame { return measured(func(b []byte) int { return len(b) }) }

// afterLength is the frame of a value after its length, a number of size bytes.
func afterLength(size int) frame {
	length := unsigned[int](size)
	return frame{
		cut: func(b []byte) ([]byte, []byte, error) {
			n, err := length.decode(b)
			if err != nil {
				return nil, nil, err
			}
			return cutAt(b[size:], n)
		},
		wrap: func(value []byte) ([]byte, error) {
			prefix, err := length.encode(len(value), nil)
			if err != nil {
				return nil, fmt.Errorf("its length: %w", err)
			}
			return append(prefix, value...), nil
		},
	}
}

// afterBERLength is the frame of a value after a length as a BER-TLV object has it.
func afterBERLength() frame {
	const anyTag, longestLength = 0x80, 5
	return frame{
		cut: func(b []byte) ([]byte, []byte, error) {
			_, n, header, err := tlv.ParseHeader(append([]byte{anyTag}, b[:min(len(b), longestLength)]...))
			if err != nil {
				return nil, nil, errors.New("its length is missing or malformed")
			}
			return cutAt(b[header-1:], n)
		},
		wrap: func(value []byte) ([]byte, error) { return tlv.Append(nil, anyTag, value)[1:], nil },
	}
}

// A framedField is a field of a struct that starts where the one before it ends.
type framedField struct {
	frame
	field any // its address
	read  func(value []byte) error
	write func(old []byte) ([]byte, error)
}

func framed[T any](f frame, field *T, c coding[T]) framedField {
	return framedField{f, field,
		func(value []byte) (err error) { *field, err = c.decode(value); return err },
		func(old []byte) ([]byte, error) { return c.encodeIfChanged(*field, old) },
	}
}

// readFields reads the fields of *v from the start of b.
func readFields(v any, fields []framedField, b []byte) (rest []byte, err error) {
	for _, f := range fields {
		var value []byte
		if value, b, err = f.cut(b); err == nil {
			err = f.read(value)
		}
		if err != nil {
			return nil, fieldError{fieldName(v, f.field), err}
		}
	}
	return b, nil
}

// writeFields returns the bytes of the fields of *v, and what follows those in old.
func writeFields(v any, fields []framedField, old []byte) (b, rest []byte, err error) {
	for _, f := range fields {
		var value []byte
		value, old, _ = f.cut(old) // malformed content has nothing to keep
		if value, err = f.write(value); err == nil {
			value, err = f.wrap(value)
		}
		if err != nil {
			return nil, nil, fieldError{fieldName(v, f.field), err}
		}
		b = append(b, value...)
	}
	return b, old, nil
}

// sequence is the coding of a struct whose fields follow one another. What comes
// after the last is padding.
func sequence[T any](fields func(v *T) []framedField) coding[T] {
	return coding[T]{
		decode: func(b []byte) (v T, err error) {
			_, err = readFields(&v, fields(&v), b)
			return v, err
		},
		encode: func(v T, old []byte) ([]byte, error) {
			b, _, err := writeFields(&v, fields(&v), old)
			return b, err
		},
	}
}

// sequenceList is the coding of such structs one after another, without padding.
// One of the fields must take at least a byte.
func sequenceList[T any](fields func(v *T) []framedField) coding[[]T] {
	return coding[[]T]{
		decode: func(b []byte) (values []T, err error) {
			for values = []T{}; len(b) > 0; {
				var v T
				if b, err = readFields(&v, fields(&v), b); err != nil {
					return nil, entryError(len(values), err)
				}
				values = append(values, v)
			}
			return values, nil
		},
		encode: func(values []T, old []byte) (b []byte, err error) {
			for i, v := range values {
				var entry []byte
				if entry, old, err = writeFields(&v, fields(&v), old); err != nil {
					return nil, entryError(i, err)
				}
				b = append(b, entry...)
			}
			return b, nil
		},
	}
}

// inFrame stores the bytes of c in a frame.
func inFrame[T any](f frame, c coding[T]) coding[T] {
	return sequence(func(v *T) []framedField { return []framedField{framed(f, v, c)} })
}

// framedList is the coding of a list with each entry in a frame.
func framedList[T any](f frame, c coding[T]) coding[[]T] {
	return sequenceList(func(v *T) []framedField { return []framedField{framed(f, v, c)} })
}

// sizedHex is wholeHex that is written only with size bytes.
func sizedHex(size int) coding[Hex] {
	return checked(wholeHex(), func(h Hex) error { return checkSize(h, size) })
}

// present refuses to write the empty value of a field that the standard demands.
func present[T any](c coding[T]) coding[T] {
	return checked(c, func(v T) error {
		if isEmpty(v) {
			return contentDependentError{errors.New("it is missing")}
		}
		return nil
	})
}
