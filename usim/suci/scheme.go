package suci

import (
	"crypto/ecdh"
	"crypto/elliptic"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// A Scheme is a way to conceal an identity (TS 33.501, C.1). The values 12 to 15 are an
// operator's own.
type Scheme uint8

// The standard schemes.
const (
	Null     Scheme = 0 // conceals nothing
	ProfileA Scheme = 1 // ECIES on Curve25519
	ProfileB Scheme = 2 // ECIES on secp256r1

	maxScheme = 0x0F
)

// ParseScheme reads what [Scheme.String] returns, any scheme's number, and "a" and "b"
// for the profiles.
func ParseScheme(text string) (Scheme, error) {
	switch strings.ToLower(text) {
	case Null.String():
		return Null, nil
	case ProfileA.String(), "a":
		return ProfileA, nil
	case ProfileB.String(), "b":
		return ProfileB, nil
	}
	n, err := strconv.ParseUint(text, 10, 4)
	if err != nil {
		return 0, errors.New("a scheme is null, profile_a, profile_b or a number up to 15")
	}
	return Scheme(n), nil
}

// String returns the scheme as ef.SUCIScheme has it: "null", "profile_a", "profile_b"
// or a decimal number.
func (s Scheme) String() string {
	if s <= ProfileB {
		return [...]string{"null", "profile_a", "profile_b"}[s]
	}
	return strconv.Itoa(int(s))
}

// Format prints the code under numeric verbs such as %d, and otherwise what String returns.
func (s Scheme) Format(state fmt.State, verb rune) { codefmt.Format(state, verb, uint8(s), s.String) }

// MarshalText returns what String does.
func (s Scheme) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads what [ParseScheme] does.
func (s *Scheme) UnmarshalText(text []byte) (err error) {
	*s, err = ParseScheme(string(text))
	return err
}

func (s Scheme) isECIES() bool { return s == ProfileA || s == ProfileB }

func (s Scheme) unsupported() error {
	return fmt.Errorf("%w: scheme %v is none of null, profile_a and profile_b", errors.ErrUnsupported, s)
}

// The methods below are for profiles A and B.

// scalarLength is the size of a private key and of a coordinate, on both curves.
const scalarLength = 32

func (s Scheme) curve() ecdh.Curve {
	if s == ProfileB {
		return ecdh.P256()
	}
	return ecdh.X25519()
}

// pointLength is the size of what encodePoint returns.
func (s Scheme) pointLength() int {
	if s == ProfileB {
		return 1 + scalarLength
	}
	return scalarLength
}

// encodePoint returns a public key as it is sent, which for profile B is compressed
// (TS 33.501, C.3.4.2).
func (s Scheme) encodePoint(key *ecdh.PublicKey) []byte {
	b := key.Bytes()
	if s == ProfileB {
		const compressed = 0x02 // with the low bit of y
		return append([]byte{compressed | b[len(b)-1]&1}, b[1:][:scalarLength]...)
	}
	return b
}

// decodePoint reads a public key, which for profile B may be compressed or not.
func (s Scheme) decodePoint(b []byte) (*ecdh.PublicKey, error) {
	point := b
	if s == ProfileB {
		const uncompressed = 0x04
		if x, y := elliptic.UnmarshalCompressed(elliptic.P256(), b); x != nil {
			point = slices.Concat([]byte{uncompressed}, x.FillBytes(make([]byte, scalarLength)), y.FillBytes(make([]byte, scalarLength)))
		}
	}
	key, err := s.curve().NewPublicKey(point)
	if err != nil {
		return nil, fmt.Errorf("its %d bytes are no point of %v, the curve of %v", len(b), s.curve(), s)
	}
	return key, nil
}
