package apdu

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unique"
)

const pinLen = 8

// A PIN is the 8-byte value of a PIN, an unblock PIN or an ADM key. It never
// shows in print, logs or JSON. PINs can be compared with ==. The zero PIN is no
// value, and no command accepts it.
type PIN struct {
	// Behind a handle, the value stays hidden even where fmt cannot call
	// Format, as in an unexported field.
	value unique.Handle[string]
}

// ParsePIN takes a PIN or an unblock PIN of 4 to 8 decimal digits (TS 102 221,
// 9.5.1). Errors do not repeat the value.
func ParsePIN(digits string) (PIN, error) {
	if len(digits) < 4 || len(digits) > pinLen || strings.Trim(digits, "0123456789") != "" {
		return PIN{}, badArgument("a PIN has 4 to 8 decimal digits")
	}
	return paddedPIN(digits), nil
}

// ParsePUK takes an unblock PIN, which has exactly 8 decimal digits (TS 102 221, 9.5.1).
// A shorter one is a mistake that would cost a try for good.
func ParsePUK(digits string) (PIN, error) {
	puk, err := ParsePIN(digits)
	if err != nil || len(digits) != pinLen {
		return PIN{}, badArgument("an unblock PIN has 8 decimal digits")
	}
	return puk, nil
}

// ParseADM takes an administrative key: up to 8 printable ASCII characters,
// which are padded with 'FF', or 16 hexadecimal digits, which are the bytes
// themselves. Errors do not repeat the value.
func ParseADM(key string) (PIN, error) {
	if raw, err := ParseHex(key); err == nil && len(raw) == pinLen {
		return RawPIN([pinLen]byte(raw)), nil
	}
	if key == "" || len(key) > pinLen || strings.ContainsFunc(key, func(r rune) bool { return r < ' ' || r > '~' }) {
		return PIN{}, badArgument("an ADM key has up to 8 ASCII characters, or 16 hexadecimal digits")
	}
	return paddedPIN(key), nil
}

// RawPIN takes the bytes as they go to the card.
func RawPIN(value [8]byte) PIN { return PIN{unique.Make(string(value[:]))} }

func paddedPIN(text string) PIN {
	value := [pinLen]byte(bytes.Repeat([]byte{0xFF}, pinLen))
	copy(value[:], text)
	return RawPIN(value)
}

// IsZero reports whether p has no value.
func (p PIN) IsZero() bool { return p == PIN{} }

// Bytes reveals the 8 bytes, or nil for the zero PIN.
func (p PIN) Bytes() []byte {
	if p.IsZero() {
		return nil
	}
	return []byte(p.value.Value())
}

// String returns a mask, the same for every PIN.
func (PIN) String() string { return "********" }

// Format prints the mask, whatever the verb.
func (p PIN) Format(f fmt.State, _ rune) { io.WriteString(f, p.String()) }

// MarshalText returns the mask.
func (p PIN) MarshalText() ([]byte, error) { return []byte(p.String()), nil }
