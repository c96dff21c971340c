package ota

import (
	"fmt"
	"io"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/secure/scp80"
)

// Keys are a card's two keys for secured packets: KIc enciphers, and KID makes the
// checksum. They cannot be changed, and fmt, log/slog and encoding/json do not show them.
// The zero value has no keys.
type Keys struct {
	_ [0]func() // == would compare addresses
	// Behind pointers even reflection through an unexported field prints no content.
	kic, kid *string
}

// NewKeys returns a copy of two keys, each of 16, 24 or 32 bytes. One that no packet will
// use may be empty.
func NewKeys(kic, kid []byte) (Keys, error) {
	for i, key := range [][]byte{kic, kid} {
		if n := len(key); n != 0 && n != 16 && n != 24 && n != 32 {
			return Keys{}, callerr.BadArgument("%s has %d bytes, not 16, 24 or 32", keyNames[i], n)
		}
	}
	return Keys{kic: new(string(kic)), kid: new(string(kid))}, nil
}

var keyNames = [...]string{"KIc", "KID"}

// ParseKeys reads two keys in hexadecimal, as KIC:KID. Its errors do not repeat the text.
func ParseKeys(text string) (Keys, error) {
	texts := strings.Split(text, ":")
	if len(texts) != len(keyNames) {
		return Keys{}, callerr.BadArgument("give the keys as KIC:KID, with one colon")
	}
	var keys [len(keyNames)][]byte
	for i, name := range keyNames {
		var err error
		if keys[i], err = apdu.ParseHex(texts[i]); err != nil {
			return Keys{}, fmt.Errorf("%s: %w", name, err)
		}
		defer clear(keys[i])
	}
	return NewKeys(keys[0], keys[1])
}

// IsZero reports whether k is the zero value.
func (k Keys) IsZero() bool { return k.kic == nil }

func (k Keys) bytes() scp80.Keys {
	if k.IsZero() {
		return scp80.Keys{}
	}
	return scp80.Keys{KIc: []byte(*k.kic), KID: []byte(*k.kid)}
}

const masked = "********"

// Format prints a mask, whatever the verb.
func (Keys) Format(f fmt.State, _ rune) { io.WriteString(f, masked) }

// MarshalText returns a mask.
func (Keys) MarshalText() ([]byte, error) { return []byte(masked), nil }

// An Algorithm is the cipher that a card's keys are for.
type Algorithm uint8

// The algorithms. Single DES is not offered.
const (
	AES       Algorithm = iota + 1 // CBC and CMAC, with a key of 16, 24 or 32 bytes
	TripleDES                      // with a key of 16 or 24 bytes
)

// Identify returns the KIc and KID bytes by which a [Packet] names these keys to a card that
// has them under a version from 0 to 15 (TS 102 225, 5.1.2 and 5.1.3.1).
func (k Keys) Identify(algorithm Algorithm, version int) (kic, kid byte, err error) {
	const maxVersion, threeKeys = 15, 24
	switch {
	case version < 0 || version > maxVersion:
		return 0, 0, callerr.BadArgument("the key version %d is not in 0 to %d", version, maxVersion)
	case algorithm != AES && algorithm != TripleDES:
		return 0, 0, callerr.BadArgument("the algorithm is neither AES nor TripleDES")
	}
	identify := func(key []byte) byte {
		id := byte(version << scp80.VersionShift)
		switch {
		case algorithm == AES:
			return id | scp80.AES
		case len(key) == threeKeys:
			return id | scp80.TripleDES3Keys
		}
		return id | scp80.TripleDES2Keys
	}
	keys := k.bytes()
	return identify(keys.KIc), identify(keys.KID), nil
}
