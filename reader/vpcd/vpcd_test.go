package vpcd_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/testrig/vpcdtest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/readertest"
	"github.com/uicc/uicc/reader/vpcd"
	"github.com/uicc/uicc/virtual"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func listen(t testing.TB, opts vpcd.Options) *vpcd.Listener {
	l, err := vpcd.Listen(t.Context(), ":0", opts)
	must(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func TestDriver(t *testing.T) {
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		t.Run(protocol.String(), func(t *testing.T) {
			readertest.Run(t, readertest.Link{Protocol: protocol, Connect: vpcdtest.Connect})
		})
	}
}

// A peer is the other end, played byte by byte.
type peer struct {
	t *testing.T
	net.Conn
}

func (p peer) send(hex string) { p.Write(testkit.Hex(hex)) }

func (p peer) expect(hex string) {
	p.t.Helper()
	want := testkit.Hex(hex)
	got := make([]byte, len(want))
	p.SetReadDeadline(time.Now().Add(10 * time.Second))
	if _, err := io.ReadFull(p, got); err != nil || !bytes.Equal(got, want) {
		p.t.Errorf("received %X, %v; want %X", got, err, want)
	}
}

// dialIn connects a card that has sent some frames ahead.
func dialIn(t *testing.T, frames string) (peer, *reader.Conn, error) {
	l := listen(t, vpcd.Options{})
	socket, err := net.Dial("tcp", l.Addr())
	must(t, err)
	t.Cleanup(func() { socket.Close() })
	card := peer{t, socket}
	card.send(frames)
	conn, err := l.Accept(t.Context())
	if err == nil {
		t.Cleanup(func() { conn.Close() })
	}
	return card, conn, err
}

func TestReaderFrames(t *testing.T) {
	card, conn, err := dialIn(t, "0002 3B00  0003 AA9000  0004 3B800181  0004 3B800100")
	must(t, err)
	card.expect("0001 01  0001 04")
	if r, err := conn.Exchange(t.Context(), testkit.Hex("00B0000001")); err != nil || !bytes.Equal(r.Data, []byte{0xAA}) {
		t.Errorf("got %v, %v", r, err)
	}
	card.expect("0005 00B0000001")
	must(t, conn.Reset(t.Context()))
	card.expect("0001 02  0001 04")
	must(t, conn.PowerCycle(t.Context())) // with a wrong TCK
	card.expect("0001 00  0001 01  0001 04")
	if got := conn.Info().Protocol; got != reader.T1 {
		t.Errorf("protocol %v after an ATR with T=1", got)
	}
	for _, n := range []int{0, 1, 65536} {
		if _, err := conn.Exchange(t.Context(), make([]byte, n)); !errors.Is(err, reader.ErrUnsupported) {
			t.Errorf("a command of %d bytes: %v", n, err)
		}
	}
}

func TestHalfAFrameOutlivesADeadline(t *testing.T) {
	card, conn, err := dialIn(t, "0002 3B00  0004 1111")
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		card.expect("0001 01  0001 04  0005 00B0000002")
		cancel()
	}()
	if _, err := conn.Exchange(ctx, testkit.Hex("00B0000002")); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	card.send("9000  0004 2222 9000")
	if r, err := conn.Exchange(t.Context(), testkit.Hex("00B0000002")); err != nil || !bytes.Equal(r.Data, []byte{0x22, 0x22}) {
		t.Errorf("got %X, %v; want the second reply", r.Data, err)
	}
}

func TestBadCards(t *testing.T) {
	for _, atr := range []string{"0000", "0001 3B", "0022" + strings.Repeat("3B", 34)} {
		if _, _, err := dialIn(t, atr); !errors.Is(err, reader.ErrProtocol) {
			t.Errorf("ATR frame %s: %v", atr, err)
		}
	}
	for _, reply := range []string{"0000", "0001 90"} {
		_, conn, err := dialIn(t, "0002 3B00"+reply)
		must(t, err)
		if _, err := conn.Exchange(t.Context(), testkit.Hex("00B0000001")); !errors.Is(err, reader.ErrProtocol) {
			t.Errorf("reply frame %s: %v", reply, err)
		}
	}
}

func TestAcceptEnds(t *testing.T) {
	l := listen(t, vpcd.Options{})
	if !strings.HasPrefix(l.Addr(), "127.0.0.1:") {
		t.Errorf("with no host it listens on %s", l.Addr())
	}
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	if _, err := l.Accept(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("past the deadline: %v", err)
	}
	time.AfterFunc(10*time.Millisecond, func() { l.Close() })
	if _, err := l.Accept(t.Context()); !errors.Is(err, reader.ErrClosed) {
		t.Errorf("closed: %v", err)
	}
	if _, err := vpcd.Open(t.Context(), "35963", vpcd.Options{}); err == nil || !strings.Contains(err.Error(), "HOST:PORT") {
		t.Errorf("a bare port: %v", err)
	}
}

// serve returns the reader's end of a served card, and the result of Serve.
func serve(t *testing.T, card *reader.Conn) (peer, <-chan error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer l.Close()
	result := make(chan error, 1)
	go func() { result <- vpcd.Serve(t.Context(), l.Addr().String(), card, vpcd.Options{}) }()
	socket, err := l.Accept()
	must(t, err)
	t.Cleanup(func() { socket.Close() })
	return peer{t, socket}, result
}

func TestServeFrames(t *testing.T) {
	card := virtual.New(virtual.Options{})
	atr := apdu.AID(append([]byte{0, byte(len(card.Info().ATR))}, card.Info().ATR...)).String()
	p, result := serve(t, card.Connect())
	for _, step := range [][2]string{
		{"0001 01  0001 04", atr},
		{"0008 00A4000C022FE200", "0002 9000"}, // case 4 under T=0
		{"0001 04", atr},                       // a poll changes nothing
		{"0001 7F  0005 00B0000002", "0004 9800 9000"},
		{"0004 00200081", "0002 63C3"}, // case 1 under T=0
		{"0000", "0002 6700"},
		{"0007 00A4000C052FE2", "0002 6700"},
		{"0001 02  0005 00B0000002", "0002 6986"}, // a reset selects the MF
	} {
		p.send(step[0])
		p.expect(step[1])
	}
	p.Close()
	must(t, <-result)
}

type transmitFunc func([]byte) ([]byte, error)

func (f transmitFunc) Transmit(command []byte) ([]byte, error) { return f(command) }

func TestServeACardWithNoATRThatFails(t *testing.T) {
	p, result := serve(t, reader.Wrap(transmitFunc(func([]byte) ([]byte, error) { return nil, reader.ErrRemoved }), reader.Info{}))
	p.send("0001 01  0001 02  0001 04")
	p.expect("0002 3B00")
	p.send("0005 00B0000001")
	if err := <-result; !errors.Is(err, reader.ErrRemoved) {
		t.Errorf("Serve returned %v", err)
	}
	if _, err := p.Read(make([]byte, 1)); err != io.EOF {
		t.Errorf("the reader got %v, want a hang-up", err)
	}
}

// FuzzServe plays any bytes to a served card, which must answer in whole frames.
func FuzzServe(f *testing.F) {
	f.Add(testkit.Hex("0001 01 0001 04 0007 00A40004023F00 0005 00C0000000"))
	f.Add(testkit.Hex("0000 0002 0000 FFFF 00"))
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(f, err)
	defer l.Close()
	card := virtual.New(virtual.Options{}).Connect()
	f.Fuzz(func(t *testing.T, frames []byte) {
		result := make(chan error, 1)
		go func() { result <- vpcd.Serve(t.Context(), l.Addr().String(), card, vpcd.Options{}) }()
		socket, err := l.Accept()
		must(t, err)
		defer socket.Close()
		go func() {
			socket.Write(frames)
			socket.(*net.TCPConn).CloseWrite()
		}()
		replies, _ := io.ReadAll(socket)
		must(t, <-result)
		for len(replies) > 0 {
			if len(replies) < 4 || 2+int(replies[0])<<8+int(replies[1]) > len(replies) {
				t.Fatalf("half a frame: %X", replies)
			}
			replies = replies[2+int(replies[0])<<8+int(replies[1]):]
		}
	})
}

func BenchmarkExchange(b *testing.B) {
	l := listen(b, vpcd.Options{})
	go vpcd.Serve(b.Context(), l.Addr(), virtual.New(virtual.Options{}).Connect(), vpcd.Options{})
	conn, err := l.Accept(b.Context())
	must(b, err)
	defer conn.Close()
	command := testkit.Hex("80F2000C00")
	for b.Loop() {
		_, err := conn.Exchange(b.Context(), command)
		must(b, err)
	}
}
