package ef

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/value/valuetree"
)

// A patcher applies a person's value to itself.
type patcher interface{ patch(n *valuetree.Node) error }

func (c coding[T]) patch(current, text []byte) ([]byte, error) {
	n, err := valuetree.ParseJSON(text)
	if err != nil {
		return nil, err
	}
	v, fault := c.decode(current)
	if fault != nil && !errors.As(fault, new(fieldErrors)) {
		v = *new(T)
	}
	target := reflect.ValueOf(&v).Elem()
	if err := apply(target, n); err != nil {
		return nil, err
	}
	if fault != nil {
		if missing := missingKeys(target, n, fault); missing != nil {
			return nil, fmt.Errorf("the current content cannot be decoded (%w), so the value must also give %s",
				fault, strings.Join(missing, ", "))
		}
	}
	return c.encodeOver(v, current)
}

// A contentDependentError is a fault in a value that the right content on the card would mend.
type contentDependentError struct{ error }

// check applies a value to the empty one, and encodes that where there is room for anything.
func (c coding[T]) check(text []byte, encode bool) error {
	n, err := valuetree.ParseJSON(text)
	if err != nil {
		return err
	}
	var v T
	room := blank(maxService/4 + 4*len(text))
	if encode {
		v, _ = c.decode(room) // gives a service table its names
	}
	if err = apply(reflect.ValueOf(&v).Elem(), n); err == nil && encode {
		_, err = c.encode(v, room)
	}
	if errors.As(err, new(contentDependentError)) {
		return nil
	}
	return err
}

// missingKeys returns the keys that n would have to give, and does not, for
// nothing to be made up about a value whose decoding ended in fault.
func missingKeys(v reflect.Value, n *valuetree.Node, fault error) (missing []string) {
	if n.Kind == valuetree.Null {
		return nil
	}
	var faults fieldErrors
	partly := errors.As(fault, &faults)
	for _, f := range fieldsOf(v) {
		needed := !f.optional
		if partly {
			needed = slices.ContainsFunc(faults, func(e fieldError) bool { return e.key == f.key })
		}
		if needed && !givesField(n, f) {
			missing = append(missing, f.key)
		}
	}
	return missing
}

// A field is an exported field of a struct, with its tags: `json` as usual,
// `ef:"main"` for the field that a lone scalar stands for, and `ef:"of=KEY"`
// for one that loses its meaning when the field KEY changes.
type field struct {
	key      string
	value    reflect.Value
	optional bool
	main     bool
	of       string
}

// fieldsOf returns the fields that JSON shows of a struct, and none for other values.
func fieldsOf(v reflect.Value) (fields []field) {
	if v.Kind() != reflect.Struct {
		return nil
	}
	switch v.Addr().Interface().(type) {
	case json.Unmarshaler, encoding.TextUnmarshaler:
		return nil
	}
	for i := range v.NumField() {
		f := v.Type().Field(i)
		key, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		switch {
		case key == "-":
		case f.Anonymous && key == "" && f.Type.Kind() == reflect.Struct && f.IsExported():
			fields = append(fields, fieldsOf(v.Field(i))...)
		case f.IsExported():
			if key == "" {
				key = f.Name
			}
			of, _ := strings.CutPrefix(f.Tag.Get("ef"), "of=")
			fields = append(fields, field{key, v.Field(i), strings.Contains(options, "omit"), of == "main", of})
		}
	}
	return fields
}

// givesField reports whether n has a value for the field of a struct.
func givesField(n *valuetree.Node, f field) bool {
	return n.Kind == valuetree.Scalar && f.main || slices.ContainsFunc(n.Keys, func(key *valuetree.Node) bool { return sameName(key.Text, f.key) })
}

// apply changes v as n says.
func apply(v reflect.Value, n *valuetree.Node) error {
	if p, ok := v.Addr().Interface().(patcher); ok {
		return p.patch(n)
	}
	if n.Kind == valuetree.Null {
		v.SetZero()
		return nil
	}
	switch u := v.Addr().Interface().(type) {
	case json.Unmarshaler:
		return u.UnmarshalJSON(n.Source)
	case encoding.TextUnmarshaler:
		if n.Kind != valuetree.Scalar {
			return wrongKind(n, "a single value")
		}
		return u.UnmarshalText([]byte(n.Text))
	}
	switch v.Kind() {
	case reflect.Pointer:
		if isEmptyText(n) {
			v.SetZero()
			return nil
		}
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		return apply(v.Elem(), n)
	case reflect.Struct:
		return applyFields(v, n)
	case reflect.Slice:
		if v.Type().Elem().Kind() != reflect.Uint8 || n.Kind != valuetree.Scalar {
			return applyElements(v, n)
		}
	case reflect.Map, reflect.Array, reflect.Interface, reflect.Float32, reflect.Float64:
		return json.Unmarshal(n.Source, v.Addr().Interface()) // only in a user's own types
	}
	if n.Kind != valuetree.Scalar {
		return wrongKind(n, "a single value")
	}
	return applyScalar(v, n.Text)
}

func applyFields(v reflect.Value, n *valuetree.Node) error {
	fields := fieldsOf(v)
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.key
		if n.Kind == valuetree.Scalar && f.main {
			n = &valuetree.Node{Kind: valuetree.Map, Keys: []*valuetree.Node{{Text: f.key}}, Items: []*valuetree.Node{n}}
		}
	}
	if n.Kind != valuetree.Map {
		return wrongKind(n, "keys with values ("+strings.Join(keys, ", ")+")")
	}
	given := make([]bool, len(fields))
	for i, key := range n.Keys {
		at := slices.IndexFunc(keys, func(k string) bool { return sameName(k, key.Text) })
		if at < 0 {
			return fmt.Errorf("unknown key %s%s", quote(key.Text), suggestChoices(key.Text, keys))
		}
		f := fields[at]
		if given[at] {
			return fmt.Errorf("key %s is given twice", f.key)
		}
		given[at] = true
		before := reflect.ValueOf(f.value.Interface())
		if err := apply(f.value, n.Items[i]); err != nil {
			return fieldError{f.key, err}
		}
		for _, other := range fields {
			if other.of == f.key && !givesField(n, other) && !equalValues(before, f.value) {
				other.value.SetZero()
			}
		}
	}
	return nil
}

func applyElements(v reflect.Value, n *valuetree.Node) error {
	elements := elementsOf(n)
	v.Set(reflect.MakeSlice(v.Type(), len(elements), len(elements)))
	for i, element := range elements {
		if err := apply(v.Index(i), element); err != nil {
			return entryError(i, err)
		}
	}
	return nil
}

func applyScalar(v reflect.Value, text string) error {
	switch {
	case v.Kind() == reflect.String:
		v.SetString(text)
	case v.Kind() == reflect.Bool:
		on, err := parseBool(text)
		v.SetBool(on)
		return err
	case v.Kind() == reflect.Slice:
		var h Hex
		err := h.UnmarshalText([]byte(text))
		v.SetBytes(h)
		return err
	case v.CanInt() || v.CanUint():
		digits, base := strings.ToLower(strings.TrimSpace(text)), 10
		if rest, ok := strings.CutPrefix(digits, "0x"); ok {
			digits, base = rest, 16
		} else if whole, fraction, _ := strings.Cut(digits, "."); fraction == "0" {
			digits = whole // as a spreadsheet writes it
		}
		if base == 10 && len(digits) > 2 && digits[0] == '0' && isDecimal(digits) {
			return fmt.Errorf("%s looks like bytes: write a number without leading zeros, or with 0x", quote(text))
		}
		var err error
		if v.CanInt() {
			var n int64
			n, err = strconv.ParseInt(digits, base, v.Type().Bits())
			v.SetInt(n)
		} else {
			var n uint64
			n, err = strconv.ParseUint(digits, base, v.Type().Bits())
			v.SetUint(n)
		}
		if errors.Is(err, strconv.ErrRange) {
			return fmt.Errorf("%s is out of range", quote(text))
		} else if err != nil {
			return fmt.Errorf("%s is not a whole number, such as 12 or 0x0C", quote(text))
		}
	default:
		return fmt.Errorf("a %v cannot be given in JSON", v.Type())
	}
	return nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither true nor false", quote(text))
}

func isEmptyText(n *valuetree.Node) bool { return n.Kind == valuetree.Scalar && n.Text == "" }

// elementsOf returns n as a list: anything else is a list of one, or of none if
// it is empty text.
func elementsOf(n *valuetree.Node) []*valuetree.Node {
	switch {
	case n.Kind == valuetree.List:
		return n.Items
	case isEmptyText(n):
		return nil
	}
	return []*valuetree.Node{n}
}

// wrongKind is the error for a node that is not what is wanted in its place.
func wrongKind(n *valuetree.Node, wanted string) error {
	got := [...]string{valuetree.Null: "null", valuetree.Scalar: "a single value", valuetree.List: "a list", valuetree.Map: "keys with values"}
	return fmt.Errorf("expected %s, not %s", wanted, got[n.Kind])
}
