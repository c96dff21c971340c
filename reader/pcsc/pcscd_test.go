package pcsc_test

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/pcscdtest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/pcsc"
	"github.com/uicc/uicc/reader/readertest"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// Each test has a daemon and a process of its own, and mostly waits for pcscd to
// poll, so they run in parallel.

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func want(t *testing.T, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Fatalf("got error %v, want %v", err, target)
	}
}

func open(t *testing.T, name string, opts pcsc.Options) *reader.Conn {
	t.Helper()
	conn, err := pcsc.Open(t.Context(), name, opts)
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func newCard() *reader.Conn { return virtual.New(virtual.Options{}).Connect() }

func readIMSI(t *testing.T, card *usim.Card) {
	t.Helper()
	if imsi, err := usim.Read(t.Context(), card, ef.IMSI); err != nil || imsi != "001010123456789" {
		t.Fatalf("IMSI %q, %v", imsi, err)
	}
}

func soon(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 150*time.Millisecond)
	t.Cleanup(cancel)
	return ctx
}

func TestDriver(t *testing.T) {
	t.Parallel()
	for name, mode := range map[string]struct {
		protocol reader.Protocol
		shared   bool
	}{"exclusive": {reader.T0, false}, "shared": {reader.T1, true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
				readertest.Run(t, readertest.Link{Protocol: mode.protocol,
					Connect: func(t *testing.T, card *readertest.Card) (*reader.Conn, func()) {
						remove := d.Insert(t, 0, reader.New(card))
						return open(t, "", pcsc.Options{Shared: mode.shared, Timeout: card.Timeout}), remove
					},
				})
			})
		})
	}
}

func TestScan(t *testing.T) {
	t.Parallel()
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		ctx := t.Context()
		_, err := pcsc.Open(ctx, "", pcsc.Options{})
		want(t, err, reader.ErrNoCard)
		for _, name := range []string{"2", "Omnikey"} {
			_, err = pcsc.Open(ctx, name, pcsc.Options{})
			if want(t, err, pcsc.ErrNoReader); !strings.Contains(err.Error(), d.Reader(1)) {
				t.Errorf("%q does not list the readers", err)
			}
		}

		card := newCard()
		d.Insert(t, 1, card)
		for _, name := range []string{"", "1", "virtual pcd", "00 01", d.Reader(1)} {
			conn := open(t, name, pcsc.Options{})
			if got := conn.Info().Name; got != d.Reader(1) {
				t.Errorf("%q opened %q", name, got)
			}
			conn.Close()
		}
		_, err = pcsc.Open(ctx, "0", pcsc.Options{})
		want(t, err, reader.ErrNoCard)
		_, err = pcsc.Open(ctx, "1", pcsc.Options{Protocols: []reader.Protocol{reader.T1}})
		want(t, err, reader.ErrUnsupported)

		d.Insert(t, 0, newCard())
		for slot := range 2 { // the second passes over the busy first
			if got := open(t, "", pcsc.Options{}).Info().Name; got != d.Reader(slot) {
				t.Errorf("opened %q, want %q", got, d.Reader(slot))
			}
		}
		_, err = pcsc.Open(ctx, "", pcsc.Options{Shared: true})
		want(t, err, reader.ErrBusy)
		if code, ok := errors.AsType[*pcsc.CodeError](err); !ok || code.Code != 0x8010000B {
			t.Errorf("%v has no SCARD_E_SHARING_VIOLATION", err)
		}
		readers, err := pcsc.Readers(ctx)
		must(t, err)
		if r := readers[1]; r.Index != 1 || !r.Present || !r.Busy || r.Mute || !bytes.Equal(r.ATR, card.Info().ATR) {
			t.Errorf("the second reader is %+v", r)
		}
	})
}

func TestWait(t *testing.T) {
	t.Parallel()
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		ctx := t.Context()
		_, err := pcsc.WaitCard(soon(t), "")
		want(t, err, context.DeadlineExceeded)

		var slot pcsc.Reader
		result := make(chan error)
		go func() {
			var err error
			slot, err = pcsc.WaitCard(ctx, "")
			result <- err
		}()
		remove := d.Insert(t, 1, newCard())
		if must(t, <-result); slot.Name != d.Reader(1) {
			t.Errorf("found a card in %q", slot.Name)
		}

		// Using the card and powering it off is no removal.
		conn := open(t, slot.Name, pcsc.Options{})
		must(t, conn.PowerCycle(ctx))
		conn.Close()
		want(t, pcsc.WaitRemoval(soon(t), slot), context.DeadlineExceeded)

		go func() { result <- pcsc.WaitRemoval(ctx, slot) }()
		remove()
		must(t, <-result)

		// A swap while nobody was looking is one.
		d.Insert(t, 1, newCard())
		must(t, pcsc.WaitRemoval(ctx, slot))
		want(t, pcsc.WaitRemoval(soon(t), pcsc.Reader{Name: slot.Name}), context.DeadlineExceeded)
	})
}

func TestCloseEndsTheCardSession(t *testing.T) {
	t.Parallel()
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		d.Insert(t, 0, newCard())
		adm, _ := apdu.ParseADM(virtual.TestADM1)
		for _, keep := range []bool{false, true} {
			conn := open(t, "", pcsc.Options{KeepPowered: keep})
			must(t, usim.New(conn).VerifyPIN(t.Context(), apdu.ADM1, adm))
			conn.Close()
			conn = open(t, "", pcsc.Options{})
			if err := usim.New(conn).UpdateBinary(t.Context(), ef.IMSI, 0, []byte{8}); (err == nil) != keep {
				t.Errorf("KeepPowered %v: the next program's write gives %v", keep, err)
			}
			conn.Close()
		}
	})
}

func TestSharing(t *testing.T) {
	t.Parallel()
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		ctx, served := t.Context(), newCard()
		d.Insert(t, 0, served)
		ours, theirs := open(t, "", pcsc.Options{Shared: true}), open(t, "", pcsc.Options{Shared: true})
		var recording bytes.Buffer
		tap := trace.Record(ours, &recording)
		card := usim.New(ours)

		// The other program's selection does not become ours.
		readIMSI(t, card)
		_, err := usim.Read(ctx, usim.New(theirs), ef.ICCID)
		must(t, err)
		readIMSI(t, card)

		must(t, tap.Close())
		replay, err := trace.Replay(&recording, trace.Options{})
		must(t, err)
		replayed := usim.New(replay)
		readIMSI(t, replayed)
		readIMSI(t, replayed)
		must(t, replay.Close())

		// A lease locks them out. The transaction that they gave up on is
		// granted later, and must not lock us out in turn.
		lease, err := ours.Hold(ctx)
		must(t, err)
		for range 2 {
			_, err = theirs.Hold(soon(t))
			want(t, err, context.DeadlineExceeded)
		}
		lease.Release()
		readIMSI(t, usim.New(theirs))
		readIMSI(t, card)

		// After their reset, our write fails and never reaches the card.
		must(t, theirs.Reset(ctx))
		stop := served.Observe(func(e reader.Event) { t.Errorf("the card got %X", e.Command) })
		want(t, card.UpdateBinary(ctx, ef.FPLMN, 0, []byte{1}), reader.ErrReset)
		stop()
		readIMSI(t, card)
	})
}

func TestDaemonStops(t *testing.T) {
	t.Parallel()
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		d.Insert(t, 0, newCard())
		conn := open(t, "", pcsc.Options{})
		d.Stop()
		_, err := usim.Read(t.Context(), usim.New(conn), ef.IMSI)
		want(t, err, reader.ErrRemoved)
		must(t, conn.Close())

		_, err = pcsc.Open(t.Context(), "", pcsc.Options{})
		if want(t, err, pcsc.ErrNoService); !strings.Contains(err.Error(), "apt install pcscd") {
			t.Errorf("%q does not say what to install", err)
		}
		_, err = pcsc.WaitCard(t.Context(), "")
		want(t, err, pcsc.ErrNoService)
	})
}

func BenchmarkExchange(b *testing.B) {
	pcscdtest.Bench(b, func(b *testing.B, d *pcscdtest.Daemon) {
		d.Insert(b, 0, newCard())
		conn, err := pcsc.Open(b.Context(), "", pcsc.Options{})
		if err != nil {
			b.Fatal(err)
		}
		defer conn.Close()
		for b.Loop() {
			if _, err := apdu.Send(b.Context(), conn, apdu.GetStatus{Reply: apdu.ReplyNothing}); err != nil {
				b.Fatal(err)
			}
		}
	})
}
