package reader

import (
	"errors"
	"fmt"
	"slices"
)

// What can be wrong with an ATR.
var (
	ErrATRConvention = errors.New("ATR starts with neither 3B nor 3F")
	ErrATRTruncated  = errors.New("ATR is too short")
	ErrATRTooLong    = errors.New("ATR is too long")
	ErrATRChecksum   = errors.New("ATR has a wrong TCK")
)

// maxATR is TS and 32 further characters (ISO/IEC 7816-3, 8.2.1).
const maxATR = 33

// globalBytes is the T=15 that introduces global interface bytes.
const globalBytes Protocol = 15

// An ATR is a decoded answer to reset (ISO/IEC 7816-3, 8; TS 102 221, 6.3). Where
// the card is silent, a field has the standard's default.
type ATR struct {
	Inverse bool `json:"inverse_convention"`
	// Protocols are those indicated, in order, T=15 included. The first is in
	// use unless PPS or the specific mode selects another.
	Protocols []Protocol `json:"protocols"`

	// TA1 codes Fi and Di, which are 0 where the code is reserved.
	TA1 byte `json:"-"`
	Fi  int  `json:"fi"`
	Di  int  `json:"di"`
	// ExtraGuardTime is N, from TC1.
	ExtraGuardTime int `json:"extra_guard_time"`

	// Specific says that TA2 is present: the card does no PPS and speaks
	// SpecificProtocol, with Fi and Di unless ImplicitRate is set.
	Specific         bool     `json:"specific_mode"`
	SpecificProtocol Protocol `json:"specific_protocol,omitzero"`
	ImplicitRate     bool     `json:"implicit_rate,omitzero"`

	// WI is the waiting time integer of T=0.
	WI int `json:"wi"`
	// IFSC, BWI, CWI and CRC are the parameters of T=1.
	IFSC int  `json:"ifsc"`
	BWI  int  `json:"bwi"`
	CWI  int  `json:"cwi"`
	CRC  bool `json:"crc"`

	// VoltageClasses has a letter for each class that the card accepts: "ABC".
	VoltageClasses string `json:"voltage_classes"`
	// ClockStop is "no", "low", "high" or "any".
	ClockStop string `json:"clock_stop"`
	// Features is the first TB after T=15 (TS 102 221, table 6.7).
	Features byte `json:"features"`

	Historical []byte `json:"-"`
}

// ParseATR decodes an ATR whose characters are already in the direct convention.
// With an error it still returns all that it could read. A reader of characters
// has the whole ATR once the error is no longer [ErrATRTruncated].
func ParseATR(b []byte) (ATR, error) {
	a := ATR{WI: 10, IFSC: 32, BWI: 4, CWI: 13, VoltageClasses: "A", ClockStop: "no"}
	a.setTA1(0x11)
	if len(b) > 0 && b[0] != 0x3B && b[0] != 0x3F {
		return a, fmt.Errorf("%w, but with %02X", ErrATRConvention, b[0])
	}
	if len(b) < 2 {
		return a, fmt.Errorf("%w: %d bytes, should be at least 2", ErrATRTruncated, len(b))
	}
	a.Inverse = b[0] == 0x3F
	start := a.readInterfaceBytes(b)
	if len(a.Protocols) == 0 {
		a.Protocols = []Protocol{T0}
	}
	end := start + int(b[1]&0x0F)
	a.Historical = slices.Clone(b[min(start, len(b)):min(end, len(b))])
	hasTCK := len(a.Protocols) > 1 || a.Protocols[0] != T0
	if hasTCK {
		end++
	}
	switch {
	case end > maxATR:
		return a, fmt.Errorf("%w: it announces %d bytes, and the limit is %d", ErrATRTooLong, end, maxATR)
	case len(b) < end:
		return a, fmt.Errorf("%w: %d bytes, should be %d", ErrATRTruncated, len(b), end)
	case len(b) > end:
		return a, fmt.Errorf("%w: %d bytes, should be %d", ErrATRTooLong, len(b), end)
	case hasTCK:
		var tck byte
		for _, c := range b[1 : end-1] {
			tck ^= c
		}
		if tck != b[end-1] {
			return a, fmt.Errorf("%w: %02X, should be %02X", ErrATRChecksum, b[end-1], tck)
		}
	}
	return a, nil
}

// The interface bytes of a group, in order.
const (
	ta = iota
	tb
	tc
	td
)

// readInterfaceBytes returns the offset after them, which may be beyond b.
func (a *ATR) readInterfaceBytes(b []byte) int {
	var seen [16][td]bool // from the third group on, only the first of each kind counts
	at, indicator := 2, b[1]
	for group := 1; indicator&0xF0 != 0 && at <= maxATR; group++ {
		present, protocol := indicator>>4, Protocol(indicator&0x0F)
		indicator = 0
		for kind := ta; kind <= td; kind++ {
			if present>>kind&1 == 0 {
				continue
			}
			if at++; at > len(b) {
				continue
			}
			switch c := b[at-1]; {
			case kind == td:
				indicator = c
				if p := Protocol(c & 0x0F); !slices.Contains(a.Protocols, p) {
					a.Protocols = append(a.Protocols, p)
				}
			case group <= 2:
				a.setEarly(group, kind, c)
			case !seen[protocol][kind]:
				seen[protocol][kind] = true
				a.setForProtocol(protocol, kind, c)
			}
		}
	}
	return at
}

func (a *ATR) setTA1(c byte) {
	a.TA1 = c
	a.Fi = [16]int{372, 372, 558, 744, 1116, 1488, 1860, 0, 0, 512, 768, 1024, 1536, 2048}[c>>4]
	a.Di = [16]int{0, 1, 2, 4, 8, 16, 32, 64, 12, 20}[c&0x0F]
}

func (a *ATR) setEarly(group, kind int, c byte) {
	switch {
	case group == 1 && kind == ta:
		a.setTA1(c)
	case group == 1 && kind == tc:
		a.ExtraGuardTime = int(c)
	case group == 2 && kind == ta:
		a.Specific, a.SpecificProtocol, a.ImplicitRate = true, Protocol(c&0x0F), c&0x10 != 0
	case group == 2 && kind == tc:
		a.WI = int(c)
	}
}

func (a *ATR) setForProtocol(p Protocol, kind int, c byte) {
	switch {
	case p == T1 && kind == ta:
		a.IFSC = int(c)
	case p == T1 && kind == tb:
		a.BWI, a.CWI = int(c>>4), int(c&0x0F)
	case p == T1 && kind == tc:
		a.CRC = c&0x01 != 0
	case p == globalBytes && kind == ta:
		a.ClockStop = [4]string{"no", "low", "high", "any"}[c>>6]
		a.VoltageClasses = ""
		for bit, class := range "ABCDE" {
			if c>>bit&1 != 0 {
				a.VoltageClasses += string(class)
			}
		}
	case p == globalBytes && kind == tb:
		a.Features = c
	}
}

// Offers reports whether the card indicates a protocol.
func (a ATR) Offers(p Protocol) bool { return slices.Contains(a.Protocols, p) }

// SecureChannel reports whether the card announces the secure channel of TS 102 484.
func (a ATR) SecureChannel() bool { return a.Features&0x88 == 0x88 }

// RequiresPlatformChannel reports whether the card asks for all commands to go through
// a platform-to-platform secure channel (TS 102 221, table 6.7).
func (a ATR) RequiresPlatformChannel() bool { return a.Features&0x8C == 0x8C }

// LogicalChannels returns how many channels the historical bytes announce, the
// basic one included. 8 means 8 or more.
func (a ATR) LogicalChannels() int {
	const compactTLV, compactTLVWithStatus, tagCapabilities = 0x80, 0x00, 7 // ISO/IEC 7816-4, 8.1.1
	h := a.Historical
	if len(h) == 0 || h[0] != compactTLV && h[0] != compactTLVWithStatus {
		return 1
	}
	for h = h[1:]; len(h) > 0 && len(h) > int(h[0]&0x0F); h = h[1+h[0]&0x0F:] {
		if h[0]>>4 == tagCapabilities && h[0]&0x0F >= 3 && h[3]&0x18 != 0 {
			return int(h[3]&0x07) + 1
		}
	}
	return 1
}
