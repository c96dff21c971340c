package provision

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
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

// authenticates reports whether an application has the keys, and the highest
// sequence number that it has accepted.
func authenticates(ctx context.Context, ring *keyring, app apdu.Path, keys Keys) (ok bool, sqn uint64, err error) {
	p, err := challenge(ctx, ring, app, keys)
	if p.accepted {
		// A sysmocom card can be set to skip one check. It tells its number after that.
		p, err = challenge(ctx, ring, app, keys)
	}
	return p.hasKeys, p.sqn, err
}

// A proof is what one AUTHENTICATE shows.
type proof struct {
	hasKeys  bool
	accepted bool // the challenge, so sqn is unknown
	sqn      uint64
}

// challenge sends one AUTHENTICATE.
//
// The challenge has sequence number 0, which is never fresh. A card with the keys
// answers with a request to resynchronise that only they can sign (TS 33.102,
// 6.3.3), and uses up no number that the network will want. A card that checks no
// sequence numbers answers with RES.
func challenge(ctx context.Context, ring *keyring, app apdu.Path, keys Keys) (p proof, err error) {
	cipher := aka.New([keySize]byte(keys.K()), [keySize]byte(keys.OPc()))
	vector, err := cipher.Challenge(0, [2]byte{0x80, 0x00})
	if err != nil {
		return p, err
	}
	var answer apdu.AuthResult
	err = ring.keys.WithoutADM().Do(ctx, func() (err error) {
		answer, err = ring.card.Authenticate(ctx, app, vector.RAND[:], vector.AUTN[:])
		return err
	})
	const shortestRES = 4
	switch {
	case err != nil && isRefusal(err) && !errors.Is(err, apdu.ErrSecurity) && !errors.Is(err, errors.ErrUnsupported):
		return p, nil // a card without keys, or with another algorithm
	case err != nil:
		return p, err
	case answer.Outcome == apdu.AuthSyncFailure:
		p.sqn, err = cipher.ResolveAUTS(vector.RAND, answer.AUTS)
		p.hasKeys = err == nil
	case answer.Outcome == apdu.AuthSuccess && len(answer.RES) >= shortestRES && bytes.HasPrefix(vector.RES[:], answer.RES):
		p.hasKeys, p.accepted = true, true
	}
	return p, nil
}
