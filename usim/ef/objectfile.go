package ef

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/tlv"
)

// PatchObjects is [Entry.Patch] for a BER-TLV file. It takes all the data objects that
// the file has, each with its tag and length, and returns all that it is to have.
// The card alone knows whether they fit.
//
// Some cards make such a file transparent. Patch is for those.
func (e *Entry) PatchObjects(current [][]byte, json []byte) ([][]byte, error) {
	switch {
	case !e.Typed():
		return nil, e.wrapError("encode", ErrUntyped)
	case e.Structure() != fcp.BERTLV:
		return nil, e.wrapError("encode", fmt.Errorf("its coding is for a %v file, not for data objects", e.Structure()))
	}
	value, err := valuetree.ParseJSON(json)
	var data []byte
	if err == nil {
		data, err = e.anyCoding().patchAnySize(slices.Concat(current...), value)
	}
	if err != nil {
		return nil, e.wrapError("encode", err)
	}
	objects := [][]byte{}
	for r := tlv.NewReader(data); r.Next(); {
		objects = append(objects, bytes.Clone(r.Raw()))
	}
	return objects, nil
}

// patchAnySize is patch for content that may grow and shrink.
func (c coding[T]) patchAnySize(current []byte, n *valuetree.Node) ([]byte, error) {
	v, err := c.patchedValue(current, n)
	if err != nil {
		return nil, err
	}
	return c.encodeIfChanged(v, current)
}

// objectAmongOthers is object, except that the empty value leaves objects of other
// tags as they are, and that those may be there without it.
func objectAmongOthers[T any](tag tlv.Tag, c coding[T]) coding[T] {
	return template(func(v *T) []objectField { return []objectField{optionalObject(tag, v, c)} })
}
