package modemcard

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
)

// A TPDU is a header of five bytes, and any data for the card.
type TPDU []byte

const headerLen = 5

// ParseTPDU checks the length of a command.
func ParseTPDU(command []byte) (TPDU, error) {
	t := TPDU(command)
	if len(t) < headerLen || len(t.Data()) > 0 && len(t.Data()) != int(t.P3()) {
		return nil, fmt.Errorf("a command for a modem has 5 bytes, or 5 and as many as P3 says, not %d", len(t))
	}
	return t, nil
}

func (t TPDU) Class() apdu.Class     { return apdu.Class(t[0]) }
func (t TPDU) INS() apdu.Instruction { return apdu.Instruction(t[1]) }
func (t TPDU) P1() byte              { return t[2] }
func (t TPDU) P2() byte              { return t[3] }
func (t TPDU) P3() byte              { return t[4] }
func (t TPDU) Data() []byte          { return t[headerLen:] }

// WithClass returns a copy of t in another class.
func (t TPDU) WithClass(class apdu.Class) TPDU { return append(TPDU{byte(class)}, t[1:]...) }

// WithP3 returns a copy of t's header that asks for another length.
func (t TPDU) WithP3(p3 byte) TPDU { return append(t[:4:4], p3) }

// SelectsApplication reports a plain SELECT by AID: of the first occurrence, and
// not to end the application's session.
func (t TPDU) SelectsApplication() bool {
	return t.INS() == apdu.InsSelect && apdu.Selection(t.P1()) == apdu.ByAID && t.P2()&^SelectNoData == 0 &&
		len(t.Data()) > 0 && len(t.Data()) <= MaxAID
}

// Parameters of SELECT, MANAGE CHANNEL and the record commands (TS 102 221, 11.1.1.2,
// 11.1.17.2 and table 11.11).
const (
	SelectNoData = 0x0C
	CloseChannel = 0x80

	selectFCP      = 0x04
	previousRecord = 0x03
	absoluteRecord = 0x04
	recordModeMask = 0x07
)

// Files of the MF that the drivers need for themselves.
const (
	EFICCID apdu.FileID = 0x2FE2
	efDIR   apdu.FileID = 0x2F00
)

// MaxAID is the length of the longest AID.
const MaxAID = 16

// usimAID is how the AID of every USIM starts (TS 101 220, annex E).
const usimAID = "\xA0\x00\x00\x00\x87\x10\x02"

// SelectID returns a SELECT by identifier.
func SelectID(id apdu.FileID, p2 byte) TPDU {
	return TPDU{0, byte(apdu.InsSelect), byte(apdu.ByID), p2, 2, byte(id >> 8), byte(id)}
}

func statusCommand(reply apdu.StatusReply) TPDU {
	return TPDU{byte(apdu.ClassUICC), byte(apdu.InsStatus), 0, byte(reply), 0}
}

// Answer returns a status as the card's whole response.
func Answer(sw apdu.Status) (apdu.Response, error) { return apdu.Response{SW: sw}, nil }

// A Sender sends a command on one channel.
type Sender func(context.Context, TPDU) (apdu.Response, error)

// Query sends a command of the driver's own, and fetches a response that one GET
// RESPONSE can hold.
func (send Sender) Query(ctx context.Context, t TPDU) (apdu.Response, error) {
	resp, err := send(ctx, t)
	if err == nil && resp.SW.SW1() == 0x6C && len(t.Data()) == 0 {
		resp, err = send(ctx, t.WithP3(resp.SW.SW2()))
	}
	if err == nil && (resp.SW.SW1() == 0x61 || resp.SW.SW1() == 0x9F) {
		fetch := TPDU{0, byte(apdu.InsGetResponse), 0, 0, resp.SW.SW2()}
		if t.Class().IsGSM() {
			fetch = fetch.WithClass(t.Class())
		}
		return send(ctx, fetch)
	}
	return resp, err
}
