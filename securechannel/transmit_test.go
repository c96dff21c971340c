package securechannel_test

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	sc "github.com/uicc/uicc/securechannel"
)

func failure(t *testing.T, resp apdu.Response, err, want error) *sc.TransactError {
	t.Helper()
	e, ok := errors.AsType[*sc.TransactError](err)
	if !ok || !errors.Is(err, want) || resp.Data != nil || resp.SW != 0 {
		t.Fatalf("got %v, %v; want %v", resp, err, want)
	}
	if sw, ok := errors.AsType[apdu.Status](err); ok {
		t.Errorf("the unverified status %v passes for the command's", sw)
	}
	return e
}

// After each fault the command has gone out once, and the channel still works.
func TestFaultsInATransaction(t *testing.T) {
	var earlier, ours []byte
	fill := strings.Repeat("00", 248)
	for name, c := range map[string]struct {
		fault faultFunc
		want  error
	}{
		"replayed":         {onResponse(func(r *apdu.Response) { r.Data = earlier }), sc.ErrCounter},
		"reflected":        {onResponse(func(r *apdu.Response) { r.Data = ours }), sc.ErrReflected},
		"changed":          {onResponse(func(r *apdu.Response) { r.Data[20] ^= 1 }), sc.ErrIntegrity},
		"cut short":        {onResponse(func(r *apdu.Response) { r.Data = r.Data[:100] }), sc.ErrProtocol},
		"oversized":        {onResponse(func(r *apdu.Response) { r.Data = make([]byte, 60000) }), sc.ErrProtocol},
		"more after all":   {onResponse(func(r *apdu.Response) { r.SW |= 1 }), sc.ErrProtocol},
		"ends early":       {answer(isFetch, "8081FC 81820200"+fill+"9200"), sc.ErrProtocol},
		"endless":          {answer(isFetch, "8081FC 8182FFFF"+fill+"9201"), sc.ErrProtocol},
		"never ready":      {answer(isFetch, "9201"), sc.ErrProtocol},
		"in the clear":     {answer(isFetch, "5A5A5A5A9000"), sc.ErrProtocol},
		"a forged refusal": {answer(isFetch, "6A82"), sc.ErrProtocol},
		"card aborts":      {answer(isBlock, "6A84"), sc.ErrAborted},
		"card rejects":     {answer(isBlock, "9862"), sc.ErrIntegrity},
		"SA is gone":       {answer(isBlock, "9863"), sc.ErrExpired},
		"link fails": {func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
			card(cmd)
			return apdu.Response{}, reader.ErrTimeout
		}, reader.ErrTimeout},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig()
			channel := r.open(t, sc.Config{})
			r.fault = onResponse(func(r *apdu.Response) { earlier = bytes.Clone(r.Data) })
			works(t, channel)
			r.sent, r.fault = nil, func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
				if isBlock(cmd) {
					ours = cmd.Data
				}
				return c.fault(cmd, card)
			}
			resp, err := channel.Transmit(t.Context(), download(4))
			if e := failure(t, resp, err, c.want); !e.MayHaveRun || r.count(isBlock) != 1 || len(r.sent) > 6 {
				t.Errorf("%v, after %v", e, r.sent)
			}
			r.fault = nil
			works(t, channel)
		})
	}
}

func TestCardAsksAgain(t *testing.T) {
	r := newRig()
	channel := r.open(t, sc.Config{Container: 127})
	must(apdu.Send(t.Context(), channel, command("00EE0203")))
	r.sent = nil
	must(apdu.Send(t.Context(), channel, upload(207)))
	if r.count(isBlock) != 5 || !bytes.Equal(r.sent[0].Data, r.sent[3].Data) {
		t.Errorf("sent %v", r.sent)
	}

	must(apdu.Send(t.Context(), channel, command("00EE0204")))
	r.sent = nil
	resp, err := channel.Transmit(t.Context(), upload(207))
	if e := failure(t, resp, err, sc.ErrProtocol); e.MayHaveRun || r.count(isBlock) != 4 || r.count(isAbort) != 1 {
		t.Errorf("%v, after %v", e, r.sent)
	}
	works(t, channel)
}

func TestTerminalAsksAgain(t *testing.T) {
	r, fetches := newRig(), 0
	channel := r.open(t, sc.Config{Container: 20})
	r.fault = onResponse(func(resp *apdu.Response) {
		if fetches++; fetches%4 != 0 { // each block arrives whole at the last try
			resp.Data = resp.Data[1:]
		}
	})
	works(t, channel)
	if again := r.count(func(cmd apdu.Command) bool { return isFetch(cmd) && cmd.P1&1 != 0 }); again != 6 {
		t.Errorf("%d retransmissions of 2 blocks", again)
	}
}

// TS 102 221 lets any '92XX' announce data, early or for another session.
func TestAnnouncementsOfData(t *testing.T) {
	for name, edit := range map[string]func(apdu.Command, apdu.Status) apdu.Status{
		"another session": func(apdu.Command, apdu.Status) apdu.Status { return 0x9207 },
		"before the last block": func(cmd apdu.Command, sw apdu.Status) apdu.Status {
			if isBlock(cmd) {
				return sw | 1
			}
			return sw
		},
	} {
		r := newRig()
		channel := r.open(t, sc.Config{Container: 10})
		r.fault = func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
			resp := card(cmd)
			resp.SW = edit(cmd, resp.SW)
			return resp, nil
		}
		t.Run(name, func(t *testing.T) { works(t, channel) })
	}
}

func TestCancelAborts(t *testing.T) {
	const blocks, fetches = 7, 1
	for stop := 1; stop < blocks+fetches; stop++ {
		r := newRig()
		channel := r.open(t, sc.Config{Container: 40})
		ctx, cancel := context.WithCancel(t.Context())
		r.fault = func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
			if len(r.sent) == stop {
				cancel()
			}
			return card(cmd), nil
		}
		resp, err := channel.Transmit(ctx, upload(207))
		if e := failure(t, resp, err, context.Canceled); e.MayHaveRun != (stop == blocks) || len(r.sent) != stop+1 || !isAbort(r.sent[stop]) {
			t.Errorf("cancelled at %d: %v, after %v", stop, e, r.sent)
		}
		works(t, channel)
		if err := channel.Close(ctx); err != nil || r.openChannels() != 0 {
			t.Errorf("Close with a cancelled context: %v", err)
		}
		cancel()
	}
}

func TestProactive(t *testing.T) {
	r := newRig()
	channel := r.open(t, sc.Config{})
	must(apdu.Send(t.Context(), r, apdu.TerminalProfile{Profile: []byte{0xFF}}))
	if works(t, channel); channel.ProactivePending() {
		t.Error("reported with none pending")
	}
	if err := r.card.QueueProactive(testkit.Hex("D009 8103010200 82028182")); err != nil {
		t.Fatal(err)
	}
	if works(t, channel); !channel.ProactivePending() {
		t.Error("not reported")
	}
	if _, err := channel.Transmit(t.Context(), upload(256)); err == nil || !channel.ProactivePending() {
		t.Errorf("forgotten after a command that never went out: %v", err)
	}
	if err := channel.Resume(t.Context()); err != nil { // 91XX is a normal ending
		t.Error(err)
	}
}

func TestRefusedBeforeSending(t *testing.T) {
	r := newRig()
	channel := r.open(t, sc.Config{})
	for _, cmd := range []apdu.Command{upload(256), download(257), download(-1), command("0070000001")} {
		resp, err := channel.Transmit(t.Context(), cmd)
		if e := failure(t, resp, err, apdu.ErrArgument); e.MayHaveRun || len(r.sent) > 0 {
			t.Errorf("%v, after %v", e, r.sent)
		}
	}
}

func TestContainerIsNotTruncated(t *testing.T) {
	for _, size := range []int{-1, 256 + 127} {
		if cmd, err := (sc.StartRequest{Container: size}).Command(); !errors.Is(err, apdu.ErrArgument) {
			t.Errorf("%d: %v, %v", size, cmd, err)
		}
	}
}

// startSession takes the single steps on a new logical channel.
func startSession(t testing.TB, card apdu.Transmitter, cfg sc.Config) (*apdu.LogicalChannel, *sc.ConnectionSA, *sc.Session) {
	ctx := t.Context()
	cfg.Key = testKey()
	line := must(apdu.OpenChannel(ctx, card))
	found := must(sc.RetrieveEndpoints(ctx, line))
	master := must(sc.EstablishMaster(ctx, line, cfg.MasterRequest(found.UICC, found.Endpoints[0].AID), cfg))
	sa := must(master.Connect(ctx, line, master.ConnectionRequest(cfg.Suite)))
	return line, sa, must(sa.Start(ctx, line, sa.StartRequest(sc.Suite{}, 255)))
}

func TestCounters(t *testing.T) {
	for _, mayJump := range []bool{false, true} {
		line, _, session := startSession(t, newRig(), sc.Config{Dialect: sc.Dialect{CounterMayJump: mayJump}})
		session.SetCounter(101) // the card takes any rise
		works(t, session)
		for _, used := range []uint64{0, 101, 102} {
			session.SetCounter(used)
			resp, err := session.Transmit(t.Context(), download(4))
			if e := failure(t, resp, err, sc.ErrIntegrity); e.Status != 0x9862 {
				t.Errorf("counter %d: %v", used, e)
			}
		}

		// The response to a later command is given for an earlier one.
		session.SetCounter(103)
		earlier, later := must(session.Begin(download(4))), must(session.Begin(download(4)))
		must(apdu.Send(t.Context(), line, later.Blocks[0]))
		_, _, err := earlier.Receive(must(apdu.Send(t.Context(), line, later.Fetch)).Data)
		if mayJump != (err == nil) || !mayJump && !errors.Is(err, sc.ErrCounter) {
			t.Errorf("CounterMayJump %t: %v", mayJump, err)
		}

		session.SetCounter(1<<64 - 2)
		resp, err := session.Transmit(t.Context(), download(4))
		failure(t, resp, err, sc.ErrExpired)
	}
}

// Each point of a dialect works if both ends have it, and matters if one has not.
func TestDialects(t *testing.T) {
	for _, d := range []sc.Dialect{
		{ContainerIsValue: true}, {ChecksumSkipsNonce: true}, {ChecksumSkipsPadding: true}, {WideCRC: true},
		{WholeDESKeys: true}, {CounterFromZero: true}, {CounterLittleEndian: true},
		{TerminateMAC: func(key, id []byte) [16]byte { return [16]byte(slices.Concat(key[:8], id)) }},
	} {
		for _, both := range []bool{true, false} {
			r := newRig()
			if both {
				r.card.SetDialect(d)
			}
			channel := r.open(t, sc.Config{Dialect: d, Suite: sc.Suite{Cipher: sc.ThreeKey3DES, Integrity: sc.CRC32}})
			_, err := channel.Transmit(t.Context(), download(200))
			if err = errors.Join(err, channel.Close(t.Context())); (err == nil) != both {
				t.Errorf("%+v, on both ends %t: %v", d, both, err)
			}
		}
	}
}
