package euicc

import (
	"fmt"
	"strconv"

	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/tlv"
)

// fields has the members of a SEQUENCE by their tags. Those that nobody asks for are
// passed over, since later versions of the standard add some.
type fields map[tlv.Tag][]byte

func parseFields(content []byte) (fields, error) {
	f, r := fields{}, tlv.NewReader(content)
	for r.Next() {
		if _, seen := f[r.Tag()]; !seen {
			f[r.Tag()] = r.Value()
		}
	}
	if err := r.Err(); err != nil {
		return nil, callerr.BadResponse("%v", err)
	}
	return f, nil
}

// parseList decodes a response that holds either a list or an error.
func parseList[T any](content []byte, tag tlv.Tag, parse func(fields) (T, error)) ([]T, error) {
	response, err := parseFields(content)
	if err != nil {
		return nil, err
	}
	list, ok := response[es10.TagList]
	if code, failed := es10.Integer(response[es10.TagNoList]); failed {
		return nil, fmt.Errorf("the eUICC gave the error %d in place of its list", code)
	} else if !ok {
		return nil, callerr.BadResponse("it has no list")
	}
	items, r := []T{}, tlv.NewReader(list)
	for r.Next() {
		if r.Tag() != tag { // to skip it could make a profile look deleted
			return nil, callerr.BadResponse("its list has the tag %v, where %v belongs", r.Tag(), tag)
		}
		f, err := parseFields(r.Value())
		if err != nil {
			return nil, err
		}
		item, err := parse(f)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	if err := r.Err(); err != nil {
		return nil, callerr.BadResponse("%v", err)
	}
	return items, nil
}

// nameOf returns the name of a value, or its number if it has none.
func nameOf[T ~string](n int, names ...T) T {
	if n < len(names) && names[n] != "" {
		return names[n]
	}
	return T(strconv.Itoa(n))
}

// bitNames names the bits that are set in a BIT STRING.
func bitNames(value []byte, names ...string) (set []string) {
	for _, bit := range es10.Bits(value) {
		set = append(set, nameOf(bit, names...))
	}
	return set
}
