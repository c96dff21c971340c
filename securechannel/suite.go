package securechannel

import (
	"cmp"
	"fmt"
	"math/bits"
	"strings"

	"github.com/uicc/uicc/internal/secure/seal"
)

// A Cipher is one ciphering algorithm, or several joined with |
// (TS 102 221, 11.1.20.4.2).
type Cipher uint8

// The ciphers, all in CBC mode.
const (
	TwoKey3DES   Cipher = 0x01 // withdrawn in Release 18
	ThreeKey3DES Cipher = 0x02 // for legacy use only
	AES          Cipher = 0x04 // with a 128-bit key
)

// String returns "3des2", "3des3" or "aes", or several joined with "|".
func (c Cipher) String() string { return bitNames(uint8(c), "3des2", "3des3", "aes") }

// An Integrity is one integrity mechanism, or several joined with |.
type Integrity uint8

// The integrity mechanisms.
const (
	CRC32     Integrity = 0x01 // finds accidents, and authenticates nothing
	RetailMAC Integrity = 0x02 // ANSI X9.19; withdrawn in Release 18
	CMAC      Integrity = 0x04 // AES-CMAC, cut to 8 bytes
)

// String returns "crc32", "retail" or "cmac", or several joined with "|".
func (i Integrity) String() string { return bitNames(uint8(i), "crc32", "retail", "cmac") }

// A Suite is the algorithms that an end offers, or the two that were chosen.
type Suite struct {
	Cipher    Cipher
	Integrity Integrity
}

// String returns the names of the algorithms: "aes with cmac".
func (s Suite) String() string { return s.Cipher.String() + " with " + s.Integrity.String() }

func (s Suite) orDefault() Suite { return Suite{cmp.Or(s.Cipher, AES), cmp.Or(s.Integrity, CMAC)} }

func (s Suite) bits() seal.Suite {
	return seal.Suite{Cipher: byte(s.Cipher), Integrity: byte(s.Integrity)}
}

// strongest returns the best of each kind, which is the highest known bit.
func strongest(s seal.Suite) Suite {
	highest := func(b byte) byte { return 1 << bits.Len8(b&seal.All) >> 1 }
	return Suite{Cipher(highest(s.Cipher)), Integrity(highest(s.Integrity))}
}

// bitNames names the bits of a set, from the lowest.
func bitNames(set uint8, names ...string) string {
	var parts []string
	for i, name := range names {
		if set&(1<<i) != 0 {
			parts = append(parts, name)
		}
	}
	if rest := set >> len(names) << len(names); rest != 0 {
		parts = append(parts, fmt.Sprintf("%02X", rest))
	}
	return cmp.Or(strings.Join(parts, "|"), "none")
}
