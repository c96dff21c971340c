package aram

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// A Rule says what the apps with one certificate may do with an applet: a REF-AR-DO. One
// that was read from a card also keeps the data objects that this package does not know.
type Rule struct {
	// Scope and AID say which applets the rule is about.
	Scope Scope
	AID   apdu.AID
	// Hash is the SHA-1 or SHA-256 of the certificate that signs the app. Empty means any app.
	Hash []byte
	// Package, if not empty, narrows the rule to one Android app.
	Package string

	// APDU says whether the app may send commands. Filters, in its place, says which.
	APDU    Access
	Filters []Filter
	// NFC says whether the app gets the applet's NFC events.
	NFC Access
	// Permissions are Android's 8 bytes for carrier privileges, or nil.
	Permissions []byte

	noHash                      bool // the card's rule lacks even an empty one
	otherReference, otherAccess []byte
}

// A Scope says which applets a rule is about.
type Scope uint8

// The scopes.
const (
	OneApplet     Scope = iota // the one with Rule.AID
	AnyApplet                  // all that have no rule of their own
	DefaultApplet              // the one that is selected implicitly
	NoApplet                   // the rule names none
)

// An Access is a permission, its refusal, or neither.
type Access uint8

// The accesses.
const (
	Unstated Access = iota
	Never
	Always
)

// A Filter allows each command whose header, masked with Mask, is Header.
type Filter struct{ Header, Mask [4]byte }

// The objects in a rule. Package and permissions are Android's.
const (
	tagDefaultApplet tlv.Tag = 0xC0
	tagHash          tlv.Tag = 0xC1
	tagPackage       tlv.Tag = 0xCA
	tagAPDU          tlv.Tag = 0xD0
	tagNFC           tlv.Tag = 0xD1
	tagPermissions   tlv.Tag = 0xDB
)

const (
	// carrierAID stands for no applet: Android takes a rule with it for carrier privileges.
	carrierAID         = "\xFF\xFF\xFF\xFF\xFF\xFF"
	carrierPermissions = "\x00\x00\x00\x00\x00\x00\x00\x01"

	filterSize = 8
	maxPackage = 127
)

// CarrierPrivileges returns the rule that gives Android's carrier privileges to the apps
// whose certificate has a hash.
func CarrierPrivileges(hash []byte) Rule {
	return Rule{AID: apdu.AID(carrierAID), Hash: bytes.Clone(hash), APDU: Always, Permissions: []byte(carrierPermissions)}
}

// Equal reports whether two rules are the same.
func (r Rule) Equal(other Rule) bool { return bytes.Equal(r.object(), other.object()) }

// SameSubject reports whether two rules are about the same applets and apps. An ARA-M has
// room for only one of them.
func (r Rule) SameSubject(other Rule) bool { return bytes.Equal(r.reference(), other.reference()) }

// Validate reports what keeps a rule from being stored.
func (r Rule) Validate() error {
	switch {
	case r.Scope > NoApplet || r.APDU > Always || r.NFC > Always:
		return callerr.BadArgument("a scope or an access is out of range")
	case r.Scope == OneApplet && !gpwire.IsWholeAID(r.AID):
		return callerr.BadArgument("the AID has %d bytes, not 5 to 16", len(r.AID))
	case r.Scope != OneApplet && len(r.AID) > 0:
		return callerr.BadArgument("only a rule for one applet has an AID")
	case !isHash(r.Hash):
		return callerr.BadArgument("the hash has %d bytes, not the %d of SHA-1 or the %d of SHA-256", len(r.Hash), sha1.Size, sha256.Size)
	case r.Package != "" && !isPackage(r.Package):
		return callerr.BadArgument("the package is not up to %d ASCII characters without spaces", maxPackage)
	case r.Package != "" && len(r.Hash) == 0:
		return callerr.BadArgument("a rule for a package needs a hash")
	case r.APDU != Unstated && len(r.Filters) > 0:
		return callerr.BadArgument("a rule has filters, or allows all commands or none")
	case len(r.Permissions) != 0 && len(r.Permissions) != len(carrierPermissions):
		return callerr.BadArgument("the permissions have %d bytes, not %d", len(r.Permissions), len(carrierPermissions))
	}
	if n := len(tlv.Append(nil, gpwire.TagStoreRule, r.object())); n > apdu.MaxShortData {
		return callerr.BadArgument("the rule takes %d bytes, and a command has at most %d", n, apdu.MaxShortData)
	}
	return nil
}

func isHash(b []byte) bool { return len(b) == 0 || len(b) == sha1.Size || len(b) == sha256.Size }

func isPackage(name string) bool {
	return name != "" && len(name) <= maxPackage && !strings.ContainsFunc(name, func(c rune) bool { return c <= ' ' || c > '~' })
}

// reference returns the REF-DO.
func (r Rule) reference() []byte {
	var b []byte
	switch r.Scope {
	case OneApplet, AnyApplet:
		b = tlv.Append(b, gpwire.TagAID, r.AID)
	case DefaultApplet:
		b = tlv.Append(b, tagDefaultApplet, nil)
	}
	if !r.noHash || len(r.Hash) > 0 {
		b = tlv.Append(b, tagHash, r.Hash)
	}
	b = appendUnlessEmpty(b, tagPackage, []byte(r.Package))
	return tlv.Append(nil, gpwire.TagReference, append(b, r.otherReference...))
}

// object returns the REF-AR-DO.
func (r Rule) object() []byte {
	b := appendUnlessEmpty(nil, tagAPDU, append(r.APDU.bytes(), filterBytes(r.Filters)...))
	b = appendUnlessEmpty(b, tagNFC, r.NFC.bytes())
	b = appendUnlessEmpty(b, tagPermissions, r.Permissions)
	return tlv.Append(nil, gpwire.TagRule, tlv.Append(r.reference(), gpwire.TagAccess, append(b, r.otherAccess...)))
}

func appendUnlessEmpty(b []byte, tag tlv.Tag, value []byte) []byte {
	if len(value) == 0 {
		return b
	}
	return tlv.Append(b, tag, value)
}

func (a Access) bytes() []byte {
	if a == Unstated {
		return nil
	}
	return []byte{byte(a - Never)}
}

func accessOf(b []byte) Access {
	if len(b) != 1 || b[0] > byte(Always-Never) {
		return Unstated
	}
	return Never + Access(b[0])
}

func filterBytes(filters []Filter) (b []byte) {
	for _, f := range filters {
		b = append(append(b, f.Header[:]...), f.Mask[:]...)
	}
	return b
}

// filtersOf returns nil unless b is whole filters.
func filtersOf(b []byte) (filters []Filter) {
	if len(b)%filterSize != 0 {
		return nil
	}
	for f := range slices.Chunk(b, filterSize) {
		filters = append(filters, Filter{[4]byte(f), [4]byte(f[4:])})
	}
	return filters
}
