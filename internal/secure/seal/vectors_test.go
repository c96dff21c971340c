package seal

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/uicc/uicc/internal/secure/cbc"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) error {
	*h = testkit.Hex(string(text))
	return nil
}

// The lifetimes are from a second implementation, in which both ends offer everything.
func TestVectors(t *testing.T) {
	var lifetimes []struct {
		Suite
		PSK, Tnonce, Unonce, KIC, KID, CSAMAC, SSCMAC hexBytes
		Master                                        hexBytes `json:"msa_id"`
		Connection                                    hexBytes `json:"csa_id"`
		Secret                                        hexBytes `json:"master_secret"`
		Messages                                      []struct {
			Command hexBytes
			Text    hexBytes `json:"command_plaintext"`
		}
		Material hexBytes `json:"key_material"`
	}
	text, err := os.ReadFile(filepath.Join(testkit.Root(t), "securechannel/testdata/vectors.json"))
	if err != nil || json.Unmarshal(text, &lifetimes) != nil || len(lifetimes) != 6 {
		t.Fatalf("%d lifetimes, %v", len(lifetimes), err)
	}
	for _, v := range lifetimes {
		h := Handshake{[16]byte(v.Master), [16]byte(v.Connection), [16]byte(v.Tnonce), [16]byte(v.Unonce), Suite{All, All}, Suite{All, All}}
		secret := MasterSecret(v.PSK, false, []byte("unused"), h.Master)
		m := h.Derive(secret)
		kic, kid := m.keys(v.Suite, Dialect{})
		csamac, sscmac := h.CSAMAC(m), h.SSCMAC(m, v.Suite)
		for name, pair := range map[string][2][]byte{
			"MS": {secret, v.Secret}, "KMaterial": {m[:], v.Material}, "KIC": {kic, v.KIC}, "KID": {kid, v.KID},
			"CSAMAC": {csamac[:], v.CSAMAC}, "SSCMAC": {sscmac[:], v.SSCMAC},
		} {
			if !bytes.Equal(pair[0], pair[1]) {
				t.Errorf("%v: %s is %X, want %X", v.Suite, name, pair[0], pair[1])
			}
		}
		block, _ := cbc.TripleDES(v.KIC)
		if v.Cipher == AES {
			block, _ = aes.NewCipher(v.KIC)
		}
		s, _ := New(m, v.Suite, Dialect{}, nil)
		first := v.Messages[0]
		cipher.NewCBCEncrypter(block, make([]byte, block.BlockSize())).CryptBlocks(first.Text, first.Text)
		if opened, err := s.Open(first.Text); err != nil || opened.Counter != 1 || !bytes.Equal(opened.APDU, first.Command) {
			t.Errorf("%v: opened %+v, %v", v.Suite, opened, err)
		}
		if _, err := s.Seal(nil, Response, 2, nil); err != nil {
			t.Error(err)
		}

		offer, answer := h, h
		offer.Offer.Cipher, answer.Answer.Cipher = AES, AES
		if csamac == offer.CSAMAC(m) || csamac == answer.CSAMAC(m) || offer.CSAMAC(m) == answer.CSAMAC(m) {
			t.Error("CSAMAC does not cover the offer and the answer, each in its place")
		}
	}
}

func TestOtherMACsOfTheHandshake(t *testing.T) {
	key, ref, id := []byte("key"), []byte("Ks_Local_Ref"), [16]byte{1, 15: 2}
	want := func(msg ...[]byte) []byte {
		h := hmac.New(sha256.New, key)
		h.Write(slices.Concat(msg...))
		return h.Sum(nil)
	}
	if got := MasterSecret(key, true, ref, id); !bytes.Equal(got, want(ref, id[:])) {
		t.Errorf("MS from TLS is %X", got)
	}
	if got := (Dialect{}).Terminate(key, id); got != [16]byte(want(id[:])) {
		t.Errorf("the MAC of Terminate is %X", got)
	}
	own := Dialect{CounterFromZero: true, TerminateMAC: func(_, id []byte) [16]byte { return [16]byte(id) }}
	if own.Terminate(key, id) != id || own.FirstCounter() != 0 || (Dialect{}).FirstCounter() != 1 {
		t.Error("the dialect is ignored")
	}
	for i := range id {
		other := id
		if other[i]++; Equal(id, other) || !Equal(id, id) {
			t.Errorf("byte %d of a MAC is not compared", i)
		}
	}
}

// The change is made to the plaintext, so that each byte of the checksum is wrong alone.
func TestEveryByteIsChecked(t *testing.T) {
	for _, suite := range []Suite{{AES, CMAC}, {ThreeKey3DES, RetailMAC}, {TwoKey3DES, CRC32}} {
		s := sealer(t, suite, Dialect{})
		sealed, _ := s.Seal(nil, Command, 1, []byte("APDU"))
		if len(sealed) != s.Size(4) {
			t.Errorf("%v: %d bytes, but Size says %d", suite, len(sealed), s.Size(4))
		}
		for i := range sealed {
			text := bytes.Clone(sealed)
			s.cipher.Decrypt(nil, text)
			text[i] ^= 0x01
			s.cipher.Encrypt(nil, text)
			if _, err := s.Open(text); err != ErrChecksum || !bytes.Equal(text, make([]byte, len(text))) {
				t.Errorf("%v, byte %d: %v, and %X is left", suite, i, err, text)
			}
			if _, err := s.Open(bytes.Clone(sealed[:i])); err != ErrChecksum {
				t.Errorf("%v, cut to %d bytes: %v", suite, i, err)
			}
		}
		if again, _ := s.Seal(nil, Command, 1, []byte("APDU")); bytes.Equal(again[:8], sealed[:8]) {
			t.Errorf("%v: two messages have one nonce", suite)
		}
	}
}

func TestRightChecksumOnAMalformedMessage(t *testing.T) {
	const header = "0102030405060708 0000000000000002"
	s := sealer(t, Suite{ThreeKey3DES, CRC32}, Dialect{})
	for body, encrypted := range map[string]bool{
		header + "8303 9000":     true,  // the APDU reaches into the checksum
		header + "8384 FFFF":     true,  // so does its length
		"01020304":               true,  // there is no room for a header
		header + "8301 90000000": false, // not whole blocks
	} {
		text := testkit.Hex(body)
		if text = append(text, s.mac.Sum(text)...); encrypted {
			s.cipher.Encrypt(nil, text)
		}
		if m, err := s.Open(text); err != ErrChecksum {
			t.Errorf("%s: opened %+v, %v", body, m, err)
		}
	}
}

func TestSuites(t *testing.T) {
	for _, suite := range []Suite{{0, CMAC}, {AES, 0}, {All, CMAC}, {AES, All}, {8, CMAC}, {AES, 8}} {
		if _, err := New(material(), suite, Dialect{}, nil); err == nil || suite.Single() {
			t.Errorf("%v was taken", suite)
		}
		if want := suite.Cipher == 0 || suite.Integrity == 0; suite.Empty() != want {
			t.Errorf("%v: Empty is not %t", suite, want)
		}
	}
}
