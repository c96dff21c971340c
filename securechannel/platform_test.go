package securechannel_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func requirePlatform(img *cardimage.Image) { img.SecureChannel.Platform.Required = true }

// expect sends commands, each followed by the response that it must get.
func expect(t *testing.T, via apdu.Transmitter, script ...string) {
	t.Helper()
	for pair := range slices.Chunk(script, 2) {
		resp, err := via.Transmit(t.Context(), command(pair[0]))
		if got := fmt.Sprintf("%X%04X", resp.Data, uint16(resp.SW)); err != nil || got != pair[1] {
			t.Fatalf("%s: got %s, %v, want %s", pair[0], got, err, pair[1])
		}
	}
}

func TestPlatformCarriesLogicalChannels(t *testing.T) {
	ctx, r := t.Context(), newRig(requirePlatform)
	channel := must(sc.Open(ctx, r.Conn, sc.Config{Key: testKey(), Kind: sc.Platform}))
	// RQ01_0312: UICC_appli_ID is the ASCII text.
	if master := r.sent[slices.IndexFunc(r.sent, startsProcedure(sc.ProcMasterSA))]; !bytes.HasSuffix(master.Data, testkit.Hex("8608706C6174666F726D")) {
		t.Errorf("the Master SA is asked for with %X", master.Data)
	}
	card := usim.New(channel)
	other := must(card.OpenChannel(ctx))
	must(usim.Read(ctx, card, ef.ICCID))
	if imsi := must(usim.Read(ctx, other, ef.IMSI)); imsi != "001010123456789" {
		t.Errorf("IMSI %s", imsi)
	}
	// Each channel has kept its own file.
	expect(t, channel, "01B0000002", "08099000", "00B0000001", "989000")
	if err := other.Close(ctx); err != nil {
		t.Fatal(err)
	}
	expect(t, channel, "01B0000002", "6881")
	if err := channel.Close(ctx); err != nil {
		t.Fatal(err)
	}
	for _, cmd := range r.sent {
		if cmd.CLA != 0 || cmd.INS != apdu.InsManageSecureChannel && cmd.INS != apdu.InsTransactData {
			t.Errorf("%v went in the clear", cmd)
		}
	}
}

func TestPlatformKeepsAnEpochForEachChannel(t *testing.T) {
	channel := newRig().open(t, sc.Config{Kind: sc.Platform})
	expect(t, channel, "0070000001", "019000")
	lease := must(channel.Hold(t.Context()))
	defer lease.Release()
	basic, first := lease.Epoch(0), lease.Epoch(1)
	if expect(t, lease, "01A4000C022FE2", "9000"); lease.Epoch(0) != basic || lease.Epoch(1) == first {
		t.Error("a command on channel 1 must change its epoch, and no other")
	}
}

func TestPlatformCarriesProactiveCommands(t *testing.T) {
	const moreTime = "D009810301020082028182" // TS 102 223, 6.6.4
	r := newRig(requirePlatform)
	channel := r.open(t, sc.Config{Kind: sc.Platform})
	r.card.QueueProactive(testkit.Hex(moreTime))
	if expect(t, channel, "8010000001FF", "910B"); !channel.ProactivePending() {
		t.Error("TRANSACT DATA did not announce the command")
	}
	expect(t, r.Conn, "801200000B", "6989")
	expect(t, channel, "801200000B", moreTime+"9000", "801400000C810301020082028281830100", "9000")
	if seen := r.card.Toolkit(); seen.Pending != 0 || len(seen.Responses) != 1 || channel.ProactivePending() {
		t.Errorf("the card has seen %+v", seen)
	}
}

func TestNothingPassesBesideThePlatform(t *testing.T) {
	r := newRig()
	expect(t, r.Conn, "0070000001", "019000")
	channel := r.open(t, sc.Config{Kind: sc.Platform})
	refused := []string{"00A4000C022FE2", "6989", "80F2000C", "6989", "0070000001", "6989", "01A4000C022FE2", "6989", "00708001", "6989"}
	expect(t, r.Conn, refused...)
	channel.Close(t.Context())
	expect(t, r.Conn, "00A4000C022FE2", "9000")

	r = newRig(requirePlatform)
	expect(t, r.Conn, refused[:6]...)
	r.open(t, sc.Config{Kind: sc.Platform}).Close(t.Context())
	expect(t, r.Conn, refused[:6]...)
	if _, err := sc.Open(t.Context(), r.Conn, sc.Config{Key: testKey()}); !errors.Is(err, apdu.StatusSecureChannelRequired) {
		t.Errorf("an application's channel in the clear: %v", err)
	}
}

func TestATRRequiresThePlatform(t *testing.T) {
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		img := virtual.New(virtual.Options{}).Image()
		if must(reader.ParseATR(img.ATR)).RequiresPlatformChannel() {
			t.Error("the built-in card requires it")
		}
		requirePlatform(img)
		img.ATR = must(virtual.Load(img, virtual.Options{})).Info().ATR
		img.SecureChannel.Platform.Required = false // the ATR alone is enough
		conn := must(virtual.Load(img, virtual.Options{Protocol: protocol})).Connect()
		if atr, err := reader.ParseATR(conn.Info().ATR); err != nil || atr.Features != 0x8C || !atr.RequiresPlatformChannel() { // table 6.7
			t.Errorf("ATR %X, %v", conn.Info().ATR, err)
		}
		expect(t, conn, "00A4000C022FE2", "6989")
		expect(t, must(sc.Open(t.Context(), conn, sc.Config{Key: testKey(), Kind: sc.Automatic})), "00A4000C022FE2", "9000", "00B0000001", "989000")
	}
}

func TestApplicationInsideThePlatform(t *testing.T) {
	ctx, r := t.Context(), newRig(requirePlatform)
	platform := r.open(t, sc.Config{Kind: sc.Platform})
	// The platform's key does not open an application that requires its own channel.
	expect(t, platform, "00A4040C0E"+virtual.TestEndpoint, "9000", "00EE015A04", "6989", "00A4040C07A0000000871002", "9000")
	application := must(sc.Open(ctx, platform, sc.Config{Key: testKey()}))
	works(t, application)
	expect(t, platform, "01A4000C023F00", "6989")
	if err := errors.Join(application.Close(ctx), platform.Close(ctx)); err != nil {
		t.Error(err)
	}
}

// startOn takes the single steps up to the start of a kind of channel.
func startOn(t *testing.T, line apdu.Transmitter, kind sc.Kind) (*sc.MasterSA, *sc.Session, error) {
	ctx, cfg := t.Context(), sc.Config{Key: testKey(), Kind: kind}
	found := must(sc.RetrieveEndpoints(ctx, line))
	master := must(sc.EstablishMaster(ctx, line, cfg.MasterRequest(found.UICC, found.Endpoints[0].AID), cfg))
	sa := must(master.Connect(ctx, line, master.ConnectionRequest(sc.Suite{})))
	session, err := sa.Start(ctx, line, sa.StartRequest(sc.Suite{}, 255))
	return master, session, err
}

func TestPlatformStartsOnlyOnTheBasicChannel(t *testing.T) {
	r := newRig()
	line := must(apdu.OpenChannel(t.Context(), r.Conn))
	if _, _, err := startOn(t, line, sc.Platform); !errors.Is(err, apdu.StatusConditionsNotSatisfied) {
		t.Errorf("the card: %v", err)
	}
	if _, err := sc.Open(t.Context(), line, sc.Config{Key: testKey(), Kind: sc.Platform}); !errors.Is(err, apdu.ErrArgument) {
		t.Errorf("the terminal: %v", err)
	}
}

func TestPlatformDoesNotCarryItsOwnEnd(t *testing.T) {
	master, session, _ := startOn(t, newRig().Conn, sc.Platform)
	end := must(sc.TerminateRequest{master.Termination()}.Command())
	expect(t, session, "00750200", "6985", fmt.Sprintf("%X", must(end.MarshalBinary())), "6985", "0070000001", "019000")
	end.CLA = 1
	if _, err := session.Transmit(t.Context(), end); !errors.Is(err, sc.ErrExpired) {
		t.Errorf("terminated from a logical channel inside: %v", err)
	}
}

type modemDriver struct{ rigDriver }

func (d modemDriver) Info() reader.Info { return reader.Info{Protocol: reader.T1, Shared: true} }

func TestPlatformIsRefusedOnAModem(t *testing.T) {
	r := newRig()
	_, err := sc.Open(t.Context(), reader.New(modemDriver{rigDriver{r.card, r}}), sc.Config{Key: testKey(), Kind: sc.Platform})
	if !errors.Is(err, errors.ErrUnsupported) || len(r.sent) != 0 {
		t.Errorf("%v, after %d commands", err, len(r.sent))
	}
}

func TestPlatformAfterAReset(t *testing.T) {
	ctx, r := t.Context(), newRig(requirePlatform)
	channel := r.open(t, sc.Config{Kind: sc.Platform})
	inside := must(apdu.OpenChannel(ctx, channel))
	r.Reset(ctx)
	if _, err := channel.Transmit(ctx, command("80F2000C")); !errors.Is(err, sc.ErrExpired) {
		t.Errorf("got %v", err)
	}
	if err := channel.Renew(ctx); err != nil {
		t.Fatal(err)
	}
	expect(t, channel, "0070000001", "019000")
	if _, err := inside.Transmit(ctx, command("80F2000C")); !errors.Is(err, apdu.ErrChannelClosed) {
		t.Errorf("the old owner of channel 1: %v", err)
	}
}

// The reader saw channel 1 open, and does not see it change hands inside.
func TestPlatformTellsNoStaleOpenings(t *testing.T) {
	r := newRig()
	expect(t, r.Conn, "0070000001", "019000")
	if link := r.open(t, sc.Config{Kind: sc.Platform}).Link(); r.Link().Openings[1] == 0 || link.Openings[1] != 0 {
		t.Errorf("openings %v", link.Openings)
	}
}

func TestKindOfChannel(t *testing.T) {
	const usimAID = "A0000000871002FFFFFFFF8900000100"
	keep := func(n int, listed bool) func(*cardimage.Image) {
		return func(img *cardimage.Image) {
			img.SecureChannel.Endpoints, img.SecureChannel.Platform.Unlisted = img.SecureChannel.Endpoints[:n], !listed
		}
	}
	none := func(img *cardimage.Image) { img.SecureChannel.Platform = nil }
	named := sc.Identity{UICCApp: testkit.Hex("A000000009")}
	for i, c := range []struct {
		card func(*cardimage.Image)
		cfg  sc.Config
		want string
		err  error
	}{
		{keep(2, true), sc.Config{Kind: sc.Automatic}, usimAID, nil},
		{keep(1, true), sc.Config{Kind: sc.Automatic}, virtual.TestEndpoint, nil},
		{keep(0, true), sc.Config{Kind: sc.Automatic}, "the platform", nil},
		{requirePlatform, sc.Config{Kind: sc.Automatic}, "the platform", nil},
		{keep(2, true), sc.Config{Kind: sc.Automatic, Identity: named}, virtual.TestEndpoint, nil},
		{keep(0, false), sc.Config{Kind: sc.Automatic}, "", sc.ErrNoEndpoint},
		{keep(0, true), sc.Config{}, "", sc.ErrNoEndpoint},
		{none, sc.Config{Kind: sc.Platform}, "", sc.ErrNoEndpoint},
		{none, sc.Config{Kind: sc.Platform, Identity: named}, "", apdu.ErrArgument},
		{none, sc.Config{Kind: 3}, "", apdu.ErrArgument},
	} {
		c.cfg.Key = testKey()
		channel, err := sc.Open(t.Context(), newRig(c.card).Conn, c.cfg)
		if !errors.Is(err, c.err) || err == nil && fmt.Sprint(channel) != "secure channel to "+c.want {
			t.Errorf("case %d: %v, %v", i, channel, err)
		}
	}
}
