package apdu

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
)

// ManageChannel is MANAGE CHANNEL (TS 102 221, 11.1.17). The zero value opens
// a channel whose number the card assigns.
type ManageChannel struct {
	// Close is the channel to close, 1 to 19.
	Close Channel
}

// Command builds the APDU.
func (m ManageChannel) Command() (Command, error) {
	if m.Close == BasicChannel {
		return Command{INS: InsManageChannel, Ne: 1}, nil
	}
	return checked(Command{INS: InsManageChannel, P1: 0x80, P2: byte(m.Close)},
		inRange("logical channel", int(m.Close), 1, int(MaxChannel)))
}

// Parse returns the channel that was opened or closed.
func (m ManageChannel) Parse(r Response) (Channel, error) {
	if m.Close != BasicChannel {
		return m.Close, r.Err()
	}
	data, err := r.exactly(1)
	if err != nil {
		return 0, err
	}
	if ch := Channel(data[0]); ch != BasicChannel && ch <= MaxChannel {
		return ch, nil
	}
	return 0, badResponse("the card assigned logical channel %d", data[0])
}

// ErrChannelClosed means that a LogicalChannel was used after Close, or after
// a reset had closed it.
var ErrChannelClosed = errors.New("logical channel is closed")

// A LogicalChannel is a [Holder] that puts its number into the class byte of
// each command. Toolkit commands and SUSPEND UICC exist only in class '80', and
// keep it.
type LogicalChannel struct {
	card   Holder
	number Channel
	closed atomic.Bool
	opened *Link // as it was when the card opened the channel; nil for one from OnChannel
}

// OpenChannel opens a logical channel. Opened from the basic channel it starts
// at the MF, and from another channel at that one's current directory.
//
// A reset closes the channel, and the card may then give its number to another
// caller. From then on the result sends nothing: see [OwnChannel].
func OpenChannel(ctx context.Context, t Transmitter) (*LogicalChannel, error) {
	card := Share(t)
	lease, err := card.Hold(ctx)
	var number Channel
	if err == nil {
		defer lease.Release()
		number, err = Do(ctx, lease, ManageChannel{})
	}
	if err != nil {
		return nil, fmt.Errorf("open a logical channel: %w", err)
	}
	return OwnChannel(card, number), nil
}

// OwnChannel is [OnChannel] for a channel that the caller has just opened. Once the
// link shows that the card has closed the channel, commands fail with [ErrChannelClosed]
// and Close does nothing. The channel outlives a mere link error, unless the link cannot
// tell that from a reset.
func OwnChannel(t Transmitter, number Channel) *LogicalChannel {
	c := OnChannel(t, number)
	if number <= MaxChannel {
		c.opened = new(LinkOf(c.card))
	}
	return c
}

// lost reports whether the number of the channel may belong to someone else by now.
func (c *LogicalChannel) lost() bool {
	if c.opened == nil {
		return false
	}
	now := LinkOf(c.card)
	if opening := c.opened.Openings[c.number]; opening != 0 {
		return now.Openings[c.number] != opening
	}
	return now.Resets != c.opened.Resets
}

// OnChannel addresses a channel that is already open, whoever has opened it. It sends
// nothing. If the number is out of range, so is every command.
func OnChannel(t Transmitter, number Channel) *LogicalChannel {
	if parent, ok := t.(*LogicalChannel); ok {
		t = parent.card
	}
	return &LogicalChannel{card: Share(t), number: number}
}

// Number returns the number of the channel.
func (c *LogicalChannel) Number() Channel { return c.number }

// Link describes the link below, with the number of the channel.
func (c *LogicalChannel) Link() Link {
	link := LinkOf(c.card)
	link.Channel = c.number
	return link
}

// Transmit sends a command on the channel.
func (c *LogicalChannel) Transmit(ctx context.Context, cmd Command) (Response, error) {
	return transmitHeld(ctx, c, cmd)
}

// Hold waits for sole use of the whole card.
func (c *LogicalChannel) Hold(ctx context.Context) (Lease, error) {
	lease, err := c.card.Hold(ctx)
	if err != nil {
		return nil, err
	}
	if c.closed.Load() {
		lease.Release()
		return nil, ErrChannelClosed
	}
	if c.lost() {
		lease.Release()
		return nil, fmt.Errorf("%w: the card was reset or another caller closed it, so open a new one", ErrChannelClosed)
	}
	if parent, ok := lease.(channelLease); ok { // it would put its own number back
		lease = parent.Lease
	}
	return channelLease{lease, c.number}, nil
}

// Close closes the channel on the card. It does nothing a second time, or after a
// reset, because the number may belong to another caller by then.
func (c *LogicalChannel) Close(ctx context.Context) error {
	if c.number == BasicChannel {
		return badArgument("the basic channel cannot be closed")
	}
	lease, err := c.card.Hold(ctx)
	if err == nil {
		defer lease.Release()
		if !c.closed.Swap(true) && !c.lost() {
			_, err = Send(ctx, lease, ManageChannel{Close: c.number})
		}
	}
	if err != nil {
		return fmt.Errorf("close logical channel %d: %w", c.number, err)
	}
	return nil
}

type channelLease struct {
	Lease
	number Channel
}

func (l channelLease) Epoch(Channel) uint64 { return l.Lease.Epoch(l.number) }

func (l channelLease) Transmit(ctx context.Context, cmd Command) (Response, error) {
	if !basicOnly(cmd) {
		var err error
		if cmd.CLA, err = cmd.CLA.OnChannel(l.number); err != nil {
			return Response{}, err
		}
	}
	return l.Lease.Transmit(ctx, cmd)
}

// basicOnly reports the commands for which table 10.5 gives class '80' alone.
func basicOnly(cmd Command) bool {
	switch cmd.INS {
	case InsTerminalProfile, InsEnvelope, InsFetch, InsTerminalResponse, InsSuspendUICC:
		return cmd.CLA == ClassUICC
	}
	return false
}
