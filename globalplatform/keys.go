package globalplatform

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
)

// ErrWrongKeys means that a security domain does not have the keys that were given.
var ErrWrongKeys = errors.New("wrong keys")

// Keys are the static keys of a security domain. They never show in print, logs or JSON.
//
// Keys and their copies remember a security domain and key version that they did not open,
// and [Open] does not try them there again, nor where the card may choose that version. To try
// once more, or on another card, make new Keys.
type Keys struct {
	// A function is opaque to fmt, even in an unexported field.
	state func() *keyState
}

type keyState struct {
	sync.Mutex // held during an attempt, so that callers cannot each spend one
	enc, mac   []byte
	failed     []attempt
}

// An attempt is where keys were tried.
type attempt struct {
	domain  string
	version byte
}

// mayRepeat reports whether a may meet the key set of an earlier attempt. Version 0 lets the
// card choose any.
func (a attempt) mayRepeat(earlier attempt) bool {
	return a.domain == earlier.domain && (a.version == earlier.version || a.version == 0)
}

// NewKeys returns keys with copies of the three, which all have 16, 24 or 32 bytes. The
// DEK is only checked for its size: nothing in this package sends a key to a card.
func NewKeys(enc, mac, dek []byte) (Keys, error) {
	switch {
	case !slices.Contains([]int{16, 24, 32}, len(enc)):
		return Keys{}, callerr.BadArgument("a key has 16, 24 or 32 bytes, not %d", len(enc))
	case len(mac) != len(enc) || len(dek) != len(enc):
		return Keys{}, callerr.BadArgument("the keys have %d, %d and %d bytes, but must be of one size", len(enc), len(mac), len(dek))
	}
	state := &keyState{enc: bytes.Clone(enc), mac: bytes.Clone(mac)}
	return Keys{func() *keyState { return state }}, nil
}

// ParseKeys reads "ENC:MAC:DEK" in hexadecimal, or one key that is all three. Errors do
// not repeat the text.
func ParseKeys(text string) (Keys, error) {
	parts := strings.Split(text, ":")
	if len(parts) != 3 {
		if hasSeveralKeys(text) {
			return Keys{}, callerr.BadArgument("give one key, or three as ENC:MAC:DEK")
		}
		parts = []string{text, text, text}
	}
	var keys [3][]byte
	for i, part := range parts {
		key, err := apdu.ParseHex(part)
		if err != nil {
			return Keys{}, callerr.BadArgument("a key is written as pairs of hexadecimal digits")
		}
		defer clear(key)
		keys[i] = key
	}
	return NewKeys(keys[0], keys[1], keys[2])
}

// hasSeveralKeys tells two keys of 16 bytes from one of 32, which would cost an attempt.
func hasSeveralKeys(text string) bool {
	const keyDigits = 32
	groups := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(":,- \t\r\n", r) })
	return strings.Count(text, ":") == 1 ||
		len(groups) > 1 && slices.ContainsFunc(groups, func(g string) bool { return len(g) >= keyDigits })
}

// IsZero reports whether k holds no keys.
func (k Keys) IsZero() bool { return k.state == nil }

const mask = "********"

// Format prints a mask, whatever the verb.
func (Keys) Format(f fmt.State, _ rune) { io.WriteString(f, mask) }

// MarshalText returns a mask.
func (Keys) MarshalText() ([]byte, error) { return []byte(mask), nil }
