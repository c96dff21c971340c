package conformance

import (
	"cmp"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/ef"
)

// An Identity says which card a report is about. It has no IMSI, because a report
// is handed on. A field is empty if the card or the link did not give it.
type Identity struct {
	ICCID string `json:"iccid,omitempty"`
	// ATR is in hexadecimal.
	ATR    string `json:"atr,omitempty"`
	Reader string `json:"reader,omitempty"`
}

const iccidLength = 10 // TS 102 221, 13.2

func identityOfLink(card Card) Identity {
	info := card.Conn.Info()
	return Identity{ATR: fmt.Sprintf("%X", info.ATR), Reader: cmp.Or(card.Reader, info.Name)}
}

// identify reads the ICCID, which stays empty if the card has none or refuses, and
// then resets the card.
func (t *T) identify() {
	s := t.setup()
	if s.selectPath(ef.ICCID.Path()).SW.OK() {
		if reply := s.Send(apdu.ReadBinary{Length: iccidLength}); reply.SW.OK() {
			t.iccid, _ = ef.ICCID.Decode(reply.Data)
		}
	}
	s.Reset()
}
