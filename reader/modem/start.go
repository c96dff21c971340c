package modem

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// maxStarts bounds the attempts on a modem that announces resets while we start, as
// one does that has just been switched on.
const maxStarts = 4

func (d *Driver) start(ctx context.Context, opts Options) error {
	if err := d.at.getInStep(ctx); errors.Is(err, reader.ErrTimeout) {
		return fmt.Errorf("%w (is this its AT port, at the right baud rate?)", err)
	} else if err != nil {
		return err
	}
	d.at.cardReset = false // before our time
	for range maxStarts {
		if err := d.chooseMode(ctx, opts); !d.at.cardReset {
			return err
		}
		if err := d.release(ctx); err != nil && !modemcard.Refused(err) {
			return err
		}
	}
	return errAnnouncedReset
}

// A way is a mode that may work.
type way struct {
	mode   Mode
	shared bool
	access func() access
}

// ways lists what opts allow us to try. A channel that the modem leaves alone comes
// before the shared one, and that before mere file access.
func (d *Driver) ways(opts Options) []way {
	own := way{CSIM, false, func() access { return &csim{at: &d.at, lock: opts.Lock} }}
	shared := way{CSIM, true, func() access { return &csim{at: &d.at, lock: opts.Lock, shared: true} }}
	session := way{CGLA, false, func() access { return newCGLA(&d.at, opts.AID) }}
	files := way{CRSM, false, func() access { return newCRSM(&d.at) }}
	ways := []way{own, session, shared, files}
	if opts.BasicChannel {
		ways = []way{shared, session, files}
	}
	return slices.DeleteFunc(ways, func(w way) bool { return opts.Mode != Auto && opts.Mode != w.mode })
}

// chooseMode takes the first way that starts and passes its check. If none passes,
// it takes the first that starts, which still carries some commands.
func (d *Driver) chooseMode(ctx context.Context, opts Options) error {
	if d.at.errorsAs == "0" { // then a missing card looks like a missing command
		if err := d.at.command(ctx, "+CMEE", "1", nil); err != nil && !modemcard.Refused(err) {
			return err
		}
	}
	var why [CRSM + 1]error
	var partial []way
	ways := d.ways(opts)
	for _, w := range ways {
		err := d.startWay(ctx, w)
		if err == nil && len(ways) > 1 {
			partial = append(partial, w)
			err = d.access.Check(ctx)
		}
		if !modemcard.Refused(err) {
			return err
		}
		if err := d.access.Release(ctx); err != nil && !modemcard.Refused(err) {
			return err
		}
		why[w.mode] = err
	}
	switch {
	case len(partial) > 0:
		return d.startWay(ctx, partial[0])
	case opts.Mode != Auto:
		return why[opts.Mode]
	case errors.Is(why[CRSM], reader.ErrNoCard), errors.Is(why[CRSM], reader.ErrBusy):
		return why[CRSM] // nearly every modem has +CRSM, so that is the cause
	}
	return fmt.Errorf("no way to the card: %w; %w; %w", why[CSIM], why[CGLA], why[CRSM])
}

func (d *Driver) startWay(ctx context.Context, w way) error {
	d.mode, d.access, d.info.Shared = w.mode, w.access(), w.shared
	return d.access.Start(ctx)
}
