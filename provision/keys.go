package provision

import (
	"encoding/hex"
	"fmt"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/provision/internal/profilefile"
	"github.com/uicc/uicc/usim/aka"
)

const keySize = 16

// Keys are a subscriber's keys for Milenage. They print masked.
type Keys struct{ k, opc cardimage.Secret }

// K returns the subscriber key, 16 bytes.
func (k Keys) K() []byte { return k.k.Bytes() }

// OPc returns the operator variant, 16 bytes. Where a profile gives OP, this is
// derived from it, so that the secret of a whole network is on no card.
func (k Keys) OPc() []byte { return k.opc.Bytes() }

// Format prints a mask, whatever the verb.
func (Keys) Format(f fmt.State, _ rune) { fmt.Fprint(f, masked) }

// keyOfCell decodes a key that has been checked as a cell, or returns false for an empty one.
func keyOfCell(cell string) (key aka.Key, ok bool) {
	if len(cell) != hex.EncodedLen(keySize) {
		return key, false
	}
	_, err := hex.Decode(key[:], []byte(cell))
	return key, err == nil
}

// A keySpec is the keys of a profile.
type keySpec profilefile.Keys

func (s *keySpec) variables(use func(string, int)) {
	if s != nil {
		profilefile.EachVariable(s.K, use)
		profilefile.EachVariable(s.OP, use)
	}
}

// decode returns K, and OP or OPc.
func (s *keySpec) decode(p *Profile) (parts [2][keySize]byte, err error) {
	for i, v := range []*valuetree.Node{s.K, s.OP} {
		b, err := profilefile.Hex(v, p.lookup)
		if err != nil || len(b) != keySize {
			return parts, errorAt(v.Line, "%s takes 32 hexadecimal digits", [2]string{"K", "OP or OPc"}[i])
		}
		parts[i] = [keySize]byte(b)
	}
	return parts, nil
}

func (s *keySpec) resolve(p *Profile) (Keys, error) {
	parts, err := s.decode(p)
	if err != nil {
		return Keys{}, err
	}
	if !s.IsOPc {
		parts[1] = aka.OPc(parts[0], parts[1])
	}
	return Keys{cardimage.NewSecret(parts[0][:]), cardimage.NewSecret(parts[1][:])}, nil
}
