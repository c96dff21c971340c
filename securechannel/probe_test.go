package securechannel_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
	"github.com/uicc/uicc/reader"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

// allDialects returns the 256 dialects that have a text form.
func allDialects() (all []sc.Dialect) {
	for set := range 1 << seal.Points {
		var d seal.Dialect
		for p := range seal.Points {
			*d.Field(p) = set>>p&1 != 0
		}
		all = append(all, sc.Dialect(d))
	}
	return all
}

func startsProcedure(p sc.Procedure) func(apdu.Command) bool {
	return func(cmd apdu.Command) bool {
		return cmd.INS == apdu.InsManageSecureChannel && sc.Procedure(cmd.P1) == p && cmd.P2 == scwire.FirstCommand
	}
}

// probe runs Probe with the test key, and fails if a channel or an SA is left behind.
func (r *rig) probe(t *testing.T, cfg sc.Config) (sc.Finding, error) {
	t.Helper()
	if cfg.Key.IsZero() {
		cfg.Key = testKey()
	}
	r.sent = nil
	f, err := sc.Probe(t.Context(), r.Conn, cfg)
	r.checkNothingLeft(t)
	return f, err
}

// checkNothingLeft asks for a Connection SA of the Master SA that was in use. The card refuses
// that only once the Master SA is gone, and its Connection SAs go with it.
func (r *rig) checkNothingLeft(t *testing.T) {
	t.Helper()
	if n := r.openChannels(); n != 0 {
		t.Errorf("%d logical channels are left open", n)
	}
	if i := slices.IndexFunc(r.sent, startsProcedure(sc.ProcConnectionSA)); i >= 0 {
		request := r.sent[i]
		request.CLA = 0
		if reply := must(r.card.Exchange(context.Background(), must(request.MarshalBinary()))); string(reply) != "\x98\x63" {
			t.Errorf("the Master SA is left: the card answers %X", reply)
		}
	}
}

func TestProbeFindsEveryDialect(t *testing.T) {
	// The most that it needs, and the most that it announces.
	for suite, want := range map[sc.Suite][2]int{
		{Cipher: sc.AES, Integrity: sc.CMAC}:               {6, 25},
		{Cipher: sc.AES, Integrity: sc.RetailMAC}:          {10, 49},
		{Cipher: sc.AES, Integrity: sc.CRC32}:              {10, 49},
		{Cipher: sc.ThreeKey3DES, Integrity: sc.CMAC}:      {10, 49},
		{Cipher: sc.ThreeKey3DES, Integrity: sc.RetailMAC}: {10, 49},
		{Cipher: sc.ThreeKey3DES, Integrity: sc.CRC32}:     {18, 97},
		{Cipher: sc.TwoKey3DES, Integrity: sc.CMAC}:        {10, 49},
		{Cipher: sc.TwoKey3DES, Integrity: sc.RetailMAC}:   {10, 49},
		{Cipher: sc.TwoKey3DES, Integrity: sc.CRC32}:       {18, 97},
	} {
		r, most := newRig(), 0
		for i, dialect := range allDialects() {
			r.card.SetDialect(dialect)
			cfg := sc.Config{Suite: suite, Kind: sc.Kind(i / 3 % 2)}
			f, err := r.probe(t, cfg)
			if err != nil || f.ConnectionSAs != r.count(startsProcedure(sc.ProcConnectionSA)) || r.count(startsProcedure(sc.ProcMasterSA)) != 1 {
				t.Fatalf("%v, %v: %v, %v", suite, dialect, f, err)
			}
			most = max(most, f.ConnectionSAs)
			found, given := seal.Dialect(f.Dialect), seal.Dialect(dialect)
			for p := range seal.Points {
				settled := slices.Contains(f.Settled, p.String())
				if settled && *found.Field(p) != *given.Field(p) || settled == slices.Contains(f.Undecided, p.String()) {
					t.Fatalf("%v, %v: wrong about %v:\n%v", suite, dialect, p, f)
				}
			}
			cfg.Dialect = must(sc.ParseDialect(f.Dialect.String()))
			channel := r.open(t, cfg)
			for _, cmd := range []apdu.Command{command("00A4080C022FE2"), command("00B000000A"), command("0084000095")} {
				if resp, err := channel.Transmit(t.Context(), cmd); err != nil || resp.SW != 0x9000 || len(resp.Data) != cmd.Ne {
					t.Fatalf("%v, %v, found as %v: %v, %v", suite, dialect, f.Dialect, resp, err)
				}
			}
			if err := channel.Close(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		if got := [2]int{most, sc.MaxProbeSAs(suite)}; got != want {
			t.Errorf("%v: needed and announced %v, want %v", suite, got, want)
		}
	}
}

// A counter in the wrong byte order can pass for one that jumps, until its low byte wraps.
func TestProbedCounterOutlastsItsLowByte(t *testing.T) {
	r := newRig()
	r.card.SetDialect(sc.Dialect{CounterLittleEndian: true})
	f := must(r.probe(t, sc.Config{}))
	channel := r.open(t, sc.Config{Dialect: f.Dialect})
	for range 200 {
		works(t, channel)
	}
}

func TestProbeTriesTheGivenDialectFirst(t *testing.T) {
	suite := sc.Suite{Cipher: sc.TwoKey3DES, Integrity: sc.CRC32}
	card := must(sc.ParseDialect("wide-crc,whole-des-keys,checksum-skips-nonce,counter-little-endian"))
	r := newRig()
	r.card.SetDialect(card)
	if f := must(r.probe(t, sc.Config{Suite: suite, Dialect: card})); f.ConnectionSAs != 1 {
		t.Errorf("with the right dialect:\n%v", f)
	}
	for i, wrong := range allDialects() {
		if i%5 != 0 {
			continue
		}
		f := must(r.probe(t, sc.Config{Suite: suite, Dialect: wrong}))
		if f.Dialect.CounterFromZero || f.Dialect.String() != card.String() || f.ConnectionSAs > sc.MaxProbeSAs(suite) {
			t.Errorf("starting from %v:\n%v", wrong, f)
		}
	}
}

func TestProbeStopsAtALimit(t *testing.T) {
	far := sc.Dialect{ChecksumSkipsNonce: true, ChecksumSkipsPadding: true} // the fourth to be tried
	own := testKey()
	own.MaxConnectionSAs = 2
	for name, c := range map[string]struct {
		limit func(*cardimage.EndpointKey)
		key   sc.Key
		asked int // for Connection SAs
		text  string
	}{
		"the card's SAs":   {limit: func(k *cardimage.EndpointKey) { k.MaxConnectionSAs = 2 }, asked: 3, text: "limit, after 2 Connection SAs"},
		"the caller's SAs": {limit: func(*cardimage.EndpointKey) {}, key: own, asked: 2, text: "limit, after 2 Connection SAs"},
		"transactions":     {limit: func(k *cardimage.EndpointKey) { k.MaxTransactions = 1 }, asked: 4, text: "worked once, but could not be confirmed"},
	} {
		r := newRig(withKey(c.limit))
		r.card.SetDialect(far)
		_, err := r.probe(t, sc.Config{Key: c.key})
		if asked := r.count(startsProcedure(sc.ProcConnectionSA)); !errors.Is(err, sc.ErrExpired) || !strings.Contains(err.Error(), c.text) || asked != c.asked {
			t.Errorf("%s: asked for %d SAs: %v", name, asked, err)
		}
	}
}

func TestProbeWithAWrongKeyTriesOnce(t *testing.T) {
	r := newRig()
	_, err := sc.Probe(t.Context(), r.Conn, sc.Config{Key: must(sc.NewKey(make([]byte, 16)))})
	if !errors.Is(err, sc.ErrWrongKey) || r.count(startsProcedure(sc.ProcConnectionSA)) != 1 || r.openChannels() != 0 {
		t.Errorf("%v, after %d commands", err, len(r.sent))
	}
}

func TestProbeGivesUpWithinWhatItAnnounced(t *testing.T) {
	for _, refusal := range []string{"9862", "6A80", "6A84", "6985"} {
		r := newRig()
		r.fault = answer(isBlock, refusal)
		f, err := r.probe(t, sc.Config{Container: 100})
		if !errors.Is(err, sc.ErrNoDialect) || errors.Is(err, sc.ErrDialect) || f.ConnectionSAs != sc.MaxProbeSAs(sc.Suite{})-1 {
			t.Errorf("%s: %d SAs: %v", refusal, f.ConnectionSAs, err)
		}
	}
}

func TestCancelledProbeTidiesUp(t *testing.T) {
	r := newRig()
	r.card.SetDialect(sc.Dialect{ChecksumSkipsNonce: true})
	ctx, cancel := context.WithCancel(t.Context())
	r.fault = func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
		if r.count(isBlock) == 2 {
			cancel()
		}
		return card(cmd), nil
	}
	if _, err := sc.Probe(ctx, r.Conn, sc.Config{Key: testKey()}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	r.checkNothingLeft(t)
}

func TestProbeReportsAnotherTerminateMAC(t *testing.T) {
	r := newRig()
	suite := sc.Suite{Cipher: sc.TwoKey3DES, Integrity: sc.CRC32}
	// It takes more tries than the card has room for Connection SAs.
	r.card.SetDialect(sc.Dialect{WideCRC: true, WholeDESKeys: true, TerminateMAC: func(_, id []byte) [16]byte { return [16]byte(id) }})
	f, err := sc.Probe(t.Context(), r.Conn, sc.Config{Key: testKey(), Suite: suite})
	if err != nil || !f.TerminateRefused || f.Dialect.String() != "whole-des-keys,wide-crc" || !slices.Contains(f.Undecided, "terminate-mac") || r.openChannels() != 0 {
		t.Fatalf("%v, %v", f, err)
	}
	works(t, r.open(t, sc.Config{Suite: suite, Dialect: f.Dialect}))
}

// countingCard is the virtual card's handshake with TRANSACT DATA of its own, under AES with
// CMAC in the default dialect. count gives the counter of the response, or refuses.
func countingCard(count func(sent uint64, first bool) (response uint64, ok bool)) faultFunc {
	var (
		h      seal.Handshake
		sealer *seal.Sealer
		block  []byte
		first  bool
	)
	layout := must(scwire.NewLayout(255, false))
	return func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
		switch {
		case isFetch(cmd):
			return apdu.Response{Data: block, SW: 0x9200}, nil
		case isBlock(cmd):
			text, _, _ := (&scwire.Assembler{Layout: layout}).Add(cmd.Data)
			m, err := sealer.Open(text)
			counter, ok := count(m.Counter, first)
			if first = false; err != nil || !ok {
				return apdu.Response{SW: 0x9862}, nil
			}
			block = layout.Cut(must(sealer.Seal(nil, seal.Response, counter, []byte{0x90, 0})))[0]
			return apdu.Response{SW: 0x9201}, nil
		}
		resp := card(cmd)
		if startsProcedure(sc.ProcConnectionSA)(cmd) {
			request := scwire.Parse(cmd.Data)
			h.Master, h.Tnonce = request.Value16(scwire.TagMaster), request.Value16(scwire.TagTnonce)
		} else if sc.Procedure(cmd.P1) == sc.ProcConnectionSA && len(resp.Data) > 0 {
			h.Unonce = scwire.Parse(resp.Data).Value16(scwire.TagUnonce)
			material := h.Derive(seal.MasterSecret(must(apdu.ParseHex(virtual.TestPSK)), false, nil, h.Master))
			sealer, first = must(seal.New(material, seal.Suite{Cipher: seal.AES, Integrity: seal.CMAC}, seal.Dialect{}, nil)), true
		}
		return resp, nil
	}
}

// The virtual card takes any rise of the counter, and never jumps. Others need not.
func TestProbeOfStricterCounters(t *testing.T) {
	const lowByteFirst = 1 << 56
	for want, count := range map[string]func(uint64, bool) (uint64, bool){
		"counter-from-zero":     func(n uint64, first bool) (uint64, bool) { return n + 1, !first || n == 0 },
		"counter-little-endian": func(n uint64, first bool) (uint64, bool) { return n + lowByteFirst, !first || n == lowByteFirst },
		"counter-from-zero,counter-little-endian": func(n uint64, first bool) (uint64, bool) {
			return n + lowByteFirst, !first || n == 0
		},
		"counter-may-jump": func(n uint64, _ bool) (uint64, bool) { return n + 7, true },
	} {
		r := newRig()
		r.fault = countingCard(count)
		f, err := r.probe(t, sc.Config{})
		if last := want[strings.LastIndex(want, ",")+1:]; err != nil || f.Dialect.String() != want || !slices.Contains(f.Settled, last) {
			t.Errorf("want %s, got %v\n%v", want, err, f)
		}
	}
	r := newRig()
	r.fault = countingCard(func(n uint64, _ bool) (uint64, bool) { return n, true })
	if f, err := r.probe(t, sc.Config{}); !errors.Is(err, sc.ErrNoDialect) || f.ConnectionSAs != 1 || !strings.Contains(err.Error(), "has 1, not 2") {
		t.Errorf("a card that repeats the counter: %v", err)
	}
}

func TestOnlyAFirstFailureSuggestsTheDialect(t *testing.T) {
	for _, dialect := range []sc.Dialect{{ChecksumSkipsNonce: true}, {CounterLittleEndian: true}, {ContainerIsValue: true}} {
		card := virtual.New(virtual.Options{Protocol: reader.T0})
		card.SetDialect(dialect)
		channel, err := sc.Open(t.Context(), card.Connect(), sc.Config{Key: testKey()})
		if err == nil {
			_, err = channel.Transmit(t.Context(), download(4))
		}
		if !errors.Is(err, sc.ErrDialect) {
			t.Errorf("%v: %v", dialect, err)
		}
	}
	r := newRig()
	channel := r.open(t, sc.Config{})
	works(t, channel)
	r.fault = answer(isBlock, "9862")
	if _, err := channel.Transmit(t.Context(), download(4)); !errors.Is(err, sc.ErrIntegrity) || errors.Is(err, sc.ErrDialect) {
		t.Errorf("after a good response: %v", err)
	}
}
