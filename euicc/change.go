package euicc

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/tlv"
)

const (
	// pollPause lies between two readings of a state that is expected to change.
	pollPause = 500 * time.Millisecond
	// refreshWait is how long a modem is given to act on the card's REFRESH.
	refreshWait = 5 * time.Second
)

// A change is one request that alters the card, on its way from the checks before it to
// the reading that confirms it.
type change struct {
	function tlv.Tag
	// prepare reads the card, applies the guards and returns the request's content.
	// With nil the card is as wanted, and nothing is sent.
	prepare func(context.Context, *session) ([]byte, error)
	// shows reads the card, and reports whether the change is there.
	shows func(context.Context, *session) (bool, error)
	// switches says that the card must restart afterwards, and refresh that it is to
	// ask its terminal for that.
	switches, refresh bool

	eid       string // of the card that got the request
	sent      bool
	doubt     error // why the card's verdict is not known; nil if it said "ok"
	confirmed bool
	restarted bool
}

// apply makes a change. It returns nil only if the card has shown the wanted state.
func (c *Card) apply(ctx context.Context, ch *change) error {
	err := whileBusy(ctx, func() error {
		return c.inSession(ctx, func(s *session) error { return c.submit(ctx, s, ch) })
	})
	if err != nil || !ch.sent {
		return err
	}
	// A status may be a plain refusal, which is no reason to reset the card.
	restartLater := isStatus(ch.doubt)
	if ch.switches && !ch.restarted && !restartLater && c.restart(ctx) {
		ch.restarted, ch.confirmed = true, false
	}
	if !ch.confirmed {
		if err := c.readBack(ctx, ch); err != nil {
			return err
		}
	}
	if ch.switches && !ch.restarted && restartLater {
		ch.restarted = c.restart(ctx)
	}
	if ch.restarted && c.inModem() {
		// The driver learns from this that its basic channel is gone too, and not from
		// the caller's next command, which would fail.
		_, _ = apdu.Send(ctx, c.holder(), apdu.GetStatus{Reply: apdu.ReplyNothing})
	}
	return nil
}

// submit sends the request. An error means that the card has not acted on it.
func (c *Card) submit(ctx context.Context, s *session, ch *change) (err error) {
	if ch.eid, err = s.eid(ctx); err != nil {
		return err
	}
	request, err := ch.prepare(ctx, s)
	if err == nil {
		err = ctx.Err()
	}
	if request == nil || err != nil {
		return err
	}
	result, err := s.result(ctx, ch.function, request)
	switch {
	case errors.Is(err, ErrToolkitBusy):
		return err
	case err == nil && result != es10.ResultOK:
		return resultError(result)
	}
	ch.sent, ch.doubt = true, err
	if ch.refresh && c.inModem() {
		c.watchForRestart(ctx, s)
	} else if !ch.switches && err == nil {
		ch.confirmed, _ = ch.shows(ctx, s) // if not, readBack tries again and says why
	}
	ch.restarted = s.ended
	return nil
}

// result sends a request whose response is a number.
func (s *session) result(ctx context.Context, function tlv.Tag, request []byte) (int, error) {
	content, err := s.call(ctx, function, request)
	if err != nil {
		return 0, err
	}
	value, _ := tlv.Find(content, es10.TagResult)
	result, ok := es10.Integer(value)
	if !ok {
		return 0, callerr.BadResponse("it has no result")
	}
	return result, nil
}

// watchForRestart keeps asking the ISD-R for a while. Many modems reset the card without
// a word, and the end of this session is then the only sign of it.
func (c *Card) watchForRestart(ctx context.Context, s *session) {
	for end := time.Now().Add(min(c.opts.Wait, refreshWait)); !s.ended; {
		_, err := s.eid(ctx)
		if fromOtherApplication(err) {
			s.ended = true // another application has the channel
		}
		if s.ended || linkIsGone(err) || !time.Now().Before(end) || pause(ctx, pollPause) != nil {
			return
		}
	}
}

var errOtherCard = errors.New("another eUICC answers in its place")

// readBack reads the card in new sessions, until it shows the change or the time is up.
func (c *Card) readBack(ctx context.Context, ch *change) error {
	start, waitedForModem := time.Now(), false
	for {
		err := c.inSession(ctx, func(s *session) error { return ch.check(ctx, s) })
		ch.restarted = ch.restarted || showsReset(err)
		switch waited := time.Since(start); {
		case ch.confirmed:
			ch.restarted = ch.restarted || waitedForModem
			return nil
		case err == nil && waited >= c.patience(ch):
			return ch.notShown()
		case err == nil:
			waitedForModem = true // only its restart can still bring the change
		case errors.Is(err, errOtherCard), waited >= c.opts.Wait:
			return ch.notRead(err)
		}
		if err := pause(ctx, min(pollPause, c.opts.Wait)); err != nil {
			return ch.notRead(err)
		}
		if linkIsGone(err) {
			c.reconnect(ctx, start.Add(c.opts.Wait))
		}
	}
}

func (ch *change) check(ctx context.Context, s *session) error {
	eid, err := s.eid(ctx)
	if err != nil {
		return err
	}
	if eid != ch.eid {
		return errOtherCard
	}
	ch.confirmed, err = ch.shows(ctx, s)
	return err
}

// patience is how long a card that shows the old state may still come to show the new.
// A switch with REFRESH takes effect only when the modem has acted on that.
func (c *Card) patience(ch *change) time.Duration {
	if ch.refresh && c.inModem() && !ch.restarted && ch.doubt == nil {
		return c.opts.Wait
	}
	return 0
}

func linkIsGone(err error) bool {
	return errors.Is(err, reader.ErrRemoved) || errors.Is(err, reader.ErrClosed) || errors.Is(err, reader.ErrTimeout)
}

func (c *Card) reconnect(ctx context.Context, deadline time.Time) {
	if c.opts.Reconnect == nil {
		return
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	if t, err := c.opts.Reconnect(ctx); err == nil {
		c.use(t)
	}
}

// notShown is the error for a card that shows the old state.
func (ch *change) notShown() error {
	switch {
	case isStatus(ch.doubt) && !showsReset(ch.doubt):
		return fmt.Errorf("%w: %w", ErrRefused, ch.doubt)
	case ch.doubt != nil:
		return fmt.Errorf("%w: the answer was lost (%w), and the eUICC shows no change; the request was not sent again", ErrUnconfirmed, ch.doubt)
	case ch.switches && !ch.restarted:
		return fmt.Errorf("%w: the eUICC agreed, but shows no change yet; it may need a power cycle", ErrUnconfirmed)
	}
	return fmt.Errorf("%w: the eUICC agreed, but shows no change", ErrUnconfirmed)
}

// notRead is the error for a card whose state could not be read.
func (ch *change) notRead(cause error) error {
	verdict := "the eUICC agreed, but"
	if ch.doubt != nil {
		verdict = fmt.Sprintf("the answer was lost (%v), and", ch.doubt)
	}
	if errors.Is(cause, ErrM2M) || errors.Is(cause, ErrNotEUICC) { // not so: it has answered before
		status, _ := errors.AsType[apdu.Status](cause)
		cause = status
	}
	if ch.switches {
		cause = fmt.Errorf("%w; the card may need a power cycle", cause)
	}
	return fmt.Errorf("%w: %s the state could not be read back: %w", ErrUnconfirmed, verdict, cause)
}
