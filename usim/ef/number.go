package ef

import (
	"errors"
	"fmt"
	"strings"
)

// A number field is a length, a type byte and ten bytes of digits (TS 31.102, 4.4.2.3).
const (
	numberSize = 12
	maxDigits  = 20

	typeMask          = 0x70 // TS 24.008, 10.5.4.7
	planMask          = 0x0F
	typeUnknown       = 0x81 // with the ISDN plan
	typeInternational = 0x91
	typeAlphanumeric  = 0x50 // TS 23.040, 9.1.2.5
)

// cleanNumber removes what people put in a number to make it readable.
func cleanNumber(number string) string {
	return strings.Map(func(r rune) rune {
		switch r {
		case ' ', '-', '(', ')':
			return -1
		case 'p', 'P':
			return ','
		}
		return r
	}, number)
}

// readAddress returns digits with a "+" if their type byte says so.
func readAddress(kind byte, b []byte) (string, error) {
	number, err := readDigits(b, storedDigits)
	if number != "" && kind&typeMask == typeInternational&typeMask {
		number = "+" + number
	}
	return number, err
}

// writeAddress returns the type byte of a number and its digits, and counts those.
func writeAddress(number string) (b []byte, count int, err error) {
	digits, international := strings.CutPrefix(cleanNumber(number), "+")
	if b, err = writeDigits(digits, dialDigits); err != nil {
		return nil, 0, err
	}
	if len(digits) == 0 || len(digits) > maxDigits {
		return nil, 0, fmt.Errorf("it has %d digits, and a record holds 1 to %d", len(digits), maxDigits)
	}
	kind := byte(typeUnknown)
	if international {
		kind = typeInternational
	}
	return append([]byte{kind}, b...), len(digits), nil
}

// address is a number whose length counts bytes (TS 24.011, 8.2.5.2).
func address() coding[string] {
	return resetIfEmpty(coding[string]{
		decode: func(b []byte) (string, error) {
			n := int(b[0])
			switch {
			case n <= 1 || n == unused:
				return "", nil
			case n >= min(len(b), numberSize):
				return "", fmt.Errorf("its length byte is %d, and the most is %d", n, min(len(b), numberSize)-1)
			}
			return readAddress(b[1], b[2:1+n])
		},
		encode: func(number string, _ []byte) ([]byte, error) {
			b, _, err := writeAddress(number)
			return append([]byte{byte(len(b))}, b...), err
		},
	}, initialBytes{})
}

// dialString is an address, except that a control string without a number in it,
// such as *#21#, has no type.
func dialString() coding[string] {
	return coding[string]{address().decode, func(number string, old []byte) ([]byte, error) {
		b, err := address().encode(number, old)
		code, closed := strings.CutSuffix(strings.TrimLeft(number, "*#"), "#")
		if err == nil && closed && isDecimal(code) && !isDecimal(number[:1]) {
			b[1] = unused
		}
		return b, err
	}}
}

// addressDetail is the type or plan of the number in a number field. The usual
// value is "", and so is that of a number without a type byte.
func addressDetail(mask byte, usual string, names []string) coding[string] {
	detail := enum(mask, names)
	absent := func(b []byte) bool { return b[0] <= 1 || b[0] == unused || b[1] == unused }
	international := func(b []byte) bool { return mask == typeMask && b[1]&mask == typeInternational&mask }
	return fixedSize(2,
		func(b []byte) (string, error) {
			name, err := detail.decode(b[1:])
			if absent(b) || international(b) || name == usual {
				return "", err
			}
			return name, err
		},
		func(name string, b []byte) error {
			switch {
			case absent(b):
				return contentDependentError{errors.New("it needs a number")}
			case international(b):
				return errors.New("a number that starts with + is international")
			case name == "":
				name = usual
			}
			return detail.overwrite(name, b[1:])
		})
}

func numberType() coding[string] {
	return addressDetail(typeMask, "unknown", []string{0: "unknown", 2: "national", 3: "network_specific", 4: "dedicated_access"})
}

func numberPlan() coding[string] {
	return addressDetail(planMask, "isdn", []string{0: "unknown", 1: "isdn", 3: "data", 4: "telex", 8: "national", 9: "private"})
}

// recordLink is the number of a record in another file, with FF for none.
func recordLink() coding[int] { return recordNumber(unused) }

// A DialNumber is a record of EF.ADN and of the files like it (TS 31.102,
// 4.4.2.3). The zero value is a free record.
type DialNumber struct {
	Name string `json:"name,omitempty"`

	// Number starts with "+" if it is international. Besides digits it may have
	// *, #, a comma for a pause and ? for any digit. A record holds 20; for
	// more, see [FullNumber] and [PlanNumber].
	Number string `json:"number,omitempty" ef:"main"`

	// Type is "" but for a number that is "national", "network_specific" or
	// "dedicated_access". Plan is "" for the telephone plan, or "unknown",
	// "data", "telex", "national" or "private".
	Type string `json:"type,omitempty" ef:"of=number"`
	Plan string `json:"plan,omitempty" ef:"of=number"`

	// Records of other files, or 0 for none.
	CapabilityRecord int `json:"capability_record,omitempty"`
	ExtensionRecord  int `json:"extension_record,omitempty" ef:"of=number"` // where Number goes on
	ComparisonRecord int `json:"comparison_record,omitempty"`               // only in EF.BDN
}

// dialParts places a name, a number and two links before the last tail bytes.
func dialParts(tail int, v *DialNumber) []fieldPlace {
	number, links := -tail-numberSize-2, -tail-2
	last := links + 2
	if tail == 0 {
		last = toEnd
	}
	return []fieldPlace{
		fieldAt(0, number, &v.Name, alpha()),
		fieldAt(number, links, &v.Number, dialString()),
		fieldAt(number, links, &v.Type, numberType()),
		fieldAt(number, links, &v.Plan, numberPlan()),
		fieldAt(links, links+1, &v.CapabilityRecord, recordLink()),
		fieldAt(links+1, last, &v.ExtensionRecord, recordLink()),
	}
}

func dialNumber() coding[DialNumber] {
	return checked(resetIfEmpty(layout(14, func(v *DialNumber) []fieldPlace { return dialParts(0, v) }), initialBytes{}), noComparison)
}

func barredNumber() coding[DialNumber] {
	return resetIfEmpty(layout(15, func(v *DialNumber) []fieldPlace {
		return append(dialParts(1, v), fieldAt(-1, toEnd, &v.ComparisonRecord, recordLink()))
	}), initialBytes{})
}

func noComparison(v DialNumber) error {
	if v.ComparisonRecord != 0 {
		return errors.New("comparison_record: only EF.BDN has one")
	}
	return nil
}

// continuation is a record of an extension file (TS 31.102, 4.4.2.4).
type continuation struct {
	Digits     string `json:"digits,omitempty" ef:"main"`
	Subaddress Hex    `json:"subaddress,omitempty"`
	Next       int    `json:"next_record,omitempty"`
}

// An extension record is its type, eleven bytes of data and a link.
const (
	extensionSubaddress = 0x01
	extensionDigits     = 0x02
	extensionSize       = 13
)

func extensionRecord() coding[continuation] {
	return resetIfEmpty(fixedSize(extensionSize,
		func(b []byte) (v continuation, err error) {
			data := b[1 : extensionSize-1]
			switch b[0] {
			case 0, unused:
				return v, nil
			case extensionSubaddress:
				v.Subaddress, err = wholeHex().decode(data)
			case extensionDigits:
				if n := int(data[0]); n < len(data) {
					v.Digits, err = readDigits(data[1:1+n], storedDigits)
				} else {
					err = fmt.Errorf("it announces %d bytes of digits, and the most is %d", n, len(data)-1)
				}
			default:
				err = fmt.Errorf("record type %02X is neither subaddress (01) nor digits (02)", b[0])
			}
			v.Next, _ = recordLink().decode(b[extensionSize-1:])
			return v, err
		},
		func(v continuation, b []byte) error {
			data := b[1 : extensionSize-1]
			if err := recordLink().overwrite(v.Next, b[extensionSize-1:]); err != nil {
				return fieldError{"next_record", err}
			}
			if len(v.Subaddress) > 0 {
				if v.Digits != "" {
					return errors.New("a record holds digits or a subaddress: set the other to null")
				}
				b[0] = extensionSubaddress
				return wholeHex().overwrite(v.Subaddress, data)
			}
			bcd, err := digits(1, maxDigits, dialDigits).encode(cleanNumber(v.Digits), nil)
			if err != nil {
				return fieldError{"digits", err}
			}
			b[0], data[0] = extensionDigits, byte(len(bcd))
			copy(data[1:], paddedCopy(bcd, len(data)-1))
			return nil
		}), initialBytes{start: "\x00"})
}

// bearerCapability is the element of TS 24.008, 10.5.4.5, after its length.
func bearerCapability() coding[Hex] { return lengthPrefixed(1, wholeHex()) }

// labelledCode is a record of EF.CMI or EF.NIA (TS 31.102, 4.2.46 and 4.2.72).
type labelledCode struct {
	Name string `json:"name,omitempty"`
	Code *int   `json:"code,omitempty"`
}

// byteOrNone is a number for which FF means none.
func byteOrNone() coding[*int] { return resetIfEmpty(pointer(oneByteNumber()), initialBytes{}) }

func comparisonMethod() coding[labelledCode] {
	return layout(1, func(v *labelledCode) []fieldPlace {
		return []fieldPlace{fieldAt(0, -1, &v.Name, alpha()), fieldAt(-1, toEnd, &v.Code, byteOrNone())}
	})
}

func alertCategory() coding[labelledCode] {
	return layout(1, func(v *labelledCode) []fieldPlace {
		return []fieldPlace{fieldAt(0, 1, &v.Code, byteOrNone()), fieldAt(1, toEnd, &v.Name, alpha())}
	})
}

// An EmergencyCode is a record of EF.ECC (TS 31.102, 4.2.21).
type EmergencyCode struct {
	Number string `json:"number,omitempty" ef:"main"` // up to 6 digits
	Name   string `json:"name,omitempty"`

	// Categories are any of "police", "ambulance", "fire_brigade",
	// "marine_guard", "mountain_rescue", "manual_ecall" and "automatic_ecall".
	Categories []string `json:"categories,omitempty"`
}

func emergencyDigits() coding[string] { return digits(1, 6, decimalDigits) }

// emergencyCategories are those of TS 24.008, 10.5.4.33.
func emergencyCategories() coding[[]string] {
	return flags("police", "ambulance", "fire_brigade", "marine_guard", "mountain_rescue", "manual_ecall", "automatic_ecall")
}

func emergencyCode() coding[EmergencyCode] {
	return resetIfEmpty(layout(4, func(v *EmergencyCode) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 3, &v.Number, emergencyDigits()),
			fieldAt(3, -1, &v.Name, alpha()),
			fieldAt(-1, toEnd, &v.Categories, emergencyCategories()),
		}
	}), initialBytes{end: "\x00"})
}

// emergencyNumbers is EF.ECC of a 2G SIM (TS 51.011, 10.3.27).
func emergencyNumbers() coding[[]string] { return fileList(3, emergencyDigits()) }
