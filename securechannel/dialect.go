package securechannel

import (
	"errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/seal"
)

// A Dialect settles the points on which our sources differ or are silent. The
// zero value is our reading, which no physical card has confirmed. Both ends
// must use the same, and [Probe] finds a card's.
type Dialect struct {
	// ContainerIsValue makes the container size count only the value of tag
	// '80', as TS 102 221 says. By default it counts the whole data field, as
	// every example in TS 103 484-2 does.
	ContainerIsValue bool

	// By default the checksum covers all the plaintext before it. What these
	// two leave out is not protected.
	ChecksumSkipsNonce   bool
	ChecksumSkipsPadding bool

	// WideCRC puts four bytes of 00 before a CRC32, which by default takes 4 bytes.
	WideCRC bool

	// WholeDESKeys takes 8 bytes of key material for each DES key. By default
	// it is 7, spread at 7 bits to a byte.
	WholeDESKeys bool

	// By default the counter is big-endian, and is 1 in the first command. The
	// response must have the next value; CounterMayJump accepts any higher one.
	CounterFromZero     bool
	CounterLittleEndian bool
	CounterMayJump      bool

	// TerminateMAC computes the MAC that terminates an SA, from the master
	// secret and MSA_ID or from K_MAC and CSA_ID. By default it is the first 16
	// bytes of HMAC-SHA-256(key, id).
	TerminateMAC func(key, id []byte) [16]byte
}

// ParseDialect reads the text form of a dialect: "default", or the fields that are true
// with commas between them, as in "wide-crc,counter-from-zero". The words are
// container-is-value, checksum-skips-nonce, checksum-skips-padding, wide-crc,
// whole-des-keys, counter-from-zero, counter-little-endian and counter-may-jump, in any
// order and letter case. An error matches apdu.ErrArgument.
func ParseDialect(text string) (Dialect, error) {
	d, err := seal.ParseDialect(text)
	if err != nil {
		return Dialect{}, because(apdu.ErrArgument, "%v", err)
	}
	return Dialect(d), nil
}

// String returns the text form. With a TerminateMAC, which has none, it ends in a word
// that [ParseDialect] refuses.
func (d Dialect) String() string {
	if d.TerminateMAC != nil {
		return seal.Dialect(d).Text() + ",own-terminate-mac"
	}
	return seal.Dialect(d).Text()
}

// MarshalText returns the text form, and fails if d has a TerminateMAC.
func (d Dialect) MarshalText() ([]byte, error) {
	if d.TerminateMAC != nil {
		return nil, errors.New("a dialect with a TerminateMAC function has no text form")
	}
	return []byte(d.String()), nil
}

// UnmarshalText is [ParseDialect].
func (d *Dialect) UnmarshalText(text []byte) error {
	parsed, err := ParseDialect(string(text))
	if err == nil {
		*d = parsed
	}
	return err
}
