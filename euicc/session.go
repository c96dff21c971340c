package euicc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/tlv"
)

// releaseWait bounds giving the channel back, which happens even if the context has ended.
const releaseWait = 5 * time.Second

// A session is the ISD-R, selected on a channel that nobody else uses meanwhile.
type session struct {
	apdu.Lease
	blockSize int
	// answered says that the ISD-R has answered a request.
	answered bool
	// ended says that the card was reset. The channel may be the modem's by now, so
	// nothing more is sent on it, and it is not closed.
	ended bool
}

// inSession selects the ISD-R, runs work, and leaves the card's channels as they were.
func (c *Card) inSession(ctx context.Context, work func(*session) error) error {
	if err := c.opts.Validate(); err != nil {
		return err
	}
	if err := c.introduce(ctx); err != nil {
		return err
	}
	own, err := apdu.OpenChannel(ctx, c.holder())
	if err == nil {
		// Some modems take one more channel to select an application, and may have none left.
		if err := c.onChannel(ctx, own, work); !errors.Is(err, ErrNotEUICC) || !c.inModem() {
			return err
		}
	} else if !apdu.Refused(err) {
		return err
	}
	return c.onBorrowedChannel(ctx, work)
}

func (c *Card) newSession() *session {
	return &session{blockSize: min(cmp.Or(c.opts.BlockSize, apdu.MaxShortData), apdu.LinkOf(c.holder()).MaxData)}
}

// onChannel runs work on a channel of our own, and closes that.
func (c *Card) onChannel(ctx context.Context, own *apdu.LogicalChannel, work func(*session) error) (err error) {
	s := c.newSession()
	defer s.release(ctx, own.Close)
	if s.Lease, err = own.Hold(ctx); err != nil {
		return err
	}
	defer s.Release()
	if err := s.selectISDR(ctx, c.opts.AID); err != nil {
		return err
	}
	return work(s)
}

// onBorrowedChannel runs work on the caller's channel, and puts its application back.
func (c *Card) onBorrowedChannel(ctx context.Context, work func(*session) error) (err error) {
	s := c.newSession()
	if s.Lease, err = c.holder().Hold(ctx); err != nil {
		return err
	}
	defer s.Release()
	active, err := apdu.Do(ctx, s, apdu.GetStatus{Reply: apdu.ReplyAID})
	if err != nil && !apdu.Refused(err) {
		return err
	}
	if err := s.selectISDR(ctx, c.opts.AID); err != nil {
		return err
	}
	defer s.release(ctx, func(ctx context.Context) error { return s.leaveFor(ctx, active) })
	return work(s)
}

// release gives a channel back. A failure changes nothing about the call's result, and
// the next call meets its cause.
func (s *session) release(ctx context.Context, giveBack func(context.Context) error) {
	if !s.ended {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseWait)
		defer cancel()
		_ = giveBack(ctx)
	}
}

// leaveFor selects an application in place of the ISD-R, which would take the commands
// for files. The USIM stands in if none was active.
func (s *session) leaveFor(ctx context.Context, aid apdu.AID) error {
	const usim = "\xA0\x00\x00\x00\x87\x10\x02"
	if len(aid) == 0 {
		aid = apdu.AID(usim)
	}
	_, err := apdu.Send(ctx, s, apdu.Select{By: apdu.ByAID, AID: aid, NoData: true})
	return err
}

func (s *session) selectISDR(ctx context.Context, aid apdu.AID) error {
	_, err := s.send(ctx, gpwire.Select(aid))     // an ISD-R has an FCI, and no FCP
	if errors.Is(err, apdu.StatusIncorrectP1P2) { // from a card or modem that knows only TS 102 221
		_, err = apdu.Send(ctx, s, apdu.Select{By: apdu.ByAID, AID: aid, NoData: true})
	}
	switch {
	case errors.Is(err, apdu.StatusConditionsNotSatisfied):
		return fmt.Errorf("%w: %w", ErrM2M, err)
	case isStatus(err) && !s.ended && !errors.Is(err, ErrToolkitBusy) && !errors.Is(err, apdu.StatusSecureChannelRequired):
		return fmt.Errorf("%w: select %v: %w", ErrNotEUICC, aid, err)
	case err != nil:
		return fmt.Errorf("select the ISD-R: %w", err)
	}
	return nil
}

// call sends a request in blocks, and returns the content of its response.
func (s *session) call(ctx context.Context, function tlv.Tag, content []byte) (response []byte, err error) {
	for _, cmd := range gpwire.StoreData(tlv.Append(nil, function, content), s.blockSize, true) {
		if response, err = s.send(ctx, cmd); err != nil {
			break
		}
	}
	switch {
	case errors.Is(err, apdu.StatusConditionsNotSatisfied) && !s.answered:
		return nil, fmt.Errorf("%w: %w", ErrM2M, err)
	case fromOtherApplication(err) && !s.answered:
		return nil, fmt.Errorf("%w: the application takes no STORE DATA: %w", ErrNotEUICC, err)
	case err != nil:
		return nil, err
	}
	s.answered = true
	if content, err = tlv.Find(response, function); err != nil {
		return nil, callerr.BadResponse("%v", err)
	}
	return content, nil
}

// send returns the whole response to a command.
func (s *session) send(ctx context.Context, cmd apdu.Command) ([]byte, error) {
	resp, err := gpwire.Exchange(ctx, s, cmd)
	if err == nil {
		err = resp.Err()
	}
	s.ended = s.ended || showsReset(err)
	switch {
	case errors.Is(err, apdu.StatusToolkitBusy):
		return nil, fmt.Errorf("%w (%s)", ErrToolkitBusy, resp.SW.String())
	case err != nil:
		return nil, err
	}
	return resp.Data, nil
}

// fromOtherApplication reports a status with which no ISD-R answers a request.
func fromOtherApplication(err error) bool {
	return errors.Is(err, apdu.StatusUnknownInstruction) || errors.Is(err, apdu.StatusUnknownClass)
}

// showsReset reports an error after which the card's channels are closed.
func showsReset(err error) bool {
	return errors.Is(err, reader.ErrReset) || errors.Is(err, reader.ErrNoCard) || errors.Is(err, reader.ErrRemoved) ||
		errors.Is(err, apdu.StatusChannelNotSupported)
}

// whileBusy repeats try, a few times, while the card answers that its toolkit is busy.
// Such an answer says that nothing was done. The card is free during the pauses, so that
// its toolkit can be served.
func whileBusy(ctx context.Context, try func() error) error {
	const tries, firstPause = 5, 250 * time.Millisecond
	for n := 0; ; n++ {
		err := try()
		if !errors.Is(err, ErrToolkitBusy) {
			return err
		}
		if n+1 == tries {
			return fmt.Errorf("%w, after %d tries", err, tries)
		}
		if err := pause(ctx, firstPause<<n); err != nil {
			return err
		}
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
