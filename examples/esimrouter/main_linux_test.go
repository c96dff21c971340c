package main

import (
	"bufio"
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/virtual"
)

const (
	home   = "ICCID 8900101012345678904 IMSI 001010123456789"
	travel = "ICCID 8900101098765432104 IMSI 001019876543210"
)

func TestMain(m *testing.M) {
	if os.Getenv("BE_ESIMROUTER") != "" {
		main()
		return
	}
	m.Run()
}

// A bench is the daemon, as a process, and a card in a simulated modem.
type bench struct {
	*testing.T
	card            *virtual.Card
	device, request string
	daemon          *exec.Cmd
	lines           *bufio.Scanner
	switches        atomic.Int32
	left            chan struct{} // closed when the modem has left after a switch
}

func start(t *testing.T, card *virtual.Card) *bench {
	dir := t.TempDir()
	b := &bench{T: t, card: card, device: filepath.Join(dir, "cdc-wdm0"), request: filepath.Join(dir, "request")}
	b.left = make(chan struct{})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	b.daemon = exec.CommandContext(ctx, os.Args[0], "-no-proxy", "-every", "10ms", "-device", b.device, "-request", b.request)
	b.daemon.Env = append(os.Environ(), "BE_ESIMROUTER=1")
	out, err := b.daemon.StdoutPipe()
	b.check(err)
	b.check(b.daemon.Start())
	t.Cleanup(func() { cancel(); _ = b.daemon.Wait() })
	b.lines = bufio.NewScanner(out)
	b.await("no such file")
	return b
}

func (b *bench) check(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// plugIn adds a modem. After a switch it resets the card, and with leave it leaves the USB too.
func (b *bench) plugIn(leave bool) (m *wwantest.Modem, unplug func()) {
	m = wwantest.QMI(b.card, wwantest.Quirks{})
	port, hangUp := ptytest.Serve(b, m.Serve)
	unplug = func() { _ = os.Remove(b.device); hangUp() }
	switched := false
	m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
		if switched {
			if m.ResetCard(!leave, 0); leave {
				unplug()
				close(b.left)
			}
		}
		if switched = bytes.Contains(r.Data, []byte{0xBF, 0x31}); switched { // EnableProfile
			b.switches.Add(1)
		}
		return nil
	})
	b.check(os.Symlink(port, b.device))
	return m, unplug
}

func (b *bench) ask(request string) { b.check(os.WriteFile(b.request, []byte(request+"\n"), 0o600)) }

// await reads up to a line that has a text. Only errors may come before it.
func (b *bench) await(text string) {
	b.Helper()
	for b.lines.Scan() {
		switch line := b.lines.Text(); {
		case strings.Contains(line, text):
			return
		case !strings.HasPrefix(line, "error: "):
			b.Fatalf("got %q, want %q", line, text)
		}
	}
	b.Fatalf("the daemon ended without %q", text)
}

func (b *bench) terminate(m *wwantest.Modem, wantSwitches int32) {
	b.Helper()
	b.check(b.daemon.Process.Signal(syscall.SIGTERM))
	b.check(b.daemon.Wait())
	if held, n := m.Held(), b.switches.Load(); held != "" || n != wantSwitches {
		b.Errorf("%d switches, want %d; not given back: %q", n, wantSwitches, held)
	}
}

func TestSwitchesAndFailsOver(t *testing.T) {
	b := start(t, virtual.New(virtual.Options{}))
	m, _ := b.plugIn(false)
	b.await(home)
	b.ask("Travle")
	b.await("did you mean Travel?")
	b.ask("Travel")
	b.await(`enabled 8900101098765432104 ("Travel")`)
	b.await(travel)
	b.ask("failover")
	b.await(`enabled 8900101012345678904 ("Test")`)
	b.await(home)
	b.terminate(m, 2)
}

func TestRequestWaitsForTheModem(t *testing.T) {
	card := virtual.New(virtual.Options{})
	conn := card.Connect()
	if _, err := euicc.New(conn, euicc.Options{}).Disable(t.Context(), "Test", euicc.SwitchOptions{}); err != nil {
		t.Fatal(err)
	}
	conn.Close()
	b := start(t, card)
	_, unplug := b.plugIn(false)
	b.await("no profile is enabled")
	unplug()
	b.await("no such file")
	b.ask("failover")
	b.check(card.Close()) // the power is off meanwhile
	m, _ := b.plugIn(false)
	b.await("enabled 8900101012345678904")
	b.await(home)
	b.terminate(m, 1)
}

func TestModemLeavesDuringAFailover(t *testing.T) {
	b := start(t, virtual.New(virtual.Options{}))
	b.plugIn(true)
	b.await(home)
	b.ask("failover")
	select {
	case <-b.left:
	case <-time.After(time.Minute):
		t.Fatal("the modem got no request to switch")
	}
	m, _ := b.plugIn(false)
	b.await("enabled 8900101098765432104")
	b.await(travel)
	b.terminate(m, 1)
}
