package suci

import (
	"crypto/ecdh"
	"crypto/rand"
	"errors"
	"fmt"
	"io"

	"github.com/uicc/uicc/usim/ef"
)

// A PublicKey is what a card holds of a home network's key. The zero PublicKey stands
// for the null scheme.
type PublicKey struct {
	Scheme Scheme `json:"scheme"`
	ID     uint8  `json:"id"`         // by which the network finds the private key
	Bytes  ef.Hex `json:"public_key"` // 32 for profile A, and 33 or 65 for profile B
}

// ChooseKey returns the key that a terminal takes from the content of EF.SUCI_Calc_Info:
// that of the first standard scheme which has its key. Without such a key it is the
// null scheme (TS 33.501, 6.12.2). If the only keys are for an operator's own schemes,
// the error matches errors.ErrUnsupported.
func ChooseKey(info ef.SUCIParameters) (PublicKey, error) {
	var unsupported error
	for _, entry := range info.Schemes {
		scheme, err := ParseScheme(entry.Scheme)
		switch {
		case entry.Scheme == "" && entry.KeyIndex == 0, err == nil && scheme == Null:
			return PublicKey{}, nil
		case err != nil:
			return PublicKey{}, err
		case entry.KeyIndex < 1 || entry.KeyIndex > len(info.Keys):
		case scheme.isECIES():
			key := info.Keys[entry.KeyIndex-1]
			if key.ID != int(uint8(key.ID)) {
				return PublicKey{}, fmt.Errorf("the key identifier %d is not from 0 to 255", key.ID)
			}
			return PublicKey{scheme, uint8(key.ID), key.PublicKey}, nil
		case unsupported == nil:
			unsupported = scheme.unsupported()
		}
	}
	return PublicKey{}, unsupported
}

// Parameters returns the content of an EF.SUCI_Calc_Info that has this key alone.
func (k PublicKey) Parameters() ef.SUCIParameters {
	if k.Scheme == Null {
		return ef.SUCIParameters{Schemes: []ef.SUCIScheme{{Scheme: Null.String()}}}
	}
	return ef.SUCIParameters{
		Schemes: []ef.SUCIScheme{{Scheme: k.Scheme.String(), KeyIndex: 1}},
		Keys:    []ef.SUCIKey{{ID: int(k.ID), PublicKey: k.Bytes}},
	}
}

// A PrivateKey is a home network's key for profile A or B. Neither fmt, log/slog nor
// encoding/json shows it. Get one from [GenerateKey], [NewPrivateKey] or [ParsePrivateKey].
type PrivateKey struct {
	scheme Scheme
	// Inside a function, even reflection through an unexported field prints no key.
	private func() *ecdh.PrivateKey
}

// GenerateKey makes a key for profile A or B from crypto/rand.
func GenerateKey(scheme Scheme) (*PrivateKey, error) {
	key, err := generate(scheme, nil)
	if err != nil {
		return nil, err
	}
	return NewPrivateKey(scheme, key.Bytes())
}

// NewPrivateKey takes a key for profile A or B as its 32 bytes.
func NewPrivateKey(scheme Scheme, scalar []byte) (*PrivateKey, error) {
	if err := requireKeyed(scheme); err != nil {
		return nil, err
	}
	key, err := scheme.curve().NewPrivateKey(scalar)
	if err != nil {
		return nil, fmt.Errorf("these %d bytes are no private key of %v", len(scalar), scheme)
	}
	return &PrivateKey{scheme, func() *ecdh.PrivateKey { return key }}, nil
}

// Public returns the half that goes on the cards, under the identifier that the
// network has for the key. For profile B it is compressed.
func (k *PrivateKey) Public(id uint8) PublicKey {
	return PublicKey{k.scheme, id, k.scheme.encodePoint(k.private().PublicKey())}
}

// Format prints no key, whatever the verb.
func (k PrivateKey) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "private key of %v", k.scheme) }

func requireKeyed(scheme Scheme) error {
	switch {
	case scheme == Null:
		return errors.New("the null scheme has no key")
	case !scheme.isECIES():
		return scheme.unsupported()
	}
	return nil
}

// generate makes a key from the bytes of random, which ecdh's GenerateKey would ignore.
func generate(scheme Scheme, random io.Reader) (*ecdh.PrivateKey, error) {
	if err := requireKeyed(scheme); err != nil {
		return nil, err
	}
	if random == nil {
		random = rand.Reader
	}
	const tries = 4 // one value in 2^32 is no key of profile B
	scalar := make([]byte, scalarLength)
	for range tries {
		if _, err := io.ReadFull(random, scalar); err != nil {
			return nil, fmt.Errorf("read random bytes: %w", err)
		}
		if key, err := scheme.curve().NewPrivateKey(scalar); err == nil {
			return key, nil
		}
	}
	return nil, errors.New("the random bytes give no key")
}
