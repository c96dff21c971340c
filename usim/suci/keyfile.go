package suci

import (
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/disk/atomicfile"
	"github.com/uicc/uicc/tlv"
)

// The two containers of a private key, in DER. They are coded here because crypto/x509
// would make every user of this package link package net.
const (
	pemPKCS8 = "PRIVATE KEY"    // RFC 5958
	pemSEC1  = "EC PRIVATE KEY" // RFC 5915

	tagInteger, tagBitString, tagOctetString, tagOID, tagSequence = 0x02, 0x03, 0x04, 0x06, 0x30
	tagCurve, tagPublicKey                                        = 0xA0, 0xA1

	oidX25519 = "\x2B\x65\x6E"                     // 1.3.101.110
	oidEC     = "\x2A\x86\x48\xCE\x3D\x02\x01"     // 1.2.840.10045.2.1
	oidP256   = "\x2A\x86\x48\xCE\x3D\x03\x01\x07" // 1.2.840.10045.3.1.7
)

var errOtherAlgorithm = errors.New("the key is neither X25519, for profile A, nor prime256v1, for profile B")

// PEM returns the key in the one form that Open5GS loads for its scheme: PKCS #8 for
// profile A, and for profile B SEC 1 with the curve and the uncompressed public key.
func (k *PrivateKey) PEM() []byte {
	object := func(tag tlv.Tag, parts ...[]byte) []byte { return tlv.Append(nil, tag, slices.Concat(parts...)) }
	scalar := object(tagOctetString, k.private().Bytes())
	if k.scheme == ProfileA {
		algorithm := object(tagSequence, object(tagOID, []byte(oidX25519)))
		der := object(tagSequence, object(tagInteger, []byte{0}), algorithm, object(tagOctetString, scalar))
		return pem.EncodeToMemory(&pem.Block{Type: pemPKCS8, Bytes: der})
	}
	curve := object(tagCurve, object(tagOID, []byte(oidP256)))
	public := object(tagPublicKey, object(tagBitString, []byte{0}, k.private().PublicKey().Bytes()))
	der := object(tagSequence, object(tagInteger, []byte{1}), scalar, curve, public)
	return pem.EncodeToMemory(&pem.Block{Type: pemSEC1, Bytes: der})
}

// WriteFile stores [PrivateKey.PEM] in a new file with mode 0600. It replaces nothing,
// since cards that have a lost key cannot register: the error then matches fs.ErrExist.
func (k *PrivateKey) WriteFile(name string) error { return atomicfile.Create(name, k.PEM()) }

// ParsePrivateKey reads one unencrypted key in PEM, as PKCS #8 or SEC 1, which are
// what openssl writes. No error quotes the text.
func ParsePrivateKey(text []byte) (*PrivateKey, error) {
	var keys []*pem.Block
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if strings.HasSuffix(block.Type, pemPKCS8) {
			keys = append(keys, block)
		}
	}
	switch {
	case len(keys) == 0:
		return nil, errors.New("no private key in PEM, from -----BEGIN to -----END")
	case len(keys) > 1:
		return nil, fmt.Errorf("%d private keys in place of one", len(keys))
	case keys[0].Type == "ENCRYPTED "+pemPKCS8 || keys[0].Headers["DEK-Info"] != "":
		return nil, errors.New("the key is encrypted: decrypt it with openssl pkey")
	case keys[0].Type == pemPKCS8:
		return parsePKCS8(keys[0].Bytes)
	case keys[0].Type == pemSEC1:
		if curve, _ := tlv.Find(keys[0].Bytes, tagSequence, tagCurve, tagOID); string(curve) == oidP256 {
			return keyAt(ProfileB, keys[0].Bytes, tagSequence, tagOctetString)
		}
	}
	return nil, errOtherAlgorithm
}

func parsePKCS8(der []byte) (*PrivateKey, error) {
	algorithm, _ := tlv.Find(der, tagSequence, tagSequence)
	inner, _ := tlv.Find(der, tagSequence, tagOctetString)
	switch string(algorithm) {
	case string(tlv.Append(nil, tagOID, []byte(oidX25519))):
		return keyAt(ProfileA, inner, tagOctetString)
	case string(tlv.Append(tlv.Append(nil, tagOID, []byte(oidEC)), tagOID, []byte(oidP256))):
		return keyAt(ProfileB, inner, tagSequence, tagOctetString)
	}
	return nil, errOtherAlgorithm
}

// keyAt takes a key's bytes from a path of tags.
func keyAt(scheme Scheme, der []byte, path ...tlv.Tag) (*PrivateKey, error) {
	scalar, err := tlv.Find(der, path...)
	if err != nil {
		return nil, errors.New("the key is damaged")
	}
	return NewPrivateKey(scheme, scalar)
}
