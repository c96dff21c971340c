package modem

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// csim passes commands with +CSIM. Unless it is shared, what the caller sends on
// the basic channel goes to a logical channel of our own.
type csim struct {
	at      *at
	lock    bool // hold the lock from Start to Release
	locked  bool
	relock  bool // a restart of the modem may have undone the lock
	shared  bool
	onBasic bool                      // a response may be waiting on the real basic channel
	own     apdu.Channel              // 0 while we have none
	others  [apdu.MaxChannel + 1]bool // those that the caller has opened

	tenant   modemcard.Tenant // of our own channel
	lastUsed time.Time        // when the last command ended

	disowned modemcard.Disowned
}

// restartTime is less than a modem takes to reset its card and open a channel for itself.
const restartTime = 500 * time.Millisecond

func (m *csim) Start(ctx context.Context) error {
	if m.lock {
		if err := m.at.command(ctx, "+CSIM", "1", nil); err != nil {
			return fmt.Errorf("lock the card: %w", err)
		}
		m.locked = true
	}
	if !m.shared {
		return m.openOwn(ctx)
	}
	_, err := m.send(ctx, modemcard.SelectID(apdu.MasterFile, modemcard.SelectNoData)) // any status shows that +CSIM works
	return err
}

// Check probes the channel that commands will go on. On the basic one, SELECT by AID
// is left out: it would disturb the modem, and selectShared can do without it.
func (m *csim) Check(ctx context.Context) error {
	if m.shared {
		return modemcard.Check(ctx, m.send)
	}
	if err := modemcard.Check(ctx, m.sendOwn); err != nil {
		return err
	}
	return modemcard.CheckSelectByAID(ctx, m.sendOwn)
}

// Forget drops the channels without closing them, as their numbers may be another's.
func (m *csim) Forget() {
	m.own, m.onBasic, m.relock = 0, false, m.locked
	clear(m.others[:])
	m.tenant = modemcard.Tenant{}
}

// sendOwn sends a command on our own channel.
func (m *csim) sendOwn(ctx context.Context, t tpdu) (apdu.Response, error) {
	class, err := gpwire.OnChannel(t.Class(), m.own)
	if err != nil {
		return modemcard.Answer(apdu.StatusUnknownClass)
	}
	resp, err := m.send(ctx, t.WithClass(class))
	m.tenant.Note(t, resp, err)
	return resp, err
}

// checkAfterPause fails with reader.ErrReset, and forgets the channels, if the modem has
// taken ours without a word. It asks the card only after a pause that left time for that.
func (m *csim) checkAfterPause(ctx context.Context) error {
	if m.own == 0 || time.Since(m.lastUsed) < restartTime {
		return nil
	}
	taken, err := m.tenant.Replaced(ctx, m.sendOwn)
	if taken {
		m.Forget()
		return fmt.Errorf("%w: the modem has taken our logical channel", reader.ErrReset)
	}
	return err
}

func (m *csim) send(ctx context.Context, t tpdu) (apdu.Response, error) {
	resp, err := m.at.query(ctx, "+CSIM", commandArgs(t))
	m.lastUsed = time.Now()
	if errors.Is(err, reader.ErrNoCard) {
		m.Forget()
	}
	return resp, err
}

// openOwn opens a channel, and checks that the modem lets commands through on it.
func (m *csim) openOwn(ctx context.Context) error {
	resp, err := modemcard.Sender(m.send).Query(ctx, tpdu{0, byte(apdu.InsManageChannel), 0, 0, 1})
	if err != nil {
		return err
	}
	if m.own = opened(resp); m.own == 0 {
		return fmt.Errorf("%w: the card gave no logical channel (%v)", reader.ErrUnsupported, resp.SW)
	}
	resp, err = m.sendOwn(ctx, modemcard.SelectID(apdu.MasterFile, modemcard.SelectNoData))
	if err == nil && !resp.SW.OK() {
		err = fmt.Errorf("%w: logical channel %d does not work (%v)", reader.ErrUnsupported, m.own, resp.SW)
	}
	if modemcard.Declined(err) {
		if err := m.closeChannel(ctx, m.own); err != nil && !modemcard.Declined(err) {
			return err
		}
		m.own = 0
	}
	return err
}

// opened returns the channel in a response to MANAGE CHANNEL, or 0.
func opened(resp apdu.Response) apdu.Channel {
	if !resp.SW.OK() || len(resp.Data) != 1 || apdu.Channel(resp.Data[0]) > apdu.MaxChannel {
		return 0
	}
	return apdu.Channel(resp.Data[0])
}

func (m *csim) closeChannel(ctx context.Context, ch apdu.Channel) error {
	_, err := m.send(ctx, tpdu{0, byte(apdu.InsManageChannel), modemcard.CloseChannel, byte(ch), 0})
	return err
}

func (m *csim) Exchange(ctx context.Context, t tpdu) (apdu.Response, error) {
	if m.relock {
		if err := m.at.command(ctx, "+CSIM", "1", nil); err != nil && !modemcard.Declined(err) {
			return apdu.Response{}, fmt.Errorf("lock the card: %w", err)
		}
		m.relock = false
	}
	if t.INS() != apdu.InsGetResponse { // any other command would discard the response
		if err := m.checkAfterPause(ctx); err != nil {
			return apdu.Response{}, err
		}
	}
	ch := t.Class().Channel()
	m.disowned[ch] = false
	switch {
	case t.INS() == apdu.InsManageChannel:
		return m.manageChannel(ctx, t)
	case ch != apdu.BasicChannel && ch == m.own: // which the caller has not opened
		return modemcard.Answer(apdu.StatusChannelNotSupported)
	case m.shared && t.Class() == apdu.ClassISO && t.SelectsApplication():
		return m.selectShared(ctx, t)
	case m.others[ch]:
		return m.unlessGone(m.send(ctx, t))
	case m.shared || ch != apdu.BasicChannel:
		return m.send(ctx, t)
	case t.Class().IsGSM(): // this is a UICC, and the class would land on the modem's channel
		return modemcard.Answer(apdu.StatusUnknownClass)
	case m.staysBasic(t):
		resp, err := m.send(ctx, t)
		m.onBasic = err == nil && (resp.SW.SW1() == 0x61 || resp.SW.Warning() || resp.SW.SW1() == 0x6C)
		return resp, err
	}
	m.onBasic = false
	if m.own == 0 {
		if err := m.openOwn(ctx); err != nil {
			return apdu.Response{}, err
		}
	}
	return m.unlessGone(m.sendOwn(ctx, t))
}

// unlessGone passes on the answer from a channel that was open. If the card says that it
// is not, the card was reset, and the other channels are gone too.
func (m *csim) unlessGone(resp apdu.Response, err error) (apdu.Response, error) {
	if err == nil && resp.SW == apdu.StatusChannelNotSupported {
		m.Forget()
		return apdu.Response{}, fmt.Errorf("%w: our logical channel is gone", reader.ErrReset)
	}
	return resp, err
}

// selectShared selects an application on the basic channel. Some modems forbid
// that, lest they lose their own.
func (m *csim) selectShared(ctx context.Context, t tpdu) (apdu.Response, error) {
	resp, err := m.send(ctx, t)
	if modemcard.Declined(err) {
		if resp, ok, err := modemcard.SelectIfActive(ctx, m.send, t); ok || err != nil {
			return resp, err
		}
	}
	return resp, err
}

// staysBasic reports whether a command exists only on the basic channel (TS
// 102 221, table 10.5), or fetches the response of one.
func (m *csim) staysBasic(t tpdu) bool {
	switch t.INS() {
	case apdu.InsTerminalProfile, apdu.InsEnvelope, apdu.InsFetch, apdu.InsTerminalResponse,
		apdu.InsSuspendUICC, apdu.InsExchangeCapabilities:
		return true
	}
	return t.INS() == apdu.InsGetResponse && m.onBasic
}

// manageChannel stays on the caller's channel, so that one opened from the basic
// channel starts at the MF. It notes what to close at the end.
func (m *csim) manageChannel(ctx context.Context, t tpdu) (apdu.Response, error) {
	target := apdu.Channel(t.P2())
	if m.own != 0 && (target == m.own || t.Class().Channel() == m.own) {
		return modemcard.Answer(apdu.StatusChannelNotSupported)
	}
	if t.P1() != modemcard.CloseChannel {
		if err := m.disowned.Close(ctx, m.closeOther); err != nil {
			return apdu.Response{}, err
		}
	}
	resp, err := m.send(ctx, t)
	m.onBasic = err == nil && resp.SW.SW1() == 0x61
	if ch := opened(resp); ch != 0 {
		m.others[ch] = true
	} else if err == nil && resp.SW.OK() && t.P1() == modemcard.CloseChannel && target <= apdu.MaxChannel {
		m.others[target] = false
	}
	return resp, err
}

// Disown takes in a failed command, after which callers may not close their channels.
func (m *csim) Disown(t tpdu, err error) { m.disowned.Note(t, err) }

// closeOther closes a channel, if the caller has opened it.
func (m *csim) closeOther(ctx context.Context, ch apdu.Channel) error {
	if !m.others[ch] {
		return nil
	}
	err := m.closeChannel(ctx, ch)
	if err == nil {
		m.others[ch] = false
	}
	return err
}

func (m *csim) Release(ctx context.Context) error {
	var errs []error
	_ = m.checkAfterPause(ctx) // channels that are not known to be another's are closed
	m.others[m.own], m.own = true, 0
	for ch := apdu.Channel(1); ch <= apdu.MaxChannel; ch++ {
		if m.others[ch] {
			m.others[ch] = false
			errs = append(errs, m.closeChannel(ctx, ch))
		}
	}
	if m.locked {
		err := m.at.command(ctx, "+CSIM", "0", nil)
		m.locked = errors.Is(err, errAnnouncedReset) // which kept it from being sent
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}
