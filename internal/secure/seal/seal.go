package seal

import (
	"bufio"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/rand"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/uicc/uicc/internal/secure/blockmac"
	"github.com/uicc/uicc/tlv"
)

// The tags of the APDU in a plaintext.
const (
	Command  tlv.Tag = 0x82
	Response tlv.Tag = 0x83
)

// The plaintext starts with a nonce and a counter.
const (
	nonceSize  = 8
	headerSize = nonceSize + 8
	macSize    = 8
)

// ErrChecksum is the only failure of Open, so that it tells nothing of a plaintext.
var ErrChecksum = errors.New("the checksum is wrong")

type mac interface {
	Sum(msg []byte) []byte
	Wipe()
}

// crc is CRC32 of TS 102 225, right-aligned in a field of size bytes.
type crc struct {
	field [macSize]byte
	size  int
}

func (c *crc) Sum(msg []byte) []byte {
	binary.BigEndian.PutUint64(c.field[:], uint64(crc32.ChecksumIEEE(msg)))
	return c.field[macSize-c.size:]
}

func (c *crc) Wipe() {}

// A Sealer encrypts and decrypts the messages of one secure channel. It is not
// safe for concurrent use.
type Sealer struct {
	block   cipher.Block
	mac     mac
	sumSize int
	dialect Dialect
	order   binary.ByteOrder
	random  io.Reader
	scratch [nonceSize + aes.BlockSize]byte
}

// New returns the Sealer for one cipher and one integrity mechanism. Nonces
// and padding come from random, or if that is nil from crypto/rand.
func New(m *Material, suite Suite, d Dialect, random io.Reader) (*Sealer, error) {
	if !suite.Single() {
		return nil, fmt.Errorf("%X is not one known cipher and one known integrity mechanism", suite.Bytes())
	}
	if random == nil {
		// A system call for each nonce would cost as much as the cipher.
		random = bufio.NewReaderSize(rand.Reader, 512)
	}
	s := &Sealer{sumSize: macSize, dialect: d, order: binary.BigEndian, random: random}
	if d.CounterLittleEndian {
		s.order = binary.LittleEndian
	}
	kic, kid := m.keys(suite, d)
	defer clear(kic)
	defer clear(kid)

	var cipherErr, macErr error
	switch suite.Cipher {
	case TwoKey3DES:
		key := slices.Concat(kic, kic[:des.BlockSize])
		defer clear(key)
		s.block, cipherErr = des.NewTripleDESCipher(key)
	case ThreeKey3DES:
		s.block, cipherErr = des.NewTripleDESCipher(kic)
	case AES:
		s.block, cipherErr = aes.NewCipher(kic)
	}
	switch suite.Integrity {
	case CRC32:
		if !d.WideCRC {
			s.sumSize = crc32.Size
		}
		s.mac = &crc{size: s.sumSize}
	case RetailMAC:
		s.mac, macErr = blockmac.NewRetail(kid)
	case CMAC:
		s.mac, macErr = blockmac.NewCMAC(kid)
	}
	if err := errors.Join(cipherErr, macErr); err != nil {
		return nil, err
	}
	return s, nil
}

// Wipe erases what can be erased of the keys. The Sealer is of no use afterwards.
func (s *Sealer) Wipe() {
	s.mac.Wipe()
	*s = Sealer{}
}

// checksum returns the checksum of a plaintext whose padding is text[end:].
func (s *Sealer) checksum(text []byte, end int) []byte {
	if s.dialect.ChecksumSkipsPadding {
		text = text[:end]
	}
	if s.dialect.ChecksumSkipsNonce {
		text = text[nonceSize:]
	}
	return s.mac.Sum(text)[:s.sumSize]
}

// Seal appends the encryption of
//
//	nonce || counter || the APDU under tag || padding || checksum
//
// to dst, in CBC with a zero IV (TS 103 484-2, table 4.4.5.1.3.4).
func (s *Sealer) Seal(dst []byte, tag tlv.Tag, counter uint64, apdu []byte) ([]byte, error) {
	const longestHeader = 4
	start, size := len(dst), s.block.BlockSize()
	dst = slices.Grow(dst, headerSize+longestHeader+len(apdu)+size+s.sumSize)
	dst = tlv.Append(dst[:start+headerSize], tag, apdu)
	end := len(dst) - start

	random := s.scratch[:nonceSize+(-(end+s.sumSize))&(size-1)]
	if _, err := io.ReadFull(s.random, random); err != nil {
		clear(dst[start:])
		return nil, fmt.Errorf("draw a nonce: %w", err)
	}
	copy(dst[start:], random[:nonceSize])
	s.order.PutUint64(dst[start+nonceSize:], counter)
	dst = append(dst, random[nonceSize:]...)
	dst = append(dst, s.checksum(dst[start:], end)...)

	// By hand, as cipher.NewCBCEncrypter would copy the expanded key each time.
	var previous []byte
	for rest := dst[start:]; len(rest) > 0; rest = rest[size:] {
		subtle.XORBytes(rest, rest, previous)
		s.block.Encrypt(rest, rest)
		previous = rest[:size]
	}
	return dst, nil
}

// A Message is a plaintext whose checksum was right.
type Message struct {
	Tag     tlv.Tag
	Counter uint64
	APDU    []byte
}

// Open decrypts text in place and verifies its checksum. On failure it erases text.
func (s *Sealer) Open(text []byte) (Message, error) {
	size := s.block.BlockSize()
	if len(text)%size != 0 || len(text) <= headerSize+s.sumSize {
		return Message{}, ErrChecksum
	}
	for at := len(text) - size; at >= 0; at -= size {
		s.block.Decrypt(text[at:], text[at:])
		subtle.XORBytes(text[at:], text[at:], text[max(at-size, 0):at])
	}
	body, sum := text[:len(text)-s.sumSize], text[len(text)-s.sumSize:]

	// Nothing looks at an unverified byte, unless the dialect makes the
	// checksum depend on where the padding starts.
	end := len(body)
	if s.dialect.ChecksumSkipsPadding {
		_, _, end, _ = locate(body)
	}
	if subtle.ConstantTimeCompare(s.checksum(body, end), sum) == 1 {
		if tag, start, end, ok := locate(body); ok {
			return Message{tag, s.order.Uint64(body[nonceSize:]), body[start:end:end]}, nil
		}
	}
	clear(text)
	return Message{}, ErrChecksum
}

// locate finds the APDU in a plaintext. If it cannot, end is that of body.
func locate(body []byte) (tag tlv.Tag, start, end int, ok bool) {
	tag, length, n, err := tlv.ParseHeader(body[headerSize:])
	start = headerSize + n
	if err != nil || length > len(body)-start {
		return 0, 0, len(body), false
	}
	return tag, start, start + length, true
}
