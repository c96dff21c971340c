package apdu

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// A KeyRef is a key reference: it says which PIN is meant (TS 102 221, 9.5.1).
// '01' to '08' are the PINs of eight applications, and '81' to '88' their
// second PINs.
type KeyRef byte

// The usual key references. ADM6 to ADM10 are '8A' to '8E'.
const (
	PIN1         KeyRef = 0x01
	PIN2         KeyRef = 0x81
	UniversalPIN KeyRef = 0x11
	ADM1         KeyRef = 0x0A
	ADM2         KeyRef = 0x0B
	ADM3         KeyRef = 0x0C
	ADM4         KeyRef = 0x0D
	ADM5         KeyRef = 0x0E
)

const localKey KeyRef = 0x80

// IsLocal reports whether k is specific to an application or DF, as PIN2 is, rather
// than global (TS 102 221, table 11.15).
func (k KeyRef) IsLocal() bool { return k&localKey != 0 }

// IsADM reports whether k is one of the ten administrative keys.
func (k KeyRef) IsADM() bool { return k&^localKey >= ADM1 && k&^localKey <= ADM5 }

// String returns "PIN1", "PIN2", "UPIN" or "ADM1" to "ADM10", and for any other
// reference its two hexadecimal digits after "KEY".
func (k KeyRef) String() string {
	switch {
	case k == PIN1:
		return "PIN1"
	case k == PIN2:
		return "PIN2"
	case k == UniversalPIN:
		return "UPIN"
	case k.IsADM():
		return "ADM" + strconv.Itoa(int(k&^localKey-ADM1)+1+5*int(k>>7))
	}
	return fmt.Sprintf("KEY%02X", byte(k))
}

// Format prints the byte under numeric verbs such as %02X, and otherwise the name.
func (k KeyRef) Format(f fmt.State, verb rune) { codefmt.Format(f, verb, byte(k), k.String) }

// ParseKeyRef reads what [KeyRef.String] writes, in any letter case, and also
// "PIN", "ADM", "universal" and two bare hexadecimal digits. The error does not
// repeat s, which may be a PIN typed in the wrong place.
func ParseKeyRef(s string) (KeyRef, error) {
	s = strings.ToUpper(s)
	switch s {
	case "PIN", "PIN1":
		return PIN1, nil
	case "PIN2":
		return PIN2, nil
	case "UPIN", "UNIVERSAL":
		return UniversalPIN, nil
	case "ADM":
		return ADM1, nil
	}
	if number, ok := strings.CutPrefix(s, "ADM"); ok {
		if n, err := strconv.ParseUint(number, 10, 8); err == nil && n >= 1 && n <= 10 {
			return ADM1 + KeyRef((n-1)%5) + localKey*KeyRef((n-1)/5), nil
		}
	}
	digits := strings.TrimPrefix(strings.TrimPrefix(s, "KEY"), "0X")
	if n, err := strconv.ParseUint(digits, 16, 8); err == nil && len(digits) == 2 {
		return KeyRef(n), nil
	}
	return 0, badArgument("a key is PIN1, PIN2, UPIN, ADM1 to ADM10, or a reference such as 0A")
}

// MarshalText returns the name.
func (k KeyRef) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads a name as [ParseKeyRef] does.
func (k *KeyRef) UnmarshalText(text []byte) error {
	parsed, err := ParseKeyRef(string(text))
	if err == nil {
		*k = parsed
	}
	return err
}

// check applies TS 102 221, table 11.15.
func (k KeyRef) check() error {
	if k == 0 || k&0x60 != 0 {
		return badArgument("%02X is not a key reference", byte(k))
	}
	return nil
}
