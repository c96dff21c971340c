package modem

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// newCGLA returns the mode that passes commands in the modem's sessions.
func newCGLA(a *at, aid apdu.AID) access {
	wholeAID := func(ctx context.Context) (apdu.AID, error) {
		return modemcard.FirstApplication(ctx, (&crsm{at: a}).runAnyLength)
	}
	return &modemcard.Sessions[string]{Modem: cgla{a}, AID: aid, WholeAID: wholeAID}
}

// cgla is the commands for sessions (TS 27.007, 8.45 and 8.46).
type cgla struct{ at *at }

func (m cgla) Open(ctx context.Context, aid apdu.AID) (handle string, err error) {
	var certain bool // a bare number may also be some unsolicited line
	err = m.at.command(ctx, "+CCHO", fmt.Sprintf(`"%X"`, []byte(aid)), func(line string) bool {
		h, named, ok := parseSession(line)
		if ok && (named || !certain) {
			handle, certain = h, named
		}
		return ok
	})
	return handle, err
}

// Send leaves channel 0 in the class byte, as the modem fills in the real one.
func (m cgla) Send(ctx context.Context, handle string, t tpdu) (apdu.Response, error) {
	return m.at.query(ctx, "+CGLA", handle+","+commandArgs(t))
}

func (m cgla) Close(ctx context.Context, handle string) error {
	return m.at.command(ctx, "+CCHC", handle, nil)
}
