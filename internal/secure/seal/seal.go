package seal

import (
	"bufio"
	"crypto/aes"
	"crypto/rand"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/uicc/uicc/internal/secure/blockmac"
	"github.com/uicc/uicc/internal/secure/cbc"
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

	longestHeader = 4 // of the APDU's data object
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
	cipher  *cbc.Cipher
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

	newBlock := cbc.TripleDES
	if suite.Cipher == AES {
		newBlock = aes.NewCipher
	}
	block, cipherErr := newBlock(kic)
	var macErr error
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
	s.cipher = cbc.New(block)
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
	start, size := len(dst), s.cipher.BlockSize()
	dst = slices.Grow(dst, s.Size(len(apdu)))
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
	s.cipher.Encrypt(nil, dst[start:])
	return dst, nil
}

// Size returns how many bytes Seal makes of an APDU of n bytes.
func (s *Sealer) Size(n int) int {
	var header [longestHeader]byte
	n += headerSize + len(tlv.AppendHeader(header[:0], Command, n)) + s.sumSize
	return n + (-n)&(s.cipher.BlockSize()-1)
}

// A Message is a plaintext whose checksum was right.
type Message struct {
	Tag     tlv.Tag
	Counter uint64
	APDU    []byte
}

// Open decrypts text in place and verifies its checksum. On failure it erases text.
func (s *Sealer) Open(text []byte) (Message, error) {
	if len(text) <= headerSize+s.sumSize || !s.cipher.Decrypt(nil, text) {
		return Message{}, ErrChecksum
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
