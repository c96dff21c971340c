package modem_test

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// Whichever reply is lost or spoilt, nothing hangs, no write is repeated, and the
// link recovers.
func TestFaultAtEveryCommand(t *testing.T) {
	for _, kind := range []string{"all three", "+CGLA", "+CRSM"} {
		for _, spoilt := range []string{"", "OK", "ERROR", "+CME ERROR: 14"} {
			for at, reached := int32(1), true; reached; at++ {
				synctest.Test(t, func(t *testing.T) { reached = faultAt(t, modems[kind].quirks, at, spoilt) })
			}
		}
	}
}

func faultAt(t *testing.T, q quirks, at int32, spoilt string) (reached bool) {
	var count atomic.Int32
	q.Intercept = func(_ string, run func() string) (string, bool) {
		answer := run()
		if count.Add(1) == at {
			answer = modemtest.Lines(spoilt)
		}
		return answer, true
	}
	m := modemtest.New(virtual.New(virtual.Options{}), q)
	conn, err := modem.New(t.Context(), m.Dial(), modem.Options{})
	if err != nil {
		return true
	}
	defer conn.Close()
	card := usim.New(conn)
	_ = card.UpdateBinary(t.Context(), ef.LOCI, 0, testkit.Hex("CAFEF00D"))
	if reached = count.Swap(1000) >= at; strings.Count(strings.Join(m.Commands(), ""), "CAFEF00D") > 1 {
		t.Errorf("%q at %d: the write was repeated", spoilt, at)
	}
	if imsi, err := usim.Read(t.Context(), card, ef.IMSI); imsi != "001010123456789" {
		t.Errorf("%q at %d: afterwards %q, %v\n%s", spoilt, at, imsi, err, strings.Join(m.Commands(), "\n"))
	}
	return reached
}

// Whatever the delays, a reply belongs to its own command.
func TestSlowModemAndImpatientCaller(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	delays := []time.Duration{0, 0, 0, 100 * time.Millisecond, time.Second, 2 * time.Second, 12 * time.Second}
	answered := 0
	for round := range 400 {
		synctest.Test(t, func(t *testing.T) {
			q, pace := quirks{CSIM: true, NoCMEE: round%2 == 1}, rand.New(rand.NewPCG(3, uint64(round)))
			var started atomic.Bool
			q.Intercept = func(command string, _ func() string) (string, bool) {
				choices := delays
				if !started.Load() && command != "AT+CMEE?" { // or few would get through the probes
					choices = delays[:len(delays)-1]
				}
				if q.NoCMEE && command == "AT+CMEE?" { // which it refuses without asking the card
					choices = delays[:len(delays)-1]
				}
				time.Sleep(choices[pace.IntN(len(choices))])
				return "", false
			}
			defer time.Sleep(time.Hour) // for the modem to finish
			conn, err := modem.New(t.Context(), queued(modemtest.New(virtual.New(virtual.Options{}), q).Dial()), modem.Options{Mode: modem.CSIM, Timeout: 10 * time.Second})
			if err != nil {
				return
			}
			defer conn.Close()
			started.Store(true)
			for n := 1; n <= 12; n++ {
				ctx, cancel := context.WithTimeout(t.Context(), delays[3+random.IntN(4)])
				resp, err := conn.Transmit(ctx, apdu.Command{INS: apdu.InsGetChallenge, Ne: n})
				cancel()
				if err == nil && len(resp.Data) == n {
					answered++
				} else if !errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, reader.ErrTimeout) {
					t.Errorf("round %d: asked for %d bytes, got %v, %v", round, n, resp, err)
				}
			}
		})
	}
	if answered < 1000 {
		t.Errorf("only %d commands were answered", answered)
	}
}

// A queuedPort takes writes at once, as a serial port does.
type queuedPort struct {
	net.Conn
	queue chan []byte
}

func queued(conn net.Conn) queuedPort {
	p := queuedPort{conn, make(chan []byte, 1000)}
	go func() {
		for b := <-p.queue; b != nil; b = <-p.queue {
			_, _ = conn.Write(b) // the test sees a failure as silence
		}
	}()
	return p
}

func (p queuedPort) Write(b []byte) (int, error) {
	p.queue <- bytes.Clone(b)
	return len(b), nil
}

func (p queuedPort) Close() error {
	p.queue <- nil
	return p.Conn.Close()
}

// The input replaces the modem's answers, a piece each. An empty piece keeps one.
func FuzzModem(f *testing.F) {
	f.Add(uint8(0), "||+CSIM: 6,\"149000\"\rOK\r|+CSIM:  8, 000063c1\rOK\r|+CME ERROR: SIM busy\r")
	f.Add(uint8(1), "||||+CCHO: 000000000385a7cf\rOK\r|1\rOK\r|+CGLA: 4,\"6100\"\rOK\r")
	f.Add(uint8(2), "|||||||+CRSM: 0\r+CRSM: 144,0,\"6206820178830100\"\rOK\r|+CRSM: 108,255\rOK\r|ERROR\r")
	f.Fuzz(func(t *testing.T, mode uint8, input string) {
		synctest.Test(t, func(t *testing.T) {
			pieces := strings.Split(input, "|")
			q := quirks{CSIM: mode%3 == 0, CGLA: mode%3 == 1, CRSM: true}
			q.Intercept = func(command string, _ func() string) (answer string, ok bool) {
				if !wellFormed.MatchString(command) {
					t.Errorf("sent %q", command)
				}
				if len(pieces) > 0 {
					answer, pieces = pieces[0], pieces[1:]
				}
				return answer, answer != ""
			}
			conn, err := modem.New(context.Background(), modemtest.New(virtual.New(virtual.Options{}), q).Dial(), modem.Options{})
			if err == nil {
				_, _ = usim.New(conn).Info(t.Context())
				conn.Close()
			}
		})
	})
}
