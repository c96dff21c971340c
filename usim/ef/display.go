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

func serviceProvider() coding[ServiceProvider] {
	return emptyIfBlank(layout(1, func(v *ServiceProvider) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.ShowNetworkAtHome, bit(0x01)),
			fieldAt(0, 1, &v.HideWhenRoaming, bit(0x02)),
			fieldAt(1, toEnd, &v.Name, alpha()),
		}
	}), initialBytes{start: "\x00"})
}

// providerNetworks is the content of EF.SPDI (TS 31.102, 4.2.66).
func providerNetworks() coding[[]PLMN] {
	return emptyAsList(object(0xA3, object(0x80, slotList(3, plmn()))))
}

// A NetworkName is a record of EF.PNN (TS 31.102, 4.2.58).
type NetworkName struct {
	Full  string `json:"full" ef:"main"`
	Short string `json:"short,omitempty"`
	Info  string `json:"info,omitempty"` // shown when the user chooses a network
}

func networkName() coding[NetworkName] {
	return resetIfEmpty(template(func(v *NetworkName) []objectField {
		return []objectField{
			requiredObject(0x43, &v.Full, broadcastName()),
			optionalObject(0x45, &v.Short, broadcastName()),
			optionalObject(0x80, &v.Info, alphaUCS2()),
		}
	}), initialBytes{})
}

// The first byte of a network name (TS 24.008, 10.5.3.5a).
const (
	nameExtension  = 0x80
	nameScheme     = 0x70
	nameUCS2       = 0x10
	nameAddCountry = 0x08
	nameSpareBits  = 0x07
)

func broadcastName() coding[string] {
	return coding[string]{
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
}

// A Range is the numbers from First to Last, both included.
type Range struct {
	First int `json:"first"`
	Last  int `json:"last"`
}

func numberRange(size int) coding[Range] {
	number := unsigned[int](size)
	return checked(layout(2*size, func(v *Range) []fieldPlace {
		return []fieldPlace{fieldAt(0, size, &v.First, number), fieldAt(size, 2*size, &v.Last, number)}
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

func operatorArea() coding[OperatorArea] { return operatorAreaOf(2) }

func operatorArea5G() coding[OperatorArea] { return operatorAreaOf(3) }

// operatorAreaOf is the coding with area codes of size bytes.
func operatorAreaOf(size int) coding[OperatorArea] {
	all := Range{0, 1<<(8*size) - 2}
	areas := convertedTo(numberRange(size),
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
	return freeWithoutPLMN(layout(last+1, func(v *OperatorArea) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 3, &v.PLMN, plmnPattern()),
			fieldAt(3, last, &v.Areas, areas),
			fieldAt(last, last+1, &v.NameRecord, nameRecord()),
		}
	}), initialBytes{})
}

// nameRecord always writes 00 for none, as FF has no meaning there.
func nameRecord() coding[int] {
	return checked(oneByteNumber(), func(n int) error {
		_, err := recordNumber(0).encode(n, nil)
		return err
	})
}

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

func iconUse() coding[string] { return enum(0xFF, []string{1: "replaces_text", 2: "beside_text"}) }

func iconByURI() coding[iconURI] {
	return emptyIfBlank(layout(1, func(v *iconURI) []fieldPlace {
		return []fieldPlace{fieldAt(0, 1, &v.Use, iconUse()), fieldAt(1, toEnd, &v.URI, utf8Text())}
	}), initialBytes{start: "\x02"})
}

func iconByRecord() coding[iconImage] {
	return emptyIfBlank(layout(2, func(v *iconImage) []fieldPlace {
		return []fieldPlace{fieldAt(0, 1, &v.Use, iconUse()), fieldAt(1, 2, &v.Record, oneByteNumber())}
	}), initialBytes{start: "\x02"})
}

func groupType() coding[iconLinks] {
	return template(func(v *iconLinks) []objectField {
		uri := coding[iconURI]{iconByURI().decode, func(v iconURI, _ []byte) ([]byte, error) {
			return iconByURI().encode(v, blank(1+len(v.URI)))
		}}
		return []objectField{
			optionalObject(0x89, &v.Text, alphaUCS2()),
			repeatedObject(0x80, &v.URIs, uri),
			repeatedObject(0x81, &v.Images, iconByRecord()),
		}
	})
}

func icons() coding[iconLinks] {
	return checked(groupType(), func(v iconLinks) error {
		if v.Text != "" {
			return errors.New("text: this file holds only icons")
		}
		return nil
	})
}

// imageInstance is one size of an image in EF.IMG (TS 31.102, 4.6.1.1).
type imageInstance struct {
	Width  int    `json:"width"`
	Height int    `json:"height"`
	Scheme string `json:"scheme"`
	File   Hex    `json:"file"`
	Offset int    `json:"offset"`
	Length int    `json:"length"`
}

func imageScheme() coding[string] {
	return enum(0xFF, []string{0x11: "basic", 0x21: "colour", 0x22: "colour_transparent"})
}

func imageInstances() coding[[]imageInstance] {
	return countPrefixed(positionalList(9, resetIfEmpty(layout(9, func(v *imageInstance) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Width, oneByteNumber()),
			fieldAt(1, 2, &v.Height, oneByteNumber()),
			fieldAt(2, 3, &v.Scheme, imageScheme()),
			fieldAt(3, 5, &v.File, hexField[Hex](2)),
			fieldAt(5, 7, &v.Offset, twoByteNumber()),
			fieldAt(7, 9, &v.Length, twoByteNumber()),
		}
	}), initialBytes{})))
}

// The alpha identifier of the toolkit, and its flag "comprehension required"
// (TS 102 223, 8.2).
const (
	tagAlphaIdentifier    = 0x05
	comprehensionRequired = 0x80
)

func taggedTitle() coding[string] { return object(tagAlphaIdentifier|comprehensionRequired, alpha()) }

// menuTitle is the content of EF.SUME (TS 51.011, 10.3.34). An icon is kept.
func menuTitle() coding[string] {
	return coding[string]{
		decode: func(b []byte) (string, error) { return taggedTitle().decode(titleRequired(b)) },
		encode: func(title string, old []byte) ([]byte, error) { return taggedTitle().encode(title, titleRequired(old)) },
	}
}

func titleRequired(b []byte) []byte {
	if len(b) > 0 && b[0] == tagAlphaIdentifier {
		b = slices.Clone(b)
		b[0] |= comprehensionRequired
	}
	return b
}
