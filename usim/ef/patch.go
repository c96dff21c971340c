package ef

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/value/valuetree"
)

// A patcher applies a person's value to itself.
type patcher interface{ patch(n *valuetree.Node) error }

// patch applies a person's value to the content of a file or record.
func (c coding[T]) patch(current []byte, n *valuetree.Node) ([]byte, error) {
	v, err := c.patchedValue(current, n)
	if err != nil {
		return nil, err
	}
	return c.encodeOver(v, current)
}

// patchedValue returns the value of current, changed as n says.
//
// Where one field does not decode, the others may well be stray bytes too. So the
// value is then applied to erased content, and has to give the fields at fault.
func (c coding[T]) patchedValue(current []byte, n *valuetree.Node) (T, error) {
	v, fault := c.decode(current)
	if fault != nil {
		v, _ = c.decode(blank(len(current))) // which fails only if the file is too small
	}
	err := applyOver(&v, n, fault)
	return v, err
}

// applyOver changes *v as n says. Fault is the error of decoding the content that
// the value replaces, or nil.
func applyOver(v any, n *valuetree.Node, fault error) error {
	target := reflect.ValueOf(v).Elem()
	if err := apply(target, n); err != nil {
		return err
	}
	if fault != nil {
		if missing := missingKeys(target, n, fault); missing != nil {
			return fmt.Errorf("the current content cannot be decoded (%w), so the value must also give %s",
				fault, strings.Join(missing, ", "))
		}
	}
	return nil
}

// A contentDependentError is a fault in a value that depends on what the card
// holds, such as a field that is missing. [Entry.Check] does not report it.
type contentDependentError struct{ error }

// check finds the faults that a value has whatever the card holds. It applies the
// value to erased content that is large enough for anything, and may encode the result.
func (c coding[T]) check(n *valuetree.Node, encode bool) error {
	var v T
	room := blank(maxService/4 + 4*len(n.Source))
	if encode {
		v, _ = c.decode(room) // gives a service table its names
	}
	err := apply(reflect.ValueOf(&v).Elem(), n)
	if err == nil && encode {
		_, err = c.encode(v, room)
	}
	if errors.As(err, new(contentDependentError)) {
		return nil
	}
	return err
}

// missingKeys returns the keys that n has to give, and does not, to replace
// content whose decoding ended in fault: those of the fields at fault or, if the
// fault is not in single fields, all that are not optional.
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
		return setNumber(v, text)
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
