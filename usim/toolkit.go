package usim

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/uicc/uicc/apdu"
)

// maxProactive bounds the proactive commands that one call serves.
const maxProactive = 256

// A ProactiveHandler carries out a command from the card, and returns the result. It
// runs while the card is free, so it may use the Card.
type ProactiveHandler func(ctx context.Context, cmd ProactiveCommand) ProactiveResult

// toolkit is the state of the proactive side of a card.
type toolkit struct {
	pending atomic.Int32 // the length from the last 91XX, or 0
	serving atomic.Bool
	// refreshes counts REFRESH commands, after which every channel must forget.
	refreshes atomic.Uint64
	handler   atomic.Pointer[ProactiveHandler]
	// unsentResponse sends a TERMINAL RESPONSE whose context ended before it could go out.
	// The card's toolkit is busy until it is sent. Guarded by serving.
	unsentResponse atomic.Pointer[func(context.Context) error]
}

// noteStatus follows whether a proactive command waits (TS 102 221, 7.4.2).
func (t *toolkit) noteStatus(cmd apdu.Command, sw apdu.Status) {
	if length, ok := sw.Proactive(); ok && cmd.INS != apdu.InsFetch {
		t.pending.Store(int32(length))
	} else if sw == apdu.StatusOK || cmd.INS == apdu.InsFetch {
		t.pending.Store(0)
	}
}

// HandleProactive sets the handler for proactive commands, or with nil removes it.
// Whenever a call leaves the card announcing one (91XX), the Card fetches it, calls
// the handler and sends the TERMINAL RESPONSE, before that call returns.
//
// Only [Card.TerminalProfile], [Card.Envelope] and [Card.Poll] return an error of such
// a session. Other calls report on their own work alone. If the context ends while the
// handler runs, the card gets the result after the next call.
func (c *Card) HandleProactive(handler ProactiveHandler) { c.toolkit.handler.Store(&handler) }

// ProactivePending reports whether the card's last answer announced a proactive
// command, and its length.
func (c *Card) ProactivePending() (length int, ok bool) {
	length = int(c.toolkit.pending.Load())
	return length, length > 0
}

// TerminalProfile tells the card which toolkit facilities the terminal has (TS 102 223,
// 5.2). Until then, a card sends no proactive command.
func (c *Card) TerminalProfile(ctx context.Context, profile []byte) error {
	return c.toolkitCall(ctx, "send the terminal profile", func(s *session) error {
		return s.send(ctx, apdu.TerminalProfile{Profile: profile})
	})
}

// TerminalCapability tells the card about the terminal (TS 102 221, 11.1.19). Send it
// before any application is selected, and only if the FCP of the MF asks for it.
func (c *Card) TerminalCapability(ctx context.Context, capability apdu.TerminalCapability) error {
	_, err := askCard(ctx, c, "send the terminal capability", func(s *session) (apdu.Response, error) {
		return apdu.Send(ctx, s, capability)
	})
	return err
}

// Envelope passes an encoded BER-TLV object to the card's toolkit (TS 102 223, 7), and
// returns the answer, which may come with a warning. If the toolkit is busy, the error
// matches apdu.ErrToolkitBusy and the caller may try again later.
func (c *Card) Envelope(ctx context.Context, object []byte) ([]byte, error) {
	var answer []byte
	err := c.toolkitCall(ctx, "send an envelope", func(s *session) (err error) {
		answer, err = apdu.Do(ctx, s, apdu.Envelope{Data: object})
		return err
	})
	return answer, err
}

// Poll sends STATUS, which gives an idle card the chance to announce a proactive
// command, and shows that it is still there (TS 102 221, 14.5.2 and 14.6.2).
func (c *Card) Poll(ctx context.Context) error {
	return c.toolkitCall(ctx, "poll the card", func(s *session) error {
		_, err := s.status(ctx, apdu.GetStatus{Reply: apdu.ReplyNothing})
		return err
	})
}

// Fetch gets the proactive command that waits, for a terminal without a handler. Answer
// it with [Card.TerminalResponse], even if the error matches apdu.ErrMalformed.
func (c *Card) Fetch(ctx context.Context) (ProactiveCommand, error) {
	var cmd ProactiveCommand
	err := c.withSession(ctx, func(s *session) error {
		length, _ := c.ProactivePending()
		data, err := apdu.Do(ctx, s, apdu.Fetch{Length: length})
		if err == nil {
			cmd, err = ParseProactiveCommand(data)
		}
		if cmd.Type == Refresh {
			c.toolkit.refreshes.Add(1)
		}
		return err
	})
	if err != nil {
		return cmd, fmt.Errorf("fetch a proactive command: %w", err)
	}
	return cmd, nil
}

// TerminalResponse answers a proactive command (TS 102 223, 6.8).
func (c *Card) TerminalResponse(ctx context.Context, cmd ProactiveCommand, result ProactiveResult) error {
	err := c.withSession(ctx, func(s *session) error {
		return s.send(ctx, apdu.TerminalResponse{Data: result.encode(cmd)})
	})
	if err != nil {
		return fmt.Errorf("answer %v: %w", cmd.Type, err)
	}
	return nil
}

// toolkitCall is the frame of a call that is made to start a proactive session. Unlike
// other calls, it returns the error of that session too.
func (c *Card) toolkitCall(ctx context.Context, doing string, f func(*session) error) error {
	if err := c.withSession(ctx, f); err != nil {
		return fmt.Errorf("%s: %w", doing, err)
	}
	return c.serveProactive(ctx)
}

func (c *Card) serveProactive(ctx context.Context) error {
	t := c.toolkit
	handler := t.handler.Load()
	if handler == nil || *handler == nil || t.pending.Load() == 0 && t.unsentResponse.Load() == nil || t.serving.Swap(true) {
		return nil
	}
	defer t.serving.Store(false)
	if err := t.sendUnsentResponse(ctx); err != nil {
		return err
	}
	for served := 0; t.pending.Load() != 0; served++ {
		if served == maxProactive {
			return fmt.Errorf("the proactive session did not end after %d commands", maxProactive)
		}
		result := ProactiveResult{Code: ResultDataNotUnderstood}
		cmd, err := c.Fetch(ctx)
		switch {
		case err == nil:
			result = (*handler)(ctx, cmd)
		case !errors.Is(err, apdu.ErrMalformed):
			return err
		}
		respond := func(ctx context.Context) error { return c.TerminalResponse(ctx, cmd, result) }
		t.unsentResponse.Store(&respond)
		if err := t.sendUnsentResponse(ctx); err != nil {
			return err
		}
	}
	return nil
}

// sendUnsentResponse sends the TERMINAL RESPONSE that waits, if any. It never sends one twice.
func (t *toolkit) sendUnsentResponse(ctx context.Context) error {
	if t.unsentResponse.Load() == nil {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("answer a proactive command: %w", err)
	}
	return (*t.unsentResponse.Swap(nil))(ctx)
}
