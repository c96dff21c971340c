package ef

import (
	"fmt"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (h Hex) Format(state fmt.State, verb rune) { codefmt.Format(state, verb, []byte(h), h.String) }
