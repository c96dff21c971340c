package virtual_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/virtual"
)

// secureVariant returns a terminal on the built-in card with another test endpoint.
func secureVariant(t *testing.T, change func(*cardimage.Endpoint, *cardimage.EndpointKey)) *secureTerminal {
	img := cardT1().Image()
	e := &img.SecureChannel.Endpoints[0]
	change(e, &e.Keys[0])
	return newSecureTerminal(t, mustLoad(t, img, reader.T1))
}

func (s *secureTerminal) masterRequest() sc.MasterRequest {
	return s.cfg.MasterRequest(testkit.Hex("980001012143658709F4"), testkit.Hex(virtual.TestEndpoint))
}

// altered returns a request's command with other data.
func altered(r apdu.Request, change func(data []byte) []byte) apdu.Command {
	cmd := must(r.Command())
	cmd.Data = change(cmd.Data)
	return cmd
}

// withoutFirstObject gives the first object in the template a tag of no meaning.
func withoutFirstObject(data []byte) []byte {
	data[2] = 0x9E
	return data
}

func TestMasterSANeedsAFittingKey(t *testing.T) {
	s := secureVariant(t, func(_ *cardimage.Endpoint, k *cardimage.EndpointKey) {
		k.Terminal, k.TerminalApp = []byte("one"), []byte("app")
	})
	s.cfg.Identity = sc.Identity{Terminal: []byte("one"), TerminalApp: []byte("app")}
	for _, change := range []func(*sc.MasterRequest){
		func(r *sc.MasterRequest) { r.Identity.Terminal = []byte("two") },
		func(r *sc.MasterRequest) { r.Identity.TerminalApp = []byte("other") },
		func(r *sc.MasterRequest) { r.Identity.UICC[0]++ },
		func(r *sc.MasterRequest) { r.Identity.UICCApp[0]++ },
		func(r *sc.MasterRequest) { r.Agreements = sc.GBA },
	} {
		r := s.masterRequest()
		change(&r)
		s.expect(s.line, r, "6400")
	}
	if data, err := sc.Chain(s.Context(), s.line, s.masterRequest()); err != nil || !bytes.Contains(data, []byte{0x87, 1, 0x82}) {
		t.Errorf("got %X, %v", data, err)
	}

	s = newSecureTerminal(t, cardT1()) // whose key fits any terminal, but not none
	s.expect(s.line, altered(s.masterRequest(), func(data []byte) []byte { data[5] = 0x9E; return data }), "6400")
}

func TestTheCardCountsTheUsesOfAKey(t *testing.T) {
	s := secureVariant(t, func(_ *cardimage.Endpoint, k *cardimage.EndpointKey) {
		k.MaxMasterSAs, k.MaxConnectionSAs, k.MaxTransactions = 2, 1, 1
	})
	_, _, unrelated := s.start(1)
	first, _, session := s.start(0)
	s.expect(session, "00EE0000", "9000")
	if _, err := session.Transmit(s.Context(), apdu.Command{INS: 0xEE}); !errors.Is(err, sc.ErrExpired) {
		t.Errorf("a second transaction: %v", err)
	}
	if _, err := s.connect(first); !errors.Is(err, apdu.StatusAssociationExpired) {
		t.Errorf("a second Connection SA: %v", err)
	}
	s.start(0)
	s.expect(s.line, s.masterRequest(), "6400")
	s.expect(s.line, sc.Transact{Session: 1, Abort: true}, "9863") // it has gone with its key
	s.expect(unrelated, "00EE01C301", "C39000")
}

func TestConnectionSAIsChecked(t *testing.T) {
	s := secureVariant(t, func(e *cardimage.Endpoint, _ *cardimage.EndpointKey) { e.Ciphers = seal.AES })
	m := must(s.master(0))
	s.expect(s.line, m.ConnectionRequest(sc.Suite{Cipher: sc.TwoKey3DES}), "6A80")
	s.expect(s.line, altered(m.ConnectionRequest(sc.Suite{}), func(data []byte) []byte { data[24] = 0x9E; return data }), "6A80")

	oldest := must(s.connect(m))
	for range 4 {
		must(s.connect(m))
	}
	s.expect(s.line, oldest.StartRequest(sc.Suite{}, 20), "9863")
	s.expect(s.line, altered(oldest.StartRequest(sc.Suite{}, 20), withoutFirstObject), "6A80")
	s.expect(s.conn, apdu.ManageChannel{Close: 1}, "9000") // while none has started
}

func TestTerminateNeedsTheKey(t *testing.T) {
	s := newSecureTerminal(t, cardT1())
	m, sa, session := s.start(0)
	for _, right := range []sc.Termination{m.Termination(), sa.Termination()} {
		for i := range right.MAC {
			wrong := right
			wrong.MAC[i]++
			s.expect(s.line, sc.TerminateRequest{wrong}, "9862")
		}
	}
	s.expect(s.line, "0173048005 7303 8801AA", "6A80")
	s.expect(s.line, altered(sc.TerminateRequest{m.Termination()}, func(data []byte) []byte {
		data[1]++
		return append(data, 0x88) // half an object
	}), "6A80")
	s.expect(session, "00EE0000", "9000")
	s.expect(s.line, sc.TerminateRequest{m.Termination()}, "9000")
	s.expect(s.line, sc.Transact{Abort: true}, "9863")
}

// A forger has the key, and seals what no terminal would.
type forger struct {
	*secureTerminal
	sealer *seal.Sealer
	layout scwire.Layout
}

// newForger starts a session on a card whose identifiers and nonces are all zeros.
func newForger(t *testing.T) forger {
	random := io.MultiReader(bytes.NewReader(make([]byte, 48)), rand.NewChaCha8([32]byte{}))
	s := newSecureTerminal(t, virtual.New(virtual.Options{Protocol: reader.T1, Rand: random}))
	s.cfg.Rand = bytes.NewReader(make([]byte, 16))
	s.start(0)
	material := new(seal.Handshake).Derive(seal.MasterSecret(testkit.Hex(virtual.TestPSK), false, nil, [16]byte{}))
	return forger{s, must(seal.New(material, seal.Suite{Cipher: seal.AES, Integrity: seal.CMAC}, seal.Dialect{}, nil)), must(scwire.NewLayout(20, false))}
}

// send expects a status for the last block of a message, and aborts.
func (f forger) send(tag tlv.Tag, counter uint64, command, want string) {
	f.Helper()
	blocks := f.layout.Cut(must(f.sealer.Seal(nil, tag, counter, testkit.Hex(command))))
	f.expect(f.line, sc.Transact{Data: blocks[0], Remaining: 1}, "9200")
	f.expect(f.line, sc.Transact{Data: blocks[1]}, want)
	f.expect(f.line, sc.Transact{Abort: true}, "9000")
}

func TestSealedMessagesAreChecked(t *testing.T) {
	f := newForger(t)
	f.send(seal.Command, 0, "00EE0000", "9862")
	f.send(seal.Response, 1, "00EE0000", "9862") // the card's own message, sent back
	f.send(seal.Command, 1, "00EE0000", "9201")
	f.send(seal.Command, 2, "00EE0000", "9862") // the counter of its response
	f.send(seal.Command, math.MaxUint64-1, "00EE0000", "9862")
	f.send(seal.Command, math.MaxUint64-2, "00EE0000", "9201")
	f.expect(f.line, sc.Transact{Data: make([]byte, 20)}, "9863")
}

func TestBlocksAreChecked(t *testing.T) {
	card := cardT1()
	s := newSecureTerminal(t, card)
	_, _, session := s.start(0)
	x := must(session.Begin(apdu.Command{INS: 0xEE, P1: 2, P2: 1}))
	early, fetch := x.Blocks[0], x.Fetch
	early.Remaining, fetch.Remaining = 0, 1
	s.expect(s.line, early, "6A80")
	s.expect(s.line, x.Blocks[0], "9200")
	s.expect(s.line, x.Blocks[1], "9201")
	s.expect(s.line, fetch, "6A86")
	s.expect(s.line, sc.Transact{Abort: true}, "9000")
	s.expect(s.line, x.Blocks[0], "9210") // as that command asked

	check(t, card.QueueProactive(testkit.Hex("D003810100")))
	s.expect(s.conn, "8010000001FF", "9105")
	s.expect(session, "80F2000C", "9105")
	s.expect(session, "00EE0000", "9000")
	s.expect(s.line, x.Blocks[0], "9208")
	s.expect(s.line, "0173048001 73", "63F2")
}

func TestManageSecureChannelOutOfTurn(t *testing.T) {
	play(t, cardT1(), `
		007300A001AA00 > 6700
		00730480 > 6700
		0073018002 5300 > 6A80
		007301A000 > 6A80                        # the refusal stands
		00730080 > 62F3
		0073002000 > 6985                        # the first block has not been fetched
		007300A0 > 6700
		0073048024 7322 8820 $rand $rand
		007304A000 > 6985                        # Terminate has no response
		0073044002 5300                          # and is not taken again`)
	play(t, mustLoad(t, imageOf(t, `"files": []`), reader.T1), "00730080 > 6D00")
}

func TestTestApplicationInTheClear(t *testing.T) {
	play(t, mustLoad(t, imageOf(t, `"files": [], "secure_channel": {"endpoints": [{"aid": "F000000001"}]}`), reader.T1), `
		00A4040005 F000000001 00 > 6A86
		00A4040405 F000000001 00 > 62.*8405F000000001.*9000
		00EE0000 > 6D00
		00A4000C02 3F00`)
}

func TestEndpointThatCannotBeSelected(t *testing.T) {
	refuse := false
	own := echo()
	agree := own.Select
	own.AID, own.Select = testkit.Hex(virtual.TestEndpoint), func(h *virtual.Host, cmd apdu.Command) (*virtual.Session, apdu.Response) {
		if refuse {
			return nil, apdu.Response{SW: 0x6999}
		}
		return agree(h, cmd)
	}
	s := newSecureTerminal(t, install(t, cardT1(), own))
	refuse = true
	s.expect(s.line, s.masterRequest(), "6400")
	refuse = false
	m, _, session := s.start(0)
	s.start(1)
	refuse = true
	s.expect(session, "80E20000", "6999")
	s.expect(s.line, must(s.connect(m)).StartRequest(sc.Suite{}, 20), "6999")
}

func TestEndpointThatIsNotShareable(t *testing.T) {
	card := cardT1()
	check(t, card.ReplaceFile(entry("A0000000871002", "6204 82023821")))
	s := newSecureTerminal(t, card)
	s.expect(s.conn, "00A4040C07A0000000871002", "9000")
	if _, err := s.master(1); !errors.Is(err, apdu.StatusExecutionError) {
		t.Errorf("while another channel has it: %v", err)
	}
}

func TestNoSAWithoutRandomBytes(t *testing.T) {
	random := new(bytes.Buffer)
	s := newSecureTerminal(t, virtual.New(virtual.Options{Protocol: reader.T1, Rand: random}))
	s.expect(s.line, s.masterRequest(), "6F00")
	random.Write(make([]byte, 16))
	s.expect(s.line, must(s.master(0)).ConnectionRequest(sc.Suite{}), "6F00")
}
