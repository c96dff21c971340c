package modemcard

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/reader"
)

// A SessionModem opens logical channels to applications, and knows each by a handle.
// No session has the zero handle.
type SessionModem[H comparable] interface {
	// Open selects an application, by its AID or the start of it, on a new channel.
	Open(ctx context.Context, aid apdu.AID) (H, error)
	// Send passes a command whose class byte has channel 0.
	Send(ctx context.Context, session H, t TPDU) (apdu.Response, error)
	Close(ctx context.Context, session H) error
}

// Sessions gives each channel that the caller sees a session of the modem. SELECT by
// AID and MANAGE CHANNEL open and close them.
type Sessions[H comparable] struct {
	Modem SessionModem[H]
	// AID is where a session starts. If it is empty, sessions are opened to the USIM,
	// or else to the ISD-R, and go on to the MF.
	AID apdu.AID
	// WholeAID, if not nil, finds the AID of the card's first application, for a
	// modem or card that does not take the start of one. It may return nil.
	WholeAID func(context.Context) (apdu.AID, error)

	atMF         bool  // the AID is only a way in: go on to the MF
	orISDR       bool  // the ISD-R is a second way in
	usimRefusal  error // why that was taken
	listsNothing bool  // EF.DIR has no application, so no other mode reaches more
	handles      [apdu.MaxChannel + 1]H
	vacant       [apdu.MaxChannel + 1]bool // open for the caller, but without a session
	disowned     Disowned
}

// Start opens the session that the caller sees as the basic channel. Even if it
// fails, Release is to follow.
func (m *Sessions[H]) Start(ctx context.Context) error {
	if len(m.AID) != 0 {
		return m.openChannel(ctx, apdu.BasicChannel)
	}
	err := m.startInUSIM(ctx)
	if m.orISDR = true; Declined(err) && !errors.Is(err, reader.ErrUnsupported) { // the modem has sessions
		return m.openChannel(ctx, apdu.BasicChannel)
	}
	return err
}

func (m *Sessions[H]) startInUSIM(ctx context.Context) error {
	m.AID, m.atMF = apdu.AID(usimAID), true
	err := m.openChannel(ctx, apdu.BasicChannel)
	if !Refused(err) || m.WholeAID == nil {
		return err
	}
	aid, findErr := m.WholeAID(ctx)
	if findErr != nil && !Refused(findErr) {
		return findErr
	}
	if aid == nil {
		m.listsNothing = findErr == nil
		return err
	}
	m.AID = aid
	return m.openChannel(ctx, apdu.BasicChannel)
}

// Check is [Check] on the session that Start opened. An application that the caller
// has named need have no files, so it is not checked. Nor is an eUICC with no profile.
func (m *Sessions[H]) Check(ctx context.Context) error {
	if !m.atMF || m.listsNothing && m.usimRefusal != nil {
		return nil
	}
	if !m.isOpen(apdu.BasicChannel) {
		_, err := m.outOfReach()
		return err
	}
	return Check(ctx, func(ctx context.Context, t TPDU) (apdu.Response, error) {
		return m.send(ctx, apdu.BasicChannel, t)
	})
}

// Forget drops the sessions without closing them. That is for after a reset of the
// card, when their handles may be another's.
func (m *Sessions[H]) Forget() {
	clear(m.handles[:])
	clear(m.vacant[:])
}

func (m *Sessions[H]) isOpen(ch apdu.Channel) bool {
	var none H
	return m.handles[ch] != none
}

// openChannel leaves the channel where a card would, at the MF, unless the caller
// has named an application. If the way in does not lead there, the channel is vacant.
func (m *Sessions[H]) openChannel(ctx context.Context, ch apdu.Channel) error {
	err := m.enter(ctx, ch)
	if err != nil {
		return err
	}
	probe := statusCommand(apdu.ReplyNothing)
	if m.atMF {
		probe = SelectID(apdu.MasterFile, SelectNoData)
	}
	resp, err := m.send(ctx, ch, probe)
	if m.usimRefusal != nil && (Declined(err) || err == nil && !resp.SW.OK()) {
		return m.vacate(ctx, ch)
	}
	if _, alwaysCloses := m.Modem.(ChannelModem[H]); Declined(err) || err != nil && alwaysCloses { // nobody will use the session
		_ = m.closeSession(ctx, ch)
	}
	return err
}

// openSession replaces the channel's session, but only if the new one opens.
func (m *Sessions[H]) openSession(ctx context.Context, ch apdu.Channel, aid []byte) error {
	handle, err := m.Modem.Open(ctx, aid)
	if err != nil {
		return err
	}
	return m.replaceSession(ctx, ch, handle)
}

func (m *Sessions[H]) replaceSession(ctx context.Context, ch apdu.Channel, handle H) (err error) {
	if _, numbered := m.Modem.(ChannelModem[H]); numbered && slices.Contains(m.handles[:], handle) {
		m.Forget()
		m.handles[ch] = handle // for Release
		return fmt.Errorf("%w: it has given out a channel that was open", reader.ErrReset)
	}
	if m.handles[ch] != handle {
		err = m.closeSession(ctx, ch)
	}
	m.handles[ch], m.vacant[ch] = handle, false
	if Declined(err) {
		return nil
	}
	return err
}

func (m *Sessions[H]) closeSession(ctx context.Context, ch apdu.Channel) error {
	if m.vacant[ch] = false; !m.isOpen(ch) {
		return nil
	}
	var none H
	handle := m.handles[ch]
	m.handles[ch] = none
	err := m.Modem.Close(ctx, handle)
	if errors.Is(err, reader.ErrBusy) { // the session is still open
		m.handles[ch] = handle
	}
	return err
}

func (m *Sessions[H]) send(ctx context.Context, ch apdu.Channel, t TPDU) (apdu.Response, error) {
	resp, err := m.Modem.Send(ctx, m.handles[ch], t)
	if errors.Is(err, reader.ErrNoCard) {
		m.Forget()
	}
	return resp, err
}

// Exchange answers a command as a card would.
func (m *Sessions[H]) Exchange(ctx context.Context, t TPDU) (apdu.Response, error) {
	ch := t.Class().Channel()
	class, err := gpwire.OnChannel(t.Class(), apdu.BasicChannel)
	if err != nil || class.IsGSM() {
		return Answer(apdu.StatusUnknownClass)
	}
	t, m.disowned[ch] = t.WithClass(class), false
	if !m.isOpen(ch) {
		if ch != apdu.BasicChannel && !m.vacant[ch] {
			return Answer(apdu.StatusChannelNotSupported)
		}
		if needsNone := t.INS() == apdu.InsManageChannel || t.SelectsApplication(); !needsNone || !m.vacant[ch] {
			if err := m.openChannel(ctx, ch); err != nil {
				return apdu.Response{}, err
			}
		}
	}
	switch {
	case t.INS() == apdu.InsManageChannel:
		return m.ManageChannel(ctx, t)
	case t.SelectsApplication():
		return m.selectApplication(ctx, ch, t)
	case m.vacant[ch]:
		return m.outOfReach()
	}
	return m.pass(ctx, ch, t)
}

// pass sends a command, and after a refusal checks that the session still lives.
func (m *Sessions[H]) pass(ctx context.Context, ch apdu.Channel, t TPDU) (apdu.Response, error) {
	resp, err := m.send(ctx, ch, t)
	gone := err == nil && resp.SW == apdu.StatusChannelNotSupported
	if Declined(err) {
		probe, err := m.send(ctx, ch, statusCommand(apdu.ReplyNothing))
		gone = Declined(err) || probe.SW == apdu.StatusChannelNotSupported
	}
	if gone {
		_ = m.closeSession(ctx, ch) // in case only the card has forgotten it
		return apdu.Response{}, fmt.Errorf("%w: the modem's session with it is gone", reader.ErrReset)
	}
	return resp, err
}

// selectApplication opens a session for the application, as the standard intends.
// That gives neither the FCP nor the card's reason for a refusal, so for those
// the SELECT is passed on as well, which not every modem allows.
func (m *Sessions[H]) selectApplication(ctx context.Context, ch apdu.Channel, t TPDU) (apdu.Response, error) {
	if modem, ok := m.Modem.(ChannelModem[H]); ok {
		return m.selectOnNewChannel(ctx, modem, ch, t)
	}
	refused := m.openSession(ctx, ch, t.Data())
	switch {
	case refused != nil && !Declined(refused):
		return apdu.Response{}, refused
	case refused != nil && !m.isOpen(ch):
		return Answer(apdu.StatusFileNotFound)
	case refused == nil && t.P2() == SelectNoData:
		return Answer(apdu.StatusOK)
	}
	resp, err := m.pass(ctx, ch, t)
	switch {
	case !Declined(err):
		return resp, err
	case refused != nil: // perhaps the modem has only the one session
		send := func(ctx context.Context, t TPDU) (apdu.Response, error) { return m.pass(ctx, ch, t) }
		if resp, ok, err := SelectIfActive(ctx, send, t); ok || err != nil {
			return resp, err
		}
		return Answer(apdu.StatusFileNotFound)
	}
	resp, err = m.pass(ctx, ch, SelectID(apdu.CurrentADF, t.P2()))
	if Declined(err) || err == nil && !resp.SW.OK() && resp.SW.SW1() != 0x61 { // an applet has no ADF
		return Answer(apdu.StatusOK)
	}
	return resp, err
}

// ManageChannel answers MANAGE CHANNEL, whether or not the basic channel has a session.
func (m *Sessions[H]) ManageChannel(ctx context.Context, t TPDU) (apdu.Response, error) {
	target := apdu.Channel(t.P2())
	switch {
	case t.P1() == CloseChannel && target != apdu.BasicChannel && target <= apdu.MaxChannel:
		if !m.isOpen(target) && !m.vacant[target] {
			return Answer(apdu.StatusChannelNotSupported)
		}
		return apdu.Response{SW: apdu.StatusOK}, m.closeSession(ctx, target)
	case t.P1() != 0 || target != 0:
		return Answer(apdu.StatusIncorrectP1P2)
	}
	if err := m.disowned.Close(ctx, m.closeSession); err != nil {
		return apdu.Response{}, err
	}
	for ch := apdu.Channel(1); ch <= apdu.MaxChannel; ch++ {
		if m.isOpen(ch) || m.vacant[ch] {
			continue
		}
		if err := m.openChannel(ctx, ch); !Declined(err) {
			m.disowned[ch] = err != nil // the session may be open, and the caller does not learn of it
			return apdu.Response{Data: []byte{byte(ch)}, SW: apdu.StatusOK}, err
		}
		break
	}
	return Answer(apdu.StatusFunctionNotSupported)
}

// Release closes all sessions.
func (m *Sessions[H]) Release(ctx context.Context) error {
	var errs []error
	for ch := range apdu.MaxChannel + 1 {
		errs = append(errs, m.closeSession(ctx, ch))
	}
	return errors.Join(errs...)
}
