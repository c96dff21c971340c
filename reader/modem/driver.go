package modem

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
	"github.com/uicc/uicc/reader/internal/serialport"
	"github.com/uicc/uicc/reader/internal/stream"
)

// Driver is the [reader.Driver] of the connections that this package returns:
// conn.Driver().(*modem.Driver).
type Driver struct {
	info    reader.Info
	mode    Mode
	closing context.Context
	close   context.CancelFunc

	mu     sync.Mutex // held during an exchange, which Close waits for
	at     at
	access access // nil once closed
}

// An access is a mode at work.
type access interface {
	// Start takes what the mode needs, such as a channel. Even if it fails, Release
	// follows.
	Start(ctx context.Context) error
	// Check finds out whether the modem passes all that reading a card takes.
	Check(ctx context.Context) error
	Exchange(ctx context.Context, t tpdu) (apdu.Response, error)
	// Forget drops what a reset of the card has ended, and sends nothing.
	Forget()
	// Disown takes in a failed command: see modemcard.Disowned.
	Disown(t tpdu, err error)
	// Release gives back the channels and locks that the mode has taken.
	Release(ctx context.Context) error
}

type tpdu = modemcard.TPDU

// commandArgs returns the length and the command, as +CSIM and +CGLA take them.
func commandArgs(t tpdu) string { return fmt.Sprintf(`%d,"%X"`, 2*len(t), []byte(t)) }

// Open is [New] for a serial port, such as /dev/ttyUSB2 or COM5.
func Open(ctx context.Context, port string, opts Options) (*reader.Conn, error) {
	conn, err := open(ctx, port, opts)
	if errors.Is(err, serialport.ErrBusy) {
		err = fmt.Errorf("%w: %w (ModemManager, perhaps)", reader.ErrBusy, err)
	}
	if err != nil {
		return nil, fmt.Errorf("open the modem %q: %w", port, err)
	}
	return conn, nil
}

func open(ctx context.Context, name string, opts Options) (*reader.Conn, error) {
	opts, err := opts.withDefaults()
	if err != nil {
		return nil, err
	}
	port, err := serialport.Open(name, serialport.Format{Baud: opts.Baud})
	if err != nil {
		return nil, err
	}
	return connect(ctx, port, name, opts)
}

// New connects to the card of the modem on an AT channel, which nothing else may
// use meanwhile. Close the connection to give the card's channels back.
//
// The connection takes port over, and closes it if it is an [io.Closer], also when
// New fails. One goroutine reads from it. If closing does not make Read return,
// that goroutine ends when Read does.
func New(ctx context.Context, port io.ReadWriter, opts Options) (*reader.Conn, error) {
	conn, err := connect(ctx, port, "modem", opts)
	if err != nil {
		return nil, fmt.Errorf("open the modem: %w", err)
	}
	return conn, nil
}

func connect(ctx context.Context, port io.ReadWriter, name string, opts Options) (*reader.Conn, error) {
	opts, err := opts.withDefaults()
	d := &Driver{at: at{
		stream:  stream.New(port, stream.Errors{Silent: reader.ErrTimeout, Broken: reader.ErrRemoved, Closed: reader.ErrClosed}),
		timeout: opts.Timeout,
	}}
	d.closing, d.close = context.WithCancel(context.Background())
	if err == nil {
		err = d.start(ctx, opts)
	}
	if err != nil {
		_ = d.Close()
		return nil, err
	}
	d.info.Name = fmt.Sprintf("%s (%v)", name, d.mode)
	d.info.SilentResets, d.info.MaxData = true, opts.MaxData
	return reader.New(d), nil
}

// Mode returns the mode in use, which is never Auto.
func (d *Driver) Mode() Mode { return d.mode }

// Info describes the link. It has no ATR, and its protocol is T=0 whatever the
// modem and the card speak.
func (d *Driver) Info() reader.Info { return d.info }

// Reset fails with [reader.ErrUnsupported]: TS 27.007 has no command for it.
func (d *Driver) Reset(context.Context, reader.ResetKind) error {
	return fmt.Errorf("%w: a modem does not let others reset its card", reader.ErrUnsupported)
}

// Exchange sends one TPDU. A modem that does GET RESPONSE by itself returns the
// data at once, where a card would answer 61XX.
func (d *Driver) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	t, err := modemcard.ParseTPDU(command)
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.access == nil {
		return nil, reader.ErrClosed
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(d.closing, cancel)()
	resp, err := d.exchange(ctx, t)
	switch {
	case err == nil:
		return resp.MarshalBinary()
	case d.closing.Err() != nil:
		return nil, reader.ErrClosed
	}
	d.access.Disown(t, err)
	return nil, err
}

func (d *Driver) exchange(ctx context.Context, t tpdu) (resp apdu.Response, err error) {
	if t.INS() == apdu.InsManageChannel {
		// A session is forgotten when its +CCHC is due, so the modem must be listening by then.
		err = d.at.getInStep(ctx)
	}
	if err == nil {
		resp, err = d.access.Exchange(ctx, t)
	}
	if d.takeReset() && (err == nil || modemcard.Declined(err)) {
		err = errAnnouncedReset // the reply may be from another's channel
	}
	if e, ok := errors.AsType[*CommandError](err); ok {
		e.mayHaveRun = len(t.Data()) > 0 && t.INS() != apdu.InsSelect && t.INS() != apdu.InsSearchRecord
	}
	return resp, err
}

// releaseWait is how long Close waits for a modem that has left a command
// unanswered.
const releaseWait = time.Second

// Close ends an exchange that is waiting, closes the card's channels, and then
// the port.
func (d *Driver) Close() error {
	d.close()
	d.mu.Lock()
	defer d.mu.Unlock()
	var err error
	if d.access != nil {
		wait, healthy := releaseWait, d.at.state == inStep
		if healthy {
			wait = d.at.timeout
		}
		ctx, cancel := context.WithTimeout(context.Background(), wait)
		defer cancel()
		// The caller has heard of a failed link, and a refusal means that the
		// channel is gone already.
		err = d.release(ctx)
		if errors.Is(err, context.DeadlineExceeded) {
			err = reader.ErrTimeout
		}
		if _, refused := errors.AsType[*CommandError](err); refused || !healthy {
			err = nil
		} else if err != nil {
			err = fmt.Errorf("give the card back to the modem: %w", err)
		}
		d.access = nil
	}
	return errors.Join(err, d.at.stream.Close())
}
