package modemcard

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/reader"
)

// A ChannelModem is a SessionModem whose handles are the card's channels, and which tells
// what the card said when it opened one. Where the card refused, its error wraps that
// [apdu.Status]. Its Close reaches the modem even if the context has ended.
type ChannelModem[H comparable] interface {
	SessionModem[H]
	// Select is Open with the P2 of a SELECT, which the modem need not heed, and the
	// response, whose data it may leave out.
	Select(ctx context.Context, aid apdu.AID, p2 byte) (H, apdu.Response, error)
}

// ErrNoChannel is a refusal to open a session because all channels are in use.
var ErrNoChannel = errors.New("no logical channel is free")

// NewSessions returns sessions that start in an application. If that is empty, they go
// on to the MF from the USIM, or else from the ISD-R. usim is the USIM's whole AID, or
// nil if it is not known.
func NewSessions[H comparable](modem ChannelModem[H], application, usim apdu.AID) Sessions[H] {
	if len(application) > 0 {
		return Sessions[H]{Modem: modem, AID: application}
	}
	if len(usim) == 0 {
		usim = apdu.AID(usimAID)
	}
	return Sessions[H]{Modem: modem, AID: usim, orISDR: true, atMF: true}
}

// USIMRefusal returns why the latest channel was opened to the ISD-R, or nil if it was not.
func (m *Sessions[H]) USIMRefusal() error { return m.usimRefusal }

// enter opens a session in the application where sessions start, or else in the ISD-R.
func (m *Sessions[H]) enter(ctx context.Context, ch apdu.Channel) error {
	m.usimRefusal = nil
	err := m.openSession(ctx, ch, m.AID)
	if !Declined(err) || !m.orISDR || errors.Is(err, ErrNoChannel) {
		return err
	}
	isdrErr := m.openSession(ctx, ch, []byte(es10.AID)) // which an eUICC has even with no profile
	if Declined(isdrErr) {
		return err
	}
	m.usimRefusal = err
	return isdrErr
}

// vacate closes a channel's session, and leaves the channel open for the caller. Its next
// command opens another.
func (m *Sessions[H]) vacate(ctx context.Context, ch apdu.Channel) error {
	if err := m.closeSession(ctx, ch); err != nil && !Declined(err) {
		return err
	}
	m.vacant[ch] = true
	return nil
}

// Disown takes in a failed command, after which callers may not close their channels.
func (m *Sessions[H]) Disown(t TPDU, err error) { m.disowned.Note(t, err) }

// outOfReach answers a command for which only the ISD-R opens, and does not lead to the MF.
func (m *Sessions[H]) outOfReach() (apdu.Response, error) {
	if errors.Is(m.usimRefusal, apdu.ErrFileNotFound) { // the eUICC has no profile
		return Answer(apdu.StatusFileNotFound)
	}
	return apdu.Response{}, fmt.Errorf("%w: only the ISD-R is in reach, and not the USIM: %v", reader.ErrUnsupported, m.usimRefusal)
}

// selectOnNewChannel is a SELECT by AID through a ChannelModem.
func (m *Sessions[H]) selectOnNewChannel(ctx context.Context, modem ChannelModem[H], ch apdu.Channel, t TPDU) (apdu.Response, error) {
	handle, resp, err := modem.Select(ctx, t.Data(), t.P2())
	if errors.Is(err, ErrNoChannel) && m.isOpen(ch) {
		if resp, err := m.pass(ctx, ch, t); !Declined(err) {
			return resp, err
		}
		// The modem wants a new channel for each application, so ours has to make room.
		if err := m.vacate(ctx, ch); err != nil {
			return apdu.Response{}, err
		}
		handle, resp, err = modem.Select(ctx, t.Data(), t.P2())
	}
	if sw, ok := errors.AsType[apdu.Status](err); ok {
		return Answer(sw)
	}
	if err == nil {
		err = m.replaceSession(ctx, ch, handle)
	}
	switch {
	case err != nil:
		return apdu.Response{}, err
	case t.P2() == SelectNoData:
		resp.Data = nil
	case len(resp.Data) == 0:
		if again, err := m.pass(ctx, ch, t); !Declined(err) {
			return again, err
		}
	}
	resp.SW = cmp.Or(resp.SW, apdu.StatusOK)
	return resp, nil
}
