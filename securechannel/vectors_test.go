package securechannel_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/virtual"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) error {
	*h = testkit.Hex(string(text))
	return nil
}

// A lifetime is a channel from its Master SA to its end, as a second
// implementation in another language ran it.
type lifetime struct {
	Cipher         sc.Cipher
	Integrity      sc.Integrity
	Container      int
	Session        uint8
	PSK            hexBytes
	Terminal       hexBytes `json:"terminal_id"`
	TerminalApp    hexBytes `json:"terminal_app_id"`
	UICC           hexBytes `json:"uicc_id"`
	AID            hexBytes `json:"uicc_aid"`
	Master         hexBytes `json:"msa_id"`
	Connection     hexBytes `json:"csa_id"`
	Tnonce, Unonce hexBytes
	Messages       []struct {
		Command, Response hexBytes
		CommandText       hexBytes `json:"command_plaintext"`
		ResponseText      hexBytes `json:"response_plaintext"`
	}
	Exchanges [][2]hexBytes
}

func eachLifetime(t *testing.T, test func(*testing.T, lifetime)) {
	var all []lifetime
	if err := json.Unmarshal(must(os.ReadFile("testdata/vectors.json")), &all); err != nil || len(all) != 6 {
		t.Fatalf("%d lifetimes, %v", len(all), err)
	}
	for _, v := range all {
		t.Run(fmt.Sprint(v.Cipher, "-", v.Integrity, "-", v.Container), func(t *testing.T) { test(t, v) })
	}
}

// randomIn returns the nonce and the padding of a plaintext.
func (v lifetime) randomIn(text []byte) []byte {
	_, length, header, _ := tlv.ParseHeader(text[16:])
	checksum := 8
	if v.Integrity == sc.CRC32 {
		checksum = 4
	}
	return slices.Concat(text[:8], text[16+header+length:len(text)-checksum])
}

func TestTerminalReproducesVectors(t *testing.T) {
	eachLifetime(t, func(t *testing.T, v lifetime) {
		ctx, rest := t.Context(), v.Exchanges
		card := apdu.OnChannel(apdu.TransmitterFunc(func(_ context.Context, cmd apdu.Command) (apdu.Response, error) {
			if got := must(cmd.MarshalBinary()); len(rest) == 0 || !bytes.Equal(got, rest[0][0]) {
				t.Fatalf("exchange %d: sent %X", len(v.Exchanges)-len(rest), got)
			}
			reply := rest[0][1]
			rest = rest[1:]
			return apdu.ParseResponse(reply)
		}), 1)
		random := bytes.NewBuffer(slices.Clone(v.Tnonce))
		cfg := sc.Config{Key: must(sc.NewKey(v.PSK)), Identity: sc.Identity{Terminal: v.Terminal, TerminalApp: v.TerminalApp}, Rand: random}

		master := must(sc.EstablishMaster(ctx, card, cfg.MasterRequest(v.UICC, apdu.AID(v.AID)), cfg))
		sa := must(master.Connect(ctx, card, master.ConnectionRequest(sc.Suite{Cipher: 7, Integrity: 7})))
		session := must(sa.Start(ctx, card, sa.StartRequest(sc.Suite{Cipher: v.Cipher, Integrity: v.Integrity}, v.Container)))
		for _, m := range v.Messages {
			random.Write(v.randomIn(m.CommandText))
			resp := must(session.Transmit(ctx, must(apdu.ParseCommand(m.Command))))
			if got := must(resp.MarshalBinary()); !bytes.Equal(got, m.Response) {
				t.Errorf("response %X, want %X", got, m.Response)
			}
		}
		for _, end := range []sc.Termination{sa.Termination(), master.Termination()} {
			if err := sc.Terminate(ctx, card, end); err != nil {
				t.Error(err)
			}
		}
		if len(rest) > 0 || session.Number() != v.Session {
			t.Errorf("%d exchanges are left, in session %d", len(rest), session.Number())
		}
	})
}

func TestCardReproducesVectors(t *testing.T) {
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		eachLifetime(t, func(t *testing.T, v lifetime) {
			ctx, random := t.Context(), new(bytes.Buffer)
			conn := must(virtual.Load(&cardimage.Image{
				Files: []cardimage.File{{Path: apdu.MF(0x2FE2), Data: v.UICC}},
				SecureChannel: &cardimage.SecureChannel{Endpoints: []cardimage.Endpoint{{
					AID: apdu.AID(v.AID), Keys: []cardimage.EndpointKey{{Value: cardimage.NewSecret(v.PSK)}},
				}}},
			}, virtual.Options{Protocol: protocol, Rand: random})).Connect()
			defer conn.Close()
			first := must(apdu.OpenChannel(ctx, conn))

			// The card gives out the lowest free session number, so take those below.
			cfg := sc.Config{Key: must(sc.NewKey(v.PSK))}
			for i := range v.Session {
				random.Write(bytes.Repeat([]byte{i}, 48))
				master := must(sc.EstablishMaster(ctx, first, cfg.MasterRequest(v.UICC, apdu.AID(v.AID)), cfg))
				sa := must(master.Connect(ctx, first, master.ConnectionRequest(sc.Suite{})))
				must(sa.Start(ctx, first, sa.StartRequest(sc.Suite{}, 255)))
			}

			random.Write(slices.Concat(v.Master, v.Connection, v.Unonce))
			for _, m := range v.Messages {
				random.Write(v.randomIn(m.ResponseText))
			}
			for i, e := range v.Exchanges {
				resp := must(conn.Transmit(ctx, must(apdu.ParseCommand(e[0]))))
				if got := must(resp.MarshalBinary()); !bytes.Equal(got, e[1]) {
					t.Fatalf("%v, exchange %d: got %X, want %X", protocol, i, got, e[1])
				}
			}
		})
	}
}
