package securechannel_test

import (
	"bytes"
	"context"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

// A rig is a virtual card behind a link on which a test can listen and interfere.
type rig struct {
	card *virtual.Card
	*reader.Conn
	sent []apdu.Command
	// fault, if set, answers each command, with or without the card.
	fault faultFunc
}

type (
	cardFunc  = func(apdu.Command) apdu.Response
	faultFunc = func(cmd apdu.Command, card cardFunc) (apdu.Response, error)
)

type rigDriver struct {
	*virtual.Card
	rig *rig
}

func (d rigDriver) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	cmd, err := apdu.ParseCommand(bytes.Clone(command))
	if err != nil {
		return nil, err
	}
	if d.rig.sent = append(d.rig.sent, cmd); d.rig.fault == nil {
		return d.Card.Exchange(ctx, command)
	}
	resp, err := d.rig.fault(cmd, func(cmd apdu.Command) apdu.Response {
		reply := must(d.Card.Exchange(context.Background(), must(cmd.MarshalBinary())))
		return must(apdu.ParseResponse(reply))
	})
	return must(resp.MarshalBinary()), err
}

// A sharedDriver is a reader on which other programs may come between any two commands.
type sharedDriver struct{ rigDriver }

func (sharedDriver) Begin(context.Context) (disturbed bool, err error) { return true, nil }
func (sharedDriver) End()                                              {}

// newRig returns the built-in card under T=1, with any changes to its image.
func newRig(changes ...func(*cardimage.Image)) *rig {
	opts := virtual.Options{Protocol: reader.T1}
	r := &rig{card: virtual.New(opts)}
	for _, change := range changes {
		img := r.card.Image()
		change(img)
		r.card = must(virtual.Load(img, opts))
	}
	r.Conn = reader.New(rigDriver{r.card, r})
	return r
}

// open opens a channel, with the test key unless cfg has one, and forgets the commands so far.
func (r *rig) open(t testing.TB, cfg sc.Config) *sc.Channel {
	t.Helper()
	if cfg.Key.IsZero() && cfg.LookupKey == nil {
		cfg.Key = testKey()
	}
	channel, err := sc.Open(t.Context(), r.Conn, cfg)
	if err != nil {
		t.Fatal(err)
	}
	r.sent = nil
	return channel
}

// openChannels returns how many logical channels are open, beside the basic one.
func (r *rig) openChannels() (n int) {
	for cla := range byte(3) {
		if reply := must(r.card.Exchange(context.Background(), []byte{0x81 + cla, 0xF2, 0, 0x0C})); reply[0] != 0x68 {
			n++
		}
	}
	return n
}

func testKey() sc.Key { return must(sc.ParseKey(virtual.TestPSK)) }

func command(hex string) apdu.Command { return must(apdu.ParseCommand(testkit.Hex(hex))) }

// upload and download are Test Data with n bytes in either direction.
func upload(n int) apdu.Command   { return apdu.Command{INS: 0xEE, Data: make([]byte, n)} }
func download(n int) apdu.Command { return apdu.Command{INS: 0xEE, P1: 1, P2: 0x5A, Ne: n} }

// works fails unless a command goes through the channel and comes back right.
func works(t testing.TB, channel apdu.Transmitter) {
	t.Helper()
	resp, err := channel.Transmit(t.Context(), download(4))
	if err != nil || resp.SW != 0x9000 || string(resp.Data) != "ZZZZ" {
		t.Fatalf("got %v, %v", resp, err)
	}
}

func isBlock(cmd apdu.Command) bool { return cmd.INS == apdu.InsTransactData && cmd.P1&0x04 != 0 }
func isFetch(cmd apdu.Command) bool { return cmd.INS == apdu.InsTransactData && cmd.P1&0x06 == 0 }
func isAbort(cmd apdu.Command) bool { return cmd.INS == apdu.InsTransactData && cmd.P1&0x02 != 0 }

func (r *rig) count(match func(apdu.Command) bool) (n int) {
	for _, cmd := range r.sent {
		if match(cmd) {
			n++
		}
	}
	return n
}

// withEndpoint changes the first endpoint, and withKey its key.
func withEndpoint(change func(*cardimage.Endpoint)) func(*cardimage.Image) {
	return func(img *cardimage.Image) { change(&img.SecureChannel.Endpoints[0]) }
}

func withKey(change func(*cardimage.EndpointKey)) func(*cardimage.Image) {
	return withEndpoint(func(e *cardimage.Endpoint) { change(&e.Keys[0]) })
}

// onResponse is a fault in each block of a secured response.
func onResponse(edit func(*apdu.Response)) faultFunc {
	return func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
		resp := card(cmd)
		if isFetch(cmd) && len(resp.Data) > 0 {
			edit(&resp)
		}
		return resp, nil
	}
}

// answer is the fault of a card that gives some commands a fixed answer.
func answer(match func(apdu.Command) bool, reply string) faultFunc {
	return func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
		if match(cmd) {
			return apdu.ParseResponse(testkit.Hex(reply))
		}
		return card(cmd), nil
	}
}
