package qmi

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// modem is a control.Modem. It chooses between channels and file access.
type modem struct {
	*client
	mode        Mode
	application apdu.AID

	sessions   modemcard.Sessions[apdu.Channel]
	files      *modemcard.Files // nil unless they are the basic channel
	hadChannel bool             // the basic channel was a session before the reset
}

func (m *modem) Start(ctx context.Context, restarting bool) (card control.Card, err error) {
	if err := m.attach(ctx); err != nil {
		return card, err
	}
	slot, err := m.slotState(ctx)
	if err != nil {
		return card, err
	}
	if card.ATR, err = m.atr(ctx); err != nil {
		return card, err
	}
	m.sessions, m.files = modemcard.NewSessions(channels{m.client}, m.application, slot.usim), nil
	if m.mode == Files {
		err = m.startFiles(ctx, slot, "QMI's file access")
	} else {
		err = m.startAny(ctx, slot, restarting && m.hadChannel)
	}
	if err == nil {
		m.hadChannel = m.files == nil
	}
	if m.files != nil {
		card.Access = "file access"
	}
	return card, err
}

// startAny opens a channel, and in mode Auto falls back to file access.
func (m *modem) startAny(ctx context.Context, slot slotState, expectChannel bool) error {
	refusal := m.sessions.Start(ctx)
	opened := refusal == nil
	chosen := m.mode == Channels || len(m.application) > 0
	if opened && !chosen && slot.usim != nil {
		refusal = m.sessions.USIMRefusal() // the ISD-R is no way to a USIM
	}
	switch {
	case expectChannel && modemcard.Declined(refusal):
		return fmt.Errorf("%w: %v", reader.ErrBusy, refusal)
	case chosen:
		return refusal
	case refusal == nil:
		refusal = m.sessions.Check(ctx)
	}
	if !modemcard.Declined(refusal) {
		return refusal
	}
	err := m.startFiles(ctx, slot, fmt.Sprintf("the USIM cannot be used on a channel (%v), and QMI's file access", refusal))
	switch {
	case err == nil:
		return ignoreRefusal(m.sessions.Release(ctx))
	case !modemcard.Declined(err):
		return err
	case opened: // the channel still carries some commands
		return nil
	}
	return fmt.Errorf("no way to the card: %w; %w", refusal, err)
}

// startFiles makes file access the basic channel, if the modem has it.
func (m *modem) startFiles(ctx context.Context, slot slotState, name string) error {
	access := newFiles(m.client, slot)
	resp, err := access.Describe(ctx, modemcard.Path{modemcard.EFICCID})
	if err != nil {
		return err
	}
	if !resp.SW.OK() && !errors.Is(resp.SW, apdu.ErrFileNotFound) { // an eUICC with no profile lacks the file
		return fmt.Errorf("%w: the modem does not describe EF.ICCID: %w", reader.ErrUnsupported, resp.SW)
	}
	f, err := fcp.Parse(resp.Data)
	m.files = &modemcard.Files{Modem: access, Name: name, GSM: err == nil && f.Format == fcp.FormatGSM}
	m.files.Forget()
	return nil
}

// Exchange keeps logical channels within reach beside file access, since some modems open
// them only to applications that they do not use themselves.
func (m *modem) Exchange(ctx context.Context, t modemcard.TPDU) (apdu.Response, error) {
	switch {
	case m.files == nil:
		return m.sessions.Exchange(ctx, t)
	case m.mode == Files || m.files.GSM:
	case t.Class().Channel() != apdu.BasicChannel:
		return m.sessions.Exchange(ctx, t)
	case t.INS() == apdu.InsManageChannel:
		return m.sessions.ManageChannel(ctx, t)
	}
	return m.files.Exchange(ctx, t)
}

func (m *modem) Forget()                            { m.sessions.Forget() }
func (m *modem) Disown(t modemcard.TPDU, err error) { m.sessions.Disown(t, err) }
func (m *modem) Release(ctx context.Context) error  { return m.sessions.Release(ctx) }
