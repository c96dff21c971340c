package mbim

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// modem is a control.Modem.
type modem struct {
	channels    channels
	application apdu.AID
	sessions    modemcard.Sessions[apdu.Channel]
}

func newModem(f *function, application apdu.AID) *modem {
	const firstGroup = 1 << 16 // other programs count from 0 or 1
	return &modem{channels: channels{function: f, group: firstGroup + rand.Uint32N(1<<30)}, application: application}
}

func (m *modem) Start(ctx context.Context, restarting bool) (card control.Card, err error) {
	if err := m.channels.open(ctx); err != nil {
		return card, err
	}
	if err := m.channels.closeStrays(ctx); err != nil {
		return card, err
	}
	info, err := m.ask(ctx, getATR)
	if err != nil {
		return card, err
	}
	card.ATR, _ = info.part(1, 0) // the link works without it
	if info, err = m.ask(ctx, applicationList); err != nil {
		return card, err
	}
	m.sessions = modemcard.NewSessions(&m.channels, m.application, findUSIM(info))
	switch err = m.sessions.Start(ctx); {
	case hasStatus(err, statusNoSupport):
		err = fmt.Errorf("%w (this modem has no low-level UICC access: try its AT port)", err)
	case restarting && modemcard.Declined(err):
		err = fmt.Errorf("%w: %v", reader.ErrBusy, err)
	}
	return card, err
}

// ask sends a query that the driver can do without. It returns nil if the modem refuses.
func (m *modem) ask(ctx context.Context, op operation) (block, error) {
	info, err := m.channels.command(ctx, op, nil, control.Request{})
	if modemcard.Refused(err) && !errors.Is(err, reader.ErrNoCard) {
		return nil, nil
	}
	return info, err
}

// findUSIM returns the AID of the USIM that the modem uses, or else of the first in its
// application list, or nil.
func findUSIM(list block) (usim apdu.AID) {
	const countAt, activeAt, firstAt, typeUSIM = 1, 2, 4, 4
	for i := uint32(0); i < list.number(countAt); i++ {
		at := firstAt + 2*int(i)
		application, ok := list.part(at, at+1)
		if !ok {
			break
		}
		aid, _ := application.part(1, 2)
		if application.number(0) == typeUSIM && len(aid) <= modemcard.MaxAID && (usim == nil || i == list.number(activeAt)) {
			usim = apdu.AID(aid)
		}
	}
	return usim
}

func (m *modem) Exchange(ctx context.Context, t modemcard.TPDU) (apdu.Response, error) {
	return m.sessions.Exchange(ctx, t)
}

// Forget notes that channels may be left: what MBIM announces is not always a reset.
func (m *modem) Forget() {
	m.sessions.Forget()
	m.channels.strays = m.channels.everOpened
}

func (m *modem) Disown(t modemcard.TPDU, err error) { m.sessions.Disown(t, err) }
func (m *modem) Release(ctx context.Context) error  { return m.sessions.Release(ctx) }

func (m *modem) Leave(ctx context.Context) error {
	return errors.Join(m.channels.closeStrays(ctx), m.channels.close(ctx))
}
