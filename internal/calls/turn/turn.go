// Package turn lets callers take turns on one card, and tells each whether
// another has spoken on a logical channel since its last turn.
package turn

import "context"

// Channels is the number of logical channels (TS 102 221, 8.7).
const Channels = 20

// A Gate admits one caller at a time. All methods but Enter are for the caller
// that is inside.
type Gate struct {
	inside chan struct{}
	all    uint64
	each   [Channels]uint64
}

// New returns an open gate.
func New() *Gate { return &Gate{inside: make(chan struct{}, 1), all: 1} }

// Enter waits for the caller's turn, or for ctx to end.
func (g *Gate) Enter(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case g.inside <- struct{}{}:
		return nil
	default:
	}
	select {
	case g.inside <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Leave ends the turn.
func (g *Gate) Leave() {
	select {
	case <-g.inside:
	default:
	}
}

// Spoke notes a command on a channel, given its INS and P2.
func (g *Gate) Spoke(channel, ins, p2 byte) {
	const manageChannel, suspendUICC = 0x70, 0x76
	switch {
	case channel >= Channels || ins == suspendUICC:
		g.Disturb()
		return
	case ins == manageChannel && p2 != 0 && p2 < Channels:
		g.each[p2]++
	}
	g.each[channel]++
}

// Disturb notes that the state of any channel may have changed.
func (g *Gate) Disturb() { g.all++ }

// Epoch returns a number, never 0, that rises with each Disturb and with each
// command on the channel.
func (g *Gate) Epoch(channel byte) uint64 { return g.all + g.each[channel%Channels] }
