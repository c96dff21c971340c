package ota

import (
	"fmt"

	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/secure/scp80"
)

// An SPI is a security parameter indicator: how a packet and its response are protected
// (TS 102 225, 5.1.1). It is written as operators write it, such as 0x1619, or joined from
// these constants. Zero is no protection and no response.
type SPI uint16

// The parts of an SPI. Of each group, take at most one.
const (
	Checksum        SPI = scp80.Checksum
	RedundancyCheck SPI = scp80.RedundancyCheck // a CRC, which anyone can make

	Enciphered SPI = scp80.Enciphered

	CounterHigher    SPI = scp80.CounterHigher    // the card takes any counter above its own
	CounterNext      SPI = scp80.CounterNext      // the card takes only its own counter plus one
	CounterUnchecked SPI = scp80.CounterUnchecked // the card takes any counter

	Receipt        SPI = scp80.Receipt // the card responds, with a proof of receipt
	ReceiptOnError SPI = scp80.ReceiptOnError

	ReceiptChecksum        SPI = scp80.ReceiptChecksum
	ReceiptRedundancyCheck SPI = scp80.ReceiptRedundancyCheck

	ReceiptEnciphered SPI = scp80.ReceiptEnciphered

	// ReceiptBySMS has the card respond in a message of its own, and not in the delivery report.
	ReceiptBySMS SPI = scp80.ReceiptBySMS
)

// FullProtection is 0x1619: a counter, and a checksum and encipherment in both directions.
const FullProtection = Checksum | Enciphered | CounterHigher | Receipt | ReceiptChecksum | ReceiptEnciphered

// HasCounter reports whether a packet with this SPI carries a counter.
func (s SPI) HasCounter() bool { return s&scp80.CounterBits != 0 }

// NeedsKeys reports whether the packet or its response has a checksum or is enciphered.
func (s SPI) NeedsKeys() bool { return s&(Checksum|Enciphered|ReceiptChecksum|ReceiptEnciphered) != 0 }

// A TAR is a toolkit application reference: three bytes that name an application of the card.
type TAR uint32

// The first TARs of remote file management in the compact format (TS 101 220, annex D).
// A card's issuer may have chosen others.
const (
	SharedFiles      TAR = 0xB00000 // starts at the MF, and reaches no application
	ApplicationFiles TAR = 0xB00001 // starts in an application, as a rule the USIM
	SIMFiles         TAR = 0xB00010 // starts at the MF of a 2G SIM
)

func tarOf(b [3]byte) TAR { return TAR(b[0])<<16 | TAR(b[1])<<8 | TAR(b[2]) }

// MaxCounter is the highest counter. A card that has taken it takes no packet after it.
const MaxCounter uint64 = scp80.MaxCounter

// A Packet is a command packet before it is protected (TS 102 225, 5.1). It prints
// without its data, which may hold PINs or keys.
type Packet struct {
	SPI SPI
	// KIc and KID name the algorithm and version of each key. See [Keys.Identify]. With
	// [RedundancyCheck], KID is 0x01 for CRC 16 and 0x05 for CRC 32.
	KIc, KID byte
	TAR      TAR
	// Counter is 0 unless the SPI has a counter. A card keeps one for each key version.
	Counter uint64
	// ShortChecksum is for an AES key that the card uses with checksums of 4 bytes, not 8.
	ShortChecksum bool
	// Data is for the application. See [Script.Bytes].
	Data []byte `json:"-"`
}

// Format prints a summary without the data, whatever the verb.
func (p Packet) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "packet of %d bytes for TAR %06X, with SPI %04X and counter %d", len(p.Data), p.TAR, p.SPI, p.Counter)
}

func (p Packet) header() scp80.Header {
	return scp80.Header{
		SPI: uint16(p.SPI), KIc: p.KIc, KID: p.KID, Counter: p.Counter, ShortChecksum: p.ShortChecksum,
		TAR: [3]byte{byte(p.TAR >> 16), byte(p.TAR >> 8), byte(p.TAR)},
	}
}

// Seal returns the protected packet as short messages carry it, from its two length bytes
// on. An error matches apdu.ErrArgument.
func (p Packet) Seal(keys Keys) ([]byte, error) {
	if p.TAR != tarOf(p.header().TAR) {
		return nil, callerr.BadArgument("the TAR %X has more than three bytes", p.TAR)
	}
	sealed, err := scp80.SealCommand(p.header(), p.Data, keys.bytes())
	if err != nil {
		return nil, callerr.BadArgument("%w", err)
	}
	return sealed, nil
}

// OpenPacket is the reverse of [Packet.Seal]. It checks what the packet's own SPI says, so
// look at that before you trust the result. An error matches [ErrUnverified].
func OpenPacket(sealed []byte, keys Keys) (Packet, error) {
	h, data, err := scp80.OpenCommand(sealed, keys.bytes())
	if err != nil {
		return Packet{}, fmt.Errorf("the packet is %w: %w", ErrUnverified, err)
	}
	return Packet{SPI: SPI(h.SPI), KIc: h.KIc, KID: h.KID, TAR: tarOf(h.TAR), Counter: h.Counter, ShortChecksum: h.ShortChecksum, Data: data}, nil
}
