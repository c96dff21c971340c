package aka

import (
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
)

// A GBAHash is the function with which a card expects the MAC of a bootstrapping
// challenge to be changed. The card does not tell: its issuer does.
type GBAHash int

// The functions of TS 33.220, 5.3.2.
const (
	GBASHA256 GBAHash = iota
	GBASHA1           // for older cards
)

// ForGBA returns the vector as a bootstrapping server uses it for a card that keeps the
// keys, GBA_U (TS 33.220, 5.3.2). Its AUTN is AUTN*, whose MAC is masked with a hash of IK,
// and the last bit of its RES is flipped. Applied twice, it gives the first vector again.
func (v Vector) ForGBA(hash GBAHash) Vector {
	mac := v.AUTN[len(v.AUTN)-macSize:]
	if hash == GBASHA1 {
		mask := sha1.Sum(v.IK[:])
		subtle.XORBytes(mac, mac, mask[:])
	} else {
		mask := sha256.Sum256(v.IK[:])
		subtle.XORBytes(mac, mac, mask[:])
	}
	v.RES[len(v.RES)-1] ^= 1
	return v
}

// A NAFKey is a key for one application server. It prints as a mask; key[:] gives its bytes.
type NAFKey [sha256.Size]byte

// Format prints a mask, whatever the verb.
func (NAFKey) Format(f fmt.State, _ rune) { io.WriteString(f, masked) }

// MarshalText returns a mask.
func (NAFKey) MarshalText() ([]byte, error) { return []byte(masked), nil }

// NAFKeys derives the keys for one application server after a bootstrapping with this
// vector (TS 33.220, B.3). The external one is Ks_ext_NAF, which is also the Ks_NAF of a
// terminal that keeps the keys itself. The internal one is Ks_int_NAF, which stays in a card.
//
// Both identities are taken as they are, so text outside ASCII must be in Unicode's form
// NFKC. It fails only for one of more than 65,535 bytes.
func (v Vector) NAFKeys(nafID []byte, impi string) (external, internal NAFKey, err error) {
	if longest := max(len(nafID), len(impi)); longest > math.MaxUint16 {
		return external, internal, fmt.Errorf("NAF_ID and IMPI have at most %d bytes, not %d", math.MaxUint16, longest)
	}
	derive := func(label string) NAFKey {
		const functionCode = 0x01
		input := []byte{functionCode}
		for _, parameter := range [][]byte{[]byte(label), v.RAND[:], []byte(impi), nafID} {
			input = binary.BigEndian.AppendUint16(append(input, parameter...), uint16(len(parameter)))
		}
		kdf := hmac.New(sha256.New, slices.Concat(v.CK[:], v.IK[:]))
		kdf.Write(input)
		return NAFKey(kdf.Sum(nil))
	}
	return derive("gba-me"), derive("gba-u"), nil
}
