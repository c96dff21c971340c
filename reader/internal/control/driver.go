package control

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
	"github.com/uicc/uicc/reader/internal/stream"
)

const (
	// restartWait is how long a card may take to come back after a reset.
	restartWait  = 10 * time.Second
	restartPause = 200 * time.Millisecond
	// maxResets bounds the attempts on a card that is reset again while we start.
	maxResets = 4
	// releaseWait is how long Close waits for a modem that has left a request unanswered.
	releaseWait = 2 * time.Second
)

// A Modem plays a card with the messages of one protocol.
type Modem interface {
	// Start takes what is needed to reach the card. It is called again after each reset.
	// With restarting, a card that was in reach before may not be ready yet: Start is
	// then to fail with reader.ErrBusy rather than settle for less.
	Start(ctx context.Context, restarting bool) (Card, error)
	Exchange(ctx context.Context, t modemcard.TPDU) (apdu.Response, error)
	// Forget drops the channels, which a reset has closed. It sends nothing.
	Forget()
	// Disown is that of modemcard.Sessions.
	Disown(t modemcard.TPDU, err error)
	// Release closes the channels.
	Release(ctx context.Context) error
	// Leave gives back all else that Start has taken.
	Leave(ctx context.Context) error
}

// A Card is what Start has found.
type Card struct {
	ATR []byte
	// Access says how the card is reached, if that is not on a channel.
	Access string
}

type driver struct {
	link    *Link
	closing context.Context
	close   context.CancelFunc

	mu      sync.Mutex // held during an exchange, which Close waits for
	modem   Modem      // nil once closed
	card    Card
	started bool
	backBy  time.Time // until when a card that was reset is waited for
}

// Connect starts a modem on its link. If that fails, it gives back all that was taken,
// and closes the line.
func Connect(ctx context.Context, link *Link, modem Modem) (*reader.Conn, error) {
	d := &driver{link: link, modem: modem}
	d.closing, d.close = context.WithCancel(context.Background())
	if err := d.start(ctx); err != nil {
		err = link.blameDevice(err)
		_ = d.Close() // err says more than a failure to tidy up
		return nil, err
	}
	return reader.New(d), nil
}

// start starts the modem afresh, and waits for a card that is on its way back.
func (d *driver) start(ctx context.Context) error {
	for resets := 0; ; {
		restarting := time.Now().Before(d.backBy)
		err := d.release(ctx)
		if err == nil {
			d.link.undoLate(ctx, false)
			d.card, err = d.modem.Start(ctx, restarting)
		}
		switch {
		case errors.Is(err, reader.ErrReset) && resets < maxResets:
			resets++
			d.expectCard()
		case restarting && (errors.Is(err, reader.ErrNoCard) || errors.Is(err, reader.ErrBusy)):
			if err := stream.Sleep(ctx, restartPause); err != nil {
				return err
			}
		default:
			d.started = err == nil
			return err
		}
	}
}

func (d *driver) expectCard() {
	d.started, d.backBy = false, time.Now().Add(min(restartWait, d.link.Timeout))
}

// release closes the channels, except for those from before a reset that the modem has
// announced. A refusal means that the channel is gone already.
func (d *driver) release(ctx context.Context) error {
	if d.link.takeReset() {
		d.modem.Forget()
	}
	if err := d.modem.Release(ctx); !modemcard.Refused(err) {
		return err
	}
	return nil
}

func (d *driver) Info() reader.Info {
	return reader.Info{Name: d.link.Line.describe(d.card.Access), ATR: d.card.ATR, SilentResets: true}
}

func (d *driver) Reset(context.Context, reader.ResetKind) error {
	return fmt.Errorf("%w: the card is the modem's, and a reset would end its connection", reader.ErrUnsupported)
}

func (d *driver) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	t, err := modemcard.ParseTPDU(command)
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.modem == nil {
		return nil, reader.ErrClosed
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(d.closing, cancel)()
	resp, err := d.exchange(ctx, t)
	switch _, hasStatus := errors.AsType[apdu.Status](err); {
	case err == nil:
		return resp.MarshalBinary()
	case d.closing.Err() != nil:
		return nil, reader.ErrClosed
	case hasStatus: // that status is not the card's answer to this command
		err = fmt.Errorf("%w: %v", reader.ErrUnsupported, err)
	}
	d.modem.Disown(t, err)
	return nil, err
}

func (d *driver) exchange(ctx context.Context, t modemcard.TPDU) (apdu.Response, error) {
	if !d.started {
		if err := d.start(ctx); err != nil {
			return apdu.Response{}, err
		}
	}
	if d.link.takeReset() {
		d.modem.Forget()
		d.expectCard()
		return apdu.Response{}, errAnnouncedReset
	}
	d.link.undoLate(ctx, false)
	resp, err := d.modem.Exchange(ctx, t)
	switch {
	case errors.Is(err, reader.ErrReset):
		d.expectCard()
	case errors.Is(err, reader.ErrNoCard):
		d.link.NoteReset()
		d.expectCard()
	}
	return resp, err
}

// Close ends an exchange that is waiting, gives everything back, and closes the line.
func (d *driver) Close() error {
	d.close()
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.modem == nil {
		return nil
	}
	wait, inStep := releaseWait, d.link.isInStep()
	if inStep {
		wait = d.link.Timeout
	}
	ctx, cancel := context.WithTimeout(context.Background(), wait)
	defer cancel()
	err := d.release(ctx)
	if errors.Is(err, reader.ErrReset) {
		err = d.release(ctx) // so that the modem learns of it
	}
	d.link.undoLate(ctx, true)
	err = errors.Join(err, d.modem.Leave(ctx))
	d.modem = nil
	if errors.Is(err, context.DeadlineExceeded) {
		err = reader.ErrTimeout
	}
	// The caller has heard of a failed link, and after a reset nothing is left to give.
	if !inStep || modemcard.Refused(err) || errors.Is(err, reader.ErrReset) {
		err = nil
	} else if err != nil {
		err = fmt.Errorf("give the card back to the modem: %w", err)
	}
	return errors.Join(err, d.link.close())
}
