package seal

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"testing"
	"testing/iotest"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// RFC 5869, test cases 1 and 3.
func TestExpand(t *testing.T) {
	for _, c := range [][3]string{
		{"077709362C2E32DF0DDC3F0DC47BBA6390B6C73BB50F9C3122EC844AD7C2B3E5", "F0F1F2F3F4F5F6F7F8F9",
			"3CB25F25FAACD57A90434F64D0362F2A2D2D0A90CF1A5A4C5DB02D56ECC4C5BF34007208D5B887185865"},
		{"19EF24A32C717B167F33A91D6F648BDF96596776AFDB6377AC434C1C293CCB04", "",
			"8DA4E775A563C18F715F802A063C5A31B8A11F5C5EE1879EC3454E5F3C738D2D9D201395FAA4B61A96C8"},
	} {
		got := make([]byte, 42)
		if expand(got, testkit.Hex(c[0]), testkit.Hex(c[1])); !bytes.Equal(got, testkit.Hex(c[2])) {
			t.Errorf("got %X, want %s", got, c[2])
		}
	}
}

// TS 102 225, annex B.
func TestCRC(t *testing.T) {
	for size, want := range map[int]string{4: "470B99F4", 8: "00000000470B99F4"} {
		if got := (&crc{size: size}).Sum(testkit.Hex("0102030405")); !bytes.Equal(got, testkit.Hex(want)) {
			t.Errorf("got %X, want %s", got, want)
		}
	}
}

func material() *Material {
	m := new(Material)
	for i := range m {
		m[i] = byte(i)
	}
	return m
}

func sealer(t testing.TB, suite Suite, d Dialect) *Sealer {
	s, err := New(material(), suite, d, rand.NewChaCha8([32]byte{}))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Each dialect is read back with the standard library alone.
func TestDialects(t *testing.T) {
	const counter, little = "0000000000000005", "0500000000000000"
	for _, c := range []struct {
		dialect        Dialect
		counter        string
		from, to, size int // what the checksum covers, and the size of the plaintext
	}{
		{Dialect{}, counter, 0, 28, 32},
		{Dialect{WideCRC: true}, counter, 0, 24, 32},
		{Dialect{ChecksumSkipsNonce: true}, counter, 8, 28, 32},
		{Dialect{ChecksumSkipsPadding: true}, counter, 0, 21, 32},
		{Dialect{CounterLittleEndian: true}, little, 0, 28, 32},
	} {
		c.dialect.WholeDESKeys = true
		s := sealer(t, Suite{ThreeKey3DES, CRC32}, c.dialect)
		text, _ := s.Seal(nil, Response, 5, testkit.Hex("AA9000"))
		block, _ := des.NewTripleDESCipher(material()[16:40])
		plain := make([]byte, len(text))
		cipher.NewCBCDecrypter(block, make([]byte, 8)).CryptBlocks(plain, text)
		sum := fmt.Sprintf("%08X", crc32.ChecksumIEEE(plain[c.from:c.to]))
		if len(plain) != c.size || !bytes.HasPrefix(plain[8:], testkit.Hex(c.counter+"8303AA9000")) || !bytes.HasSuffix(plain, testkit.Hex(sum)) {
			t.Errorf("%+v: plaintext %X", c.dialect, plain)
		}
		if m, err := s.Open(text); err != nil || m.Counter != 5 || len(m.APDU) != 3 {
			t.Errorf("%+v: opened %+v, %v", c.dialect, m, err)
		}
	}
}

func TestNoRandomness(t *testing.T) {
	s, _ := New(material(), Suite{AES, CMAC}, Dialect{}, iotest.ErrReader(iotest.ErrTimeout))
	if text, err := s.Seal(nil, Command, 1, []byte("APDU")); err == nil {
		t.Errorf("sealed %X without a nonce", text)
	}
}

func FuzzOpen(f *testing.F) {
	// CRC32 lets the fuzzer, which writes the plaintext, get past the checksum.
	f.Add(testkit.Hex("0102030405060708 0000000000000002 83029000 0102030405060708"), true)
	f.Add(testkit.Hex("0102030405060708 0000000000000002 83847FFFFFFF 010203040506"), false)
	f.Fuzz(func(t *testing.T, body []byte, skipPadding bool) {
		s := sealer(t, Suite{AES, CRC32}, Dialect{ChecksumSkipsPadding: skipPadding})
		text := append(bytes.Clone(body), s.mac.Sum(body)...)
		if len(text)%aes.BlockSize == 0 {
			s.cipher.Encrypt(nil, text)
		}
		if m, err := s.Open(text); !bytes.Contains(body, m.APDU) || err != nil && m.APDU != nil {
			t.Fatalf("%X gave %+v, %v", body, m, err)
		}
	})
}

// BenchmarkSeal puts a 240-byte message, nonce drawn from crypto/rand, beside
// the bare work on as many bytes: the standard library's CBC, and the MAC.
func BenchmarkSeal(b *testing.B) {
	for _, c := range []struct {
		name  string
		suite Suite
	}{{"AES-CMAC", Suite{AES, CMAC}}, {"3DES-retail", Suite{ThreeKey3DES, RetailMAC}}, {"3DES-CRC32", Suite{TwoKey3DES, CRC32}}} {
		s, _ := New(material(), c.suite, Dialect{}, nil)
		apdu, buf := make([]byte, 212), make([]byte, 0, 512)
		b.Run("suite="+c.name+"/work=bare", func(b *testing.B) {
			block, _ := des.NewTripleDESCipher(material()[:24])
			if c.suite.Cipher == AES {
				block, _ = aes.NewCipher(material()[:16])
			}
			cbc, text := cipher.NewCBCEncrypter(block, make([]byte, block.BlockSize())), buf[:240]
			b.SetBytes(240)
			for b.Loop() {
				s.mac.Sum(text[:240-s.sumSize])
				cbc.CryptBlocks(text, text)
			}
		})
		b.Run("suite="+c.name+"/work=seal", func(b *testing.B) {
			b.SetBytes(240)
			b.ReportAllocs()
			for b.Loop() {
				if text, err := s.Seal(buf, Command, 1, apdu); err != nil || len(text) != 240 {
					b.Fatal(len(text), err)
				}
			}
		})
	}
}
