package apdu

import (
	"fmt"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// A FileID is a file identifier (TS 102 221, 8.3).
type FileID uint16

// Reserved identifiers (TS 102 221, 8.6).
const (
	MasterFile FileID = 0x3F00
	CurrentADF FileID = 0x7FFF // the application that is active on the channel
)

// String returns the four hexadecimal digits.
func (id FileID) String() string { return fmt.Sprintf("%04X", uint16(id)) }

// Format prints the number under numeric verbs, and otherwise what String returns.
func (id FileID) Format(f fmt.State, verb rune) { codefmt.Format(f, verb, uint16(id), id.String) }

// MarshalText returns the four hexadecimal digits.
func (id FileID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads four hexadecimal digits.
func (id *FileID) UnmarshalText(text []byte) error {
	n, err := parseHex16("file identifier", string(text))
	if err == nil {
		*id = FileID(n)
	}
	return err
}

func parseHex16(what, s string) (uint16, error) {
	b, err := ParseHex(s)
	if err != nil || len(b) != 2 {
		return 0, badArgument("%s %.40q is not four hexadecimal digits", what, s)
	}
	return uint16(b[0])<<8 | uint16(b[1]), nil
}

func appendIDs(b []byte, ids []FileID) []byte {
	for _, id := range ids {
		b = append(b, byte(id>>8), byte(id))
	}
	return b
}

// An SFI is a short file identifier, 1 to 30 (TS 102 221, 8.3). In a command, 0
// means the current EF.
type SFI uint8

// MaxSFI is the highest short file identifier.
const MaxSFI SFI = 30

func (s SFI) check() error { return inRange("SFI", int(s), 0, int(MaxSFI)) }

// An AID is an application identifier of up to 16 bytes, or its first bytes
// (TS 101 220, 4).
type AID []byte

const (
	ridLen    = 5
	maxAIDLen = 16
)

// String returns the AID in hexadecimal.
func (a AID) String() string { return fmt.Sprintf("%X", []byte(a)) }

// Format prints the bytes under numeric verbs, and otherwise what String returns.
func (a AID) Format(f fmt.State, verb rune) { codefmt.Format(f, verb, []byte(a), a.String) }

// MarshalText returns the AID in hexadecimal.
func (a AID) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads an AID as [ParseAID] does.
func (a *AID) UnmarshalText(text []byte) error {
	parsed, err := ParseAID(string(text))
	if err == nil {
		*a = parsed
	}
	return err
}

// ParseAID reads up to 16 bytes in hexadecimal.
func ParseAID(s string) (AID, error) {
	b, err := ParseHex(s)
	if err != nil || len(b) > maxAIDLen {
		return nil, badArgument("AID %.40q is not up to %d bytes in hexadecimal", s, maxAIDLen)
	}
	if len(b) == 0 {
		return nil, nil
	}
	return b, nil
}
