package provision

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/usim/ef"
)

// A fileSpec is what a profile says of one file. It has one of whole, records
// and image.
type fileSpec struct {
	path    apdu.Path
	entry   *ef.Entry // nil if the catalogue lacks the file
	line    int
	whole   *valuetree.Node
	records map[int]*valuetree.Node
	image   *cardimage.File
}

func (f *fileSpec) name() string { return ef.Name(f.path) }

// standardPath is the same for every spelling of a catalogued file's AID.
func (f *fileSpec) standardPath() apdu.Path {
	if f.entry != nil {
		return f.entry.Path()
	}
	return f.path
}

// values returns the value of the file, or those of its records in order.
func (f *fileSpec) values() []*valuetree.Node {
	if f.whole != nil {
		return []*valuetree.Node{f.whole}
	}
	var values []*valuetree.Node
	for _, n := range slices.Sorted(maps.Keys(f.records)) {
		values = append(values, f.records[n])
	}
	return values
}

func (f *fileSpec) variables(use func(string, int)) {
	for _, v := range f.values() {
		eachVariable(v, use)
	}
}

// check finds what is wrong with the values whatever a card holds.
func (f *fileSpec) check(p *Profile) error {
	for _, v := range f.values() {
		var err error
		switch {
		case isRaw(v):
			_, _, err = rawParts(v, p)
		case f.entry.Size() > 0 && (v.Keys == nil || f.entry.Name() == ef.SPN.Name()):
			// The size is the same on every card, and no field needs the card's.
			_, err = f.entry.Patch(nil, valueJSON(v, p.lookup))
		default:
			err = f.entry.Check(valueJSON(v, p.lookup))
		}
		if err != nil {
			return f.valueError(v, p, err)
		}
	}
	return nil
}

func (f *fileSpec) valueError(v *valuetree.Node, p *Profile, err error) error {
	switch {
	case isRaw(v):
	case p.isSecretFile(f):
		err = errors.New("the value does not suit the file; it is secret, so it is not shown")
	case errors.Unwrap(err) != nil:
		err = errors.Unwrap(err) // without "encode" and a name that lacks its directory
	}
	return errorAt(v.Line, "%s: %w", f.name(), err)
}

// rawParts decodes {hex: ..., fill: ...}.
func rawParts(v *valuetree.Node, p *Profile) (data, fill []byte, err error) {
	if digits := v.Get("hex"); digits != nil {
		if data, err = hexValue(digits, p.lookup); err != nil {
			return nil, nil, fmt.Errorf("hex %w", err)
		}
	}
	if digits := v.Get("fill"); digits != nil {
		if fill, err = hexValue(digits, p.lookup); err != nil || len(fill) != 1 {
			return nil, nil, errors.New("fill takes one byte, such as FF")
		}
	}
	return data, fill, nil
}

// encode returns the bytes of v in a file or record that now holds current.
func (f *fileSpec) encode(v *valuetree.Node, p *Profile, current []byte) ([]byte, error) {
	if !isRaw(v) {
		data, err := f.entry.Patch(current, valueJSON(v, p.lookup))
		if err != nil {
			return nil, f.valueError(v, p, err)
		}
		return data, nil
	}
	data, fill, err := rawParts(v, p)
	switch room := len(current) - len(data); {
	case err != nil:
	case room < 0:
		err = fmt.Errorf("%d bytes, where the card has room for %d", len(data), len(current))
	case room > 0 && fill == nil:
		// No one padding is harmless: FF turns every service on, 00 is a digit.
		err = fmt.Errorf("%d bytes, where the card has %d: give them all, or add fill: FF", len(data), len(current))
	default:
		return append(data, bytes.Repeat(fill, room)...), nil
	}
	return nil, f.valueError(v, p, err)
}

// target returns what a file that now holds current should hold. Of a cyclic
// file, a profile gives the newest records, and the older ones move along.
func (f *fileSpec) target(p *Profile, info *fcp.FCP, current content) (content, error) {
	if f.image != nil {
		return f.imageTarget(info)
	}
	if f.whole != nil {
		if info.Structure != fcp.Transparent {
			return nil, errorAt(f.line, "%s is a %v file on this card, not a transparent one", f.name(), info.Structure)
		}
		data, err := f.encode(f.whole, p, current[0])
		return content{data}, err
	}
	if !info.Structure.HasRecords() {
		return nil, errorAt(f.line, "%s is a %v file on this card, without records", f.name(), info.Structure)
	}
	want := slices.Clone(current)
	for i, n := range slices.Sorted(maps.Keys(f.records)) {
		v := f.records[n]
		if n > len(current) {
			return nil, errorAt(v.Line, "%s has %d records on this card, so no record %d", f.name(), len(current), n)
		}
		base := current[n-1]
		if info.Structure == fcp.Cyclic {
			if n != i+1 {
				return nil, errorAt(v.Line, "%s is cyclic: give its newest records, from 1 without gaps", f.name())
			}
			// Each write renumbers the records, so what one holds must not depend on them.
			base = blank(len(base))
		}
		var err error
		if want[n-1], err = f.encode(v, p, base); err != nil {
			return nil, err
		}
	}
	if info.Structure == fcp.Cyclic {
		want, _ = rotate(current, want[:len(f.records)])
	}
	return want, nil
}

func (f *fileSpec) imageTarget(info *fcp.FCP) (content, error) {
	want := contentOf(f.image)
	have := fmt.Sprintf("a %v file", info.Structure)
	switch {
	case info.Structure == fcp.Transparent:
		have = fmt.Sprintf("%d bytes", info.Size)
	case info.Structure.HasRecords():
		have = fmt.Sprintf("%d records of %d bytes", info.Records, info.RecordLength)
	}
	need := fmt.Sprintf("a %v file", fcp.BERTLV)
	switch {
	case f.image.Data != nil:
		need = fmt.Sprintf("%d bytes", len(f.image.Data))
	case f.image.Records != nil && len(want) == 0:
		need = fmt.Sprintf("0 records of %d bytes", info.RecordLength)
	case f.image.Records != nil:
		need = fmt.Sprintf("%d records of %d bytes", len(want), len(want[0]))
	}
	if have != need {
		return nil, fmt.Errorf("%s: the image has %s, and the card %s", f.name(), need, have)
	}
	return want, nil
}
