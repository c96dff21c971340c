package securechannel_test

import (
	"bytes"
	"errors"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/virtual"
)

// onAnswer is a fault in the response data of one procedure.
func onAnswer(procedure sc.Procedure, edit func(data []byte) []byte) faultFunc {
	return func(cmd apdu.Command, card cardFunc) (apdu.Response, error) {
		resp := card(cmd)
		if cmd.INS == apdu.InsManageSecureChannel && cmd.P1 == byte(procedure) && len(resp.Data) > 0 {
			resp.Data = edit(resp.Data)
		}
		return resp, nil
	}
}

func isProcedure(procedure sc.Procedure) func(apdu.Command) bool {
	return func(cmd apdu.Command) bool {
		return cmd.INS == apdu.InsManageSecureChannel && cmd.P1 == byte(procedure)
	}
}

// The card here has the key and would go on, so only the terminal's own check can fail.
func TestCardMustProveItsKey(t *testing.T) {
	for i := range 16 {
		r := newRig()
		r.fault = onAnswer(sc.ProcConnectionSA, func(data []byte) []byte {
			data[len(data)-1-i] ^= 0x01 // CSAMAC comes last
			return data
		})
		_, err := sc.Open(t.Context(), r.Conn, sc.Config{Key: testKey()})
		if ours := r.count(isProcedure(sc.ProcStart)) + r.count(isProcedure(sc.ProcTerminate)); !errors.Is(err, sc.ErrWrongKey) || ours > 0 {
			t.Errorf("byte %d from the end: %v, and %d of our MACs were sent", i, err, ours)
		}
	}
}

func TestHandshakeAnswersAreChecked(t *testing.T) {
	for name, test := range map[string]struct {
		fault faultFunc
		want  error
	}{
		"another key agreement": {onAnswer(sc.ProcMasterSA, func(data []byte) []byte { data[4] = 0x81; return data }), sc.ErrProtocol},
		"no session number":     {onAnswer(sc.ProcStart, func([]byte) []byte { return []byte{0x53, 0} }), sc.ErrProtocol},
		"our MAC is refused":    {answer(isProcedure(sc.ProcStart), "9862"), sc.ErrWrongKey},
	} {
		r := newRig()
		r.fault = test.fault
		if _, err := sc.Open(t.Context(), r.Conn, sc.Config{Key: testKey()}); !errors.Is(err, test.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
	var sent []string
	if _, err := sc.Chain(t.Context(), replies(&sent, "62F3", string(bytes.Repeat([]byte("00"), 255))+"62F1"), sc.Manage{}); err == nil || len(sent) != 34 {
		t.Errorf("a response past 8192 bytes: %v after %d commands", err, len(sent))
	}
}

func TestSecuredSecretsAreMasked(t *testing.T) {
	r := newRig()
	channel := r.open(t, sc.Config{})
	shown := 0
	r.Observe(func(e reader.Event) {
		if !e.Secret {
			shown++
		}
	})
	for _, ins := range []apdu.Instruction{
		apdu.InsAuthenticate, apdu.InsAuthenticateOdd,
		apdu.InsVerifyPIN, apdu.InsChangePIN, apdu.InsDisablePIN, apdu.InsEnablePIN, apdu.InsUnblockPIN,
	} {
		if must(channel.Transmit(t.Context(), apdu.Command{INS: ins, Data: []byte{1}})); shown > 0 {
			t.Fatalf("%d blocks of %v are not masked", shown, ins)
		}
	}
}

// The identifiers and nonces are all zeros, so that the test can seal as the card does.
func TestSealedResponsesAreChecked(t *testing.T) {
	material := new(seal.Handshake).Derive(seal.MasterSecret(testkit.Hex(virtual.TestPSK), false, nil, [16]byte{}))
	sealer := must(seal.New(material, seal.Suite{Cipher: seal.AES, Integrity: seal.CMAC}, seal.Dialect{}, nil))
	zeros := bytes.NewReader(make([]byte, 1024))
	_, sa, session := startSession(t, virtual.New(virtual.Options{Rand: zeros}).Connect(), sc.Config{Rand: zeros})
	receive := func(x *sc.Transaction, tag tlv.Tag, response string) error {
		sealed := must(sealer.Seal(nil, tag, 2, testkit.Hex(response)))
		_, _, err := x.Receive(must(scwire.NewLayout(255, false)).Cut(sealed)[0])
		return err
	}
	x := must(session.Begin(download(4)))
	if err := receive(x, 0x84, "9000"); !errors.Is(err, sc.ErrProtocol) {
		t.Errorf("another tag: %v", err)
	}
	if err := receive(x, seal.Response, "90"); !errors.Is(err, sc.ErrProtocol) {
		t.Errorf("half a status: %v", err)
	}
	if err := receive(x, seal.Response, "9000"); err != nil {
		t.Error(err)
	}
	if sa.Wipe(); !errors.Is(receive(x, seal.Response, "9000"), sc.ErrClosed) {
		t.Error("a response was opened after Wipe")
	}
}

func TestWipedKeysAreNotUsed(t *testing.T) {
	r, ctx, cfg := newRig(), t.Context(), sc.Config{Key: testKey()}
	line := must(apdu.OpenChannel(ctx, r))
	found := must(sc.RetrieveEndpoints(ctx, line))
	master := must(sc.EstablishMaster(ctx, line, cfg.MasterRequest(found.UICC, found.Endpoints[0].AID), cfg))
	sa := must(master.Connect(ctx, line, master.ConnectionRequest(sc.Suite{})))
	start := sa.StartRequest(sc.Suite{}, 255)

	// A card that lets an SA start twice must not leave two sessions with one counter.
	first := must(sa.Start(ctx, line, start))
	must(sa.Start(ctx, replies(new([]string), "5301009000"), start))
	r.sent = nil
	_, firstErr := first.Transmit(ctx, download(4))

	master.Wipe()
	sa.Wipe()
	sa.Wipe()
	_, connectErr := master.Connect(ctx, line, master.ConnectionRequest(sc.Suite{}))
	_, startErr := sa.Start(ctx, line, start)
	if !errors.Is(firstErr, sc.ErrClosed) || !errors.Is(connectErr, sc.ErrClosed) || !errors.Is(startErr, sc.ErrClosed) || len(r.sent) > 0 {
		t.Errorf("%v; %v; %v; after %v", firstErr, connectErr, startErr, r.sent)
	}
}

func TestAbortThatFailedComesFirst(t *testing.T) {
	r := newRig()
	channel := r.open(t, sc.Config{})
	lost := r.card.Inject(virtual.Fault{Match: func(cmd apdu.Command) bool { return !isBlock(cmd) }, Effect: virtual.LinkError(reader.ErrTimeout)})
	resp, err := channel.Transmit(t.Context(), download(4))
	failure(t, resp, err, reader.ErrTimeout)
	lost.Remove()
	works(t, channel)
}

func TestSecuredClassNamesTheLogicalChannel(t *testing.T) {
	r := newRig()
	channel := r.open(t, sc.Config{})
	if _, err := channel.Transmit(t.Context(), apdu.Command{CLA: 0xFF, INS: 0xEE}); !errors.Is(err, apdu.ErrArgument) || len(r.sent) > 0 {
		t.Errorf("a class that cannot name it: %v", err)
	}
}

// No reset is reported here, but the card says that our channel is closed, or the link fails.
func TestDoubtfulChannelNumberIsLeftAlone(t *testing.T) {
	for name, effect := range map[string]virtual.Effect{"6881": virtual.Answer(0x6881), "link error": virtual.LinkError(reader.ErrTimeout)} {
		r := newRig()
		channel := must(sc.Open(t.Context(), apdu.TransmitterFunc(r.Transmit), sc.Config{Key: testKey()}))
		r.card.Close()
		must(apdu.OpenChannel(t.Context(), r)) // someone else's number 1
		r.card.Inject(virtual.Fault{At: 1, Effect: effect})
		channel.Transmit(t.Context(), download(4))
		if err := channel.Close(t.Context()); err != nil || r.openChannels() != 1 {
			t.Errorf("%s: %v, with %d channels open", name, err, r.openChannels())
		}
	}
}
