package fcp

import (
	"fmt"
	"math"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// Security is a file's security attributes (TS 102 221, 11.1.1.4.7): either a
// reference to rules in an EF.ARR, or the rules themselves.
type Security struct {
	// Reference applies if its File is not zero.
	Reference Reference
	// Rules applies otherwise, unless it is nil. Empty, it allows nothing.
	Rules Rules
	// Compact means that Rules has the compact format, not the expanded one.
	Compact bool
}

// A Reference points to access rules in an EF.ARR (TS 102 221, 9.2.7).
type Reference struct {
	File   apdu.FileID
	Record int                 // in every security environment, if BySE is empty
	BySE   []EnvironmentRecord // otherwise
}

// An EnvironmentRecord names the record that applies in one security environment.
type EnvironmentRecord struct {
	SE     Environment
	Record int
}

// RecordFor returns the number of the record that applies in se, or 0 if none does.
func (r Reference) RecordFor(se Environment) int {
	if len(r.BySE) == 0 {
		return r.Record
	}
	for _, e := range r.BySE {
		if e.SE == se {
			return e.Record
		}
	}
	return 0
}

// ErrNoRules means that an FCP does not say what access to its file needs. It
// matches apdu.ErrMalformed, since the standard has every FCP say so.
var ErrNoRules error = malformedError("the file has no access rules")

// A FetchFunc returns a record of the EF.ARR with the given identifier. That
// EF is in the directory that holds the file, or else the nearest one above it
// up to the ADF or MF; for the MF or an ADF it is in the MF (TS 102 221, 9.2.7).
type FetchFunc func(file apdu.FileID, record int) ([]byte, error)

// Rules returns the access rules of the file in a security environment; see
// [FCP.Environment]. It calls fetch only if they are referenced.
func (f *FCP) Rules(se Environment, fetch FetchFunc) (Rules, error) {
	ref := f.Security.Reference
	if ref.File == 0 {
		if f.Security.Rules == nil {
			return nil, ErrNoRules
		}
		return f.Security.Rules, nil
	}
	number := ref.RecordFor(se)
	if number == 0 {
		return nil, fmt.Errorf("%w in SE%02X", ErrNoRules, uint8(se))
	}
	if fetch == nil {
		return nil, fmt.Errorf("%w of its own: they are in record %d of EF.ARR %v", ErrNoRules, number, ref.File)
	}
	record, err := fetch(ref.File, number)
	if err != nil {
		return nil, fmt.Errorf("fetch record %d of EF.ARR %v: %w", number, ref.File, err)
	}
	rules, err := ParseRules(record)
	if err != nil {
		return nil, fmt.Errorf("record %d of EF.ARR %v: %w", number, ref.File, err)
	}
	return rules, nil
}

// Need returns what an operation on the file needs. It is [FCP.Rules] followed
// by [Rules.Need].
func (f *FCP) Need(op Operation, se Environment, fetch FetchFunc) (Condition, error) {
	rules, err := f.Rules(se, fetch)
	return rules.Need(op), err
}

// decode takes the first security attribute that is well-formed.
func (s *Security) decode(tag tlv.Tag, v []byte) bool {
	if s.Reference.File != 0 || s.Rules != nil {
		return false
	}
	switch tag {
	case tagReferenced:
		return s.Reference.decode(v)
	case tagCompact:
		s.Rules = parseCompact(v)
		s.Compact = s.Rules != nil
	case tagExpanded:
		s.Rules, _ = ParseRules(v)
	}
	return s.Rules != nil
}

func (r *Reference) decode(v []byte) bool {
	if len(v) < 3 || len(v) > 3 && len(v)%2 != 0 || fileID(v) == 0 {
		return false
	}
	r.File, v = fileID(v), v[2:]
	if len(v) == 1 {
		r.Record = int(v[0])
		return true
	}
	r.BySE = make([]EnvironmentRecord, len(v)/2)
	for i := range r.BySE {
		r.BySE[i] = EnvironmentRecord{SE: Environment(v[2*i]), Record: int(v[2*i+1])}
	}
	return true
}

func (s *Security) appendObject(dst []byte) ([]byte, error) {
	var (
		tag tlv.Tag
		v   []byte
		err error
	)
	switch {
	case s.Reference.File != 0:
		tag = tagReferenced
		v, err = s.Reference.encode()
	case s.Rules == nil:
		return dst, nil
	case s.Compact:
		tag = tagCompact
		v, err = s.Rules.encodeCompact()
	default:
		tag = tagExpanded
		v, err = s.Rules.MarshalBinary()
	}
	return tlv.Append(dst, tag, v), err
}

func (r *Reference) encode() ([]byte, error) {
	v := []byte{byte(r.File >> 8), byte(r.File)}
	if len(r.BySE) == 0 {
		return append(v, byte(r.Record)), checkLimits(limit{"EF.ARR record", r.Record, math.MaxUint8})
	}
	for _, e := range r.BySE {
		if err := checkLimits(limit{"EF.ARR record", e.Record, math.MaxUint8}); err != nil {
			return nil, err
		}
		v = append(v, byte(e.SE), byte(e.Record))
	}
	return v, nil
}
