package readertest

import (
	"context"
	"sync"
	"time"

	"github.com/uicc/uicc/virtual"
)

// A Card is the virtual card at the far end of a link. It is a reader.Driver that
// [Run] can make fall silent.
type Card struct {
	*virtual.Card
	// Timeout is how long the driver under test is to wait for an answer.
	Timeout time.Duration

	mu      sync.Mutex
	wake    chan struct{} // nil unless the card is silent
	stalled chan struct{} // closed when a command meets the silence
}

// Exchange is that of the virtual card, after Stall.
func (c *Card) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	if err := c.Stall(ctx); err != nil {
		return nil, err
	}
	return c.Card.Exchange(ctx, command)
}

// Stall blocks for as long as the card is silent. A link that reaches the virtual
// card by another way than Exchange calls it before it passes on the card's bytes.
func (c *Card) Stall(ctx context.Context) error {
	c.mu.Lock()
	wake := c.wake
	if c.stalled != nil {
		close(c.stalled)
		c.stalled = nil
	}
	c.mu.Unlock()
	if wake == nil {
		return nil
	}
	select {
	case <-wake:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// silence stops the card. The channel is closed when a command has reached it.
func (c *Card) silence() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.wake, c.stalled = make(chan struct{}), make(chan struct{})
	return c.stalled
}

// resume lets the card answer, however late.
func (c *Card) resume() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.wake != nil {
		close(c.wake)
	}
	c.wake, c.stalled = nil, nil
}
