package ef

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/uicc/uicc/internal/text/gsmtext"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/value/valuetree"
)

// The characters for the values of a BCD digit. F is the filler.
const (
	decimalDigits = "0123456789"
	hexDigits     = "0123456789ABCDEF"
	dialDigits    = "0123456789*#,?" // TS 31.102, table 4.4
	storedDigits  = dialDigits + "E" // reserved, so it is read and never written
	filler        = 0x0F
)

// alpha is a name in the GSM alphabet or UCS2 (TS 102 221, annex A).
func alpha() coding[string] { return coding[string]{gsmtext.DecodeAlpha, gsmtext.EncodeAlpha} }

// alphaUCS2 is a name that the standard wants in UCS2 whatever its letters.
func alphaUCS2() coding[string] { return coding[string]{gsmtext.DecodeAlpha, gsmtext.EncodeAlphaUCS2} }

// gsmText has only the GSM alphabet.
func gsmText() coding[string] {
	return coding[string]{gsmtext.DecodeAlpha, func(s string, _ []byte) ([]byte, error) { return gsmtext.Encode(s) }}
}

func utf8Text() coding[string] {
	return coding[string]{
		decode: func(b []byte) (string, error) { return string(trimPadding(b)), checkUTF8(string(trimPadding(b))) },
		encode: func(s string, _ []byte) ([]byte, error) { return []byte(s), checkUTF8(s) },
	}
}

// taggedText is UTF-8 in an object '80': an identity, a URI or a domain name.
func taggedText() coding[string] { return object(0x80, utf8Text()) }

// wholeHex is bytes of which every one counts.
func wholeHex() coding[Hex] {
	return coding[Hex]{
		decode: func(b []byte) (Hex, error) { return slices.Clone(b), nil },
		encode: func(h Hex, _ []byte) ([]byte, error) { return h, nil },
	}
}

// paddedHex is bytes without the FF at their end.
func paddedHex() coding[Hex] {
	return coding[Hex]{func(b []byte) (Hex, error) { return slices.Clone(trimPadding(b)), nil }, wholeHex().encode}
}

func checkUTF8(s string) error {
	if !utf8.ValidString(s) {
		return errors.New("the text is not valid UTF-8")
	}
	return nil
}

// Hex is bytes that are written as hexadecimal digits.
type Hex []byte

// String returns the digits in upper case.
func (h Hex) String() string { return fmt.Sprintf("%X", []byte(h)) }

// MarshalText returns the digits in upper case.
func (h Hex) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText reads digits in either case, with or without spaces, colons,
// dashes, commas and 0x. Its error does not quote them, as they may be a key.
func (h *Hex) UnmarshalText(text []byte) error {
	b, err := hextext.DecodeWrapped(string(text))
	if err != nil {
		return errors.New("it must be hexadecimal digits, two to a byte")
	}
	*h = b
	return nil
}

// patch reads null as empty and not as nil, which for some fields means "keep".
func (h *Hex) patch(n *valuetree.Node) error {
	switch n.Kind {
	case valuetree.Null:
		*h = Hex{}
		return nil
	case valuetree.Scalar:
		return h.UnmarshalText([]byte(n.Text))
	}
	return wrongKind(n, "a single value")
}

// hexField is exactly size bytes, or none if they are all FF.
func hexField[H ~[]byte](size int) coding[H] {
	return resetIfEmpty(fixedSize(size,
		func(b []byte) (H, error) {
			if isBlank(b) { // whatever follows it in a longer file
				return nil, nil
			}
			return H(slices.Clone(b)), nil
		},
		func(h H, b []byte) error {
			if len(h) != size {
				return fmt.Errorf("it must have %d bytes, not %d", size, len(h))
			}
			copy(b, h)
			return nil
		}), initialBytes{})
}

// nibble returns half i of b, counting the low half of a byte first.
func nibble(b []byte, i int) byte { return b[i/2] >> (4 * (i % 2)) & 0x0F }

// readDigits returns the BCD digits of b up to the first filler.
func readDigits(b []byte, alphabet string) (string, error) {
	digits := make([]byte, 0, 2*len(b))
	for i := 0; i < 2*len(b) && nibble(b, i) != filler; i++ {
		if int(nibble(b, i)) >= len(alphabet) {
			return "", fmt.Errorf("%X is not a decimal digit", nibble(b, i))
		}
		digits = append(digits, alphabet[nibble(b, i)])
	}
	return string(digits), nil
}

// writeDigits returns digits in BCD, with a filler after an odd number of them.
func writeDigits(digits, alphabet string) ([]byte, error) {
	b := blank((len(digits) + 1) / 2)
	for i, r := range digits {
		n := strings.IndexRune(alphabet, r)
		if n < 0 {
			return nil, fmt.Errorf("%q is not a digit", r)
		}
		b[i/2] ^= (filler ^ byte(n)) << (4 * (i % 2))
	}
	return b, nil
}

// digits is from least to most BCD digits, or none.
func digits(least, most int, alphabet string) coding[string] {
	return coding[string]{
		decode: func(b []byte) (string, error) { return readDigits(b, alphabet) },
		encode: func(s string, _ []byte) ([]byte, error) {
			b, err := writeDigits(s, alphabet)
			if err == nil && s != "" && (len(s) < least || len(s) > most) {
				err = fmt.Errorf("it must have %d to %d digits, not %d", least, most, len(s))
			}
			return b, err
		},
	}
}
