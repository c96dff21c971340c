package securechannel_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	sc "github.com/uicc/uicc/securechannel"
)

// replies is a card that gives these answers in turn, and then the last for ever.
func replies(sent *[]string, answers ...string) apdu.Transmitter {
	return apdu.TransmitterFunc(func(_ context.Context, cmd apdu.Command) (apdu.Response, error) {
		*sent = append(*sent, fmt.Sprintf("%02X:%d", cmd.P2, len(cmd.Data)))
		return apdu.ParseResponse(testkit.Hex(answers[min(len(*sent), len(answers))-1]))
	})
}

func TestChain(t *testing.T) {
	var sent []string
	long := sc.Manage{Procedure: sc.ProcTerminate, Data: make([]byte, 600)}
	data, err := sc.Chain(t.Context(), replies(&sent, "63F1", "63F2", "62F3", "01 62F1", "02 62F2", "03 9110"), long)
	if got := strings.Join(sent, " "); err != nil || got != "80:255 00:255 00:90 A0:0 20:0 20:0" || !bytes.Equal(data, []byte{1, 2, 3}) {
		t.Errorf("got %X, %v after %s", data, err, got)
	}
	for _, answers := range [][]string{
		{"9000"}, {"63F1"}, {"63F1", "63F1", "62F3"}, {"63F1", "63F1", "62F3", "62F1"}, {"63F1", "63F1", "62F3", "00 62F1"},
		{"63F1", "63F1", "62F3", strings.Repeat("00", 255) + "62F1"},
	} {
		sent = nil
		if data, err := sc.Chain(t.Context(), replies(&sent, answers...), long); !errors.Is(err, sc.ErrProtocol) || data != nil || len(sent) > 260 {
			t.Errorf("%.20s: %v after %d commands", answers, err, len(sent))
		}
	}
}

// The list of TS 103 484-2, tables 4.4.4.1.4 to 4.4.4.1.8.
const exampleList = "7323 810A 89991111FFFFFFFFFFFF 8215 02 018402FF FFFF A0000000090005FFFFFFFFFFF000"

func TestRetrieveEndpoints(t *testing.T) {
	for first, want := range map[string]string{"62F3": "80:0 A0:0", "6A86": "80:0 A0:0", "9000": "80:0 A0:0", exampleList + "9000": "80:0"} {
		var sent []string
		d, err := sc.RetrieveEndpoints(t.Context(), replies(&sent, first, exampleList+"9000"))
		if err != nil || strings.Join(sent, " ") != want {
			t.Fatalf("%s: %v after %s", first, err, sent)
		}
		const described = "89991111FFFFFFFFFFFF [{A0000000090005FFFFFFFFFFF000 2 1 132 psk 255 65535}]"
		if got := fmt.Sprintf("%X %v", d.UICC, d.Endpoints); got != described || !d.Endpoints[0].Usable() || !d.Endpoints[0].Required() {
			t.Errorf("got %s", got)
		}
	}
	for reply, want := range map[string]error{"6D00": apdu.ErrNotSupported, "7307 8101AA 8202 0201 9000": sc.ErrProtocol, "7300 9000": sc.ErrProtocol} {
		if _, err := sc.RetrieveEndpoints(t.Context(), replies(new([]string), reply)); !errors.Is(err, want) {
			t.Errorf("%s: %v", reply, err)
		}
	}
	for _, n := range []int{0, 1, 64} {
		r := newRig(func(img *cardimage.Image) {
			img.SecureChannel.Endpoints = make([]cardimage.Endpoint, n)
			for i := range n {
				img.SecureChannel.Endpoints[i].AID = apdu.AID{0xF0, 0, 0, 0, 0, byte(i)}
			}
		})
		if d, err := sc.RetrieveEndpoints(t.Context(), r); err != nil || len(d.Endpoints) != n {
			t.Errorf("%d endpoints of %d, %v", len(d.Endpoints), n, err)
		}
	}
}

func TestFind(t *testing.T) {
	endpoint := func(kind byte, aid string) sc.Endpoint {
		return sc.Endpoint{AID: testkit.Hex(aid), Type: kind, Transports: 1, ChannelTypes: 4}
	}
	d := sc.Discovery{Endpoints: []sc.Endpoint{endpoint(1, "A1"), endpoint(2, "A201"), endpoint(2, "A2"), endpoint(2, "A301")}}
	for aid, want := range map[string]string{"": "A201", "A2": "A2", "A3": "A301", "A1": ""} {
		if e, err := d.Find(testkit.Hex(aid)); e.AID.String() != want || errors.Is(err, sc.ErrNoEndpoint) != (want == "") {
			t.Errorf("%q: %v, %v", aid, e.AID, err)
		}
	}
}

func TestNegotiation(t *testing.T) {
	ctx := t.Context()
	r := newRig(withEndpoint(func(e *cardimage.Endpoint) { e.Ciphers, e.Integrity = 0x03, 0x07 }))
	line, sa, session := startSession(t, r, sc.Config{Suite: sc.Suite{Cipher: 7, Integrity: 3}})
	if got := fmt.Sprint(sa.Answer(), "; ", session); got != "3des2|3des3 with crc32|retail; session 0, 3des3 with retail" {
		t.Error(got)
	}
	r.sent = nil
	for _, suite := range []sc.Suite{{Cipher: sc.AES}, {Integrity: sc.CMAC}, {Cipher: 3}} {
		if _, err := sa.Start(ctx, line, sa.StartRequest(suite, 255)); !errors.Is(err, sc.ErrNoSuite) || len(r.sent) > 0 {
			t.Errorf("%v: %v", suite, err)
		}
	}
	sa.Wipe()
	if _, err := session.Transmit(ctx, download(4)); !errors.Is(err, sc.ErrClosed) {
		t.Errorf("after Wipe: %v", err)
	}

	// Someone on the link strikes AES from the offer.
	r = newRig()
	r.fault = func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
		cmd.Data = bytes.Replace(cmd.Data, testkit.Hex("89020707"), testkit.Hex("89020101"), 1)
		return card(cmd), nil
	}
	if _, err := sc.Open(ctx, r.Conn, sc.Config{Key: testKey(), Suite: sc.Suite{Cipher: 7, Integrity: 7}}); !errors.Is(err, sc.ErrWrongKey) {
		t.Errorf("downgrade: %v", err)
	}
}

// wholeLife uses each operation of a Channel, and reports whether all succeeded. A
// response that reaches it must be the right one.
func wholeLife(t *testing.T, r *rig) bool {
	ctx := t.Context()
	channel, err := sc.Open(ctx, r.Conn, sc.Config{Key: testKey(), Container: 24})
	if err != nil {
		return false
	}
	transmit := func(ctx context.Context) error {
		resp, err := channel.Transmit(ctx, download(4))
		if want := (apdu.Response{Data: []byte("ZZZZ"), SW: 0x9000}); err != nil && resp.SW != 0 || err == nil && (resp.SW != want.SW || !bytes.Equal(resp.Data, want.Data)) {
			t.Fatalf("got %X, %v", resp.Data, err)
		}
		return err
	}
	for _, step := range []func(context.Context) error{transmit, channel.Suspend, channel.Resume, transmit, channel.Renew, transmit, channel.Close} {
		err = errors.Join(err, step(ctx))
	}
	if len(r.sent) > 2000 {
		t.Fatalf("%d commands", len(r.sent))
	}
	return err == nil
}

// Each kind of answer comes at each exchange, once or from then on.
func TestHostileCard(t *testing.T) {
	sound := newRig()
	if !wholeLife(t, sound) {
		t.Fatal("it fails on a sound card")
	}
	random := rand.NewChaCha8([32]byte{})
	for name, spoil := range map[string]func(*rig, apdu.Response) (apdu.Response, error){
		"truncated": func(_ *rig, r apdu.Response) (apdu.Response, error) { r.Data = r.Data[:len(r.Data)/2]; return r, nil },
		"oversized": func(_ *rig, r apdu.Response) (apdu.Response, error) { r.Data = make([]byte, 9000); return r, nil },
		"random":    func(_ *rig, r apdu.Response) (apdu.Response, error) { random.Read(r.Data); return r, nil },
		"endless": func(_ *rig, r apdu.Response) (apdu.Response, error) {
			return apdu.Response{Data: []byte{1}, SW: 0x62F1}, nil
		},
		"pending": func(_ *rig, r apdu.Response) (apdu.Response, error) { r.SW = 0x9201; return r, nil },
		"again":   func(_ *rig, r apdu.Response) (apdu.Response, error) { r.SW = 0x9210; return r, nil },
		"removed": func(_ *rig, r apdu.Response) (apdu.Response, error) { return r, reader.ErrRemoved },
		"reset": func(rig *rig, r apdu.Response) (apdu.Response, error) {
			return r, errors.Join(rig.card.Reset(t.Context(), reader.Warm), reader.ErrReset)
		},
	} {
		failures := 0
		for at := range 2 * len(sound.sent) {
			r, lasting := newRig(), at%2 == 1
			r.fault = func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
				if n := len(r.sent) - 1; n == at/2 || n > at/2 && lasting {
					return spoil(r, card(cmd))
				}
				return card(cmd), nil
			}
			if !wholeLife(t, r) {
				failures++
			}
		}
		if failures < len(sound.sent)/2 {
			t.Errorf("%s: noticed only %d times", name, failures)
		}
	}
}

// FuzzAnswers replaces the card's answer at one exchange of a whole life.
func FuzzAnswers(f *testing.F) {
	f.Add(uint8(2), testkit.Hex(exampleList+"9000"))
	f.Add(uint8(4), testkit.Hex("7315 870182 8810 000102030405060708090A0B0C0D0E0F 9000"))
	f.Add(uint8(6), testkit.Hex("733A 89020404 8B10"+strings.Repeat("01", 16)+"8C10"+strings.Repeat("02", 16)+"8F10"+strings.Repeat("03", 16)+"9000"))
	f.Add(uint8(8), testkit.Hex("530140 9000"))
	f.Add(uint8(11), testkit.Hex("8016 8114"+strings.Repeat("04", 20)+"9200"))
	f.Fuzz(func(t *testing.T, at uint8, reply []byte) {
		r := newRig()
		r.fault = func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
			if resp := card(cmd); len(r.sent)-1 != int(at%48) {
				return resp, nil
			}
			return apdu.ParseResponse(reply)
		}
		wholeLife(t, r)
	})
}

func FuzzParseKey(f *testing.F) {
	f.Add("0x00112233 44:55:66:77 8899aabbccddeeff")
	f.Fuzz(func(t *testing.T, text string) {
		if key, err := sc.ParseKey(text); key.IsZero() == (err == nil) || err == nil && len(text) < 32 {
			t.Fatalf("%q: %v", text, err)
		}
	})
}
