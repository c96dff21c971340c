package aram

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// Encode returns rules as an ARA-M gives them all: in one object with the tag FF40.
func Encode(rules []Rule) []byte {
	var all []byte
	for _, r := range rules {
		all = append(all, r.object()...)
	}
	return tlv.Append(nil, gpwire.TagAllRules, all)
}

// Decode is the reverse of [Encode]. Its error matches [apdu.ErrMalformed].
func Decode(b []byte) ([]Rule, error) {
	rules, err := decode(bytes.Clone(b))
	if err != nil {
		return nil, fmt.Errorf("%w access rules: %w", apdu.ErrMalformed, err)
	}
	return rules, nil
}

// header returns the size of the object at the start of b, and where its rules start.
func header(b []byte) (size, start int, err error) {
	length, start, err := gpwire.RulesHeader(b)
	if length > maxRulesSize {
		return 0, 0, fmt.Errorf("%d bytes are more than the limit of %d", length, maxRulesSize)
	}
	return start + length, start, err
}

func decode(b []byte) (rules []Rule, err error) {
	size, start, err := header(b)
	switch {
	case err != nil:
		return nil, err
	case size != len(b):
		return nil, fmt.Errorf("there are %d bytes, but their length says %d", len(b), size)
	}
	r := tlv.NewReader(b[start:])
	for r.Next() {
		rule, err := decodeRule(r.Tag(), r.Value())
		if err != nil {
			return nil, fmt.Errorf("rule %d: %w", len(rules)+1, err)
		}
		rules = append(rules, rule)
	}
	return rules, r.Err()
}

func decodeRule(tag tlv.Tag, value []byte) (Rule, error) {
	reference, noReference := tlv.Find(value, gpwire.TagReference)
	access, noAccess := tlv.Find(value, gpwire.TagAccess)
	if tag != gpwire.TagRule || noReference != nil || noAccess != nil {
		return Rule{}, errors.New("it is not a REF-DO and an AR-DO in a REF-AR-DO")
	}
	rule := Rule{Scope: NoApplet, noHash: true}
	var err1, err2 error
	rule.otherReference, err1 = takeEach(reference, rule.takeReference)
	rule.otherAccess, err2 = takeEach(access, rule.takeAccess)
	return rule, errors.Join(err1, err2)
}

// takeEach offers each object in b to take, and returns those that it has left.
func takeEach(b []byte, take func(tlv.Tag, []byte) bool) (left []byte, err error) {
	r := tlv.NewReader(b)
	for r.Next() {
		if !take(r.Tag(), bytes.Clone(r.Value())) {
			left = append(left, r.Raw()...)
		}
	}
	return left, r.Err()
}

// takeReference leaves an object that is unknown, odd or repeated, so that one strange rule
// hides no other.
func (r *Rule) takeReference(tag tlv.Tag, value []byte) bool {
	switch unnamed := r.Scope == NoApplet; {
	case tag == gpwire.TagAID && unnamed && len(value) == 0:
		r.Scope = AnyApplet
	case tag == gpwire.TagAID && unnamed && gpwire.IsWholeAID(value):
		r.Scope, r.AID = OneApplet, value
	case tag == tagDefaultApplet && unnamed && len(value) == 0:
		r.Scope = DefaultApplet
	case tag == tagHash && r.noHash:
		r.Hash, r.noHash = value, false
	case tag == tagPackage && r.Package == "" && isPackage(string(value)):
		r.Package = string(value)
	default:
		return false
	}
	return true
}

func (r *Rule) takeAccess(tag tlv.Tag, value []byte) bool {
	switch {
	case tag == tagAPDU && r.APDU == Unstated && r.Filters == nil:
		r.APDU, r.Filters = accessOf(value), filtersOf(value)
		return r.APDU != Unstated || r.Filters != nil
	case tag == tagNFC && r.NFC == Unstated:
		r.NFC = accessOf(value)
		return r.NFC != Unstated
	case tag == tagPermissions && r.Permissions == nil && len(value) == len(carrierPermissions):
		r.Permissions = value
		return true
	}
	return false
}
