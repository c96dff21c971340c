package ef

import (
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/tlv"
)

// An objectField is a field of a struct that is stored in the BER-TLV objects of one tag.
type objectField struct {
	tag      tlv.Tag
	field    any // its address
	required bool
	read     func(values [][]byte) error
	write    func(old [][]byte) ([][]byte, error)
}

// optionalObject places a field in an object that is left out when the field is
// empty. An object that is there and already says "none" stays.
func optionalObject[T any](tag tlv.Tag, field *T, c coding[T]) objectField {
	m := requiredObject(tag, field, c)
	write := m.write
	m.required = false
	m.write = func(old [][]byte) ([][]byte, error) {
		if !isEmpty(*field) {
			return write(old)
		}
		if len(old) > 0 {
			if was, err := c.decode(old[0]); err == nil && isEmpty(was) {
				return old, nil
			}
		}
		return nil, nil
	}
	return m
}

// opaqueObject places bytes in an optional object. If the field is nil, the object
// stays as it is, so a value that was built without the field loses nothing.
func opaqueObject(tag tlv.Tag, field *Hex) objectField {
	m := optionalObject(tag, field, wholeHex())
	write := m.write
	m.write = func(old [][]byte) ([][]byte, error) {
		if *field == nil {
			return old, nil
		}
		return write(old)
	}
	return m
}

// requiredObject places a field in an object that is always there.
func requiredObject[T any](tag tlv.Tag, field *T, c coding[T]) objectField {
	return objectField{
		tag: tag, field: field, required: true,
		read: func(values [][]byte) (err error) {
			if len(values) > 0 {
				*field, err = c.decode(values[0])
			}
			return err
		},
		write: func(old [][]byte) ([][]byte, error) {
			values := [][]byte{nil}
			if len(old) > 0 {
				values = slices.Clone(old) // keeps any further objects of the tag
			}
			var err error
			values[0], err = c.encodeIfChanged(*field, values[0])
			return values, err
		},
	}
}

// repeatedObject places each element of a field in an object of its own.
func repeatedObject[T any](tag tlv.Tag, field *[]T, c coding[T]) objectField {
	return objectField{
		tag: tag, field: field,
		read: func(values [][]byte) (err error) {
			*field = make([]T, len(values))
			for i, value := range values {
				if (*field)[i], err = c.decode(value); err != nil {
					return entryError(i, err)
				}
			}
			return nil
		},
		write: func(old [][]byte) (values [][]byte, err error) {
			values = make([][]byte, len(*field))
			copy(values, old)
			for i, v := range *field {
				if values[i], err = c.encodeIfChanged(v, values[i]); err != nil {
					return nil, entryError(i, err)
				}
			}
			return values, nil
		},
	}
}

// sortObjects returns the values in b for each field, and the objects that
// belong to none. A tag with nothing but FF after it, as some issuers fill an
// unused record, counts as no object.
func sortObjects(b []byte, fields []objectField) (values [][][]byte, others []byte, err error) {
	values = make([][][]byte, len(fields))
	if len(b) > 1 && len(trimPadding(b)) <= 1 {
		return values, nil, nil
	}
	r := tlv.NewReader(b)
	found := false
	for r.Next() {
		found = true
		if i := slices.IndexFunc(fields, func(m objectField) bool { return m.tag == r.Tag() }); i >= 0 {
			values[i] = append(values[i], r.Value())
		} else {
			others = append(others, r.Raw()...)
		}
	}
	err = r.Err()
	for i, m := range fields {
		if err == nil && found && m.required && values[i] == nil {
			err = fmt.Errorf("the object with tag %v is missing", m.tag)
		}
	}
	if err != nil {
		return make([][][]byte, len(fields)), nil, err
	}
	return values, others, nil
}

// template is the coding of a struct as BER-TLV objects. Objects with other
// tags are kept, after those of the fields.
func template[T any](fields func(v *T) []objectField) coding[T] {
	return coding[T]{
		decode: func(b []byte) (v T, err error) {
			all := fields(&v)
			values, _, err := sortObjects(b, all)
			if err != nil {
				return v, err
			}
			var faults fieldErrors
			for i, m := range all {
				if err := m.read(values[i]); err != nil {
					if m.field == any(&v) {
						return v, err
					}
					faults = append(faults, fieldError{fieldName(&v, m.field), err})
				}
			}
			if faults != nil {
				return v, faults
			}
			return v, nil
		},
		encode: func(v T, old []byte) (b []byte, err error) {
			all := fields(&v)
			oldValues, others, _ := sortObjects(old, all) // malformed content has nothing to keep
			for i, m := range all {
				values, err := m.write(oldValues[i])
				if err != nil {
					return nil, fieldError{fieldName(&v, m.field), err}
				}
				for _, value := range values {
					b = tlv.Append(b, m.tag, value)
				}
			}
			return append(b, others...), nil
		},
	}
}

// object stores the bytes of c in a BER-TLV object. The empty value is no object at all.
func object[T any](tag tlv.Tag, c coding[T]) coding[T] {
	t := template(func(v *T) []objectField { return []objectField{requiredObject(tag, v, c)} })
	return coding[T]{t.decode, func(v T, old []byte) ([]byte, error) {
		if isEmpty(v) {
			return nil, nil
		}
		return t.encode(v, old)
	}}
}

// objects is the coding of a list as one object an element.
func objects[T any](tag tlv.Tag, c coding[T]) coding[[]T] {
	return template(func(v *[]T) []objectField { return []objectField{repeatedObject(tag, v, c)} })
}

// countPrefixed is the coding of a list after a byte that counts its elements.
func countPrefixed[T any](c coding[[]T]) coding[[]T] {
	return coding[[]T]{
		decode: func(b []byte) ([]T, error) {
			if isBlank(b) || b[0] == 0 {
				return []T{}, nil
			}
			values, err := c.decode(b[1:])
			if err != nil {
				return nil, err
			}
			if len(values) < int(b[0]) {
				return nil, fmt.Errorf("it announces %d entries and has %d", b[0], len(values))
			}
			return values[:b[0]], nil
		},
		encode: func(values []T, old []byte) ([]byte, error) {
			if len(values) >= unused {
				return nil, fmt.Errorf("there are %d entries, and at most %d can be counted", len(values), unused-1)
			}
			var oldList []byte // for its unknown objects
			if !isBlank(old) && old[0] != 0 && len(values) > 0 {
				oldList = old[1:]
			}
			b, err := c.encode(values, oldList)
			if err != nil {
				return nil, err
			}
			if stored, err := c.decode(b); err == nil && len(stored) < len(values) {
				return nil, errors.New("an entry is empty: leave it out")
			}
			return append([]byte{byte(len(values))}, b...), nil
		},
	}
}
