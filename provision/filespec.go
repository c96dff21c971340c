package provision

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/keyfile"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/provision/internal/profilefile"
	"github.com/uicc/uicc/usim/ef"
)

// A fileSpec is what a file is to hold: the values of a profile, or else the
// content that an image has.
type fileSpec struct {
	profilefile.File
	image *cardimage.File
}

func (f *fileSpec) variables(use func(string, int)) {
	for _, v := range f.Values() {
		profilefile.EachVariable(v, use)
	}
}

// hasContent is false for a file of which only the life cycle is given.
func (f *fileSpec) hasContent() bool {
	if f.image != nil {
		return f.image.Data != nil || f.image.Records != nil || f.image.Objects != nil
	}
	return f.Whole != nil || f.Records != nil
}

// check finds what is wrong with the values whatever a card holds.
func (f *fileSpec) check(p *Profile) error {
	for _, v := range f.Values() {
		err := profilefile.CheckSize(v, p.lookup)
		switch {
		case err != nil:
			return asProfileErrors(err)
		case profilefile.IsRaw(v):
			_, _, err = profilefile.Raw(v, p.lookup)
		case f.Entry.Size() > 0 && (v.Keys == nil || f.Entry.Name() == ef.SPN.Name()):
			// The size is the same on every card, and no field needs the card's.
			_, err = f.Entry.Patch(nil, profilefile.JSON(v, p.lookup))
		default:
			err = f.Entry.Check(profilefile.JSON(v, p.lookup))
		}
		if err != nil {
			return f.valueError(v, p, err)
		}
	}
	return nil
}

func (f *fileSpec) valueError(v *valuetree.Node, p *Profile, err error) error {
	switch {
	case profilefile.IsRaw(v):
	case p.usesSecret(f), p.isSecretFile(f) && !keyfile.IsSetting(f.Path):
		err = errors.New("the value does not suit the file; it is secret, so it is not shown")
	case errors.Unwrap(err) != nil:
		err = errors.Unwrap(err) // without "encode" and a name that lacks its directory
	}
	return errorAt(v.Line, "%s: %w", f.Name(), err)
}

// encode returns the bytes of v in a file or record that now holds current.
func (f *fileSpec) encode(v *valuetree.Node, p *Profile, current []byte) ([]byte, error) {
	if err := profilefile.CheckSize(v, p.lookup); err != nil {
		return nil, asProfileErrors(err)
	}
	if !profilefile.IsRaw(v) {
		data, err := f.Entry.Patch(current, profilefile.JSON(v, p.lookup))
		if err != nil {
			return nil, f.valueError(v, p, err)
		}
		return data, nil
	}
	data, fill, err := profilefile.Raw(v, p.lookup)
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
	if f.Whole != nil && info.Structure == fcp.BERTLV && !profilefile.IsRaw(f.Whole) {
		return f.objectsTarget(p, current)
	}
	if f.Whole != nil {
		if info.Structure != fcp.Transparent {
			return nil, errorAt(f.Line, "%s is a %v file on this card, not a transparent one", f.Name(), info.Structure)
		}
		data, err := f.encode(f.Whole, p, current[0])
		return content{data}, err
	}
	if !info.Structure.HasRecords() {
		return nil, errorAt(f.Line, "%s is a %v file on this card, without records", f.Name(), info.Structure)
	}
	want := slices.Clone(current)
	for i, n := range slices.Sorted(maps.Keys(f.Records)) {
		v := f.Records[n]
		if n > len(current) {
			return nil, errorAt(v.Line, "%s has %d records on this card, so no record %d", f.Name(), len(current), n)
		}
		base := current[n-1]
		if info.Structure == fcp.Cyclic {
			if n != i+1 {
				return nil, errorAt(v.Line, "%s is cyclic: give its newest records, from 1 without gaps", f.Name())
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
		want = current.withNewest(want[:len(f.Records)])
	}
	return want, nil
}

// objectsTarget is target for the value of a BER-TLV file.
func (f *fileSpec) objectsTarget(p *Profile, current content) (content, error) {
	if err := profilefile.CheckSize(f.Whole, p.lookup); err != nil {
		return nil, asProfileErrors(err)
	}
	objects, err := f.Entry.PatchObjects(current, profilefile.JSON(f.Whole, p.lookup))
	if err != nil {
		return nil, f.valueError(f.Whole, p, err)
	}
	return sortObjects(objects), nil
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
		return nil, fmt.Errorf("%s: the image has %s, and the card %s", f.Name(), need, have)
	}
	return want, nil
}
