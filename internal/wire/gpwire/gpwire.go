// Package gpwire has the codings that a terminal and a card of GlobalPlatform share.
// Clauses and tables are those of the Card Specification 2.3.1.
package gpwire

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// Well-known identifiers.
const (
	IssuerDomainAID = "\xA0\x00\x00\x01\x51\x00\x00\x00" // H.1.3
	ARAMAID         = "\xA0\x00\x00\x01\x51\x41\x43\x4C\x00"
	// OID starts each object identifier in the card data (H.1.1).
	OID = "\x2A\x86\x48\x86\xFC\x6B"
)

// The response to SELECT (table 11-82), and the objects of GET DATA (11.3.2.1, table H-1).
const (
	TagFCI          tlv.Tag = 0x6F
	TagName         tlv.Tag = 0x84
	TagProprietary  tlv.Tag = 0xA5
	TagMaxData      tlv.Tag = 0x9F65
	TagIssuerNumber tlv.Tag = 0x42
	TagImageNumber  tlv.Tag = 0x45
	TagCardData     tlv.Tag = 0x66
	TagRecognition  tlv.Tag = 0x73
	TagOID          tlv.Tag = 0x06
	TagManagement   tlv.Tag = 0x60
	TagScheme       tlv.Tag = 0x63
	TagProtocol     tlv.Tag = 0x64
	TagKeys         tlv.Tag = 0xE0
	TagKey          tlv.Tag = 0xC0
)

// The types of keys (table 11-16).
const (
	KeyDES = 0x80
	KeyAES = 0x88
)

// P1, P2 and the warning of GET STATUS (tables 11-33, 11-34 and 11-38).
const (
	OfIssuerDomain = 0x80
	OfApplications = 0x40
	OfLoadFiles    = 0x20
	OfModules      = 0x10

	NextOccurrence = 0x01
	Tagged         = 0x02

	StatusMore apdu.Status = 0x6310
)

// The objects of the registry (tables 11-36 and 11-37).
const (
	TagEntry      tlv.Tag = 0xE3
	TagAID        tlv.Tag = 0x4F
	TagLifeCycle  tlv.Tag = 0x9F70
	TagPrivileges tlv.Tag = 0xC5
	TagLoadFile   tlv.Tag = 0xC4 // in LOAD, the file itself
	TagVersion    tlv.Tag = 0xCE
	TagModule     tlv.Tag = 0x84
	TagDomain     tlv.Tag = 0xCC
)

// Parameters of INSTALL, LOAD, DELETE and STORE DATA (tables 11-41, 11-57, 11-22 and 11-89).
const (
	ForLoad       = 0x02
	ForInstall    = 0x04
	ForSelectable = 0x08
	LastBlock     = 0x80
	WithRelated   = 0x80
	OneObject     = 0x90 // the last block, in BER-TLV

	TagParameters tlv.Tag = 0xC9 // of an application (table 11-49)
)

// The objects of an ARA-M (Secure Element Access Control 1.1).
const (
	TagAllRules      tlv.Tag = 0xFF40
	TagNextRules     tlv.Tag = 0xFF60
	TagRefresh       tlv.Tag = 0xDF20
	TagStoreRule     tlv.Tag = 0xF0
	TagDeleteRules   tlv.Tag = 0xF1
	TagUpdateRefresh tlv.Tag = 0xF2
	TagRule          tlv.Tag = 0xE2 // REF-AR-DO
	TagReference     tlv.Tag = 0xE1 // REF-DO: whom a rule is about
	TagAccess        tlv.Tag = 0xE3 // AR-DO: what it allows

	// StatusReplaced and StatusPartlyStored are warnings about a rule that was stored.
	StatusReplaced     apdu.Status = 0x6381
	StatusPartlyStored apdu.Status = 0x6382

	// RulesState names the value in a card image that holds an ARA-M's rules, as one
	// object with TagAllRules.
	RulesState = "rules"
)

// IsWholeAID reports whether aid has the 5 to 16 bytes of ISO/IEC 7816-5.
func IsWholeAID(aid []byte) bool { return len(aid) >= 5 && len(aid) <= 16 }

// AppendFields appends each value after its length, as the data of INSTALL has them (11.5.2.3).
func AppendFields(dst []byte, values ...[]byte) []byte {
	for _, value := range values {
		const anyTag = 0x80
		dst = append(dst, tlv.Append(nil, anyTag, value)[1:]...)
	}
	return dst
}

// CutField returns the value that follows a length of one byte, and what comes after it.
func CutField(b []byte) (value, rest []byte, ok bool) {
	if len(b) == 0 || int(b[0]) >= len(b) {
		return nil, nil, false
	}
	end := 1 + int(b[0])
	return b[1:end:end], b[end:], true
}

// Fields is the reverse of AppendFields, for one short command.
func Fields(b []byte) (values [][]byte, ok bool) {
	for len(b) > 0 {
		const longLength = 0x81
		if b[0] == longLength {
			b = b[1:]
		}
		var value []byte
		if value, b, ok = CutField(b); !ok {
			return nil, false
		}
		values = append(values, value)
	}
	return values, true
}
