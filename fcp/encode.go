package fcp

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// MarshalBinary encodes f in its Format.
//
// If f came from [Parse], the result is the bytes that were parsed, with only
// the objects of changed fields rewritten: order, unknown objects and unusual
// lengths are kept. Otherwise it has the objects that TS 102 221, 11.1.1.3,
// makes mandatory, and the optional ones whose fields are not zero. A record
// file's Size may be left zero. A value that does not fit is an error.
func (f *FCP) MarshalBinary() ([]byte, error) {
	b, err := f.encode()
	if err != nil {
		return nil, fmt.Errorf("encode %v: %w", f.Format, err)
	}
	return b, nil
}

// AppendBinary appends what [FCP.MarshalBinary] returns to dst.
func (f *FCP) AppendBinary(dst []byte) ([]byte, error) {
	b, err := f.MarshalBinary()
	return append(dst, b...), err
}

func (f *FCP) encode() ([]byte, error) {
	var parsed FCP
	if parsed.decode(f.raw, nil) != nil || parsed.Format != f.Format {
		parsed = FCP{}
	}
	var template tlv.Tag
	switch f.Format {
	case FormatFCP:
		template = tagFCP
	case FormatFCI:
		template = tagFCI
	case FormatGSM:
		return f.encodeGSM(&parsed)
	default:
		return nil, errors.New("no such format")
	}
	after, err := f.objects()
	if err != nil {
		return nil, err
	}
	if parsed.raw == nil {
		return tlv.Append(nil, template, after), nil
	}
	before, err := parsed.objects()
	if err != nil {
		return nil, err
	}
	if bytes.Equal(before, after) {
		return slices.Clone(f.raw), nil
	}
	original, err := tlv.Find(f.raw, template)
	if err != nil {
		return nil, err
	}
	return tlv.Append(nil, template, merge(original, before, after, mergeTemplate)), nil
}

// objects returns the plain encoding of the fields, in the standard's order.
// It succeeds for whatever decode gives.
func (f *FCP) objects() ([]byte, error) {
	if err := f.checkRanges(); err != nil {
		return nil, err
	}
	b := make([]byte, 0, 96)
	isEF := f.Structure != Directory
	if f.Format == FormatFCP || isEF {
		b = tlv.Append(b, tagDescriptor, f.descriptor())
	}
	if f.ID != 0 {
		b = tlv.Append(b, tagID, []byte{byte(f.ID >> 8), byte(f.ID)})
	}
	if len(f.AID) > 0 {
		b = tlv.Append(b, tagName, f.AID)
	}
	if inner := f.Proprietary.objects(f); len(inner) > 0 {
		b = tlv.Append(b, tagProprietary, inner)
	}
	if f.Format == FormatFCP || f.LifeCycle != 0 {
		b = tlv.Append(b, tagLifeCycle, []byte{byte(f.LifeCycle)})
	}
	b, err := f.Security.appendObject(b)
	if err != nil {
		return nil, err
	}
	if len(f.PINs) > 0 {
		b = tlv.Append(b, tagPINStatus, pinObjects(f.PINs))
	}
	if isEF {
		b = appendSize(b, tagSize, f.contentSize())
	}
	if f.TotalSize != 0 {
		b = appendSize(b, tagTotalSize, f.TotalSize)
	}
	return f.appendSFI(b), nil
}

func (f *FCP) appendSFI(dst []byte) []byte {
	switch {
	case f.Structure == Directory, f.ImplicitSFI && f.SFI == implicitSFI(f.ID):
		return dst
	case f.SFI == 0:
		return tlv.Append(dst, tagSFI, nil)
	}
	return tlv.Append(dst, tagSFI, []byte{byte(f.SFI) << sfiShift})
}

func (f *FCP) contentSize() int {
	if f.Size == 0 && f.Structure.HasRecords() {
		return f.RecordLength * f.Records
	}
	return f.Size
}

// A limit is a field with the largest value that its coding holds.
type limit struct {
	name       string
	value, max int
}

func checkLimits(limits ...limit) error {
	for _, l := range limits {
		if l.value < 0 || l.value > l.max {
			return fmt.Errorf("%s is %d, and must be 0 to %d", l.name, l.value, l.max)
		}
	}
	return nil
}

func (f *FCP) checkRanges() error {
	return checkLimits(
		limit{"structure", int(f.Structure), int(BERTLV)},
		limit{"length of the AID", len(f.AID), maxNameLength},
		limit{"SFI", int(f.SFI), int(apdu.MaxSFI)},
		limit{"size", f.Size, math.MaxInt32},
		limit{"total size", f.TotalSize, math.MaxInt32},
		limit{"record length", f.RecordLength, math.MaxUint16},
		limit{"number of records", f.Records, math.MaxUint8},
		limit{"available memory", f.Proprietary.AvailableMemory, math.MaxInt32},
		limit{"reserved size", f.Proprietary.ReservedSize, math.MaxInt32},
		limit{"maximum size", f.Proprietary.MaxSize, math.MaxInt32},
		limit{"temperature class", int(f.Proprietary.TemperatureClass), temperatureMask},
	)
}

func (f *FCP) descriptor() []byte {
	d := [...]byte{
		Directory:   descriptorDirectory,
		Transparent: descriptorTransparent,
		LinearFixed: descriptorLinearFixed,
		Cyclic:      descriptorCyclic,
		BERTLV:      descriptorBERTLV,
	}[f.Structure]
	d |= bitIf(f.Shareable, descriptorShareable) | bitIf(f.Internal, descriptorInternal)
	if f.Structure.HasRecords() {
		return []byte{d, dataCodingByte, byte(f.RecordLength >> 8), byte(f.RecordLength), byte(f.Records)}
	}
	return []byte{d, dataCodingByte}
}

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

// appendSize writes n in at least two bytes.
func appendSize(dst []byte, tag tlv.Tag, n int) []byte {
	v := []byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}
	for len(v) > 2 && v[0] == 0 {
		v = v[1:]
	}
	return tlv.Append(dst, tag, v)
}
