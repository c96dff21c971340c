package apdu

import (
	"errors"
	"fmt"
	"io"
)

// Limits of the two length codings (ISO/IEC 7816-4, 5.1).
const (
	MaxShortData    = 255
	MaxShortNe      = 256
	MaxExtendedData = 65535
	MaxExtendedNe   = 65536
)

const headerLen = 4

var (
	// ErrMalformed means that bytes are not a valid APDU, or that a response
	// does not have the form that its command defines.
	ErrMalformed = errors.New("malformed")
	// ErrArgument means that a command was not built, because a field is out
	// of range. Nothing was sent.
	ErrArgument = errors.New("invalid argument")
)

func badArgument(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrArgument, fmt.Sprintf(format, args...))
}

func badResponse(format string, args ...any) error {
	return fmt.Errorf("%w response: %s", ErrMalformed, fmt.Sprintf(format, args...))
}

// inRange names the field if its value is outside lo to hi.
func inRange(field string, value, lo, hi int) error {
	if value < lo || value > hi {
		return badArgument("%s %d is not in %d to %d", field, value, lo, hi)
	}
	return nil
}

// checked returns cmd unless one of the checks has failed.
func checked(cmd Command, checks ...error) (Command, error) {
	for _, err := range checks {
		if err != nil {
			return Command{}, err
		}
	}
	return cmd, nil
}

// shortData checks a data field that must be present.
func shortData(field string, data []byte) error {
	if len(data) < 1 || len(data) > MaxShortData {
		return badArgument("%s has %d bytes, not 1 to %d", field, len(data), MaxShortData)
	}
	return nil
}

// orAll makes a length of 0 ask for all that there is: Le = '00'.
func orAll(length int) int {
	if length == 0 {
		return MaxShortNe
	}
	return length
}

// A Command is a command APDU (TS 102 221, 10.1). However it is printed or
// logged, PINs, resume tokens and data marked Secret are masked.
type Command struct {
	CLA    Class
	INS    Instruction
	P1, P2 byte
	Data   []byte
	// Ne is the most response data expected: 0 for none (no Le), 256 for
	// Le = '00', and up to 65536.
	Ne int
	// Secret asks traces to mask the data of the command and of its response.
	// Set it to read or write a key. PIN commands are masked without it.
	Secret bool
}

// Command returns c, so that a Command is a [Request].
func (c Command) Command() (Command, error) { return c, nil }

// Case returns the case of the command, 1 to 4 (TS 102 221, table 10.2).
func (c Command) Case() int {
	n := 1
	if c.Ne > 0 {
		n++
	}
	if len(c.Data) > 0 {
		n += 2
	}
	return n
}

// Extended reports whether the command needs extended length fields.
func (c Command) Extended() bool { return len(c.Data) > MaxShortData || c.Ne > MaxShortNe }

// AppendBinary appends the encoded command to b, with short length fields
// where they suffice. It does not allocate if b has room.
func (c Command) AppendBinary(b []byte) ([]byte, error) {
	if len(c.Data) > MaxExtendedData {
		return b, badArgument("command data has %d bytes, more than %d", len(c.Data), MaxExtendedData)
	}
	if err := inRange("Ne", c.Ne, 0, MaxExtendedNe); err != nil {
		return b, err
	}
	b = append(b, byte(c.CLA), byte(c.INS), c.P1, c.P2)
	extended := c.Extended()
	if extended {
		b = append(b, 0)
	}
	if n := len(c.Data); n > 0 {
		b = append(appendLength(b, n, extended), c.Data...)
	}
	if c.Ne > 0 {
		b = appendLength(b, c.Ne, extended)
	}
	return b, nil
}

// appendLength appends Lc or Le. The largest Ne of each coding wraps to zero.
func appendLength(b []byte, n int, extended bool) []byte {
	if extended {
		b = append(b, byte(n>>8))
	}
	return append(b, byte(n))
}

// MarshalBinary returns the encoded command.
func (c Command) MarshalBinary() ([]byte, error) {
	const longestLengths = 5
	return c.AppendBinary(make([]byte, 0, headerLen+longestLengths+len(c.Data)))
}

// ParseCommand decodes a short or extended command APDU without allocating.
// Data refers to b.
func ParseCommand(b []byte) (Command, error) {
	if len(b) < headerLen {
		return Command{}, fmt.Errorf("%w command: %d bytes, but the header alone has 4", ErrMalformed, len(b))
	}
	c := Command{CLA: Class(b[0]), INS: Instruction(b[1]), P1: b[2], P2: b[3]}
	body, width := b[headerLen:], 1
	if len(body) == 0 {
		return c, nil
	}
	if len(body) >= 3 && body[0] == 0 {
		body, width = body[1:], 2
	}
	if len(body) > width {
		lc := readLength(body[:width])
		body = body[width:]
		if lc == 0 || len(body) != lc && len(body) != lc+width {
			return Command{}, fmt.Errorf("%w command: Lc says %d bytes of data, but %d bytes follow it", ErrMalformed, lc, len(body))
		}
		c.Data, body = body[:lc:lc], body[lc:]
	}
	if len(body) > 0 {
		if c.Ne = readLength(body); c.Ne == 0 {
			c.Ne = 1 << (8 * width)
		}
	}
	return c, nil
}

func readLength(b []byte) int {
	if len(b) == 2 {
		return int(b[0])<<8 | int(b[1])
	}
	return int(b[0])
}

// String returns the name and bytes of the command, with secrets masked.
func (c Command) String() string {
	s := fmt.Sprintf("%v %02X%02X%02X%02X", c.Name(), byte(c.CLA), byte(c.INS), c.P1, c.P2)
	switch {
	case len(c.Data) == 0:
	case c.Secret || c.INS.CarriesSecret():
		s += fmt.Sprintf(" (%d secret bytes)", len(c.Data))
	default:
		s += fmt.Sprintf(" %X", c.Data)
	}
	if c.Ne > 0 {
		s += fmt.Sprintf(" Ne=%d", c.Ne)
	}
	return s
}

// Format prints what String returns, whatever the verb.
func (c Command) Format(f fmt.State, _ rune) { io.WriteString(f, c.String()) }

// MarshalText returns what String does, for slog and JSON. MarshalBinary gives
// the bytes.
func (c Command) MarshalText() ([]byte, error) { return []byte(c.String()), nil }
