package securechannel

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
)

// A line is the logical channel of a Channel. It notices when it may no longer
// be ours: a reset closes it, and the card gives its number to the next caller.
type line struct {
	*apdu.LogicalChannel
	mark     uint64 // at the end of our latest command
	doubtful bool   // until a verified response shows that the SA has survived

	epoch     uint64 // of the logical channel, at the end of our latest command
	disturbed bool   // it has changed between our commands
}

// markOf returns a number that changes whenever the card may have been reset. A
// reader connection counts that. Otherwise the epoch must do, which also changes
// when others use the card, or merely may have.
func (l *line) markOf(lease apdu.Lease) uint64 {
	if link := l.Link(); link.CountsResets {
		return link.Resets
	}
	return lease.Epoch(l.Number())
}

// openLine returns a line for a kind of secure channel.
func openLine(ctx context.Context, card apdu.Holder, kind Kind) (*line, error) {
	if kind == Platform {
		return basicLine(ctx, card)
	}
	number, err := apdu.Do(ctx, card, apdu.ManageChannel{})
	if err != nil {
		err = fmt.Errorf("open a logical channel: %w", err)
	}
	if errors.Is(err, apdu.StatusFunctionNotSupported) {
		return nil, fmt.Errorf("%w: none is free: close one, or for more than 3 send apdu.TerminalCapability{ExtendedChannels: true} after each reset", err)
	}
	if errors.Is(err, apdu.StatusSecureChannelRequired) {
		return nil, fmt.Errorf("%w: the card takes commands only through the platform's channel", err)
	}
	if err != nil {
		return nil, err
	}
	return newLine(ctx, card, number), nil
}

func newLine(ctx context.Context, card apdu.Holder, number apdu.Channel) *line {
	// Not apdu.OwnChannel: after a reset, a line asks the card whether its SA has survived.
	l := &line{LogicalChannel: apdu.OnChannel(card, number)}
	ctx, cancel := withGrace(ctx) // the channel is open, and must reach the caller
	defer cancel()
	l.notice(ctx)
	l.doubtful = false
	return l
}

// close closes the logical channel, unless it is the basic one.
func (l *line) close(ctx context.Context) error {
	if l.Number() == apdu.BasicChannel {
		return nil
	}
	return l.Close(ctx)
}

// notice brings doubtful and disturbed up to date, and sends nothing.
func (l *line) notice(ctx context.Context) {
	if lease, err := l.Hold(ctx); err == nil {
		lease.Release()
	}
}

func (l *line) Hold(ctx context.Context) (apdu.Lease, error) {
	lease, err := l.LogicalChannel.Hold(ctx)
	if err != nil {
		return nil, err
	}
	mark, epoch := l.markOf(lease), lease.Epoch(l.Number())
	l.epoch, l.disturbed = epoch, l.disturbed || epoch != l.epoch
	l.mark, l.doubtful = mark, l.doubtful || mark != l.mark
	return lineLease{lease, l}, nil
}

func (l *line) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	lease, err := l.Hold(ctx)
	if err != nil {
		return apdu.Response{}, err
	}
	defer lease.Release()
	return lease.Transmit(ctx, cmd)
}

type lineLease struct {
	apdu.Lease
	line *line
}

func (l lineLease) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	resp, err := l.Lease.Transmit(ctx, cmd)
	l.line.mark, l.line.epoch = l.line.markOf(l.Lease), l.Epoch(l.line.Number())
	if err != nil && ctx.Err() == nil || resp.SW == apdu.StatusChannelNotSupported {
		l.line.doubtful = true
	}
	return resp, err
}
