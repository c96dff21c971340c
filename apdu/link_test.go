package apdu_test

import (
	"context"
	"reflect"
	"testing"

	"github.com/uicc/uicc/apdu"
)

// knowingLink answers 9000, and keeps the latest command.
type knowingLink struct {
	link apdu.Link
	last apdu.Command
}

func (k *knowingLink) Link() apdu.Link { return k.link }

func (k *knowingLink) Transmit(_ context.Context, cmd apdu.Command) (apdu.Response, error) {
	k.last = cmd
	return apdu.Response{SW: apdu.StatusOK}, nil
}

type onlyCountsResets struct{ apdu.Transmitter }

func (onlyCountsResets) Resets() uint64 { return 7 }

func TestLinkOfATransmitterThatTellsLittle(t *testing.T) {
	silent := apdu.TransmitterFunc(new(knowingLink).Transmit)
	want := apdu.Link{MaxData: 255, MaxNe: 256}
	if got := apdu.LinkOf(silent); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	want.Resets, want.CountsResets = 7, true
	if got := apdu.LinkOf(onlyCountsResets{silent}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestWrapPassesTheLinkAndTheLeaseOn(t *testing.T) {
	ctx := t.Context()
	card := &knowingLink{link: apdu.Link{ATR: []byte{0x3B, 0x00}, Resets: 3, CountsResets: true, SilentResets: true}}
	channel := apdu.OnChannel(card, 2)
	wrapped := apdu.Wrap(channel, apdu.Wrapper{
		Transmit: func(ctx context.Context, next apdu.Transmitter, cmd apdu.Command) (apdu.Response, error) {
			cmd.P1 = 0x55
			return next.Transmit(ctx, cmd)
		},
		Link: func(below apdu.Link) apdu.Link {
			below.MaxData -= 8
			return below
		},
	})
	want := card.link
	want.Channel, want.MaxData, want.MaxNe = 2, 247, 256
	if got := apdu.LinkOf(wrapped); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if _, err := wrapped.Transmit(ctx, apdu.Command{}); err != nil || card.last.P1 != 0x55 || card.last.CLA != 0x02 {
		t.Errorf("the card got %v, %v", card.last, err)
	}

	epoch := func() uint64 {
		lease, err := wrapped.Hold(ctx)
		if err != nil {
			t.Fatal(err)
		}
		defer lease.Release()
		return lease.Epoch(apdu.BasicChannel)
	}
	before := epoch()
	if _, err := channel.Transmit(ctx, apdu.Command{}); err != nil || epoch() == before {
		t.Errorf("a command that went round the wrapper left the epoch at %d, %v", before, err)
	}
}
