package securechannel

import (
	"fmt"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (a Agreement) Format(state fmt.State, verb rune) {
	codefmt.Format(state, verb, uint8(a), a.String)
}

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (c Cipher) Format(state fmt.State, verb rune) { codefmt.Format(state, verb, uint8(c), c.String) }

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (i Integrity) Format(state fmt.State, verb rune) {
	codefmt.Format(state, verb, uint8(i), i.String)
}
