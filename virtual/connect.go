package virtual

import (
	"context"
	"sync/atomic"

	"github.com/uicc/uicc/reader"
)

// Connect returns a new connection to the card. Several may be open at once, like
// programs that share a reader: they take turns in one card session, and closing
// the last one ends that session.
func (c *Card) Connect() *reader.Conn {
	c.mu.Lock()
	c.links++
	l := &link{Card: c, pulls: c.pulls}
	c.mu.Unlock()
	return reader.New(l)
}

// A link is the driver of one connection. As a [reader.Transactor] it tells the
// connection when someone else has used the card.
type link struct {
	*Card
	pulls  int // the card's count when the connection was made
	closed atomic.Bool
}

func (l *link) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	if l.closed.Load() {
		return nil, reader.ErrClosed
	}
	return l.exchange(ctx, l, command)
}

func (l *link) Info() reader.Info {
	info := l.Card.Info()
	info.Direct = true
	return info
}

func (l *link) Reset(ctx context.Context, kind reader.ResetKind) error {
	return l.resetBy(ctx, l, kind)
}

func (l *link) Begin(ctx context.Context) (disturbed bool, err error) {
	if err := l.gate.Enter(ctx); err != nil {
		return false, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	disturbed, l.lastUser = l.lastUser != l, l
	return disturbed, nil
}

func (l *link) End() { l.gate.Leave() }

func (l *link) Close() error {
	if l.closed.Swap(true) {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.pulls != l.Card.pulls { // its session ended with the pull
		return nil
	}
	if l.links--; l.links == 0 {
		l.reset(true)
	}
	return nil
}
