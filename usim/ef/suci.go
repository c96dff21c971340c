package ef

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/tlv"
)

// SUCIParameters is the content of EF.SUCI_Calc_Info (TS 31.102, 4.4.11.8).
type SUCIParameters struct {
	Schemes []SUCIScheme `json:"schemes"` // the preferred one first
	Keys    []SUCIKey    `json:"keys,omitempty"`
}

// A SUCIScheme is a way to conceal the subscriber's identity (TS 33.501, annex C).
type SUCIScheme struct {
	// Scheme is "null", "profile_a" (X25519), "profile_b" (P-256), or the
	// decimal number of an operator's own.
	Scheme string `json:"scheme" ef:"main"`

	// KeyIndex is the position of the scheme's key in Keys, from 1, or 0 for
	// none. It is not the key's ID.
	KeyIndex int `json:"key_index,omitempty"`
}

// A SUCIKey is a public key of the home network.
type SUCIKey struct {
	ID        int `json:"id"`
	PublicKey Hex `json:"public_key"`
}

const (
	schemeNull     = "null"
	schemeProfileA = "profile_a"
	schemeProfileB = "profile_b"

	tagKeyID     = 0x80
	tagPublicKey = 0x81
)

func protectionScheme() coding[string] {
	return enum(0x0F, []string{schemeNull, schemeProfileA, schemeProfileB, 15: "15"})
}

func suciObjects() coding[SUCIParameters] {
	return checked(template(func(v *SUCIParameters) []objectField {
		return []objectField{
			requiredObject(0xA0, &v.Schemes, packedList(2, suciScheme())),
			optionalObject(0xA1, &v.Keys, suciKeys()),
		}
	}), checkSUCI)
}

func suciParameters() coding[SUCIParameters] {
	return coding[SUCIParameters]{func(b []byte) (SUCIParameters, error) {
		v, err := suciObjects().decode(b)
		v.Schemes = append([]SUCIScheme{}, v.Schemes...) // a list in JSON even if the file is blank
		return v, err
	}, suciObjects().encode}
}

func suciSchemeBytes() coding[SUCIScheme] {
	return layout(2, func(v *SUCIScheme) []fieldPlace {
		return []fieldPlace{fieldAt(0, 1, &v.Scheme, protectionScheme()), fieldAt(1, 2, &v.KeyIndex, oneByteNumber())}
	})
}

// suciScheme takes no scheme for the null scheme, as that is what YAML makes of
// the bare word.
func suciScheme() coding[SUCIScheme] {
	return coding[SUCIScheme]{suciSchemeBytes().decode, func(v SUCIScheme, old []byte) ([]byte, error) {
		if v.Scheme == "" {
			v.Scheme = schemeNull
		}
		return emptyIfBlankFromZeros(suciSchemeBytes()).encode(v, old)
	}}
}

func suciKeys() coding[[]SUCIKey] {
	return coding[[]SUCIKey]{
		decode: func(b []byte) (keys []SUCIKey, err error) {
			r := tlv.NewReader(b)
			for r.Next() {
				id := r.Value()
				if r.Tag() != tagKeyID || len(id) != 1 || !r.Next() || r.Tag() != tagPublicKey {
					return nil, entryError(len(keys), errors.New("expected an identifier of one byte (80), then a key (81)"))
				}
				public, _ := wholeHex().decode(r.Value())
				keys = append(keys, SUCIKey{int(id[0]), public})
			}
			return keys, r.Err()
		},
		encode: func(keys []SUCIKey, _ []byte) (b []byte, err error) {
			for i, k := range keys {
				id, err := oneByteNumber().encode(k.ID, nil)
				if err != nil {
					return nil, entryError(i, fieldError{"id", err})
				}
				b = tlv.Append(tlv.Append(b, tagKeyID, id), tagPublicKey, k.PublicKey)
			}
			return b, nil
		},
	}
}

// checkSUCI refuses parameters with which a phone could not register.
func checkSUCI(v SUCIParameters) error {
	for i, s := range v.Schemes {
		code, _ := protectionScheme().encode(s.Scheme, []byte{0}) // it may be a name or a number
		scheme, _ := protectionScheme().decode(code)
		a, b := scheme == schemeProfileA, scheme == schemeProfileB
		var err error
		switch {
		case s.Scheme == "" && s.KeyIndex != 0:
			err = errors.New("scheme is missing, which would leave the identity unconcealed")
		case s.KeyIndex < 0 || s.KeyIndex > len(v.Keys) || s.KeyIndex == 0 && (a || b):
			err = fmt.Errorf("key_index is %d, and must be the position, from 1, of one of the %d keys", s.KeyIndex, len(v.Keys))
		case a || b:
			if n := len(v.Keys[s.KeyIndex-1].PublicKey); a && n != 32 || b && n != 33 && n != 65 {
				err = fmt.Errorf("key %d has %d bytes; profile_a takes 32, and profile_b 33 or 65", s.KeyIndex, n)
			}
		}
		if err != nil {
			return contentDependentError{fieldError{"schemes", entryError(i, err)}}
		}
	}
	return nil
}

// routingIndicator is up to 4 digits before two reserved bytes (TS 31.102, 4.4.11.11).
func routingIndicator() coding[string] {
	return checked(fixedSize(2, routingDigits().decode, routingDigits().overwrite), func(s string) error {
		if s == "" {
			return contentDependentError{errors.New("it must have a digit: 0 stands for no routing indicator")}
		}
		return nil
	})
}

func routingDigits() coding[string] { return digits(1, 4, decimalDigits) }
