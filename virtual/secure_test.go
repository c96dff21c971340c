package virtual_test

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

// A secureTerminal takes single steps on logical channel 1.
type secureTerminal struct {
	*testing.T
	conn *reader.Conn
	line *apdu.LogicalChannel
	cfg  sc.Config
}

func newSecureTerminal(t *testing.T, card *virtual.Card) *secureTerminal {
	s := &secureTerminal{T: t, conn: card.Connect()}
	var keyErr, err error
	s.cfg.Key, keyErr = sc.ParseKey(virtual.TestPSK)
	_, err = apdu.OpenChannel(t.Context(), s.conn)
	s.line = apdu.OnChannel(s.conn, 1) // also after a reset
	s.check(errors.Join(keyErr, err))
	return s
}

func (s *secureTerminal) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *secureTerminal) master(endpoint int) (*sc.MasterSA, error) {
	found, err := sc.RetrieveEndpoints(s.Context(), s.line)
	s.check(err)
	return sc.EstablishMaster(s.Context(), s.line, s.cfg.MasterRequest(found.UICC, found.Endpoints[endpoint].AID), s.cfg)
}

func (s *secureTerminal) connect(m *sc.MasterSA) (*sc.ConnectionSA, error) {
	return m.Connect(s.Context(), s.line, m.ConnectionRequest(sc.Suite{}))
}

func (s *secureTerminal) start(endpoint int) (*sc.MasterSA, *sc.ConnectionSA, *sc.Session) {
	m, err := s.master(endpoint)
	s.check(err)
	sa, err := s.connect(m)
	s.check(err)
	session, err := sa.Start(s.Context(), s.line, sa.StartRequest(sc.Suite{}, 20))
	s.check(err)
	return m, sa, session
}

// expect sends a request, or a command in hexadecimal.
func (s *secureTerminal) expect(to apdu.Transmitter, request any, want string) {
	s.Helper()
	var (
		cmd apdu.Command
		err error
	)
	if hex, ok := request.(string); ok {
		cmd, err = apdu.ParseCommand(testkit.Hex(hex))
	} else {
		cmd, err = request.(apdu.Request).Command()
	}
	s.check(err)
	resp, err := to.Transmit(s.Context(), cmd)
	if got := fmt.Sprintf("%X%04X", resp.Data, resp.SW); err != nil || got != want {
		s.Fatalf("%v: got %s, %v; want %s", cmd, got, err, want)
	}
}

const selectTestApp = "00A4040C0E" + virtual.TestEndpoint

func TestManageSecureChannelChains(t *testing.T) {
	play(t, cardT1(), `
		0073002000 > 6985                        # no response has been begun
		007300A004 > 733C810A62F1                # straight to the response, in small blocks
		0073006004 > 733C810A62F1                # again
		0073002000 > .{20}8215020184 02FFFFFF A0.*8217020104.*9000
		0073002000 > 6985
		00731080   > 62F3                        # RFU bits are ignored
		007301A000 > 6985                        # another procedure
		0073058000 > 6A86
		007300C000 > 6A86
		80730080   > 6E00
		0073008001AA > 6700
		0073048001 73 > 63F1                     # a Terminate, cut up
		0073040003 228800 > 63F1
		0073044003 228820 > 63F1                 # the block again, mended
		007304A000 > 6985
		0073040020 $rand $rand
		0073044020 $rand $rand                   # it is not run twice
		0073040001 00 > 6985
		0073048002 7300 > 6A80
		0073048002 5300 > 6A80
		0073048004 7382FFFF > 6A84
		007501007F > 9863`)
}

func TestSecureChannelRequired(t *testing.T) {
	img := cardT1().Image()
	img.SecureChannel.Endpoints[1].Required = true
	card := mustLoad(t, img, reader.T1)
	play(t, card, `
		$usim
		00B0870009 > 6989
		00A4000C023F00
		00B0820001 > ..9000                      # EF.ICCID is not the USIM's
		0088008011 10 $rand 00 > 6989
		00040800047FFF6F07 > 6989
		$isim
		00B0820001 > ..9000`)

	s := newSecureTerminal(t, card)
	_, _, other := s.start(0)
	s.expect(other, "00A4040C07A0000000871002", "9000")
	s.expect(other, "00B0870001", "6989") // through another endpoint's channel
	s.expect(other, selectTestApp, "9000")
	_, _, own := s.start(1)
	s.expect(own, "00B0870001", "089000")
	s.expect(other, "80F2000110", "840E"+virtual.TestEndpoint+"9000")

	s.expect(s.line, "00A4000C023F00", "6989") // nothing in the clear on a secured channel
	s.expect(s.line, "80F2000C", "9000")
	s.expect(s.conn, "80760000040101010200", "6985")
}

func TestTestData(t *testing.T) {
	s := newSecureTerminal(t, cardT0())
	_, _, session := s.start(0)
	for command, want := range map[string]string{
		"00EE000002AABB": "9000", "00EE01C303": "C3C3C39000", "00EE01C3": "6200", "00EE01C300": "6200",
		"00EE0001": "6A86", "00EE0300": "6A86", "00EE010001AA": "6700", "80760000040101010200": "6985",
	} {
		s.expect(session, command, want)
	}
}

func TestSALifetimes(t *testing.T) {
	s := newSecureTerminal(t, cardT0())
	var masters []*sc.MasterSA
	for range 4 {
		m, _, _ := s.start(0)
		masters = append(masters, m)
	}
	if _, err := s.master(0); !errors.Is(err, apdu.StatusExecutionError) {
		t.Errorf("a fifth Master SA: %v", err)
	}
	if _, err := s.connect(masters[0]); !errors.Is(err, apdu.ErrNoSpace) {
		t.Errorf("a fifth Connection SA: %v", err)
	}

	// Master SAs outlive a reset and the power, until a new one needs the room.
	for _, restart := range []func() error{
		func() error { return s.conn.Reset(t.Context()) }, func() error { return s.conn.PowerCycle(t.Context()) },
		func() error { _, err := apdu.Send(t.Context(), s.conn, apdu.ManageChannel{Close: 1}); return err },
	} {
		s.check(restart())
		s.expect(s.conn, apdu.ManageChannel{}, "019000")
		s.expect(s.line, sc.Transact{Abort: true}, "9863")
		sa, err := s.connect(masters[0])
		s.check(err)
		_, err = sa.Start(t.Context(), s.line, sa.StartRequest(sc.Suite{}, 20))
		s.check(err)
	}
	s.start(0)
	for i, want := range []error{nil, sc.ErrExpired, nil, nil} {
		if _, err := s.connect(masters[i]); !errors.Is(err, want) {
			t.Errorf("Master SA %d: %v", i, err)
		}
	}
}

func TestStartIsChecked(t *testing.T) {
	img := cardT0().Image()
	img.SecureChannel.Endpoints[0].MaxContainer = 200
	s := newSecureTerminal(t, mustLoad(t, img, reader.T0))
	m, started, session := s.start(0)
	s.expect(s.line, started.StartRequest(sc.Suite{}, 20), "6985") // that would turn the counter back
	sa, err := s.connect(m)
	s.check(err)
	s.expect(s.conn, sa.StartRequest(sc.Suite{}, 20), "6985") // the basic channel
	for _, container := range []int{0, 2, 130, 201} {
		s.expect(s.line, sa.StartRequest(sc.Suite{}, container), "6A80")
	}
	s.expect(s.line, sa.StartRequest(sc.Suite{Cipher: sc.TwoKey3DES}, 20), "6A80") // not offered

	wrong := sa.Termination()
	wrong.MAC[0]++
	s.expect(s.line, sc.TerminateRequest{started.Termination(), wrong}, "9862")
	s.expect(s.line, sc.TerminateRequest{m.Termination(), started.Termination()}, "6A80")
	s.expect(session, "00EE01C301", "C39000")

	r := sa.StartRequest(sc.Suite{}, 20)
	r.MAC[0]++
	s.expect(s.line, r, "9862")
	s.expect(s.line, sa.StartRequest(sc.Suite{}, 20), "9863") // one try only
}

func TestTransactDataOutOfOrder(t *testing.T) {
	s := newSecureTerminal(t, cardT1())
	_, _, session := s.start(0)
	x, err := session.Begin(apdu.Command{INS: 0xEE})
	s.check(err)
	first, last, again := x.Blocks[0], x.Blocks[1], x.Fetch
	again.Retransmit = true
	s.expect(s.line, x.Fetch, "6985")
	s.expect(s.line, again, "6985")
	s.expect(s.conn, first, "9863") // on another logical channel
	s.expect(s.line, last, "6A80")
	s.expect(s.line, first, "9200")
	s.expect(s.line, first, "6A86")
	s.expect(s.line, first, "9200")
	s.expect(s.line, last, "9201")
	s.expect(s.line, first, "6985") // the response waits
	s.expect(s.line, sc.Transact{Length: 19}, "6700")
	s.expect(s.line, sc.Transact{Abort: true}, "9000")
	s.expect(s.line, first, "9200")
	s.expect(s.line, last, "9862") // a replay
	s.expect(session, "00EE01C301", "C39000")
}

func TestKeyUseIsSaved(t *testing.T) {
	img := cardT0().Image()
	img.SecureChannel.Endpoints[0].Keys[0].MaxMasterSAs = 1
	card := mustLoad(t, img, reader.T0)
	newSecureTerminal(t, card).start(0)
	if _, err := newSecureTerminal(t, saved(t, card)).master(0); !errors.Is(err, apdu.StatusExecutionError) {
		t.Errorf("a second Master SA after saving: %v", err)
	}

	card = cardT0()
	before := encoded(t, card.Image())
	newSecureTerminal(t, card).start(0)
	if encoded(t, card.Image()) != before {
		t.Error("a key without a limit changed the image")
	}
}

func TestNoSecureChannelOn2G(t *testing.T) {
	img := imageOf(t, simFiles)
	img.SecureChannel = &cardimage.SecureChannel{}
	if _, err := virtual.Load(img, virtual.Options{}); err == nil {
		t.Error("it was loaded")
	}
}

// FuzzSecureCommands sends commands, each after its length, to a card with a
// started session. Without the key, none may get a secured command run.
func FuzzSecureCommands(f *testing.F) {
	f.Add(testkit.Hex("04 01730080 05 017300A010 05 0173002000 08 0173018003738701"))
	f.Add(testkit.Hex("19 0175040014 8012 8110 000102030405060708090A0B0C0D0E0F 05 0175000014 04 01750200"))
	f.Add(append(testkit.Hex("2F 017302802A 7328 89020707 8810"), bytes.Repeat([]byte{0x8A, 0x10}, 17)...))
	f.Fuzz(func(t *testing.T, stream []byte) {
		card := cardT1()
		newSecureTerminal(t, card).start(0)
		for len(stream) > 0 {
			n := min(int(stream[0]), len(stream)-1)
			command := stream[1 : 1+n]
			reply, err := card.Exchange(t.Context(), command)
			if err != nil || len(reply) < 2 || n > 1 && command[1] == 0x75 && len(reply) > 2 {
				t.Fatalf("%X gave %X, %v", command, reply, err)
			}
			stream = stream[1+n:]
		}
	})
}
