package ef

import (
	"errors"
	"fmt"
	"strings"

	"github.com/uicc/uicc/internal/text/hextext"
)

// iccid is 18 to 20 digits (TS 102 221, 13.2). Some issuers put letters among
// them, even F, so only the F at the end are padding.
func iccid() coding[string] {
	return coding[string]{
		decode: func(b []byte) (string, error) {
			digits := make([]byte, 2*len(b))
			for i := range digits {
				digits[i] = hexDigits[nibble(b, i)]
			}
			return strings.TrimRight(string(digits), "F"), nil
		},
		encode: func(s string, old []byte) ([]byte, error) {
			if meant, ok := iccidFromBytes(s); ok {
				return nil, fmt.Errorf("%s is the file's bytes, which have each pair of digits swapped: write %s", s, meant)
			}
			s = strings.TrimRight(strings.ToUpper(s), "F")
			return digits(18, 20, hexDigits).encode(s, old)
		},
	}
}

// iccidFromBytes returns the ICCID that text would be as the bytes of the file. It
// reports true only if that is a sound ICCID, which starts with 89, and text is not.
func iccidFromBytes(text string) (string, bool) {
	b, _ := hextext.Decode(text)
	meant, _ := iccid().decode(b)
	return meant, strings.HasPrefix(meant, "89") && ValidICCID(meant) && !ValidICCID(text)
}

// ValidICCID reports whether an ICCID is 18 to 20 decimal digits of which the
// last is the Luhn check digit of ITU-T E.118. Working cards exist that fail
// this, so neither decoding nor encoding insists on it.
func ValidICCID(iccid string) bool {
	if len(iccid) < 18 || len(iccid) > 20 || !isDecimal(iccid) {
		return false
	}
	sum := 0
	for i := range len(iccid) {
		digit := int(iccid[len(iccid)-1-i]-'0') << (i % 2)
		sum += digit/10 + digit%10
	}
	return sum%10 == 0
}

func isDecimal(s string) bool { return strings.Trim(s, decimalDigits) == "" }

// The half byte before the digits of an IMSI (TS 31.102, 4.2.2).
const (
	imsiEven = "1"
	imsiOdd  = "9"
)

func imsi() coding[string] {
	return resetIfEmpty(coding[string]{
		decode: func(b []byte) (string, error) {
			n := int(b[0])
			if n < 1 || n > 8 || n >= len(b) {
				return "", fmt.Errorf("its length byte is %d, in a file of %d bytes; an IMSI takes 1 to 8", n, len(b))
			}
			identity := append([]byte{b[1] &^ 0x0F}, b[2:1+n]...)
			s, err := readDigits(identity, decimalDigits)
			if err != nil {
				return "", err
			}
			return s[1:], nil
		},
		encode: func(s string, _ []byte) ([]byte, error) {
			if _, err := digits(6, 15, decimalDigits).encode(s, nil); err != nil {
				return nil, err
			}
			kind := imsiEven
			if len(s)%2 == 1 {
				kind = imsiOdd
			}
			b, err := writeDigits(kind+s, decimalDigits)
			return append([]byte{byte(len(b))}, b...), err
		},
	}, initialBytes{})
}

// languages is codes of ISO 639, two letters each (TS 102 221, 13.3).
func languages() coding[[]string] {
	return fileList(2, checked(gsmText(), func(code string) error {
		if code != "" && (len(code) != 2 || strings.Trim(strings.ToLower(code), "abcdefghijklmnopqrstuvwxyz") != "") {
			return fmt.Errorf("%s is not a language code of two letters, such as en", quote(code))
		}
		return nil
	}))
}

// broadcastLanguages is the languages of a 2G SIM, by their cell broadcast
// coding (TS 51.011, 10.3.1; TS 23.038, clause 5).
func broadcastLanguages() coding[[]string] {
	return fileList(1, choice([]string{
		"de", "en", "it", "fr", "es", "nl", "sv", "da", "pt", "fi", "no", "el", "tr", "hu", "pl", "unspecified",
		0x20: "cs", "he", "ar", "ru", "is",
	}))
}

// accessClasses is the classes 0 to 15 but for 10 (TS 31.102, 4.2.15).
func accessClasses() coding[[]int] {
	return clearingReservedBits(numberSet(2, 0, 15, func(class int) (int, byte) {
		const emergencyCalls = 10 // a network broadcasts this class, and no card has it
		if class == emergencyCalls {
			return 0, 0
		}
		return 1 - class/8, 1 << (class % 8)
	}))
}

func simPhase() coding[string] {
	return choice([]string{0: "phase_1", 2: "phase_2", 3: "phase_2_plus"})
}

// naiIdentity is the content of EF.SUPI_NAI (TS 31.102, 4.4.11.10).
type naiIdentity struct {
	NSI string `json:"network_specific,omitempty" ef:"main"`
	GLI string `json:"global_line,omitempty"`
	GCI string `json:"global_cable,omitempty"`
}

func subscriberNAI() coding[naiIdentity] {
	return checked(template(func(v *naiIdentity) []objectField {
		return []objectField{
			optionalObject(0x80, &v.NSI, utf8Text()),
			optionalObject(0x81, &v.GLI, utf8Text()),
			optionalObject(0x82, &v.GCI, utf8Text()),
		}
	}), func(v naiIdentity) error {
		if len(v.NSI+v.GLI+v.GCI) != max(len(v.NSI), len(v.GLI), len(v.GCI)) {
			return errors.New("it holds one identity: set the other kinds to null")
		}
		return nil
	})
}
