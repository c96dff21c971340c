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
	// start finds out whether the mode works. Even if not, release follows.
	start(ctx context.Context) error
	exchange(ctx context.Context, t tpdu) (apdu.Response, error)
	// release gives back the channels and locks that the mode has taken.
	release(ctx context.Context) error
}

// A tpdu is a header of five bytes, and any data for the card.
type tpdu []byte

const headerLen = 5

func (t tpdu) class() apdu.Class     { return apdu.Class(t[0]) }
func (t tpdu) ins() apdu.Instruction { return apdu.Instruction(t[1]) }
func (t tpdu) p1() byte              { return t[2] }
func (t tpdu) p2() byte              { return t[3] }
func (t tpdu) p3() byte              { return t[4] }
func (t tpdu) data() []byte          { return t[headerLen:] }

// with returns a copy of t in another class.
func (t tpdu) with(class apdu.Class) tpdu { return append(tpdu{byte(class)}, t[1:]...) }

// args returns the length and the command, as +CSIM and +CGLA take them.
func (t tpdu) args() string { return fmt.Sprintf(`%d,"%X"`, 2*len(t), []byte(t)) }

// Parameters of SELECT and MANAGE CHANNEL (TS 102 221, 11.1.1.2 and 11.1.17.2).
const (
	selectFCP    = 0x04
	selectNoData = 0x0C
	closeChannel = 0x80
)

func selectID(id apdu.FileID, p2 byte) tpdu {
	return tpdu{0, byte(apdu.InsSelect), byte(apdu.ByID), p2, 2, byte(id >> 8), byte(id)}
}

func status(sw apdu.Status) (apdu.Response, error) { return apdu.Response{SW: sw}, nil }

// Open is [New] for a serial port, such as /dev/ttyUSB2 or COM5.
func Open(ctx context.Context, port string, opts Options) (*reader.Conn, error) {
	conn, err := open(ctx, port, opts)
	if errors.Is(err, serialport.ErrBusy) {
		err = fmt.Errorf("%w (ModemManager, perhaps)", reader.ErrBusy)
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
	return reader.New(d), nil
}

func (d *Driver) start(ctx context.Context, opts Options) error {
	if err := d.at.getInStep(ctx); errors.Is(err, reader.ErrTimeout) {
		return fmt.Errorf("%w (is this its AT port, at the right baud rate?)", err)
	} else if err != nil {
		return err
	}
	if d.at.errorsAs == "0" { // then a missing card looks like a missing command
		if err := d.at.command(ctx, "+CMEE", "1", nil); err != nil && !declined(err) {
			return err
		}
	}
	var why [CRSM + 1]error
	for _, way := range d.ways(opts) {
		if opts.Mode != Auto && opts.Mode != way.mode {
			continue
		}
		d.mode, d.access, d.info.Shared = way.mode, way.access, way.shared
		err := d.access.start(ctx)
		if !declined(err) {
			return err
		}
		if err := d.access.release(ctx); err != nil && !declined(err) {
			return err
		}
		why[way.mode] = err
	}
	if opts.Mode != Auto {
		return why[opts.Mode]
	}
	return fmt.Errorf("no way to the card: %w; %w; %w", why[CSIM], why[CGLA], why[CRSM])
}

// A way is a mode that may work.
type way struct {
	mode   Mode
	shared bool
	access access
}

// ways lists what to try. A channel that the modem leaves alone comes before the
// shared one, and that before mere file access.
func (d *Driver) ways(opts Options) []way {
	own := way{CSIM, false, &csim{at: &d.at, lock: opts.Lock}}
	shared := way{CSIM, true, &csim{at: &d.at, lock: opts.Lock, shared: true}}
	session := way{CGLA, false, &cgla{at: &d.at, aid: opts.AID}}
	files := way{CRSM, false, &crsm{at: &d.at}}
	if opts.BasicChannel {
		return []way{shared, session, files}
	}
	return []way{own, session, shared, files}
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
	t := tpdu(command)
	if len(t) < headerLen || len(t.data()) > 0 && len(t.data()) != int(t.p3()) {
		return nil, fmt.Errorf("a command for a modem has 5 bytes, or 5 and as many as P3 says, not %d", len(t))
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.access == nil {
		return nil, reader.ErrClosed
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(d.closing, cancel)()
	resp, err := d.access.exchange(ctx, t)
	if e, ok := errors.AsType[*CommandError](err); ok {
		e.mayHaveRun = len(t.data()) > 0 && t.ins() != apdu.InsSelect && t.ins() != apdu.InsSearchRecord
	}
	if err != nil && d.closing.Err() != nil {
		return nil, reader.ErrClosed
	} else if err != nil {
		return nil, err
	}
	return resp.MarshalBinary()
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
		err = d.access.release(ctx)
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
