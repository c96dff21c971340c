package ef

import (
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/internal/text/gsmtext"
)

// ServiceProvider is the content of EF.SPN (TS 31.102, 4.2.12). Home is the home
// network and those in EF.SPDI.
type ServiceProvider struct {
	Name              string `json:"name" ef:"main"`
	ShowNetworkAtHome bool   `json:"show_network_at_home"` // show the network's name too
	HideWhenRoaming   bool   `json:"hide_when_roaming"`    // Name need not be shown away from home
}

var serviceProvider = orBlank(layout(1, func(v *ServiceProvider) []part {
	return []part{
		at(0, 1, &v.ShowNetworkAtHome, bit(0x01)),
		at(0, 1, &v.HideWhenRoaming, bit(0x02)),
		at(1, end, &v.Name, alpha),
	}
}), initial{start: "\x00"})

// providerNetworks is the content of EF.SPDI (TS 31.102, 4.2.66).
var providerNetworks = emptyAsList(object(0xA3, object(0x80, list(3, plmn))))

// A NetworkName is a record of EF.PNN (TS 31.102, 4.2.58).
type NetworkName struct {
	Full  string `json:"full" ef:"main"`
	Short string `json:"short,omitempty"`
	Info  string `json:"info,omitempty"` // shown when the user chooses a network
}

var networkName = erasable(template(func(v *NetworkName) []member {
	return []member{must(0x43, &v.Full, broadcastName), may(0x45, &v.Short, broadcastName), may(0x80, &v.Info, alphaUCS2)}
}), initial{})

// The first byte of a network name (TS 24.008, 10.5.3.5a).
const (
	nameExtension  = 0x80
	nameScheme     = 0x70
	nameUCS2       = 0x10
	nameAddCountry = 0x08
	nameSpareBits  = 0x07
)

var broadcastName = coding[string]{
	decode: func(b []byte) (string, error) {
		if len(b) == 0 {
			return "", nil
		}
		switch b[0] & nameScheme {
		case 0:
			spare := int(b[0] & nameSpareBits)
			septets := gsmtext.Unpack(b[1:], spare)
			if n := len(septets); spare == 0 && n > 0 && n%8 == 0 && septets[n-1] == '\r' {
				septets = septets[:n-1] // fills seven spare bits that were not announced
			}
			return gsmtext.Decode(septets)
		case nameUCS2:
			return gsmtext.DecodeUCS2(b[1:])
		}
		return "", fmt.Errorf("coding scheme %d is reserved", b[0]&nameScheme>>4)
	},
	encode: func(name string, old []byte) ([]byte, error) {
		header := byte(nameExtension)
		if len(old) > 0 {
			header |= old[0] & nameAddCountry
		}
		if septets, err := gsmtext.Encode(name); err == nil {
			packed, spare := gsmtext.Pack(septets)
			return append([]byte{header | byte(spare)}, packed...), nil
		}
		b, err := gsmtext.EncodeUCS2(name)
		return append([]byte{header | nameUCS2}, b...), err
	},
}

// A Range is the numbers from First to Last, both included.
type Range struct {
	First int `json:"first"`
	Last  int `json:"last"`
}

func numberRange(size int) coding[Range] {
	number := unsigned[int](size)
	return checked(layout(2*size, func(v *Range) []part {
		return []part{at(0, size, &v.First, number), at(size, 2*size, &v.Last, number)}
	}), func(r Range) error {
		if r.First > r.Last {
			return fmt.Errorf("first, %d, is above last, %d", r.First, r.Last)
		}
		return nil
	})
}

// An OperatorArea is a record of EF.OPL or EF.OPL5G (TS 31.102, 4.2.59 and 4.4.11.9).
type OperatorArea struct {
	PLMN       PLMN   `json:"plmn"`
	Areas      *Range `json:"areas,omitempty"` // location or tracking area codes; nil for all
	NameRecord int    `json:"name_record"`     // in EF.PNN; 0 for a name from elsewhere
}

var (
	operatorArea   = operatorAreaOf(2)
	operatorArea5G = operatorAreaOf(3)
)

// operatorAreaOf is the coding with area codes of size bytes.
func operatorAreaOf(size int) coding[OperatorArea] {
	all := Range{0, 1<<(8*size) - 2}
	areas := converted(numberRange(size),
		func(r Range) (*Range, error) {
			if r == all {
				return nil, nil
			}
			return &r, nil
		},
		func(r *Range) (Range, error) {
			if r == nil {
				return all, nil
			}
			return *r, nil
		})
	last := 3 + 2*size
	return keyedByPLMN(layout(last+1, func(v *OperatorArea) []part {
		return []part{at(0, 3, &v.PLMN, plmnPattern), at(3, last, &v.Areas, areas), at(last, last+1, &v.NameRecord, nameRecord)}
	}), initial{})
}

// nameRecord always writes 00 for none, as FF has no meaning there.
var nameRecord = checked(oneByteNumber, func(n int) error {
	_, err := recordNumber(0).encode(n, nil)
	return err
})

// iconLinks is the content of EF.SPNI, EF.PNNI and EF.CSGT (TS 31.102, 4.2.88 and 4.4.6.3).
type iconLinks struct {
	Text   string      `json:"text,omitempty"`
	URIs   []iconURI   `json:"uris,omitempty"`
	Images []iconImage `json:"images,omitempty"`
}

type iconURI struct {
	URI string `json:"uri"`
	Use string `json:"use"`
}

type iconImage struct {
	Record int    `json:"record"` // in EF.IMG
	Use    string `json:"use"`
}

var (
	iconUse = enum(0xFF, []string{1: "replaces_text", 2: "beside_text"})

	iconByURI = orBlank(layout(1, func(v *iconURI) []part {
		return []part{at(0, 1, &v.Use, iconUse), at(1, end, &v.URI, utf8Text)}
	}), initial{start: "\x02"})

	iconByRecord = orBlank(layout(2, func(v *iconImage) []part {
		return []part{at(0, 1, &v.Use, iconUse), at(1, 2, &v.Record, oneByteNumber)}
	}), initial{start: "\x02"})

	groupType = template(func(v *iconLinks) []member {
		uri := coding[iconURI]{iconByURI.decode, func(v iconURI, _ []byte) ([]byte, error) {
			return iconByURI.encode(v, blank(1+len(v.URI)))
		}}
		return []member{may(0x89, &v.Text, alphaUCS2), many(0x80, &v.URIs, uri), many(0x81, &v.Images, iconByRecord)}
	})

	icons = checked(groupType, func(v iconLinks) error {
		if v.Text != "" {
			return errors.New("text: this file holds only icons")
		}
		return nil
	})
)

// imageInstance is one size of an image in EF.IMG (TS 31.102, 4.6.1.1).
type imageInstance struct {
	Width  int    `json:"width"`
	Height int    `json:"height"`
	Scheme string `json:"scheme"`
	File   Hex    `json:"file"`
	Offset int    `json:"offset"`
	Length int    `json:"length"`
}

var imageScheme = enum(0xFF, []string{0x11: "basic", 0x21: "colour", 0x22: "colour_transparent"})

var imageInstances = counted(slots(9, erasable(layout(9, func(v *imageInstance) []part {
	return []part{
		at(0, 1, &v.Width, oneByteNumber),
		at(1, 2, &v.Height, oneByteNumber),
		at(2, 3, &v.Scheme, imageScheme),
		at(3, 5, &v.File, hexField[Hex](2)),
		at(5, 7, &v.Offset, twoByteNumber),
		at(7, 9, &v.Length, twoByteNumber),
	}
}), initial{})))

// The alpha identifier of the toolkit, and its flag "comprehension required"
// (TS 102 223, 8.2).
const (
	tagAlphaIdentifier    = 0x05
	comprehensionRequired = 0x80
)

var taggedTitle = object(tagAlphaIdentifier|comprehensionRequired, alpha)

// menuTitle is the content of EF.SUME (TS 51.011, 10.3.34). An icon is kept.
var menuTitle = coding[string]{
	decode: func(b []byte) (string, error) { return taggedTitle.decode(titleRequired(b)) },
	encode: func(title string, old []byte) ([]byte, error) { return taggedTitle.encode(title, titleRequired(old)) },
}

func titleRequired(b []byte) []byte {
	if len(b) > 0 && b[0] == tagAlphaIdentifier {
		b = slices.Clone(b)
		b[0] |= comprehensionRequired
	}
	return b
}
