package securechannel_test

import (
	"bytes"
	"context"
	"errors"
	"testing"

	"github.com/uicc/uicc/apdu"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

func TestEpochNoticesResets(t *testing.T) {
	ctx := t.Context()
	for name, test := range map[string]struct {
		happen  func(card *virtual.Card, conn apdu.Transmitter, reset func(context.Context) error)
		changes bool
	}{
		"a reset": {func(_ *virtual.Card, _ apdu.Transmitter, reset func(context.Context) error) { reset(ctx) }, true},
		"a reset on another connection": {func(card *virtual.Card, _ apdu.Transmitter, _ func(context.Context) error) {
			card.Connect().Reset(ctx)
		}, true},
		"a command on another channel": {func(_ *virtual.Card, conn apdu.Transmitter, _ func(context.Context) error) {
			must(apdu.Send(ctx, conn, command("00A4000C023F00")))
		}, false},
	} {
		card := virtual.New(virtual.Options{})
		conn := card.Connect()
		channel := must(sc.Open(ctx, conn, sc.Config{Key: testKey()}))
		lease := must(channel.Hold(ctx))
		works(t, lease)
		before := lease.Epoch(0)
		lease.Release()
		test.happen(card, conn, conn.Reset)
		lease = must(channel.Hold(ctx))
		if changed := lease.Epoch(0) != before; changed != test.changes {
			t.Errorf("%s: the epoch changed: %t", name, changed)
		}
		before = lease.Epoch(0)
		if conn.Reset(ctx); lease.Epoch(0) == before {
			t.Errorf("%s: a reset during the lease went unnoticed", name)
		}
	}
}

func TestLinkTellsTheTrueLimits(t *testing.T) {
	for _, suite := range allSuites() {
		for _, container := range []int{3, 4, 255} {
			r := newRig()
			channel := r.open(t, sc.Config{Suite: suite, Container: container})
			link := apdu.LinkOf(channel)
			if !bytes.Equal(link.ATR, r.Info().ATR) || link.Channel != 1 || !link.CountsResets || link.MaxNe != 256 {
				t.Fatalf("the link is %+v", link)
			}
			for n, want := range map[int]error{link.MaxData: nil, link.MaxData + 1: apdu.ErrArgument} {
				cmd := upload(n)
				cmd.Ne = link.MaxNe
				if _, err := channel.Transmit(t.Context(), cmd); !errors.Is(err, want) {
					t.Errorf("%v in containers of %d, with MaxData %d: %d bytes gave %v", suite, container, link.MaxData, n, err)
				}
			}
		}
	}
	r := newRig()
	r.open(t, sc.Config{})
	if _, _, session := startSession(t, r, sc.Config{}); apdu.LinkOf(session).Channel != 2 {
		t.Errorf("a session's link is %+v", apdu.LinkOf(session))
	}
}

func TestBlocksFitTheLinkBelow(t *testing.T) {
	for _, dialect := range []sc.Dialect{{}, {ContainerIsValue: true}} {
		r := newRig()
		r.card.SetDialect(dialect)
		narrow := apdu.Wrap(r, apdu.Wrapper{Link: func(link apdu.Link) apdu.Link {
			link.MaxData, link.MaxNe = 40, 30
			return link
		}})
		channel := must(sc.Open(t.Context(), narrow, sc.Config{Key: testKey(), Dialect: dialect}))
		must(apdu.Send(t.Context(), channel, upload(apdu.LinkOf(channel).MaxData)))
		if _, err := sc.Open(t.Context(), narrow, sc.Config{Key: testKey(), Dialect: dialect, Container: 31}); !errors.Is(err, apdu.ErrArgument) {
			t.Errorf("a container that the link cannot carry: %v", err)
		}
		if n := r.count(func(cmd apdu.Command) bool { return len(cmd.Data) > 40 || cmd.Ne > 30 }); n > 0 {
			t.Errorf("%d commands are too long", n)
		}
	}
}
