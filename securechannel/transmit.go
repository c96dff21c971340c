package securechannel

import (
	"context"
	"errors"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/grace"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/wire/gpwire"
)

const (
	// maxRepeats is how often one block is sent or asked for again.
	maxRepeats = 3
	// gracePeriod is the time that tidying up has after the caller's context has ended.
	gracePeriod = 2 * time.Second
)

// withGrace returns a context that ends a little later than ctx.
func withGrace(ctx context.Context) (context.Context, context.CancelFunc) {
	return grace.After(ctx, gracePeriod)
}

// Transmit sends a command through the secure channel, and returns the response
// once it is verified. Every error is a [*TransactError].
//
// A block is repeated at most 3 times, when the card asks for it or its own is
// malformed. The command as a whole is never sent twice. A transaction that
// fails halfway is aborted, which may take 2 seconds more than ctx allows.
func (s *Session) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	run := transfer{Session: s}
	resp, err := run.do(ctx, cmd)
	if err == nil {
		return resp, nil
	}
	if s.unfinished && run.x != nil {
		ctx, cancel := withGrace(ctx)
		defer cancel()
		_ = s.abort(ctx) // if it fails, the next transaction starts with it
	}
	run.failure.Err, run.failure.unproven = err, !s.proven
	return apdu.Response{}, &run.failure
}

func (s *Session) abort(ctx context.Context) error {
	cmd, err := Transact{Session: s.number, Abort: true}.Command()
	if err == nil {
		_, err = s.card.Transmit(ctx, cmd)
	}
	s.unfinished = err != nil
	return err
}

// A transfer is one run of Transmit.
type transfer struct {
	*Session
	x       *Transaction
	failure TransactError
}

func (t *transfer) do(ctx context.Context, cmd apdu.Command) (resp apdu.Response, err error) {
	if err := ctx.Err(); err != nil {
		return resp, err
	}
	if cmd.INS == apdu.InsManageChannel && !t.platform {
		return resp, because(apdu.ErrArgument, "logical channels cannot be managed inside an application's secure channel, only inside the platform's")
	}
	if channel := apdu.LinkOf(t.card).Channel; channel != apdu.BasicChannel {
		if cmd.CLA, err = gpwire.OnChannel(cmd.CLA, channel); err != nil {
			return resp, err
		}
	}
	if t.unfinished {
		if err := t.abort(ctx); err != nil {
			return resp, err
		}
	}
	if t.x, err = t.Begin(cmd); err != nil {
		return resp, err
	}
	t.unfinished, t.proactive = true, false
	for _, block := range t.x.Blocks {
		if err := ctx.Err(); err != nil {
			return resp, err
		}
		t.failure.MayHaveRun = block.Remaining == 0
		// Data that the card announces before it has the whole command waits.
		if _, err := t.exchange(ctx, block); err != nil {
			return resp, err
		}
	}
	return t.receive(ctx)
}

// exchange sends one TRANSACT DATA, and again if the card asks for it.
func (t *transfer) exchange(ctx context.Context, block Transact) (apdu.Response, error) {
	cmd, err := block.Command()
	if err != nil {
		return apdu.Response{}, err
	}
	for range 1 + maxRepeats {
		resp, err := t.card.Transmit(ctx, cmd)
		if err != nil {
			return resp, err
		}
		if resp.SW&^scwire.Flags != scwire.Ongoing {
			return resp, t.refused(resp.SW)
		}
		t.proactive = t.proactive || resp.SW&scwire.Proactive != 0
		if resp.SW&scwire.Resend == 0 {
			return resp, nil
		}
	}
	return apdu.Response{}, because(ErrProtocol, "it asked for one block again more than %d times", maxRepeats)
}

// refused gives the meaning of a status other than '92XX'.
func (t *transfer) refused(sw apdu.Status) error {
	t.failure.Status = sw
	switch sw {
	case apdu.StatusAssociationExpired, apdu.StatusChannelNotSupported: // the second, after a reset
		t.unfinished = false
		return ErrExpired
	case apdu.StatusNoSpace:
		t.unfinished = false
		return ErrAborted
	case apdu.StatusAuthenticationError:
		return ErrIntegrity
	}
	return ErrProtocol
}

// receive fetches blocks until the blob has the length that it declares, which
// the assembler bounds.
func (t *transfer) receive(ctx context.Context) (apdu.Response, error) {
	fetch, repeats := t.x.Fetch, 0
	for {
		block, err := t.exchange(ctx, fetch)
		if err != nil {
			return apdu.Response{}, err
		}
		resp, done, err := t.x.Receive(block.Data)
		if errors.Is(err, scwire.ErrBlock) && repeats < maxRepeats {
			// With no data at all there is nothing to retransmit: the card is not ready.
			fetch.Retransmit = fetch.Retransmit || len(block.Data) > 0
			repeats++
			continue
		}
		fetch.Retransmit, repeats = false, 0

		// A status that names another session says nothing about this one.
		ours, pending := scwire.StatusSession(block.SW.SW2()) == t.number, block.SW&scwire.Pending != 0
		switch {
		case err != nil:
			return apdu.Response{}, err
		case done && ours && pending:
			return apdu.Response{}, because(ErrProtocol, "it announced more data after the end of the response")
		case done:
			t.unfinished = false
			return resp, nil
		case ours && !pending:
			return apdu.Response{}, because(ErrProtocol, "the response ended early")
		}
	}
}
