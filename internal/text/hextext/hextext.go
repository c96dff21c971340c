// Package hextext reads hexadecimal as people type and paste it: in any letter
// case, in groups parted by spaces, colons, dashes or commas, each with or
// without 0x. No error repeats the digits, which may be a key.
package hextext

import (
	"encoding/hex"
	"fmt"
	"iter"
	"strings"
	"unicode"
)

// Decode returns the bytes that s spells, which are never nil. Each group must
// be whole bytes, or "1,2,3,4" would pass for 12 34.
func Decode(s string) ([]byte, error) {
	out := make([]byte, 0, len(s)/2)
	if IsDigits(s) && len(s)%2 == 0 {
		return hex.AppendDecode(out, []byte(s))
	}
	for digits := range groups(s) {
		if i := strings.IndexFunc(digits, func(r rune) bool { return !unicode.Is(unicode.ASCII_Hex_Digit, r) }); i >= 0 {
			return nil, fmt.Errorf("byte %d is not hexadecimal", len(out)+i/2+1)
		}
		if digits == "" || len(digits)%2 != 0 {
			return nil, fmt.Errorf("byte %d does not have two hexadecimal digits", len(out)+len(digits)/2+1)
		}
		out, _ = hex.AppendDecode(out, []byte(digits))
	}
	return out, nil
}

// DecodeWrapped is [Decode] for the text of a file, where white space or a colon
// may also fall inside a byte, as it does when an editor wraps a long line.
func DecodeWrapped(s string) ([]byte, error) {
	b, err := Decode(s)
	if err != nil && !strings.ContainsAny(s, ",-") {
		return Decode(Digits(s))
	}
	return b, err
}

// Digits returns s in upper case, without separators and 0x. It keeps any other
// character, for the caller to refuse.
func Digits(s string) string {
	if IsDigits(s) {
		return strings.ToUpper(s)
	}
	var all strings.Builder
	for digits := range groups(s) {
		all.WriteString(digits)
	}
	return all.String()
}

// IsDigits reports whether s is one or more hexadecimal digits and nothing else.
func IsDigits(s string) bool {
	// One test for each character: keys are random, so a second would be mispredicted.
	const digits uint64 = 0x3FF | 0x3F<<('A'-'0') | 0x3F<<('a'-'0')
	for i := range len(s) {
		if digits>>(s[i]-'0')&1 == 0 {
			return false
		}
	}
	return s != ""
}

// groups yields each group in upper case and without its 0x. As in C, 0x5 is 05.
func groups(s string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for group := range strings.FieldsFuncSeq(strings.ToUpper(s), isSeparator) {
			digits, prefixed := strings.CutPrefix(group, "0X")
			if prefixed && len(digits) == 1 {
				digits = "0" + digits
			}
			if !yield(digits) {
				return
			}
		}
	}
}

// isSeparator also takes the invisible characters that come along with pasted
// text, such as a byte order mark.
func isSeparator(r rune) bool {
	return unicode.IsSpace(r) || r == ':' || r == ',' || r == '-' || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
}
