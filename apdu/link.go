package apdu

import "context"

// A Link is what a Transmitter can tell about its way to the card.
type Link struct {
	// ATR is the card's answer to reset. It is nil where the link does not give
	// it, as with most modems.
	ATR []byte
	// Channel is the logical channel that commands go on.
	Channel Channel
	// Resets rises with each reset of the card, and with each link error, which may
	// hide one. While it stays the same, logical channels stay open. It means
	// nothing unless CountsResets is true.
	Resets       uint64
	CountsResets bool
	// Openings has a new number for a logical channel each time that the card opens
	// it. It has 0 once the channel is closed, and where the link does not follow this.
	Openings [MaxChannel + 1]uint32
	// Changes rises with each command, on any channel, that may change a file.
	Changes uint64
	// SilentResets says that the card can be reset without the link noticing, as a
	// modem's can. A file that was selected under an earlier lease must then be
	// selected again before it is written.
	SilentResets bool
	// MaxData is the most data that one command may carry, and MaxNe the most
	// that it may ask for. [LinkOf] turns 0 into MaxShortData and MaxShortNe.
	MaxData, MaxNe int
}

// A Linker is a Transmitter that can describe its link. Reader connections,
// logical channels and secure channels are Linkers. Link sends nothing, and may be
// called while the card is held.
type Linker interface {
	Transmitter
	Link() Link
}

// A Transmitter that is no Linker may still tell one fact with one of these.
type (
	resetCounter    interface{ Resets() uint64 }
	numberedChannel interface{ Number() Channel }
)

// LinkOf returns what t can tell about its link. It sends nothing.
func LinkOf(t Transmitter) Link {
	var link Link
	if linker, ok := t.(Linker); ok {
		link = linker.Link()
	} else {
		if counter, ok := t.(resetCounter); ok {
			link.Resets, link.CountsResets = counter.Resets(), true
		}
		if channel, ok := t.(numberedChannel); ok {
			link.Channel = channel.Number()
		}
	}
	if link.MaxData == 0 {
		link.MaxData = MaxShortData
	}
	if link.MaxNe == 0 {
		link.MaxNe = MaxShortNe
	}
	return link
}

// A Wrapper stands between callers and a Transmitter. See [Wrap].
type Wrapper struct {
	// Transmit gets each command, and passes what it likes to next. The card is
	// held meanwhile, so calls never overlap and nothing comes between the
	// commands that one call sends.
	Transmit func(ctx context.Context, next Transmitter, cmd Command) (Response, error)
	// Link, if not nil, corrects what the link below tells. A Transmit that adds 8
	// bytes to each command takes 8 from MaxData here.
	Link func(below Link) Link
}

// Wrap returns a Transmitter that sends through w to t. Unlike a plain
// [TransmitterFunc], it passes on what t knows: it is a [Linker], and its leases
// are those of t.
func Wrap(t Transmitter, w Wrapper) Holder { return &wrapped{Share(t), w} }

type wrapped struct {
	below   Holder
	wrapper Wrapper
}

func (w *wrapped) Transmit(ctx context.Context, cmd Command) (Response, error) {
	return transmitHeld(ctx, w, cmd)
}

func (w *wrapped) Hold(ctx context.Context) (Lease, error) {
	lease, err := w.below.Hold(ctx)
	if err != nil || w.wrapper.Transmit == nil {
		return lease, err
	}
	return wrappedLease{lease, w}, nil
}

func (w *wrapped) Link() Link {
	link := LinkOf(w.below)
	if w.wrapper.Link != nil {
		link = w.wrapper.Link(link)
	}
	return link
}

type wrappedLease struct {
	Lease
	owner *wrapped
}

func (l wrappedLease) Transmit(ctx context.Context, cmd Command) (Response, error) {
	return l.owner.wrapper.Transmit(ctx, l.Lease, cmd)
}
