package ef

import "errors"

// An UpdateStatus is the outcome of the last registration with a network. A
// value that has no name is its decimal number.
type UpdateStatus string

// The outcomes of a registration.
const (
	Updated           UpdateStatus = "updated"
	NotUpdated        UpdateStatus = "not_updated"
	PLMNNotAllowed    UpdateStatus = "plmn_not_allowed"    // 2G and 3G
	AreaNotAllowed    UpdateStatus = "area_not_allowed"    // 2G and 3G
	RoamingNotAllowed UpdateStatus = "roaming_not_allowed" // 4G and 5G
)

func areaStatus() coding[UpdateStatus] {
	return enum(0x07, []UpdateStatus{Updated, NotUpdated, PLMNNotAllowed, AreaNotAllowed})
}

func trackingStatus() coding[UpdateStatus] {
	return enum(0x07, []UpdateStatus{Updated, NotUpdated, RoamingNotAllowed})
}

func tmsi() coding[Hex] { return hexField[Hex](4) }

// Location is the content of EF.LOCI (TS 31.102, 4.2.17). Writing the zero
// value of this or another location makes the phone register afresh.
type Location struct {
	TMSI   Hex          `json:"tmsi,omitempty"`
	PLMN   PLMN         `json:"plmn,omitzero"`
	LAC    int          `json:"lac"`
	Status UpdateStatus `json:"status"`
}

func location() coding[Location] {
	return resetIfEmpty(layout(11, func(v *Location) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 4, &v.TMSI, tmsi()),
			fieldAt(4, 7, &v.PLMN, plmn()),
			fieldAt(7, 9, &v.LAC, twoByteNumber()),
			fieldAt(10, 11, &v.Status, areaStatus()),
		}
	}), unusedThen(7, "\x00\x00\xFF\x01"))
}

// PacketLocation is the content of EF.PSLOCI (TS 31.102, 4.2.23).
type PacketLocation struct {
	TMSI      Hex          `json:"tmsi,omitempty"` // the P-TMSI
	Signature Hex          `json:"signature,omitempty"`
	PLMN      PLMN         `json:"plmn,omitzero"`
	LAC       int          `json:"lac"`
	RAC       int          `json:"rac"`
	Status    UpdateStatus `json:"status"`
}

func packetLocation() coding[PacketLocation] {
	return resetIfEmpty(layout(14, func(v *PacketLocation) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 4, &v.TMSI, tmsi()),
			fieldAt(4, 7, &v.Signature, hexField[Hex](3)),
			fieldAt(7, 10, &v.PLMN, plmn()),
			fieldAt(10, 12, &v.LAC, twoByteNumber()),
			fieldAt(12, 13, &v.RAC, oneByteNumber()),
			fieldAt(13, 14, &v.Status, areaStatus()),
		}
	}), unusedThen(10, "\x00\x00\xFF\x01"))
}

// EPSLocation is the content of EF.EPSLOCI (TS 31.102, 4.2.91).
type EPSLocation struct {
	GUTI   GUTI         `json:"guti,omitzero"`
	PLMN   PLMN         `json:"plmn,omitzero"` // of the last tracking area
	TAC    int          `json:"tac"`
	Status UpdateStatus `json:"status"`
}

// A GUTI is a temporary identity in 4G (TS 24.301, 9.9.3.12). The zero GUTI is none.
type GUTI struct {
	PLMN     PLMN `json:"plmn"`
	MMEGroup int  `json:"mme_group"`
	MMECode  int  `json:"mme_code"`
	TMSI     Hex  `json:"tmsi"`
}

func epsLocation() coding[EPSLocation] {
	return resetIfEmpty(layout(18, func(v *EPSLocation) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 12, &v.GUTI, guti()),
			fieldAt(12, 15, &v.PLMN, plmn()),
			fieldAt(15, 17, &v.TAC, twoByteNumber()),
			fieldAt(17, 18, &v.Status, trackingStatus()),
		}
	}), unusedThen(15, "\x00\x00\x01"))
}

func guti() coding[GUTI] {
	return mobileIdentity("\x0B\xF6", layout(10, func(v *GUTI) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 3, &v.PLMN, plmn()),
			fieldAt(3, 5, &v.MMEGroup, twoByteNumber()),
			fieldAt(5, 6, &v.MMECode, oneByteNumber()),
			fieldAt(6, 10, &v.TMSI, tmsi()),
		}
	}))
}

// Location5G is the content of EF.5GS3GPPLOCI and EF.5GSN3GPPLOCI (TS 31.102, 4.4.11.2).
type Location5G struct {
	GUTI   GUTI5G       `json:"guti,omitzero"`
	PLMN   PLMN         `json:"plmn,omitzero"` // of the last tracking area
	TAC    int          `json:"tac"`
	Status UpdateStatus `json:"status"`
}

// A GUTI5G is a temporary identity in 5G (TS 24.501, 9.11.3.4). The zero GUTI5G is none.
type GUTI5G struct {
	PLMN       PLMN `json:"plmn"`
	AMFRegion  int  `json:"amf_region"`
	AMFSet     int  `json:"amf_set"`
	AMFPointer int  `json:"amf_pointer"`
	TMSI       Hex  `json:"tmsi"`
}

func fiveGLocation() coding[Location5G] {
	return resetIfEmpty(layout(20, func(v *Location5G) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 13, &v.GUTI, guti5G()),
			fieldAt(13, 16, &v.PLMN, plmn()),
			fieldAt(16, 19, &v.TAC, threeByteNumber()),
			fieldAt(19, 20, &v.Status, trackingStatus()),
		}
	}), unusedThen(16, "\x00\x00\x00\x01"))
}

func guti5G() coding[GUTI5G] {
	return mobileIdentity("\x00\x0B\xF2", layout(10, func(v *GUTI5G) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 3, &v.PLMN, plmn()),
			fieldAt(3, 4, &v.AMFRegion, oneByteNumber()),
			fieldAt(4, 6, &v.AMFSet, bitField[int](2, 0xFFC0)),
			fieldAt(5, 6, &v.AMFPointer, bitField[int](1, 0x3F)),
			fieldAt(6, 10, &v.TMSI, tmsi()),
		}
	}))
}

// mobileIdentity is a GUTI after the length and type that announce it. It is
// none if its PLMN is, or if its type is 00.
func mobileIdentity[T any](header string, c coding[T]) coding[T] {
	c = freeWithoutPLMN(c, initialBytes{})
	return resetIfEmpty(coding[T]{
		decode: func(b []byte) (v T, err error) {
			if b[len(header)-1] == 0 {
				return v, nil // the type "no identity"
			}
			return c.decode(b[len(header):])
		},
		encode: func(v T, old []byte) ([]byte, error) {
			b, err := c.encode(v, old[len(header):])
			return append([]byte(header), b...), err
		},
	}, initialBytes{})
}

// compactCarrier is an entry of EF.CPBCCH (TS 31.102, 4.4.3.4).
type compactCarrier struct {
	ARFCN    int  `json:"arfcn" ef:"main"`
	HighBand bool `json:"high_band,omitempty"`
}

// Bits of the second byte of a carrier.
const (
	carrierHighBits = 0x03
	carrierHighBand = 0x04
	carrierEmpty    = 0x80
)

func compactCarriers() coding[[]*compactCarrier] {
	return fileList(2, fixedSize(2,
		func(b []byte) (*compactCarrier, error) {
			if b[1]&carrierEmpty != 0 {
				return nil, nil
			}
			return &compactCarrier{int(b[1]&carrierHighBits)<<8 | int(b[0]), b[1]&carrierHighBand != 0}, nil
		},
		func(v *compactCarrier, b []byte) error {
			if v == nil {
				b[1] |= carrierEmpty
				return nil
			}
			if v.ARFCN < 0 || v.ARFCN > 1023 {
				return errors.New("arfcn: it must be from 0 to 1023")
			}
			if b[1]&carrierEmpty != 0 {
				b[1] = 0
			}
			b[0], b[1] = byte(v.ARFCN), b[1]&^carrierHighBits|byte(v.ARFCN>>8)
			setBits(&b[1], carrierHighBand, v.HighBand)
			return nil
		}))
}

// carrierArea is an entry of EF.EARFCNList (TS 31.102, 4.2.112).
type carrierArea struct {
	EARFCN   uint32    `json:"earfcn"`
	Polygons [][]point `json:"polygons"`
}

// A point has the codes of TS 23.032, 6.1, as degrees would not give them back exactly.
type point struct {
	Latitude  int `json:"latitude"`
	Longitude int `json:"longitude"`
}

func polygon() coding[[]point] {
	return packedList(6, layout(6, func(v *point) []fieldPlace {
		return []fieldPlace{fieldAt(0, 3, &v.Latitude, threeByteNumber()), fieldAt(3, 6, &v.Longitude, threeByteNumber())}
	}))
}

func carrierAreas() coding[[]carrierArea] {
	return objects(0xA0, template(func(v *carrierArea) []objectField {
		return []objectField{requiredObject(0x80, &v.EARFCN, fourByteNumber()), repeatedObject(0x81, &v.Polygons, polygon())}
	}))
}

// closedGroups is an entry of EF.ACSGL or EF.OCSGL (TS 31.102, 4.4.6.2 and 4.4.6.5).
type closedGroups struct {
	PLMN         PLMN          `json:"plmn"`
	Groups       []closedGroup `json:"groups"`
	OperatorOnly *bool         `json:"show_operator_groups_only,omitempty"`
}

type closedGroup struct {
	ID         int `json:"id" ef:"main"`
	TypeRecord int `json:"type_record,omitempty"`
	NameRecord int `json:"name_record,omitempty"`
}

func closedGroupInfo() coding[closedGroup] {
	return layout(6, func(v *closedGroup) []fieldPlace {
		const idBits = 0xFFFFFFE0 // 27 bits, then ones
		return []fieldPlace{
			fieldAt(0, 1, &v.TypeRecord, nameRecord()),
			fieldAt(1, 2, &v.NameRecord, nameRecord()),
			fieldAt(2, 6, &v.ID, bitField[int](4, idBits)),
		}
	})
}

func subscriberGroups() coding[[]closedGroups] {
	return objects(0xA0, template(func(v *closedGroups) []objectField {
		return []objectField{
			requiredObject(0x80, &v.PLMN, plmn()),
			repeatedObject(0x81, &v.Groups, closedGroupInfo()),
			optionalObject(0x82, &v.OperatorOnly, pointer(enabledByte())),
		}
	}))
}

func homeCellName() coding[string] { return object(0x80, alphaUCS2()) }
