package modemcard

import (
	"bytes"
	"context"

	"github.com/uicc/uicc/apdu"
)

// rid3GPP is how the AIDs of a USIM and an ISIM start (TS 101 220, annex E).
const rid3GPP = "\xA0\x00\x00\x00\x87"

// The directories that every card has under these identifiers (TS 102 221, 8.6).
const (
	dfTelecom apdu.FileID = 0x7F10
	dfGSM     apdu.FileID = 0x7F20
)

// A Tenant is the application that we have left active on a channel. If the card names
// another, it was reset, and the modem has opened that number for itself. The zero Tenant
// knows of no application.
type Tenant struct {
	aid []byte // as it was selected, so perhaps only its start
}

// Note follows an exchange on the channel. It keeps only applications of 3GPP: STATUS
// might disturb an applet.
func (n *Tenant) Note(t TPDU, resp apdu.Response, err error) {
	if t.INS() != apdu.InsSelect || err == nil && resp.SW == apdu.StatusFileNotFound {
		return
	}
	selected := err == nil && (resp.SW.OK() || resp.SW.SW1() == 0x61)
	switch {
	case selected && t.SelectsApplication() && bytes.HasPrefix(t.Data(), []byte(rid3GPP)):
		n.aid = bytes.Clone(t.Data())
	case apdu.Selection(t.P1()) == apdu.ByAID || mayNameApplication(t.Data()):
		n.aid = nil
	}
}

// mayNameApplication reports whether identifiers start with one that some cards give an ADF.
func mayNameApplication(ids []byte) bool {
	if len(ids) < 2 || ids[0] != 0x7F && ids[0] != 0xFF {
		return false
	}
	id := apdu.FileID(ids[0])<<8 | apdu.FileID(ids[1])
	return id != apdu.CurrentADF && id != dfTelecom && id != dfGSM
}

// Replaced asks the card whether another application is active on the channel. It is
// false if the card or the modem does not tell.
func (n *Tenant) Replaced(ctx context.Context, send Sender) (bool, error) {
	if n.aid == nil {
		return false, nil
	}
	active, err := activeAID(ctx, send)
	return len(active) > 0 && !bytes.HasPrefix(active, n.aid), err
}
