package follow

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// AsksForHiddenInput reports whether command details are those of a GET INPUT whose
// answer must not be revealed, as for a PIN (TS 102 223, 8.6).
func AsksForHiddenInput(details []byte) bool {
	const getInput, hidden = 0x23, 0x04
	return len(details) >= 3 && details[1] == getInput && details[2]&hidden != 0
}

// hiddenInputAt returns where the hidden input may start in the data of a TERMINAL
// RESPONSE: after the objects that every response has, and the header of a text string.
func (c *command) hiddenInputAt() int {
	const tagDetails, tagResult, tagText = 0x01, 0x03, 0x0D
	if c.INS != apdu.InsTerminalResponse {
		return nothingSecret
	}
	r := tlv.NewComprehensionReader(c.Data)
	if !r.Next() || r.Tag() != tagDetails || !AsksForHiddenInput(r.Value()) {
		return nothingSecret
	}
	const headerLen = 2 // or more, which only hides more
	at := headerLen + len(r.Value())
	for r.Next() && r.Tag() <= tagResult {
		at += headerLen + len(r.Value())
	}
	if r.Err() == nil && r.Tag() == tagText {
		at += headerLen
	}
	return at
}
