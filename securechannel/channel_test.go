package securechannel_test

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/pcscdtest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/pcsc"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func TestOpenAndClose(t *testing.T) {
	r, ctx := newRig(), t.Context()
	for range 10 { // more than the card has room for, were anything left behind
		r.sent = nil
		channel := must(sc.Open(ctx, r.Conn, sc.Config{Key: testKey()}))
		if len(r.sent) != 9 || !bytes.Contains(r.sent[5].Data, testkit.Hex("89020404")) {
			t.Fatalf("want 9 commands that offer only AES with CMAC, got %v", r.sent)
		}
		works(t, channel)
		if err := errors.Join(channel.Close(ctx), channel.Close(ctx)); err != nil || r.openChannels() != 0 {
			t.Fatal(err)
		}
		resp, err := channel.Transmit(ctx, download(4))
		failure(t, resp, err, sc.ErrClosed)
		if err := channel.Renew(ctx); !errors.Is(err, sc.ErrClosed) {
			t.Fatal(err)
		}
	}

	id := sc.Identity{UICC: must(sc.RetrieveEndpoints(ctx, r)).UICC, UICCApp: testkit.Hex(virtual.TestEndpoint)}
	r.sent = nil
	must(sc.Open(ctx, r.Conn, sc.Config{Key: testKey(), Identity: id, Container: 255}))
	if len(r.sent) != 7 {
		t.Errorf("with the endpoint agreed in advance: %v", r.sent)
	}
}

func TestOpenRefuses(t *testing.T) {
	stale, wiped, gba, errVault := testKey(), testKey(), testKey(), errors.New("the vault is locked")
	stale.Expires, gba.Agreement = time.Unix(1, 0), sc.GBA
	wiped.Wipe()
	small := withEndpoint(func(e *cardimage.Endpoint) { e.MaxContainer, e.Ciphers = 100, 0x06 })
	for name, c := range map[string]struct {
		cfg     sc.Config
		want    error
		offline bool // the card is not asked
	}{
		"no key":            {sc.Config{}, sc.ErrShortKey, true},
		"stale key":         {sc.Config{Key: stale}, sc.ErrKeyExpired, true},
		"wiped key":         {sc.Config{Key: wiped}, sc.ErrKeyExpired, true},
		"unknown cipher":    {sc.Config{Key: testKey(), Suite: sc.Suite{Cipher: 0x80}}, apdu.ErrArgument, true},
		"tiny container":    {sc.Config{Key: testKey(), Container: 2}, apdu.ErrArgument, true},
		"huge container":    {sc.Config{Key: testKey(), Container: 256}, apdu.ErrArgument, true},
		"over the endpoint": {sc.Config{Key: testKey(), Container: 101}, apdu.ErrArgument, false},
		"wrong key":         {sc.Config{Key: must(sc.NewKey(make([]byte, 32)))}, sc.ErrWrongKey, false},
		"other agreement":   {sc.Config{Key: gba}, apdu.StatusExecutionError, false},
		"other endpoint":    {sc.Config{Key: testKey(), Identity: sc.Identity{UICCApp: apdu.AID{0xF0}}}, sc.ErrNoEndpoint, false},
		"other cipher":      {sc.Config{Key: testKey(), Suite: sc.Suite{Cipher: sc.TwoKey3DES}}, sc.ErrNoSuite, false},
		"lookup fails":      {sc.Config{LookupKey: func(context.Context, sc.Identity) (sc.Key, error) { return sc.Key{}, errVault }}, errVault, false},
		"lookup is empty":   {sc.Config{LookupKey: func(context.Context, sc.Identity) (sc.Key, error) { return sc.Key{}, nil }}, sc.ErrShortKey, false},
	} {
		r := newRig(small)
		for range 5 { // which must not fill the card
			if _, err := sc.Open(t.Context(), r.Conn, c.cfg); !errors.Is(err, c.want) || c.offline != (len(r.sent) == 0) || r.openChannels() != 0 {
				t.Fatalf("%s: %v, after %v", name, err, r.sent)
			}
		}
		works(t, r.open(t, sc.Config{}))
	}
}

func TestParseKey(t *testing.T) {
	const digits = "00112233445566778899AABBCCDDEEFF"
	for text, want := range map[string]error{
		digits: nil, "0x" + digits + "\n": nil, "00:11:22:33 44556677 0x88 99aabbccddeeff": nil,
		"": sc.ErrShortKey, digits[2:]: sc.ErrShortKey, digits + "0": apdu.ErrArgument, digits + "ZZ": apdu.ErrArgument,
	} {
		if _, err := sc.ParseKey(text); !errors.Is(err, want) || strings.Contains(fmt.Sprint(err), "2233") {
			t.Errorf("%q: %v", text, err)
		}
	}
}

// The master secret of each agreement is worked out here from RQ02_0311 and
// RQ02_0312, and shows in the MAC that terminates the Master SA.
func TestKeysAgreedElsewhere(t *testing.T) {
	secret := bytes.Repeat([]byte{0x48}, 48)
	sum := func(key []byte, parts ...[]byte) []byte {
		h := hmac.New(sha256.New, key)
		h.Write(bytes.Join(parts, nil))
		return h.Sum(nil)
	}
	for _, agreement := range []sc.Agreement{sc.GBA, sc.PreShared, sc.WeakPreShared, sc.Certificate} {
		r := newRig(withKey(func(k *cardimage.EndpointKey) { k.Value, k.Agreement = cardimage.NewSecret(secret), byte(agreement) }))
		var ref []byte
		channel := r.open(t, sc.Config{
			Identity: sc.Identity{Terminal: []byte("IMEI"), TerminalApp: bytes.Repeat([]byte{'a'}, 255)}, // in two blocks
			LookupKey: func(_ context.Context, id sc.Identity) (sc.Key, error) {
				key, err := sc.NewKey(secret)
				key.Agreement, ref = agreement, id.Ref()
				return key, err
			},
		})
		works(t, channel)
		if !bytes.HasPrefix(ref, []byte("IMEIaaa")) || len(ref) != 4+255+10+14 || !bytes.HasSuffix(ref, testkit.Hex(virtual.TestEndpoint)) {
			t.Errorf("Ks_Local_Ref is %X", ref)
		}
		if r.sent = nil; agreement < sc.WeakPreShared {
			ref = nil
		}
		err := channel.Close(t.Context())
		id, mac := r.sent[0].Data[4:20], r.sent[0].Data[20:]
		if err != nil || !bytes.Equal(mac, sum(sum(secret, ref, id), id)[:16]) {
			t.Errorf("%v: terminated with %X, %v", agreement, mac, err)
		}
	}
}

// One transaction to a Connection SA, two of these to a Master SA, and two of those.
func TestCounterLimits(t *testing.T) {
	limited := testKey()
	limited.MaxMasterSAs, limited.MaxConnectionSAs, limited.MaxTransactions = 2, 2, 1
	onCard := withKey(func(k *cardimage.EndpointKey) { k.MaxMasterSAs, k.MaxConnectionSAs, k.MaxTransactions = 2, 2, 1 })
	for _, c := range []struct {
		rig    *rig
		key    sc.Key
		unsent bool
		end    error
	}{{newRig(), limited, true, sc.ErrKeyExpired}, {newRig(onCard), testKey(), false, apdu.StatusExecutionError}} {
		ctx, channel := t.Context(), c.rig.open(t, sc.Config{Key: c.key})
		for _, want := range []error{nil, nil, nil, c.end} {
			works(t, channel)
			resp, err := channel.Transmit(ctx, download(4))
			if e := failure(t, resp, err, sc.ErrExpired); e.MayHaveRun == c.unsent {
				t.Error(e)
			}
			c.rig.sent = nil
			if err := channel.Renew(ctx); !errors.Is(err, want) || c.rig.count(isBlock) > 0 {
				t.Fatalf("Renew: %v, want %v, after %v", err, want, c.rig.sent)
			}
		}
		if err := channel.Close(ctx); err != nil || c.rig.openChannels() != 0 {
			t.Error(err)
		}
		if keys := c.rig.card.Image().SecureChannel.Endpoints[0].Keys; c.unsent != (len(keys) == 1) {
			t.Errorf("the card has %d keys", len(keys))
		}
	}
}

func TestKeyLifetime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, lookups := newRig(), 0
		channel := r.open(t, sc.Config{LookupKey: func(context.Context, sc.Identity) (sc.Key, error) {
			key := testKey()
			key.Expires = time.Now().Add(time.Hour)
			lookups++
			return key, nil
		}})
		works(t, channel)
		time.Sleep(time.Hour)
		resp, err := channel.Transmit(t.Context(), download(4))
		failure(t, resp, err, sc.ErrKeyExpired)
		if err := channel.Renew(t.Context()); err != nil || lookups != 2 {
			t.Fatalf("%v after %d lookups", err, lookups)
		}
		works(t, channel)
	})
}

func TestSuspendAndResume(t *testing.T) {
	r, ctx := newRig(), t.Context()
	channel := r.open(t, sc.Config{})
	for range 6 {
		if err := channel.Suspend(ctx); err != nil {
			t.Fatal(err)
		}
		resp, err := channel.Transmit(ctx, download(4))
		failure(t, resp, err, sc.ErrSuspended)
		if err := channel.Resume(ctx); err != nil {
			t.Fatal(err)
		}
		works(t, channel)
	}
	if n := r.count(func(cmd apdu.Command) bool { return cmd.INS == apdu.InsManageSecureChannel && cmd.P1 == 1 }); n != 0 {
		t.Errorf("%d commands for a new Master SA", n)
	}
}

// After a reset the card gives the number of a logical channel to whoever asks first.
func TestResetTakesTheLogicalChannel(t *testing.T) {
	r, ctx := newRig(), t.Context()
	first, second, third := r.open(t, sc.Config{}), r.open(t, sc.Config{}), r.open(t, sc.Config{})
	if err := r.Reset(ctx); err != nil {
		t.Fatal(err)
	}
	resp, err := third.Transmit(ctx, download(4))
	failure(t, resp, err, sc.ErrExpired)
	// The third takes number 1, so the first must not close that, nor the second share it.
	if err := errors.Join(third.Renew(ctx), first.Close(ctx), second.Renew(ctx)); err != nil || r.openChannels() != 2 {
		t.Fatalf("%v, with %d channels open", err, r.openChannels())
	}
	works(t, second)
	works(t, third)

	// A link error that hid no reset must not make a channel give up its number.
	r.card.Inject(virtual.Fault{At: 1, Effect: virtual.LinkError(reader.ErrTimeout)})
	r.Transmit(ctx, command("80F2000C"))
	if err := errors.Join(second.Close(ctx), third.Close(ctx)); err != nil || r.openChannels() != 0 {
		t.Fatalf("%v, with %d channels open", err, r.openChannels())
	}
}

// The second channel comes back with the logical channel and the session number of the first.
func TestResetGivesOurNumbersAway(t *testing.T) {
	for _, container := range []int{255, 100} {
		r, ctx := newRig(), t.Context()
		first, second := r.open(t, sc.Config{}), r.open(t, sc.Config{Container: container})
		if err := errors.Join(r.Reset(ctx), second.Renew(ctx)); err != nil {
			t.Fatal(err)
		}
		resp, err := first.Transmit(ctx, download(4))
		failure(t, resp, err, sc.ErrExpired)
		if err := first.Renew(ctx); err != nil {
			t.Fatal(err)
		}
		works(t, first)
		works(t, second)
	}
}

// That others may have used the card is no reason to abandon a logical channel.
func TestSharedReaderKeepsOneLogicalChannel(t *testing.T) {
	r, ctx := newRig(), t.Context()
	r.Conn = reader.New(sharedDriver{rigDriver{r.card, r}})
	if _, err := sc.Open(ctx, r.Conn, sc.Config{Key: must(sc.NewKey(make([]byte, 16)))}); !errors.Is(err, sc.ErrWrongKey) || r.openChannels() != 0 {
		t.Fatalf("%v, with %d channels open", err, r.openChannels())
	}
	key := testKey()
	key.MaxTransactions = 1
	channel := r.open(t, sc.Config{Key: key})
	works(t, channel)
	for i, step := range []func(context.Context) error{channel.Renew, channel.Suspend, channel.Resume, channel.Suspend} {
		if err := step(ctx); err != nil || r.openChannels() != 1 {
			t.Fatalf("step %d: %v, with %d channels open", i, err, r.openChannels())
		}
	}
	if err := channel.Close(ctx); err != nil || r.openChannels() != 0 || r.count(isBlock) != 1 {
		t.Errorf("%v, with %d channels open, after %v", err, r.openChannels(), r.sent)
	}
}

func TestFourChannelsInterleave(t *testing.T) {
	r, ctx := newRig(), t.Context()
	var channels []*sc.Channel
	for i, suite := range allSuites()[5:] {
		if i == 3 {
			if _, err := sc.Open(ctx, r.Conn, sc.Config{Key: testKey()}); !strings.Contains(fmt.Sprint(err), "ExtendedChannels") {
				t.Errorf("a fourth logical channel: %v", err)
			}
			must(apdu.Send(ctx, r, apdu.TerminalCapability{ExtendedChannels: true}))
		}
		channels = append(channels, r.open(t, sc.Config{Suite: suite, Container: 10 + i}))
	}
	if _, err := sc.Open(ctx, r.Conn, sc.Config{Key: testKey()}); !errors.Is(err, apdu.StatusExecutionError) {
		t.Errorf("a fifth: %v", err)
	}

	// The first block waits until the other goroutines have had time to queue theirs.
	r.sent, r.fault = nil, func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
		if len(r.sent) == 1 {
			time.Sleep(20 * time.Millisecond)
		}
		return card(cmd), nil
	}
	var wg sync.WaitGroup
	for i := range 8 { // two goroutines to a channel, each with a file of its own
		wg.Go(func() {
			card, file := usim.New(channels[i%4]), []*ef.Entry{ef.IMSI.Entry, ef.ICCID.Entry}[i/4]
			for range 5 {
				if data, err := card.ReadBinary(ctx, file); err != nil || len(data) != 9+i/4 {
					t.Errorf("%v: %X, %v", file.Name(), data, err)
				}
			}
		})
	}
	wg.Wait()
	midway := 0
	for i, cmd := range r.sent[1:] {
		if before := r.sent[i]; before.P2 > 0 && before.P1>>6 != cmd.P1>>6 {
			midway++
		}
	}
	if midway == 0 {
		t.Error("no block came between those of another session")
	}
}

func TestToolkitThroughTheChannel(t *testing.T) {
	r, ctx, served := newRig(), t.Context(), 0
	card := usim.New(r.open(t, sc.Config{}))
	card.HandleProactive(func(context.Context, usim.ProactiveCommand) usim.ProactiveResult {
		served++
		return usim.ProactiveResult{}
	})
	if err := errors.Join(r.card.QueueProactive(testkit.Hex("D009 8103010200 82028182")), card.TerminalProfile(ctx, []byte{0xFF}), card.Poll(ctx)); err != nil || served != 1 {
		t.Errorf("%d commands served, %v", served, err)
	}
}

func TestUSIMNoticesRawCommands(t *testing.T) {
	ctx, channel := t.Context(), newRig().open(t, sc.Config{})
	card := usim.New(channel)
	want := must(card.ReadBinary(ctx, ef.IMSI))
	must(apdu.Send(ctx, channel, command("00A4080C022FE2")))
	if got := must(card.ReadBinary(ctx, ef.IMSI)); !bytes.Equal(got, want) {
		t.Errorf("after a raw SELECT: %X", got)
	}
	if err := channel.Resume(ctx); err != nil { // which selects the endpoint again
		t.Fatal(err)
	}
	if got := must(card.ReadBinary(ctx, ef.IMSI)); !bytes.Equal(got, want) {
		t.Errorf("after Resume: %X", got)
	}
}

func TestSecretsStayHidden(t *testing.T) {
	r, ctx := newRig(), t.Context()
	key := testKey()
	channel := r.open(t, sc.Config{Key: key})
	var masked []bool
	r.Observe(func(e reader.Event) { masked = append(masked, e.Secret) })
	marked := download(4)
	marked.Secret = true
	for _, request := range []apdu.Request{marked, apdu.VerifyPIN{Key: apdu.PIN2, PIN: must(apdu.ParsePIN(virtual.TestPIN2))}, download(4)} {
		must(channel.Transmit(ctx, must(request.Command())))
	}
	if fmt.Sprint(masked) != "[true true true true false false]" {
		t.Errorf("masked in traces: %v", masked)
	}

	_, sa, session := startSession(t, r, sc.Config{})
	var shown bytes.Buffer
	for _, v := range []any{key, &key, sc.Config{Key: key}, struct{ k sc.Key }{key}, channel, sa, session} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%X", "%d"} {
			fmt.Fprintf(&shown, verb, v)
		}
		slog.New(slog.NewTextHandler(&shown, nil)).Info("", "v", v)
		json.NewEncoder(&shown).Encode(v)
	}
	for _, form := range []string{"1A1B1C", "26 27 28", "0x1a, 0x1b", "\x1a\x1b\x1c", "AAECAwQF", "material"} {
		if strings.Contains(shown.String(), form) {
			t.Errorf("%q shows in %s", form, &shown)
		}
	}
}

func TestThroughPCSC(t *testing.T) {
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		for slot, protocol := range []reader.Protocol{reader.T0, reader.T1} {
			ctx := t.Context()
			d.Insert(t, slot, virtual.New(virtual.Options{Protocol: protocol}).Connect())
			conn := must(pcsc.Open(ctx, d.Reader(slot), pcsc.Options{Shared: slot == 1}))
			defer conn.Close()
			if info := conn.Info(); info.Protocol != protocol || !must(reader.ParseATR(info.ATR)).SecureChannel() {
				t.Fatalf("%+v", info)
			}
			for i, suite := range allSuites() {
				channel := must(sc.Open(ctx, conn, sc.Config{Key: testKey(), Suite: suite, Container: 255 - 30*i}))
				if i == 0 {
					if err := errors.Join(conn.Reset(ctx), channel.Renew(ctx)); err != nil {
						t.Fatal(err)
					}
				}
				if err := errors.Join(channel.Suspend(ctx), channel.Resume(ctx)); err != nil { // which must leave no channel open
					t.Fatal(err)
				}
				must(apdu.Send(ctx, channel, upload(255)))
				imsi, err := usim.Read(ctx, usim.New(channel), ef.IMSI)
				if err = errors.Join(err, channel.Close(ctx)); err != nil || fmt.Sprint(imsi) != "001010123456789" {
					t.Errorf("%v, %v: %v, %v", protocol, suite, imsi, err)
				}
			}
		}
	})
}

func TestCloseWipesKeysEvenWithoutTheCard(t *testing.T) {
	for _, gone := range []bool{false, true} {
		r := newRig()
		channel := r.open(t, sc.Config{})
		secrets := channel.Secrets()
		nonzero := func() int { return len(bytes.ReplaceAll(bytes.Join(secrets, nil), []byte{0}, nil)) }
		if gone {
			r.Close()
		}
		before := nonzero()
		if err := channel.Close(t.Context()); (err != nil) != gone || before < 64 || nonzero() != 0 {
			t.Errorf("card gone %t: %v, and %d of %d bytes are left", gone, err, nonzero(), before)
		}
	}
}
