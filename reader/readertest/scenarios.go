package readertest

import (
	"bytes"
	"context"
	"errors"
	"reflect"
	"sync"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// The identities of the built-in card.
const (
	iccid = "8900101012345678904"
	imsi  = "001010123456789"
)

var scenarios = []struct {
	name      string
	run       func(*rig)
	omit      func(Link) bool
	impatient bool // the driver's timeout is short
	breaks    bool // the link may be too broken to close cleanly
}{
	{name: "info", run: (*rig).info},
	{name: "files", run: (*rig).files},
	{name: "channel", run: (*rig).channel, omit: func(l Link) bool { return l.NoChannels }},
	{name: "reset", run: (*rig).reset},
	{name: "concurrent", run: (*rig).concurrent, omit: func(l Link) bool { return l.NoConcurrency }},
	{name: "silent card", run: (*rig).silent, impatient: true, breaks: true, omit: func(l Link) bool { return l.NoTimeout || l.InProcess }},
	{name: "cancelled before", run: (*rig).cancelledBefore},
	{name: "cancelled while waiting", run: (*rig).cancelledWaiting, breaks: true, omit: inProcess},
	{name: "closed", run: (*rig).closed},
	{name: "closed while waiting", run: (*rig).closedWaiting, breaks: true, omit: inProcess},
	{name: "unplugged", run: (*rig).unplugged, breaks: true, omit: inProcess},
	{name: "unplugged while waiting", run: (*rig).unpluggedWaiting, breaks: true, omit: inProcess},
}

func inProcess(l Link) bool { return l.InProcess }

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) want(err, want error) {
	r.Helper()
	if !errors.Is(err, want) {
		r.Fatalf("got error %v, want %v", err, want)
	}
}

func (r *rig) expect(card *usim.Card, file ef.Transparent[string], want string) {
	r.Helper()
	if got, err := usim.Read(r.Context(), card, file); err != nil || got != want {
		r.Errorf("%v is %q, %v; want %s", file.Entry, got, err, want)
	}
}

func (r *rig) readICCID(ctx context.Context) error {
	_, err := usim.Read(ctx, usim.New(r.conn), ef.ICCID)
	return err
}

// reference returns a card like the one under test, with no link in between.
func (r *rig) reference() *usim.Card {
	return usim.New(virtual.New(virtual.Options{Protocol: r.Protocol}).Connect())
}

func (r *rig) info() {
	link := r.conn.Info()
	if !r.NoATR && (!bytes.Equal(link.ATR, r.card.Info().ATR) || link.Protocol != r.Protocol) {
		r.Errorf("the link has %v and ATR %X, want %v and %X", link.Protocol, link.ATR, r.Protocol, r.card.Info().ATR)
	}
	got, err := usim.New(r.conn).Info(r.Context())
	r.must(err)
	want, err := r.reference().Info(r.Context())
	r.must(err)
	if r.NoPINs {
		got.PINs, want.PINs = nil, nil
	}
	if got.ICCID != iccid || got.IMSI != imsi || !reflect.DeepEqual(got, want) {
		r.Errorf("Info is\n%+v, want\n%+v", got, want)
	}
}

func (r *rig) files() {
	ctx, card := r.Context(), usim.New(r.conn)
	got, err := card.ReadRecords(ctx, ef.ARR)
	r.must(err)
	want, err := r.reference().ReadRecords(ctx, ef.ARR)
	r.must(err)
	if len(got) == 0 || !reflect.DeepEqual(got, want) {
		r.Errorf("EF.ARR is %X, want %X", got, want)
	}

	// Bytes that a link might take for its own: CR, LF, XON, the NULL of T=0.
	written := []byte{0x0D, 0x0A, 0x11, 0x60, 0x00, 0x90}
	r.must(card.UpdateBinary(ctx, ef.FPLMN, 0, written))
	read, err := usim.New(r.conn).ReadBinary(ctx, ef.FPLMN)
	if err != nil || !bytes.HasPrefix(read, written) {
		r.Errorf("read %X, %v after writing %X", read, err, written)
	}

	_, err = card.ReadBinary(ctx, apdu.MF(0x2F77))
	r.want(err, apdu.ErrFileNotFound)
	r.want(card.UpdateBinary(ctx, ef.IMSI, 0, []byte{8}), apdu.Status(0x6982))
}

func (r *rig) channel() {
	card := usim.New(r.conn)
	other, err := card.OpenChannel(r.Context())
	r.must(err)
	r.expect(other, ef.IMSI, imsi)
	r.expect(card, ef.ICCID, iccid)
	r.must(other.Close(r.Context()))
}

// reset checks that both kinds reach the card, by what they do to a verified key.
func (r *rig) reset() {
	ctx, card := r.Context(), usim.New(r.conn)
	adm, err := apdu.ParseADM(virtual.TestADM1)
	r.must(err)
	for _, reset := range []func(context.Context) error{r.conn.Reset, r.conn.PowerCycle} {
		if r.NoReset {
			r.want(reset(ctx), reader.ErrUnsupported)
			r.expect(card, ef.ICCID, iccid)
			continue
		}
		r.must(card.VerifyPIN(ctx, apdu.ADM1, adm))
		r.must(card.UpdateBinary(ctx, ef.IMSI, 0, []byte{8}))
		r.must(reset(ctx))
		r.want(card.UpdateBinary(ctx, ef.IMSI, 0, []byte{8}), apdu.Status(0x6982))
	}
}

func (r *rig) concurrent() {
	var group sync.WaitGroup
	for range 2 {
		card := usim.New(r.conn)
		for range 3 {
			group.Go(func() { r.expect(card, ef.ICCID, iccid) })
			group.Go(func() { r.expect(card, ef.IMSI, imsi) })
		}
	}
	group.Wait()
}

// whileWaiting sends a command to a silent card, calls act once it is there, and
// returns the command's error.
func (r *rig) whileWaiting(ctx context.Context, act func()) error {
	r.Helper()
	stalled, returned := r.card.silence(), make(chan struct{})
	var acting sync.WaitGroup
	acting.Go(func() {
		select {
		case <-stalled:
			act()
		case <-returned:
		}
	})
	defer acting.Wait()
	defer close(returned)
	return r.promptly(func() error { return r.readICCID(ctx) })
}

// lateReplyIsDropped lets the card answer a command that has been given up. The
// link may need a reset, but must then work, and never mix up the replies.
func (r *rig) lateReplyIsDropped() {
	r.card.resume()
	var got string
	read := func() (err error) {
		got, err = usim.Read(r.Context(), usim.New(r.conn), ef.IMSI)
		return err
	}
	err := r.promptly(read)
	if errors.Is(err, reader.ErrReset) {
		err = r.promptly(read)
	} else if _, answered := errors.AsType[apdu.Status](err); err != nil && !answered && !errors.Is(err, apdu.ErrMalformed) && !r.NoReset {
		r.Logf("the link needs a reset: %v", err)
		r.must(r.conn.Reset(r.Context()))
		err = r.promptly(read)
	}
	if err != nil || got != imsi {
		r.Errorf("after a late reply, the IMSI is %q, %v", got, err)
	}
}

func (r *rig) silent() {
	r.want(r.whileWaiting(r.Context(), func() {}), reader.ErrTimeout)
	r.lateReplyIsDropped()
}

func (r *rig) cancelledBefore() {
	ctx, cancel := context.WithCancel(r.Context())
	cancel()
	stalled := r.card.silence()
	r.want(r.promptly(func() error { return r.readICCID(ctx) }), context.Canceled)
	select {
	case <-stalled:
		r.Error("a cancelled command reached the card")
	default:
	}
	r.card.resume()
	r.expect(usim.New(r.conn), ef.IMSI, imsi)
}

func (r *rig) cancelledWaiting() {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	r.want(r.whileWaiting(ctx, cancel), context.Canceled)
	r.lateReplyIsDropped()
}

func (r *rig) closedWaiting() {
	r.want(r.whileWaiting(r.Context(), func() { r.conn.Close() }), reader.ErrClosed)
}

func (r *rig) closed() {
	r.must(r.conn.Close())
	r.must(r.conn.Close())
	r.want(r.readICCID(r.Context()), reader.ErrClosed)
	r.want(r.conn.Reset(r.Context()), reader.ErrClosed)
}

func (r *rig) unplugged() {
	r.must(r.readICCID(r.Context()))
	r.unplug()
	for range 2 {
		r.want(r.promptly(func() error { return r.readICCID(r.Context()) }), reader.ErrRemoved)
	}
}

func (r *rig) unpluggedWaiting() {
	r.want(r.whileWaiting(r.Context(), r.unplug), reader.ErrRemoved)
}
