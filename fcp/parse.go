package fcp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// The templates, and the objects in them (TS 102 221, 11.1.1.3).
const (
	tagFCP = 0x62
	tagFCI = 0x6F

	tagSize        = 0x80
	tagTotalSize   = 0x81
	tagDescriptor  = 0x82
	tagID          = 0x83
	tagName        = 0x84
	tagSFI         = 0x88
	tagLifeCycle   = 0x8A
	tagReferenced  = 0x8B
	tagCompact     = 0x8C
	tagProprietary = 0xA5
	tagExpanded    = 0xAB
	tagPINStatus   = 0xC6
)

// The file descriptor byte (TS 102 221, table 11.5).
const (
	descriptorReserved    = 0x80
	descriptorShareable   = 0x40
	descriptorTypeMask    = 0x38
	descriptorInternal    = 0x08
	descriptorDirectory   = 0x38
	descriptorBERTLV      = 0x39
	descriptorEFMask      = 0x07
	descriptorTransparent = 0x01
	descriptorLinearFixed = 0x02
	descriptorCyclic      = 0x06
	dataCodingByte        = 0x21
)

const (
	maxNameLength = 16
	sfiMask       = 0x1F
	sfiShift      = 3
)

// ErrFormat means that data is not file control parameters in a known [Format]. It
// matches apdu.ErrMalformed.
var ErrFormat error = malformedError("not file control parameters")

// A malformedError has a message of its own, and matches apdu.ErrMalformed.
type malformedError string

func (e malformedError) Error() string { return string(e) }
func (malformedError) Unwrap() error   { return apdu.ErrMalformed }

// Parse decodes the data of a response to SELECT or STATUS, which it copies.
//
// Objects that are unknown, repeated or of an impossible length are kept for
// [FCP.MarshalBinary] and otherwise ignored. It is an error if the TLV structure
// is broken (a [*tlv.SyntaxError]), or if the kind or size of the file cannot be
// told; every error matches [ErrFormat].
func Parse(b []byte) (*FCP, error) {
	// The usual FCP and its bytes take one allocation together.
	both := new(struct {
		FCP
		room [64]byte
	})
	if err := both.decode(append(both.room[:0], b...), nil); err != nil {
		return nil, err
	}
	return &both.FCP, nil
}

// An unknownFunc is told of each object that decoding ignores. The parent is 0
// at the top level of the template.
type unknownFunc func(parent, tag tlv.Tag, value []byte)

func (f *FCP) decode(b []byte, unknown unknownFunc) error {
	f.raw = b
	var err error
	switch {
	case len(b) == 0:
		err = errors.New("no data")
	case b[0] == tagFCP:
		err = f.decodeTemplate(b, unknown)
	case b[0] == tagFCI:
		f.Format = FormatFCI
		err = f.decodeTemplate(b, unknown)
	default:
		f.Format = FormatGSM
		err = f.decodeGSM(b)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrFormat, err)
	}
	return nil
}

// A tagSet holds the one-byte tags 80 to FF.
type tagSet [2]uint64

func (s *tagSet) has(t tlv.Tag) bool { return t>>7 == 1 && s[t>>6&1]&(1<<(t&63)) != 0 }
func (s *tagSet) add(t tlv.Tag)      { s[t>>6&1] |= 1 << (t & 63) }

func (f *FCP) decodeTemplate(b []byte, unknown unknownFunc) error {
	template := tlv.NewReader(b)
	if !template.Next() {
		return template.Err()
	}
	var seen tagSet
	r := template.Enter()
	for r.Next() {
		switch tag := r.Tag(); {
		case !seen.has(tag) && f.decodeObject(&r, unknown):
			seen.add(tag)
		case !seen.has(tag) && (tag == tagDescriptor || tag == tagSize):
			return fmt.Errorf("object %v at offset %d has the impossible value %q", tag, r.Offset(), hexOf(r.Value()))
		case unknown != nil:
			unknown(0, tag, r.Value())
		}
	}
	if err := r.Err(); err != nil {
		return err
	}
	if !seen.has(tagDescriptor) {
		if f.AID == nil {
			return fmt.Errorf("template %v has neither a file descriptor nor a DF name", template.Tag())
		}
		f.Structure = Directory
	}
	if !seen.has(tagSize) && f.Structure.HasRecords() {
		f.Size = f.RecordLength * f.Records
	}
	if !seen.has(tagSFI) && f.Structure != Directory {
		f.SFI, f.ImplicitSFI = implicitSFI(f.ID), true
	}
	return nil
}

// decodeObject reports whether it understood the reader's current object.
func (f *FCP) decodeObject(r *tlv.Reader, unknown unknownFunc) bool {
	v := r.Value()
	switch r.Tag() {
	case tagDescriptor:
		return f.decodeDescriptor(v)
	case tagSize:
		return decodeSize(&f.Size, v)
	case tagTotalSize:
		return decodeSize(&f.TotalSize, v)
	case tagID:
		if len(v) == 2 {
			f.ID = fileID(v)
			return true
		}
	case tagName:
		if 0 < len(v) && len(v) <= maxNameLength {
			f.AID = slices.Clone(v)
			return true
		}
	case tagSFI:
		if len(v) == 1 && apdu.SFI(v[0]>>sfiShift) <= apdu.MaxSFI {
			f.SFI = apdu.SFI(v[0] >> sfiShift)
		}
		return true // any other value leaves the file without an SFI
	case tagLifeCycle:
		if len(v) == 1 {
			f.LifeCycle = LifeCycle(v[0])
			return true
		}
	case tagProprietary:
		// In an FCI, the application decides what this template means.
		return f.Format == FormatFCP && f.Proprietary.decode(r.Enter(), unknown)
	case tagReferenced, tagCompact, tagExpanded:
		return f.Security.decode(r.Tag(), v)
	case tagPINStatus:
		return f.decodePINs(r.Enter(), unknown)
	}
	return false
}

func (f *FCP) decodeDescriptor(v []byte) bool {
	if len(v) == 0 {
		return false
	}
	d := v[0] &^ descriptorShareable
	if d&descriptorReserved != 0 {
		return true
	}
	f.Shareable = v[0]&descriptorShareable != 0
	f.Internal = d&descriptorTypeMask == descriptorInternal
	switch {
	case d == descriptorDirectory:
		f.Structure = Directory
	case d == descriptorBERTLV:
		f.Structure = BERTLV
	case d&descriptorEFMask == descriptorTransparent:
		f.Structure = Transparent
	case d&descriptorEFMask == descriptorLinearFixed:
		f.Structure = LinearFixed
	case d&descriptorEFMask == descriptorCyclic:
		f.Structure = Cyclic
	}
	if f.Structure.HasRecords() {
		if len(v) != 5 {
			return false
		}
		f.RecordLength, f.Records = int(v[2])<<8|int(v[3]), int(v[4])
	}
	return true
}

// decodeSize refuses what an int could not hold on every platform.
func decodeSize(dst *int, v []byte) bool {
	n := 0
	for _, c := range v {
		if n > math.MaxInt32>>8 {
			return false
		}
		n = n<<8 | int(c)
	}
	*dst = n
	return len(v) > 0
}

func fileID(v []byte) apdu.FileID { return apdu.FileID(v[0])<<8 | apdu.FileID(v[1]) }

func implicitSFI(id apdu.FileID) apdu.SFI {
	if apdu.SFI(id&sfiMask) > apdu.MaxSFI {
		return 0
	}
	return apdu.SFI(id & sfiMask)
}

func hexOf(b []byte) string { return fmt.Sprintf("%X", b) }
