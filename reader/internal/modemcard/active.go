package modemcard

import (
	"bytes"
	"context"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// tagDFName holds the AID in a response to STATUS.
const tagDFName = 0x84

// SelectIfActive stands in for a SELECT by AID that the modem has refused. If the
// card says that this application is the channel's active one, '7FFF' reaches it.
// Otherwise ok is false.
func SelectIfActive(ctx context.Context, send Sender, t TPDU) (resp apdu.Response, ok bool, err error) {
	if active, err := activeAID(ctx, send); err != nil || !bytes.HasPrefix(active, t.Data()) {
		return apdu.Response{}, false, err
	}
	resp, err = send(ctx, SelectID(apdu.CurrentADF, t.P2()))
	return resp, true, err
}

// activeAID returns the AID of the channel's active application, or nil if the card or
// the modem does not tell.
func activeAID(ctx context.Context, send Sender) ([]byte, error) {
	resp, err := send.Query(ctx, statusCommand(apdu.ReplyAID))
	if err != nil && !Declined(err) {
		return nil, err
	}
	aid, _ := tlv.Find(resp.Data, tagDFName)
	return aid, nil
}
