package fcp

import (
	"fmt"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (f Format) Format(state fmt.State, verb rune) { codefmt.Format(state, verb, uint8(f), f.String) }

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (s Structure) Format(state fmt.State, verb rune) {
	codefmt.Format(state, verb, uint8(s), s.String)
}

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (l LifeCycle) Format(state fmt.State, verb rune) {
	codefmt.Format(state, verb, uint8(l), l.String)
}

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (c Clock) Format(state fmt.State, verb rune) { codefmt.Format(state, verb, uint8(c), c.String) }

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (c Characteristics) Format(state fmt.State, verb rune) {
	codefmt.Format(state, verb, uint8(c), c.String)
}

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (o Operation) Format(state fmt.State, verb rune) {
	codefmt.Format(state, verb, uint16(o), o.String)
}

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (u Usage) Format(state fmt.State, verb rune) { codefmt.Format(state, verb, uint8(u), u.String) }
