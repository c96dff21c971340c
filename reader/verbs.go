package reader

import (
	"fmt"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (p Protocol) Format(state fmt.State, verb rune) {
	codefmt.Format(state, verb, uint8(p), p.String)
}
