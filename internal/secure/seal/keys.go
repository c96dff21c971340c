// Package seal is the cryptography of the Secured APDU channel, the same at
// the terminal and in the card: the key schedule, the MACs of the handshake,
// and the encrypted blob (TS 103 484-2, 5.2 to 5.4).
package seal

import (
	"crypto/hmac"
	"crypto/sha256"
	"io"
	"math/bits"
	"slices"

	"golang.org/x/crypto/hkdf"
)

// MinKeySize is the least size of a strong pre-shared key (RQ01_0330).
const MinKeySize = 16

// The bits of a Suite (TS 102 221, 11.1.20.4.2).
const (
	TwoKey3DES, CRC32       = 0x01, 0x01
	ThreeKey3DES, RetailMAC = 0x02, 0x02
	AES, CMAC               = 0x04, 0x04

	All = 0x07 // of either kind
)

// A Suite is a set of ciphers and a set of integrity mechanisms.
type Suite struct{ Cipher, Integrity byte }

// Bytes returns the value of the "algorithm and integrity" object.
func (s Suite) Bytes() []byte { return []byte{s.Cipher, s.Integrity} }

// ParseSuite is the reverse of Bytes. The value has two bytes.
func ParseSuite(value []byte) Suite { return Suite{value[0], value[1]} }

// Common returns what both suites have.
func (s Suite) Common(o Suite) Suite { return Suite{s.Cipher & o.Cipher, s.Integrity & o.Integrity} }

// Empty reports whether s lacks a cipher or an integrity mechanism.
func (s Suite) Empty() bool { return s.Cipher == 0 || s.Integrity == 0 }

// Single reports whether s is one known cipher and one known mechanism.
func (s Suite) Single() bool {
	return s.Cipher|s.Integrity <= All && bits.OnesCount8(s.Cipher) == 1 && bits.OnesCount8(s.Integrity) == 1
}

func sum(key []byte, parts ...[]byte) []byte {
	h := hmac.New(sha256.New, key)
	for _, p := range parts {
		h.Write(p)
	}
	return h.Sum(nil)
}

// Equal compares two MACs in constant time.
func Equal(a, b [16]byte) bool { return hmac.Equal(a[:], b[:]) }

// MasterSecret derives MS from a strong pre-shared key (RQ02_0312), or from the
// master secret of a TLS handshake and Ks_Local_Ref (RQ02_0311).
func MasterSecret(key []byte, fromTLS bool, ref []byte, master [16]byte) []byte {
	if !fromTLS {
		ref = nil
	}
	return sum(key, ref, master[:])
}

// expand is Kexp (RQ04_0001), which is HKDF-Expand with SHA-256.
func expand(out, key, info []byte) {
	// The reader fails only past 255 blocks.
	_, _ = io.ReadFull(hkdf.Expand(sha256.New, key, info), out)
}

// A Handshake is what both ends know in the clear about a Connection SA.
type Handshake struct {
	Master, Connection [16]byte // MSA_ID, CSA_ID
	Tnonce, Unonce     [16]byte
	Offer, Answer      Suite // TSCA and TSIM; UCA and UIM
}

// Material is KMaterial: K_MAC, then what KIC and KID are taken from.
type Material [58]byte

const macKeySize = 16

// Derive returns the key material of a Connection SA (RQ02_0213).
func (h *Handshake) Derive(masterSecret []byte) *Material {
	m := new(Material)
	expand(m[:], masterSecret, slices.Concat(h.Unonce[:], h.Tnonce[:]))
	return m
}

// MACKey returns K_MAC (RQ02_0214).
func (m *Material) MACKey() []byte { return m[:macKeySize] }

// CSAMAC returns the card's proof of the key (RQ02_0215).
func (h *Handshake) CSAMAC(m *Material) [16]byte {
	return [16]byte(sum(m.MACKey(), h.Master[:], h.Tnonce[:], h.Offer.Bytes(), h.Connection[:], h.Unonce[:], h.Answer.Bytes()))
}

// SSCMAC returns the terminal's proof of the key and of its choice (RQ02_0223).
func (h *Handshake) SSCMAC(m *Material, chosen Suite) [16]byte {
	csamac := h.CSAMAC(m)
	return [16]byte(sum(m.MACKey(), h.Connection[:], h.Unonce[:], chosen.Bytes(), csamac[:]))
}

// keys returns copies of KIC and KID (RQ02_0227, RQ02_0228).
func (m *Material) keys(s Suite, d Dialect) (kic, kid []byte) {
	rest := m[macKeySize:]
	take := func(n int) (key []byte) {
		key, rest = rest[:n], rest[n:]
		return key
	}
	takeDES := func(count int) []byte {
		if d.WholeDESKeys {
			return slices.Clone(take(8 * count))
		}
		return spread(take(7 * count))
	}
	switch s.Cipher {
	case TwoKey3DES:
		kic = takeDES(2)
	case ThreeKey3DES:
		kic = takeDES(3)
	case AES:
		kic = slices.Clone(take(16))
	}
	switch s.Integrity {
	case RetailMAC:
		kid = takeDES(2)
	case CMAC:
		kid = slices.Clone(take(16))
	}
	return kic, kid
}

// spread makes DES keys of packed bits: seven to a byte, then odd parity.
func spread(packed []byte) []byte {
	key := make([]byte, len(packed)/7*8)
	for i := range key {
		at, shift := 7*i/8, 7*i%8
		b := packed[at] << shift
		if shift > 1 {
			b |= packed[at+1] >> (8 - shift)
		}
		b &^= 1
		key[i] = b | ^byte(bits.OnesCount8(b))&1
	}
	return key
}
