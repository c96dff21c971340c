package suci

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/uicc/uicc/usim/ef"
)

var (
	// ErrNoKey means that a concealed SUCI was to be revealed without a key.
	ErrNoKey = errors.New("the home network's private key is needed")
	// ErrWrongKey means that a SUCI was made for another key, or has been changed since.
	ErrWrongKey = errors.New("the key does not open this SUCI")
)

// A Subscriber is what a SUCI is made from.
type Subscriber struct {
	IMSI      string
	MNCLength int    // 2 or 3, as EF.AD says
	Routing   string // as EF.Routing_Indicator says; empty for none, which is sent as 0
}

// Conceal returns a subscriber's SUCI under a home network's key. Each call gives
// another, except under the null scheme, which the zero PublicKey has. The one-time key
// is read from random, or from crypto/rand if that is nil.
func Conceal(subscriber Subscriber, key PublicKey, random io.Reader) (SUCI, error) {
	if n := subscriber.MNCLength; n != 2 && n != 3 {
		return SUCI{}, fmt.Errorf("the MNC length is %d, and must be 2 or 3 to tell which digits of the IMSI to conceal", n)
	}
	imsi, homeDigits := subscriber.IMSI, mccDigits+subscriber.MNCLength
	if !isDigits(imsi, homeDigits+1, maxIMSIDigits) {
		return SUCI{}, fmt.Errorf("the IMSI must be %d to %d digits", homeDigits+1, maxIMSIDigits)
	}
	s := SUCI{
		Home: ef.PLMN{MCC: imsi[:mccDigits], MNC: imsi[mccDigits:homeDigits]}, Routing: cmp.Or(subscriber.Routing, "0"),
		Output: packDigits(imsi[homeDigits:]),
	}
	if key.Scheme == Null {
		if len(key.Bytes) > 0 {
			return SUCI{}, errors.New("the public key has no scheme, which would leave the identity unconcealed")
		}
		return s.checked()
	}
	ephemeral, err := generate(key.Scheme, random)
	if err != nil {
		return SUCI{}, err
	}
	public := key.Scheme.encodePoint(ephemeral.PublicKey())
	keys, err := agree(key.Scheme, ephemeral, key.Bytes, public)
	if err != nil {
		return SUCI{}, fmt.Errorf("the home network's public key %d: %w", key.ID, err)
	}
	ciphertext := keys.crypt(s.Output)
	s.Scheme, s.KeyID, s.Output = key.Scheme, key.ID, slices.Concat(public, ciphertext, keys.mac(ciphertext))
	return s.checked()
}

// Reveal returns the IMSI. For the null scheme key may be nil. The error matches
// [ErrNoKey] or [ErrWrongKey] if the key is at fault.
//
// The MAC covers only the MSIN: anyone can change the other fields of a SUCI unnoticed.
func (s SUCI) Reveal(key *PrivateKey) (imsi string, err error) {
	switch _, err := s.checked(); {
	case err != nil:
		return "", err
	case s.Scheme == Null:
		return s.imsi(s.Output)
	case !s.Scheme.isECIES():
		return "", s.Scheme.unsupported()
	case key == nil:
		return "", fmt.Errorf("%w: the SUCI is concealed with key %d, of %v", ErrNoKey, s.KeyID, s.Scheme)
	case key.scheme != s.Scheme:
		return "", fmt.Errorf("%w: it is of %v, and the SUCI is concealed with key %d, of %v", ErrWrongKey, key.scheme, s.KeyID, s.Scheme)
	}
	start, end := s.Scheme.pointLength(), len(s.Output)-macLength
	public, ciphertext, mac := s.Output[:start], s.Output[start:end], s.Output[end:]
	keys, err := agree(s.Scheme, key.private(), public, public)
	if err != nil {
		return "", fmt.Errorf("the one-time key in the SUCI: %w", err)
	}
	if !hmac.Equal(mac, keys.mac(ciphertext)) {
		return "", fmt.Errorf("%w: it is not the home network's key %d, or the SUCI has been changed", ErrWrongKey, s.KeyID)
	}
	return s.imsi(keys.crypt(ciphertext))
}

const macLength = 8

// oneTimeKeys are the keys of one SUCI (TS 33.501, C.3.4).
type oneTimeKeys struct{ cipherKey, counter, macKey []byte }

// agree derives the keys from one side's private key and the other's public key, by the
// function of ANSI X9.63 with the terminal's one-time public key as the shared information.
func agree(scheme Scheme, own *ecdh.PrivateKey, other, oneTimePublic []byte) (oneTimeKeys, error) {
	point, err := scheme.decodePoint(other)
	if err != nil {
		return oneTimeKeys{}, err
	}
	shared, err := own.ECDH(point)
	if err != nil {
		return oneTimeKeys{}, errors.New("it is a point of low order, which conceals nothing")
	}
	block := func(n byte) [sha256.Size]byte {
		return sha256.Sum256(slices.Concat(shared, []byte{0, 0, 0, n}, oneTimePublic))
	}
	first, second := block(1), block(2)
	return oneTimeKeys{first[:aes.BlockSize], first[aes.BlockSize:], second[:]}, nil
}

// crypt both enciphers and deciphers.
func (k oneTimeKeys) crypt(in []byte) []byte {
	block, _ := aes.NewCipher(k.cipherKey) // 16 bytes are always a valid key
	out := make([]byte, len(in))
	cipher.NewCTR(block, k.counter).XORKeyStream(out, in)
	return out
}

func (k oneTimeKeys) mac(ciphertext []byte) []byte {
	h := hmac.New(sha256.New, k.macKey)
	h.Write(ciphertext)
	return h.Sum(nil)[:macLength]
}
