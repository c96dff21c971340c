package readerspec

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/stream"
	"github.com/uicc/uicc/reader/pcsc"
)

func pcscDriver() (settings, opener) {
	var own pcsc.Options
	known := settings{
		"protocol": func(value string) error {
			own.Protocols = make([]reader.Protocol, 1)
			return choiceSetting(&own.Protocols[0], protocols)(value)
		},
		"timeout": durationSetting(&own.Timeout),
	}
	return known, func(ctx context.Context, name string, opts Options) (*reader.Conn, error) {
		own.Shared = opts.Shared
		return pcsc.Open(ctx, name, own)
	}
}

func listPCSC(ctx context.Context) ([]Reader, error) {
	slots, err := pcsc.Readers(ctx)
	var found []Reader
	for _, r := range slots {
		found = append(found, Reader{Spec: Spec{place: strconv.Itoa(r.Index)}, Name: r.Name, State: stateOf(r), ATR: r.ATR})
	}
	return found, err
}

func stateOf(r pcsc.Reader) State {
	switch {
	case !r.Present:
		return StateEmpty
	case r.Mute:
		return StateMute
	case r.Busy:
		return StateBusy
	}
	return StateCard
}

// A slot is a PC/SC reader into which one card after another is put.
type slot struct {
	spec Spec
	opts Options
	last pcsc.Reader // as it was with the latest card; the zero value before the first
}

// retryPause paces the attempts on a card that the system shows and does not give.
const retryPause = 100 * time.Millisecond

func (s *slot) next(ctx context.Context) (*reader.Conn, error) {
	if err := s.awaitChange(ctx); err != nil {
		return nil, err
	}
	for announced := false; ; {
		found, err := pcsc.WaitCard(ctx, s.spec.place)
		if err != nil {
			return nil, err
		}
		s.spec = s.spec.At(found.Name) // so a card that sits in another reader is never touched
		conn, err := s.spec.Open(ctx, s.opts)
		busy := errors.Is(err, reader.ErrBusy)
		if !busy && !errors.Is(err, reader.ErrNoCard) && !errors.Is(err, reader.ErrRemoved) {
			s.last = found
			return conn, err
		}
		if busy && !announced {
			s.opts.announce(WaitRelease, found.Name)
			announced = true
		}
		if err := stream.Sleep(ctx, retryPause); err != nil {
			return nil, err
		}
	}
}

// awaitChange waits for the last card to leave. Before the first card it checks
// that there is a reader to wait on.
func (s *slot) awaitChange(ctx context.Context) error {
	if s.last.Name != "" {
		s.opts.announce(WaitRemoval, s.last.Name)
		return pcsc.WaitRemoval(ctx, s.last)
	}
	if err := s.spec.check(s.opts); err != nil {
		return err
	}
	readers, err := pcsc.Readers(ctx)
	if err != nil {
		return err
	}
	if len(readers) == 0 {
		return pcsc.ErrNoReader
	}
	s.opts.announce(WaitCard, s.spec.place)
	return nil
}
