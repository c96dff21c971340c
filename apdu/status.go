package apdu

import (
	"fmt"
	"strconv"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// A Status is a status word, SW1 and SW2. It is also an error, which matches
// itself and its meaning, such as [ErrFileNotFound], in errors.Is.
type Status uint16

// SW1 returns the first byte.
func (s Status) SW1() byte { return byte(s >> 8) }

// SW2 returns the second byte.
func (s Status) SW2() byte { return byte(s) }

// OK reports a normal ending: 9000, 91XX or 92XX, but not a 2G SIM's memory
// problem, 9240.
func (s Status) OK() bool {
	return s == StatusOK || s.SW1() == 0x91 || s.SW1() == 0x92 && s != 0x9240
}

// Warning reports 62XX or 63XX.
func (s Status) Warning() bool { return s.SW1() == 0x62 || s.SW1() == 0x63 }

// Tries returns X of 63CX, which after a PIN command is the number of tries left.
func (s Status) Tries() (n int, ok bool) {
	if s&0xFFF0 != 0x63C0 {
		return 0, false
	}
	return int(s & 0x0F), true
}

// Proactive returns the length of the proactive command that 91XX announces.
func (s Status) Proactive() (length int, ok bool) {
	if s.SW1() != 0x91 {
		return 0, false
	}
	return s.length(), true
}

// length reads SW2 as a length, where '00' is 256.
func (s Status) length() int { return orAll(int(s.SW2())) }

// row finds a fixed status word. For others it returns the zero row.
func (s Status) row() statusRow {
	for i := range statusTable {
		if statusTable[i].sw == s {
			return statusTable[i]
		}
	}
	return statusRow{}
}

// Meaning says in words what the status means.
func (s Status) Meaning() string {
	if text := s.row().text; text != "" {
		return text
	}
	if n, ok := s.Tries(); ok {
		return "not verified, " + triesLeft(n)
	}
	switch s.SW1() {
	case 0x61, 0x9F:
		return fmt.Sprintf("%d bytes of response waiting", s.length())
	case 0x6C:
		return fmt.Sprintf("wrong Le, the length is %d", s.length())
	case 0x91:
		return fmt.Sprintf("normal ending, proactive command of %d bytes pending", s.length())
	case 0x92:
		return "normal ending, with data transfer information"
	case 0x9E:
		return fmt.Sprintf("data download error, %d bytes of response waiting", s.length())
	case 0x67, 0x6B, 0x6D, 0x6E, 0x6F:
		return (s &^ 0xFF).Meaning()
	case 0x62, 0x63:
		return "unknown warning"
	}
	return "unknown status"
}

func triesLeft(n int) string {
	if n == 1 {
		return "1 try left"
	}
	return strconv.Itoa(n) + " tries left"
}

// Is reports whether target is the meaning of s.
func (s Status) Is(target error) bool {
	if n, ok := s.Tries(); ok {
		return target == ErrWrongPIN || n == 0 && target == ErrBlocked
	}
	switch s.SW1() {
	case 0x6C:
		return target == ErrWrongLength
	case 0x67, 0x6B, 0x6D, 0x6E:
		s &^= 0xFF
	}
	return target != nil && s.row().meaning == target
}

// Error returns the meaning and the code: "file not found (6A82)".
func (s Status) Error() string { return s.Meaning() + " (" + s.String() + ")" }

// String returns the code alone: "6A82".
func (s Status) String() string { return fmt.Sprintf("%04X", uint16(s)) }

// Format prints the code under numeric verbs such as %04X, and otherwise what
// Error returns.
func (s Status) Format(f fmt.State, verb rune) { codefmt.Format(f, verb, uint16(s), s.Error) }

// MarshalText returns the four hexadecimal digits.
func (s Status) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads four hexadecimal digits.
func (s *Status) UnmarshalText(text []byte) error {
	n, err := parseHex16("status word", string(text))
	if err == nil {
		*s = Status(n)
	}
	return err
}
