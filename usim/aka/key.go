package aka

import (
	"fmt"
	"io"
)

const masked = "****"

// A Key is K, OP, OPc, CK or IK. It prints as a mask; key[:] gives its bytes.
type Key [16]byte

// Format prints a mask, whatever the verb.
func (Key) Format(f fmt.State, _ rune) { io.WriteString(f, masked) }

// MarshalText returns a mask.
func (Key) MarshalText() ([]byte, error) { return []byte(masked), nil }

// A GSMKey is Kc. It prints as a mask; key[:] gives its bytes.
type GSMKey [8]byte

// Format prints a mask, whatever the verb.
func (GSMKey) Format(f fmt.State, _ rune) { io.WriteString(f, masked) }

// MarshalText returns a mask.
func (GSMKey) MarshalText() ([]byte, error) { return []byte(masked), nil }
