// Package gsmtext converts between Go strings and the text codings of a SIM
// card: the GSM default alphabet of TS 23.038, a character to a byte or packed,
// and the three UCS2 forms of TS 102 221, annex A.
package gsmtext

import (
	"fmt"
	"slices"
	"strings"
)

const (
	escape  = 0x1B // the next septet is from the extension table
	padding = 0xFF
)

// basic is the default alphabet (TS 23.038, 6.2.1). An escape that nothing
// follows is shown as a space.
var basic = [128]rune{
	'@', '£', '$', '¥', 'è', 'é', 'ù', 'ì', 'ò', 'Ç', '\n', 'Ø', 'ø', '\r', 'Å', 'å',
	'Δ', '_', 'Φ', 'Γ', 'Λ', 'Ω', 'Π', 'Ψ', 'Σ', 'Θ', 'Ξ', ' ', 'Æ', 'æ', 'ß', 'É',
	' ', '!', '"', '#', '¤', '%', '&', '\'', '(', ')', '*', '+', ',', '-', '.', '/',
	'0', '1', '2', '3', '4', '5', '6', '7', '8', '9', ':', ';', '<', '=', '>', '?',
	'¡', 'A', 'B', 'C', 'D', 'E', 'F', 'G', 'H', 'I', 'J', 'K', 'L', 'M', 'N', 'O',
	'P', 'Q', 'R', 'S', 'T', 'U', 'V', 'W', 'X', 'Y', 'Z', 'Ä', 'Ö', 'Ñ', 'Ü', '§',
	'¿', 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', 'j', 'k', 'l', 'm', 'n', 'o',
	'p', 'q', 'r', 's', 't', 'u', 'v', 'w', 'x', 'y', 'z', 'ä', 'ö', 'ñ', 'ü', 'à',
}

// extension is the extension table (TS 23.038, 6.2.1.1).
var extension = [128]rune{
	0x0A: '\f', 0x14: '^', 0x28: '{', 0x29: '}', 0x2F: '\\',
	0x3C: '[', 0x3D: '~', 0x3E: ']', 0x40: '|', 0x65: '€',
}

// septet returns the code of r in the basic table.
func septet(r rune) (byte, bool) {
	if r >= 0 && int(r) < len(basic) && basic[r] == r {
		return byte(r), true
	}
	i := slices.Index(basic[:], r)
	return byte(i), i >= 0
}

// Decode reads the default alphabet, a septet to a byte.
func Decode(septets []byte) (string, error) {
	var text strings.Builder
	for i := 0; i < len(septets); i++ {
		c := septets[i]
		escaped := c == escape && i+1 < len(septets)
		if escaped {
			i++
			c = septets[i]
		}
		switch {
		case int(c) >= len(basic):
			return "", fmt.Errorf("byte %02X is not in the GSM alphabet", c)
		case escaped && extension[c] != 0:
			text.WriteRune(extension[c])
		default: // also what TS 23.038 asks for an extension that is not defined
			text.WriteRune(basic[c])
		}
	}
	return text.String(), nil
}

// Encode writes the default alphabet, a septet to a byte. A character of the
// extension table takes two.
func Encode(text string) ([]byte, error) {
	septets := make([]byte, 0, len(text))
	for _, r := range text {
		if c, ok := septet(r); ok {
			septets = append(septets, c)
		} else if i := slices.Index(extension[:], r); i > 0 {
			septets = append(septets, escape, byte(i))
		} else {
			return nil, fmt.Errorf("%q is not in the GSM alphabet", r)
		}
	}
	return septets, nil
}

// Pack joins septets into bytes, low bits first (TS 23.038, 6.1.2.1.1), and
// says how many bits of the last byte are spare. Those are zero.
func Pack(septets []byte) (packed []byte, spare int) {
	packed = make([]byte, (len(septets)*7+7)/8)
	for i, c := range septets {
		at, bits := i*7/8, uint16(c&0x7F)<<(i*7%8)
		packed[at] |= byte(bits)
		if bits > 0xFF {
			packed[at+1] |= byte(bits >> 8)
		}
	}
	return packed, len(packed)*8 - len(septets)*7
}

// Unpack undoes Pack. Spare is from 0 to 7.
func Unpack(packed []byte, spare int) []byte {
	septets := make([]byte, max(0, len(packed)*8-spare)/7)
	for i := range septets {
		at := i * 7 / 8
		bits := uint16(packed[at])
		if at+1 < len(packed) {
			bits |= uint16(packed[at+1]) << 8
		}
		septets[i] = byte(bits>>(i*7%8)) & 0x7F
	}
	return septets
}
