// Package scwire has the codings of MANAGE SECURE CHANNEL and TRANSACT DATA
// that the terminal and the card share (TS 102 221, 11.1.20 and 11.1.21).
package scwire

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/tlv"
)

// P1 of MANAGE SECURE CHANNEL (table 11.21a).
const (
	RetrieveEndpoints = iota
	EstablishMaster
	EstablishConnection
	Start
	Terminate

	ProcedureMask = 0x0F
)

// P2 of MANAGE SECURE CHANNEL (table 11.21b).
const (
	FirstCommand  = 0x80
	NextCommand   = 0x00
	AgainCommand  = 0x40
	FirstResponse = 0xA0
	NextResponse  = 0x20
	AgainResponse = 0x60

	BlockMask = 0xE0
)

const (
	// MaxField is the most data in one command or response.
	MaxField = 255
	// MaxMessage is the most data that we take over all blocks of a chain.
	MaxMessage = 8192
)

// The tags of MANAGE SECURE CHANNEL (tables 11.22 to 11.29).
const (
	TagSession     tlv.Tag = 0x53
	TagTemplate    tlv.Tag = 0x73
	TagCardID      tlv.Tag = 0x81 // among the endpoints
	TagEndpoint    tlv.Tag = 0x82
	TagTerminal    tlv.Tag = 0x83
	TagTerminalApp tlv.Tag = 0x84
	TagUICC        tlv.Tag = 0x85
	TagUICCApp     tlv.Tag = 0x86
	TagAgreement   tlv.Tag = 0x87
	TagMaster      tlv.Tag = 0x88
	TagSuite       tlv.Tag = 0x89
	TagTnonce      tlv.Tag = 0x8A
	TagConnection  tlv.Tag = 0x8B
	TagUnonce      tlv.Tag = 0x8C
	TagSSCMAC      tlv.Tag = 0x8D
	TagContainer   tlv.Tag = 0x8E
	TagCSAMAC      tlv.Tag = 0x8F
)

// The key agreement mechanisms (11.1.20.3.2).
const (
	GBA           = 0x01
	PreShared     = 0x02
	WeakPreShared = 0x04
	Certificate   = 0x08
	KeyExists     = 0x80 // in the response only

	ViaTLS = WeakPreShared | Certificate // their key is a TLS master secret
)

// The bytes of an endpoint before its AID (11.1.20.2.2).
const (
	EndpointHeader = 7

	PlatformLevel         = 0x01       // a type
	ApplicationLevel      = 0x02       // the other type
	ViaAPDU               = 0x01       // among the transports
	SecuredAPDU, Required = 0x04, 0x80 // among the channel types
	NoPort                = 0xFFFF
)

// PlatformID is UICC_appli_ID of a platform-to-platform channel (TS 103 484-2, RQ01_0312).
const PlatformID = "platform"

// A Template is the objects under tag '73'. Reading an object that is absent
// or of the wrong size gives zeros, and an error that Err keeps.
type Template struct {
	objects []byte
	err     error
}

// Add returns t with another object.
func (t Template) Add(tag tlv.Tag, value ...byte) Template {
	return Template{objects: tlv.Append(t.objects, tag, value)}
}

// Bytes returns the objects under their tag.
func (t Template) Bytes() []byte { return tlv.Append(nil, TagTemplate, t.objects) }

// Parse reads data, which must be one well-formed template.
func Parse(data []byte) *Template {
	tag, length, n, err := tlv.ParseHeader(data)
	if err != nil || tag != TagTemplate || length != len(data)-n {
		return &Template{err: errors.New("the data is not one object with tag 73")}
	}
	r := tlv.NewReader(data[n:])
	for r.Next() {
	}
	return &Template{objects: data[n:], err: r.Err()}
}

// Empty reports whether t has no objects.
func (t *Template) Empty() bool { return len(t.objects) == 0 }

// Err returns the first fault in parsing and reading.
func (t *Template) Err() error { return t.err }

// All returns the values of all objects with a tag.
func (t *Template) All(tag tlv.Tag) (values [][]byte) {
	for r := tlv.NewReader(t.objects); r.Next(); {
		if r.Tag() == tag {
			values = append(values, r.Value())
		}
	}
	return values
}

// Value returns the value of the one object with a tag, of least to most bytes.
func (t *Template) Value(tag tlv.Tag, least, most int) []byte {
	values := t.All(tag)
	switch {
	case t.err != nil:
	case len(values) != 1:
		t.err = fmt.Errorf("%d objects have tag %v, not one", len(values), tag)
	case len(values[0]) < least || len(values[0]) > most:
		t.err = fmt.Errorf("the object with tag %v cannot have %d bytes", tag, len(values[0]))
	default:
		return values[0]
	}
	return make([]byte, least)
}

// Value16 returns an identifier, a nonce or a MAC.
func (t *Template) Value16(tag tlv.Tag) [16]byte { return [16]byte(t.Value(tag, 16, 16)) }
