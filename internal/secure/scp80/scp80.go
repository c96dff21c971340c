// Package scp80 codes secured packets (TS 102 225) as short messages carry them
// (TS 23.048, clause 6), for both ends: package ota and the virtual card.
package scp80

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/uicc/uicc/apdu"
)

// The parts of the security parameter indicator (TS 102 225, 5.1.1).
const (
	RedundancyCheck = 0x0100
	Checksum        = 0x0200
	IntegrityBits   = 0x0300
	Enciphered      = 0x0400

	CounterUnchecked = 0x0800
	CounterHigher    = 0x1000
	CounterNext      = 0x1800
	CounterBits      = 0x1800

	Receipt        = 0x0001
	ReceiptOnError = 0x0002
	ReceiptBits    = 0x0003

	ReceiptRedundancyCheck = 0x0004
	ReceiptChecksum        = 0x0008
	ReceiptIntegrityBits   = 0x000C
	ReceiptEnciphered      = 0x0010
	ReceiptBySMS           = 0x0020 // TS 23.048, 5.1.1

	reservedBits = 0xE0C0
)

// The statuses of a response (TS 102 225, table 5).
const (
	StatusOK             = 0x00
	StatusChecksumFailed = 0x01
	StatusCounterLow     = 0x02
	StatusCounterHigh    = 0x03
	StatusCounterBlocked = 0x04
	StatusCipheringError = 0x05
	StatusUnidentified   = 0x06
	StatusNoMemory       = 0x07
	StatusMoreTime       = 0x08
	StatusUnknownTAR     = 0x09
	StatusSecurityTooLow = 0x0A
	StatusFollowsBySMS   = 0x0B // Stepping Stones Release 6, 12.3.2.1.3
)

// MaxCounter is the highest counter. A card that has reached it takes no more packets.
const MaxCounter = 1<<(8*counterLen) - 1

const (
	lengthsLen = 3 // of the packet in two bytes, and of its header in one
	counterLen = 5

	// CommandHeaderLen and ResponseHeaderLen count the bytes before the checksum.
	CommandHeaderLen  = lengthsLen + 7 + counterLen + 1
	ResponseHeaderLen = lengthsLen + 3 + counterLen + 2
)

// responsePrefix is the header of a single message with a response. The checksum covers
// it, also where the response takes several messages.
const responsePrefix = "\x02\x71\x00"

var (
	// ErrChecksum means that a packet was changed, or made with other keys.
	ErrChecksum = errors.New("the checksum is wrong")
	// ErrCiphering means that what is to be deciphered is not whole blocks.
	ErrCiphering = errors.New("the enciphered part is not whole blocks")
)

// A Header is the fields of a command packet before its checksum.
type Header struct {
	SPI      uint16
	KIc, KID byte
	TAR      [3]byte
	Counter  uint64
	// ShortChecksum says that an AES checksum has 4 bytes, not 8.
	ShortChecksum bool
}

// A Response is the content of a response packet.
type Response struct {
	TAR     [3]byte
	Counter uint64
	Status  byte
	Data    []byte
}

// SealCommand returns a command packet, from its length on.
func SealCommand(h Header, data []byte, keys Keys) ([]byte, error) {
	switch {
	case h.Counter > MaxCounter:
		return nil, fmt.Errorf("the counter is at most %d", uint64(MaxCounter))
	case h.Counter != 0 && h.SPI&CounterBits == 0:
		return nil, fmt.Errorf("the SPI %04X has no counter, so the card would ignore it", h.SPI)
	case h.SPI&reservedBits != 0:
		return nil, fmt.Errorf("the SPI %04X has bits that are reserved", h.SPI)
	case h.SPI&ReceiptBits == ReceiptBits:
		return nil, fmt.Errorf("the SPI %04X asks for a reserved kind of response", h.SPI)
	}
	if _, err := h.responseProtection(keys); err != nil { // learn that before the packet is sent
		return nil, err
	}
	p, err := h.commandProtection(keys)
	if err != nil {
		return nil, err
	}
	open := append(binary.BigEndian.AppendUint16(nil, h.SPI), h.KIc, h.KID, h.TAR[0], h.TAR[1], h.TAR[2])
	return p.seal("", open, h.Counter, nil, data)
}

// PeekCommand reads the fields that are never enciphered, from the start of a command
// packet. Nothing is verified, and the counter is left 0.
func PeekCommand(packet []byte) (Header, error) {
	if len(packet) < CommandHeaderLen {
		return Header{}, malformed("%d bytes are too few for its header", len(packet))
	}
	const shortChecksum = 4
	h := Header{SPI: binary.BigEndian.Uint16(packet[3:]), KIc: packet[5], KID: packet[6], TAR: [3]byte(packet[7:])}
	h.ShortChecksum = h.SPI&IntegrityBits == Checksum && h.KID&algorithmBits == AES && lengthsLen+int(packet[2]) == CommandHeaderLen+shortChecksum
	return h, nil
}

// OpenCommand verifies a command packet as its own header says, and returns its content.
func OpenCommand(packet []byte, keys Keys) (Header, []byte, error) {
	h, err := PeekCommand(packet)
	if err != nil {
		return Header{}, nil, err
	}
	p, err := h.commandProtection(keys)
	if err != nil {
		return Header{}, nil, err
	}
	const counterAt = CommandHeaderLen - 1 - counterLen
	header, data, err := p.open("", packet, counterAt, CommandHeaderLen)
	if err != nil {
		return Header{}, nil, err
	}
	h.Counter = readCounter(header[counterAt:])
	return h, data, nil
}

// SealResponse returns the response to a command packet, from its length on.
func SealResponse(h Header, status byte, data []byte, keys Keys) ([]byte, error) {
	p, err := h.responseProtection(keys)
	if err != nil {
		return nil, err
	}
	return p.seal(responsePrefix, h.TAR[:], h.Counter, []byte{status}, data)
}

// OpenResponse verifies a response packet as the header of its command says. The caller
// compares its TAR and counter.
func OpenResponse(h Header, packet []byte, keys Keys) (Response, error) {
	p, err := h.responseProtection(keys)
	if err != nil {
		return Response{}, err
	}
	const counterAt = lengthsLen + len(h.TAR)
	header, data, err := p.open(responsePrefix, packet, counterAt, ResponseHeaderLen)
	if err != nil {
		return Response{}, err
	}
	return Response{[3]byte(header[lengthsLen:]), readCounter(header[counterAt:]), header[ResponseHeaderLen-1], data}, nil
}

func readCounter(b []byte) uint64 { return uint64(b[0])<<32 | uint64(binary.BigEndian.Uint32(b[1:])) }

// seal builds either kind of packet: its lengths, the open fields, the counter, the count
// of padding bytes, the status if it has one, the checksum, the data and the padding.
func (p protection) seal(prefix string, open []byte, counter uint64, status, data []byte) ([]byte, error) {
	headerLen, padding := len(open)+counterLen+1+len(status)+p.sumLen, 0
	if p.cipher != nil {
		block := p.cipher.BlockSize()
		padding = (block - (headerLen-len(open)+len(data))%block) % block
	}
	length := 1 + headerLen + len(data) + padding
	if length > math.MaxUint16 {
		return nil, fmt.Errorf("%d bytes of data do not fit in a packet", len(data))
	}
	header := slices.Concat([]byte{byte(length >> 8), byte(length), byte(headerLen)}, open,
		binary.BigEndian.AppendUint64(nil, counter)[8-counterLen:], []byte{byte(padding)}, status)
	padded := slices.Concat(data, make([]byte, padding))
	packet := slices.Concat(header, p.checksum(prefix, header, padded), padded)
	if p.cipher != nil {
		p.cipher.Encrypt(nil, packet[lengthsLen+len(open):])
	}
	return packet, nil
}

// open is the reverse of seal. It returns the deciphered header, up to the checksum.
func (p protection) open(prefix string, packet []byte, counterAt, sumAt int) (header, data []byte, err error) {
	dataAt := sumAt + p.sumLen
	switch {
	case len(packet) < dataAt:
		return nil, nil, malformed("%d bytes are too few for its header", len(packet))
	case int(binary.BigEndian.Uint16(packet)) != len(packet)-2:
		return nil, nil, malformed("it announces %d bytes, and has %d", binary.BigEndian.Uint16(packet), len(packet)-2)
	case lengthsLen+int(packet[2]) != dataAt:
		return nil, nil, malformed("its header has %d bytes, not %d", packet[2], dataAt-lengthsLen)
	}
	packet = slices.Clone(packet)
	if p.cipher != nil && !p.cipher.Decrypt(nil, packet[counterAt:]) {
		return nil, nil, ErrCiphering
	}
	header, data = packet[:sumAt], packet[dataAt:]
	if !p.verify(packet[sumAt:dataAt], prefix, header, data) {
		return nil, nil, ErrChecksum
	}
	padding := int(header[counterAt+counterLen])
	if padding > len(data) {
		return nil, nil, malformed("it announces more padding than it has data")
	}
	return header, data[:len(data)-padding], nil
}

func malformed(format string, args ...any) error {
	return fmt.Errorf("%w packet: %s", apdu.ErrMalformed, fmt.Sprintf(format, args...))
}
