package ef

import (
	"fmt"
	"slices"

	"github.com/uicc/uicc/tlv"
)

// routePolicy is an entry of EF.URSP (TS 31.102, 4.4.11.12). Its rules are those of TS 24.526, 5.2.
type routePolicy struct {
	PLMN  PLMN        `json:"plmn"`
	Rules []routeRule `json:"rules"`
}

type routeRule struct {
	Precedence  int           `json:"precedence"` // the lowest comes first
	Traffic     trafficFilter `json:"traffic"`
	Routes      []route       `json:"routes"`
	Indications Hex           `json:"indications,omitempty"` // what Release 18 puts after the routes
}

type route struct {
	Precedence int          `json:"precedence"`
	Session    routeSession `json:"session"`
	Other      Hex          `json:"other,omitempty"` // what follows the components
}

func routePolicies() coding[[]routePolicy] {
	routes := framedList(afterLength(2), sequence(func(v *route) []framedField {
		return []framedField{
			framed(ofSize(1), &v.Precedence, oneByteNumber()),
			framed(afterLength(2), &v.Session, present(sessionComponents())),
			framed(allTheRest(), &v.Other, wholeHex()),
		}
	}))
	rules := framedList(afterLength(2), sequence(func(v *routeRule) []framedField {
		return []framedField{
			framed(ofSize(1), &v.Precedence, oneByteNumber()),
			framed(afterLength(2), &v.Traffic, present(trafficComponents())),
			framed(afterLength(2), &v.Routes, present(routes)),
			framed(allTheRest(), &v.Indications, wholeHex()),
		}
	}))
	return emptyAsList(objectAmongOthers(0x80, sequenceList(func(v *routePolicy) []framedField {
		return []framedField{framed(ofSize(3), &v.PLMN, present(plmn())), framed(afterBERLength(), &v.Rules, rules)}
	})))
}

// A component is a field that is stored in values after a byte for their type.
type component struct {
	frame
	objectField // whose tag is the type
}

// sortComponents returns the values in b for each of known. A component does not give
// its length, so all from the first one of an unknown type is left as other.
func sortComponents(b []byte, known []component) (values [][][]byte, other []byte, err error) {
	values = make([][][]byte, len(known))
	for len(b) > 0 {
		i := indexOfComponent(b[0], known)
		if i < 0 {
			break
		}
		var value []byte
		if value, b, err = known[i].cut(b[1:]); err != nil {
			return values, nil, fmt.Errorf("component %v: %w", known[i].tag, err)
		}
		values[i] = append(values[i], value)
	}
	return values, b, nil
}

func indexOfComponent(kind byte, known []component) int {
	return slices.IndexFunc(known, func(c component) bool { return c.tag == tlv.Tag(kind) })
}

// components is the coding of a struct as components. Fields also returns the place for unknown ones.
func components[T any](fields func(v *T) (known []component, other *Hex)) coding[T] {
	return coding[T]{
		decode: func(b []byte) (v T, err error) {
			known, other := fields(&v)
			values, rest, err := sortComponents(b, known)
			if err != nil {
				return v, err
			}
			for i, c := range known {
				if err := c.read(values[i]); err != nil {
					return v, fieldError{fieldName(&v, c.field), err}
				}
			}
			*other = slices.Clone(rest)
			return v, nil
		},
		encode: func(v T, old []byte) (b []byte, err error) {
			known, other := fields(&v)
			if len(*other) > 0 && indexOfComponent((*other)[0], known) >= 0 {
				return nil, fmt.Errorf("other: a component of type %02X has a key of its own", (*other)[0])
			}
			oldValues, _, _ := sortComponents(old, known)
			for i, c := range known {
				values, err := c.write(oldValues[i])
				for j := 0; err == nil && j < len(values); j++ {
					var value []byte
					value, err = c.wrap(values[j])
					b = append(append(b, byte(c.tag)), value...)
				}
				if err != nil {
					return nil, fieldError{fieldName(&v, c.field), err}
				}
			}
			return append(b, *other...), nil
		},
	}
}

// flagComponent is a component without a value, which is true by being there.
func flagComponent(kind tlv.Tag, field *bool) component {
	return component{ofSize(0), optionalObject(kind, field, coding[bool]{
		decode: func([]byte) (bool, error) { return true, nil },
		encode: func(bool, []byte) ([]byte, error) { return nil, nil },
	})}
}
