package scp80

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/uicc/uicc/internal/secure/blockmac"
	"github.com/uicc/uicc/internal/secure/cbc"
)

// The algorithms, in the low four bits of KIc and KID (TS 102 225, 5.1.2 and 5.1.3).
const (
	AES            = 0x02
	TripleDES2Keys = 0x05
	TripleDES3Keys = 0x09
	CRC16          = 0x01 // in the KID of a redundancy check
	CRC32          = 0x05 // likewise

	algorithmBits = 0x0F
	// VersionShift is the place of the key version in KIc and KID.
	VersionShift = 4
)

// Keys are the key that enciphers and the key of the checksum. One that a packet does
// not use may be empty.
type Keys struct{ KIc, KID []byte }

// A protection is what is done to one packet.
type protection struct {
	cipher *cbc.Cipher             // nil if it is not enciphered
	sum    func(msg []byte) []byte // nil if it has no checksum
	sumLen int                     // how much of sum's result it carries
}

func (h Header) commandProtection(keys Keys) (protection, error) {
	return h.protection(keys, h.SPI&Enciphered != 0, h.SPI&RedundancyCheck != 0, h.SPI&Checksum != 0)
}

func (h Header) responseProtection(keys Keys) (protection, error) {
	return h.protection(keys, h.SPI&ReceiptEnciphered != 0, h.SPI&ReceiptRedundancyCheck != 0, h.SPI&ReceiptChecksum != 0)
}

func (h Header) protection(keys Keys, enciphered, redundancyCheck, checksum bool) (p protection, err error) {
	switch {
	case redundancyCheck && checksum:
		return p, fmt.Errorf("the SPI %04X asks for a digital signature: %w", h.SPI, errors.ErrUnsupported)
	case redundancyCheck:
		p.sum, p.sumLen, err = redundancyCheckOf(h.KID)
	case checksum:
		p.sum, p.sumLen, err = h.checksumWith(keys.KID)
	}
	if err != nil {
		return p, fmt.Errorf("KID %02X: %w", h.KID, err)
	}
	if enciphered {
		block, err := blockCipher(h.KIc, keys.KIc)
		if err != nil {
			return p, fmt.Errorf("KIc %02X: %w", h.KIc, err)
		}
		p.cipher = cbc.New(block)
	}
	return p, nil
}

func (p protection) checksum(prefix string, header, data []byte) []byte {
	if p.sum == nil {
		return nil
	}
	return p.sum(slices.Concat([]byte(prefix), header, data))[:p.sumLen]
}

func (p protection) verify(sum []byte, prefix string, header, data []byte) bool {
	return subtle.ConstantTimeCompare(sum, p.checksum(prefix, header, data)) == 1
}

func blockCipher(id byte, key []byte) (cipher.Block, error) {
	desKeys := 2
	switch id & algorithmBits {
	case AES:
		block, err := aes.NewCipher(key)
		if err != nil {
			return nil, fmt.Errorf("AES takes a key of 16, 24 or 32 bytes, not %d", len(key))
		}
		return block, nil
	case TripleDES3Keys:
		desKeys = 3
	case TripleDES2Keys:
	default:
		return nil, fmt.Errorf("its algorithm is neither AES nor triple DES: %w", errors.ErrUnsupported)
	}
	if len(key) != desKeys*des.BlockSize {
		return nil, fmt.Errorf("triple DES with %d keys takes %d bytes, not %d", desKeys, desKeys*des.BlockSize, len(key))
	}
	return cbc.TripleDES(key)
}

func (h Header) checksumWith(key []byte) (sum func([]byte) []byte, length int, err error) {
	const long, short = 8, 4
	block, err := blockCipher(h.KID, key)
	switch {
	case err != nil:
		return nil, 0, err
	case h.KID&algorithmBits != AES && h.ShortChecksum:
		return nil, 0, errors.New("only an AES checksum can be short")
	case h.KID&algorithmBits != AES:
		return func(msg []byte) []byte { return blockmac.CBC(block, nil, msg) }, long, nil
	}
	mac, err := blockmac.NewCMAC(key)
	if h.ShortChecksum {
		return mac.Sum, short, err
	}
	return mac.Sum, long, err
}

func redundancyCheckOf(kid byte) (sum func([]byte) []byte, length int, err error) {
	switch kid & algorithmBits {
	case CRC16:
		return func(msg []byte) []byte { return binary.BigEndian.AppendUint16(nil, crc16(msg)) }, 2, nil
	case CRC32:
		return func(msg []byte) []byte { return binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(msg)) }, crc32.Size, nil
	}
	return nil, 0, fmt.Errorf("its redundancy check is neither CRC 16 nor CRC 32: %w", errors.ErrUnsupported)
}

// crc16 is that of ISO/IEC 13239 (TS 102 225, 5.1.3.2).
func crc16(msg []byte) uint16 {
	const reversedPolynomial = 0x8408
	crc := uint16(0xFFFF)
	for _, b := range msg {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ reversedPolynomial*(crc&1)
		}
	}
	return ^crc
}
