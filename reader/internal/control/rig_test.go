package control_test

import (
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/mbim"
	"github.com/uicc/uicc/reader/qmi"
	"github.com/uicc/uicc/reader/wwan"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// The tests of this package hold both drivers to the same behaviour.

type quirks = wwantest.Quirks

const imsi = "001010123456789"

// A protocol is a driver and its simulated modem.
type protocol struct {
	name     string
	simulate func(reader.Driver, quirks) *wwantest.Modem
	connect  func(context.Context, io.ReadWriteCloser) (*reader.Conn, error)
	open     func(ctx context.Context, device string, proxy wwan.Proxy, timeout time.Duration) (*reader.Conn, error)

	openChannel, sendAPDU uint32
	denied                uint32 // the error for what the modem does not allow
}

var protocols = []protocol{{
	name: "qmi", simulate: wwantest.QMI, openChannel: wwantest.QMIOpenChannel, sendAPDU: wwantest.QMISendAPDU, denied: 82,
	connect: func(ctx context.Context, device io.ReadWriteCloser) (*reader.Conn, error) {
		return qmi.New(ctx, device, qmi.Options{})
	},
	open: func(ctx context.Context, device string, proxy wwan.Proxy, timeout time.Duration) (*reader.Conn, error) {
		return qmi.Open(ctx, device, qmi.Options{Proxy: proxy, Timeout: timeout})
	},
}, {
	name: "mbim", simulate: wwantest.MBIM, openChannel: wwantest.MBIMOpenChannel, sendAPDU: wwantest.MBIMSendAPDU, denied: 28,
	connect: func(ctx context.Context, device io.ReadWriteCloser) (*reader.Conn, error) {
		return mbim.New(ctx, device, mbim.Options{})
	},
	open: func(ctx context.Context, device string, proxy wwan.Proxy, timeout time.Duration) (*reader.Conn, error) {
		return mbim.Open(ctx, device, mbim.Options{Proxy: proxy, Timeout: timeout})
	},
}}

func eachProtocol(t *testing.T, test func(*testing.T, protocol)) {
	for _, p := range protocols {
		t.Run(p.name, func(t *testing.T) { test(t, p) })
	}
}

// inBubble is eachProtocol with a clock that does not wait.
func inBubble(t *testing.T, test func(*testing.T, protocol)) {
	eachProtocol(t, func(t *testing.T, p protocol) { synctest.Test(t, func(t *testing.T) { test(t, p) }) })
}

// start connects to a simulated modem. When the test ends, all must have been given back.
func (p protocol) start(t *testing.T, card reader.Driver, q quirks) (*reader.Conn, *wwantest.Modem) {
	t.Helper()
	m := p.simulate(card, q)
	conn, err := p.connect(t.Context(), m.Dial())
	check(t, err)
	t.Cleanup(func() {
		check(t, conn.Close())
		expectNothingHeld(t, m)
	})
	return conn, m
}

func newCard() *virtual.Card { return virtual.New(virtual.Options{}) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func expectNothingHeld(t *testing.T, m *wwantest.Modem) {
	t.Helper()
	if held := m.Held(); held != "" {
		t.Errorf("not given back: %s", held)
	}
}

func readIMSI(ctx context.Context, t apdu.Transmitter) error {
	got, err := usim.Read(ctx, usim.New(t), ef.IMSI)
	if err == nil && got != imsi {
		err = errors.New("the IMSI is " + got)
	}
	return err
}

// send transmits a command in hex.
func send(t *testing.T, to apdu.Transmitter, command string) (apdu.Response, error) {
	t.Helper()
	cmd, err := apdu.ParseCommand(testkit.Hex(command))
	check(t, err)
	return to.Transmit(t.Context(), cmd)
}

func expectStatus(t *testing.T, to apdu.Transmitter, command string, want apdu.Status) []byte {
	t.Helper()
	resp, err := send(t, to, command)
	if err != nil || resp.SW != want {
		t.Fatalf("%s: got %v, %v, want %04X", command, resp, err, want)
	}
	return resp.Data
}
