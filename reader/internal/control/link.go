package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/uicc/uicc/reader"
)

const (
	defaultTimeout = 20 * time.Second
	// maxCalls bounds the requests that wait to be written, and those whose late reply is
	// still looked for.
	maxCalls = 64
	// closeWait is how long closing waits for a Write, and then for a Read, to end.
	closeWait = 250 * time.Millisecond
)

var errAnnouncedReset = fmt.Errorf("%w: the modem has said so", reader.ErrReset)

// A Request is a message for the modem.
type Request struct {
	// Name is what errors call it.
	Name string
	// Key is that of the reply's Arrival.
	Key    uint64
	Frames [][]byte
	// OnCard says that the request makes no sense after a reset of the card, as it may
	// name a channel that has become another's.
	OnCard bool
	// GivesBack says that the request is to be sent even if nobody waits for its reply.
	GivesBack bool
	// Undo, if not nil, gives back what the request has taken, when its reply comes
	// after the caller has given up.
	Undo func(ctx context.Context, reply []byte)
}

// A call is a request under way. The Link's lock guards the fields after done.
type call struct {
	Request
	done chan struct{} // closed when the reply has come

	reply                     []byte
	sent, answered, abandoned bool
	afterReset                bool // the reply came after the card was reset
}

// A Link pairs requests with their replies. It reads all the time, since a proxy stops
// serving everybody while one client does not. Its methods are for one caller at a time.
type Link struct {
	Line    Line
	Timeout time.Duration

	queue           chan *call
	written, broken chan struct{} // closed when writing has ended, and when the line has failed
	readEnded       chan struct{}

	mu    sync.Mutex
	calls []*call
	heard bool
	reset chan struct{} // closed from a reset until takeReset
	err   error         // why the line is broken
}

// NewLink takes a line over. A timeout of 0 is the default.
func NewLink(line Line, r Receiver, timeout time.Duration) *Link {
	l := &Link{
		Line: line, Timeout: cmp.Or(timeout, defaultTimeout), queue: make(chan *call, maxCalls),
		written: make(chan struct{}), broken: make(chan struct{}), readEnded: make(chan struct{}), reset: make(chan struct{}),
	}
	go l.write()
	go func() {
		defer close(l.readEnded)
		l.fail(ReadFrames(line, r, l.take))
	}()
	return l
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// Call sends a request, once, and returns its reply.
func (l *Link) Call(ctx context.Context, r Request) ([]byte, error) {
	if err := ctx.Err(); err != nil && !r.GivesBack {
		return nil, err
	}
	c := &call{Request: r, done: make(chan struct{})}
	reset, err := l.enqueue(c)
	if err != nil {
		return nil, err
	}
	timer := time.NewTimer(l.Timeout)
	defer timer.Stop()
	select {
	case <-c.done:
	case <-reset:
	case <-l.broken:
		err = l.err
	case <-ctx.Done():
		err = ctx.Err()
	case <-timer.C:
		err = fmt.Errorf("%w: the modem gave no reply to %s", reader.ErrTimeout, r.Name)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if c.answered && !c.afterReset {
		l.drop(func(other *call) bool { return other == c })
		return c.reply, nil
	}
	c.abandoned = true
	l.drop((*call).isSettled)
	return nil, cmp.Or(err, errAnnouncedReset)
}

// isSettled reports a call that was given up, and of which nothing more can come.
func (c *call) isSettled() bool {
	return c.abandoned && (c.answered && c.Undo == nil || !c.sent && !c.GivesBack)
}

func (l *Link) drop(match func(*call) bool) { l.calls = slices.DeleteFunc(l.calls, match) }

// enqueue hands c to the writer. reset is nil unless a reset of the card ends c.
func (l *Link) enqueue(c *call) (reset <-chan struct{}, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if c.OnCard {
		reset = l.reset
	}
	switch {
	case l.err != nil:
		return nil, l.err
	case isClosed(reset):
		return nil, errAnnouncedReset
	case len(l.queue) == cap(l.queue):
		return nil, fmt.Errorf("%w: the modem takes no more requests", reader.ErrTimeout)
	case len(l.calls) == maxCalls:
		l.calls = l.calls[1:]
	}
	l.calls = append(l.calls, c)
	l.queue <- c
	return reset, nil
}

// write sends each request whole, or not at all if its caller has given up by then.
func (l *Link) write() {
	defer close(l.written)
	for c := range l.queue {
		l.mu.Lock()
		send := l.err == nil && (!c.abandoned || c.GivesBack) && !(c.OnCard && isClosed(l.reset))
		c.sent = send
		l.mu.Unlock()
		for i := 0; send && i < len(c.Frames); i++ {
			if _, err := l.Line.Write(c.Frames[i]); err != nil {
				l.fail(err)
				break
			}
		}
	}
}

func (l *Link) take(a Arrival) {
	if a.Reset {
		l.NoteReset()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.heard = true
	for _, c := range slices.Backward(l.calls) { // a key comes round again in the end
		if a.Key == c.Key && c.sent && !c.answered {
			c.reply, c.answered, c.afterReset = a.Reply, true, c.OnCard && isClosed(l.reset)
			close(c.done)
			l.drop((*call).isSettled)
			return
		}
	}
}

func (l *Link) fail(cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.err != nil:
		return
	case l.Line.ProxyPath == "":
		l.err = fmt.Errorf("%w: %w", reader.ErrRemoved, cause)
	case l.heard:
		l.err = fmt.Errorf("%w: %s hung up", reader.ErrRemoved, proxyName(l.Line.Protocol))
	default:
		l.err = hangUpError(l.Line.Protocol, os.Geteuid() == 0)
	}
	close(l.broken)
}

// blameDevice adds the likely cause to the failure of a device that has not sent one frame.
func (l *Link) blameDevice(err error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.heard || !errors.Is(err, reader.ErrTimeout) && !errors.Is(err, reader.ErrRemoved) {
		return err
	}
	return fmt.Errorf("%w (nothing there has spoken %s: is this the modem's %[2]s device, and not its AT port or another?)", err, l.Line.Protocol)
}

// NoteReset takes in that the card's session has ended. Requests that are OnCard fail
// from now until the driver has forgotten its channels.
func (l *Link) NoteReset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !isClosed(l.reset) {
		close(l.reset)
	}
	l.drop(func(c *call) bool { return c.OnCard && c.abandoned && c.answered }) // the reset has undone it
}

// takeReset reports whether a reset was noted since the last call.
func (l *Link) takeReset() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	was := isClosed(l.reset)
	if was {
		l.reset = make(chan struct{})
	}
	return was
}

// isInStep reports that the line works, and that the modem owes no reply.
func (l *Link) isInStep() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err == nil && !slices.ContainsFunc(l.calls, func(c *call) bool { return !c.answered })
}

// undoLate calls Undo for each late reply that has come. With wait, it also waits for
// those still to come, until ctx ends.
func (l *Link) undoLate(ctx context.Context, wait bool) {
	for {
		l.mu.Lock()
		i := slices.IndexFunc(l.calls, func(c *call) bool { return c.Undo != nil && (c.answered || wait) })
		if i < 0 {
			l.mu.Unlock()
			return
		}
		c := l.calls[i]
		answered := c.answered
		if answered {
			l.calls = slices.Delete(l.calls, i, i+1)
		}
		l.mu.Unlock()
		if answered {
			c.Undo(ctx, c.reply)
			continue
		}
		select {
		case <-c.done:
		case <-l.broken:
			wait = false
		case <-ctx.Done():
			wait = false
		}
	}
}

// close lets the last requests go out, and closes the line.
func (l *Link) close() error {
	await := func(ended <-chan struct{}) {
		select {
		case <-ended:
		case <-time.After(closeWait):
		}
	}
	close(l.queue)
	await(l.written)
	err := l.Line.Close()
	await(l.readEnded)
	return err
}
