package serial

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
)

// The examples of TS 102 221, annex C, with values in the place of its letters.
func TestAnnexC(t *testing.T) {
	full := strings.Repeat("5A", 256)
	for _, c := range []struct{ name, command, wire, response string }{
		{"C.1.1", "00 44 00 00", "> 00 44 00 00 00 | < 90 00", "9000"},
		{"C.1.2 short", "00 B0 00 00 00",
			"> 00 B0 00 00 00 | < 6C 03 | > 00 B0 00 00 03 | < B0 11 22 33 90 00", "112233 9000"},
		{"C.1.2 full", "00 B0 00 00 00", "> 00 B0 00 00 00 | < B0" + full + "90 00", full + "9000"},
		{"C.1.3", "00 D6 00 00 02 11 22", "> 00 D6 00 00 02 | < D6 | > 11 22 | < 90 00", "9000"},
		{"C.1.4", "01 A4 00 04 02 3F 00 00",
			"> 01 A4 00 04 02 | < A4 | > 3F 00 | < 61 02 | > 01 C0 00 00 02 | < C0 62 00 90 00", "6200 9000"},
		{"C.1.5", "82 F2 00 00 00", `> 82 F2 00 00 00 | < 6C 03 | > 82 F2 00 00 03 | < 61 02
			> 02 C0 00 00 02 | < C0 11 22 61 01 | > 02 C0 00 00 01 | < C0 33 90 00`, "112233 9000"},
		{"C.1.6", "00 88 00 81 01 AA 00", `> 00 88 00 81 01 | < 88 | > AA | < 61 02
			> 00 C0 00 00 02 | < C0 11 22 61 01 | > 00 C0 00 00 01 | < C0 33 90 00`, "112233 9000"},
		{"C.1.7", "00 A4 00 04 02 6F 07 00", `> 00 A4 00 04 02 | < A4 | > 6F 07 | < 62 83
			> 00 C0 00 00 00 | < 6C 02 | > 00 C0 00 00 02 | < C0 62 00 90 00`, "6200 6283"},
	} {
		t.Run(c.name, func(t *testing.T) {
			withConn(t, Options{}, startT0+c.wire, func(t *testing.T, conn *reader.Conn) {
				cmd, err := apdu.ParseCommand(testkit.Hex(c.command))
				if err != nil {
					t.Fatal(err)
				}
				resp, err := conn.Transmit(t.Context(), cmd)
				if got, _ := resp.MarshalBinary(); err != nil || string(got) != string(testkit.Hex(c.response)) {
					t.Errorf("got %X, %v, want %s", got, err, c.response)
				}
			})
		})
	}
}

func TestT0ProcedureBytes(t *testing.T) {
	for _, c := range []struct {
		name, command, wire string
		want                any
		seen                string
	}{
		{"status in the place of an acknowledgement", "00D6FF0002 1122", "< 6B 00", "6B00", "6B"},
		{"nulls", "00D6000001 11", "< 60 60 D6 | > 11 | < 60 90 00", "9000", "6060D66090"},
		{"one byte, then the rest, to the card", "00D6000003 112233", "< 29 | > 11 | < 60 D6 | > 22 33 | < 90 00", "9000", "2960D690"},
		{"data that looks like procedure bytes", "00B0000004", "< 4F 60 4F 90 60 B0 B0 4F 90 00", "6090B04F 9000", "4F4F60B090"},
		{"status halfway", "00B0000004", "< 4F 11 62 82", "11 6282", "4F62"},
		{"acknowledgements with nothing left", "00D6000001 11", "< D6 | > 11 | < D6 29 90 00", "9000", "D6D62990"},
		{"acknowledgement of no data", "0020000100", "< 20 63 C3", "63C3", "2063"},
		{"an INS of 6X is sent", "006F000000", "< 6D 00", "6D00", "6D"},
		{"no procedure byte", "00B0000001", "< 42", reader.ErrProtocol, "42"},
		{"data cut short", "00B0000004", "< B0 11 22", reader.ErrTimeout, "B0"},
		{"no SW2", "00B0000004", "< 6A", reader.ErrTimeout, "6A"},
		{"unplugged", "00B0000004", "< B0 11 | unplug", reader.ErrRemoved, "B0"},
	} {
		t.Run(c.name, func(t *testing.T) {
			withConn(t, Options{}, startT0+"> "+c.command[:10]+"|"+c.wire, func(t *testing.T, conn *reader.Conn) {
				var seen []byte
				d := conn.Driver().(*Driver)
				d.ObserveProcedure(func(byte) { t.Error("called after stop") })()
				d.ObserveProcedure(func(b byte) { seen = append(seen, b) })
				exchange(t, conn, c.command, c.want)
				if got := fmt.Sprintf("%X", seen); got != c.seen {
					t.Errorf("saw %s, want %s", got, c.seen)
				}
			})
		})
	}
}

// At 9600 baud, WWT is 1 s x WI/10 x Fi/372.
func TestT0WaitingTime(t *testing.T) {
	for _, c := range []struct {
		atr, wire string
		want      any
	}{
		{"3B 00", "wait 990ms | < 90 00", "9000"},
		{"3B 00", "wait 1020ms | < 90 00", reader.ErrTimeout},
		{"3B 00", strings.Repeat("wait 990ms | < 60 |", 5) + "< 90 00", "9000"},
		{"3B 80 40 14", "wait 1990ms | < 90 00", "9000"},
		{"3B 80 40 14", "wait 2020ms | < 90 00", reader.ErrTimeout},
		{"3B 10 96", "wait 1370ms | < 90 00", "9000"},
		{"3B 10 96", "wait 1400ms | < 90 00", reader.ErrTimeout},
		{"3B 00", strings.Repeat("wait 900ms | < 60 |", 70) + "< 90 00", reader.ErrTimeout},
	} {
		opts := Options{Echo: EchoOff, Latency: time.Millisecond}
		withConn(t, opts, "reset | < "+c.atr+"| > 00 44 00 00 00 |"+c.wire, func(t *testing.T, conn *reader.Conn) {
			exchange(t, conn, "0044000000", c.want)
		})
	}
}

// A card that is waiting for data would take the next header for it.
func TestT0ResetsAfterAFailure(t *testing.T) {
	script := startT0 + "> 00 D6 00 00 05 | wait 2s | < D6 |" + startT0 + "> 00 44 00 00 00 | < 90 00"
	withConn(t, Options{}, script, func(t *testing.T, conn *reader.Conn) {
		exchange(t, conn, "00D6000005 1122334455", reader.ErrTimeout)
		time.Sleep(time.Second)
		exchange(t, conn, "0044000000", reader.ErrReset)
		exchange(t, conn, "0044000000", "9000")
	})
}

func TestLineWithNoReset(t *testing.T) {
	script := "< 3B 00 | > 00 44 00 00 00 | wait 5s | < 3B 01 77 | > 00 44 00 00 00 | < 90 00"
	withLine(t, script, func(t *testing.T, l *scriptLine) {
		conn, err := New(t.Context(), struct{ io.ReadWriteCloser }{l}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		if err := conn.Reset(t.Context()); !errors.Is(err, reader.ErrUnsupported) {
			t.Errorf("Reset: %v", err)
		}
		exchange(t, conn, "0044000000", reader.ErrTimeout)
		exchange(t, conn, "0044000000", reader.ErrProtocol)
		time.Sleep(5 * time.Second)
		exchange(t, conn, "0044000000", reader.ErrReset)
		exchange(t, conn, "0044000000", "9000")
		if got := fmt.Sprintf("%X", conn.Info().ATR); got != "3B0177" {
			t.Errorf("ATR %s", got)
		}
	})
}

func TestSwappedCardIsNoticed(t *testing.T) {
	withConn(t, Options{}, startT0+"wait 1s | < 3B 00 |"+startT0, func(t *testing.T, conn *reader.Conn) {
		time.Sleep(2 * time.Second)
		exchange(t, conn, "00D6000001 11", reader.ErrReset)
	})
}

func TestEcho(t *testing.T) {
	const header = "> 00 20 00 01 02 | < 00 20 00 01 02 20 | > 31 32 |"
	for _, echo := range []Echo{EchoAuto, EchoOn} {
		withConn(t, Options{Echo: echo}, startT0+header+"< 31 32 90 00 |"+header+"< 31 33", func(t *testing.T, conn *reader.Conn) {
			exchange(t, conn, "0020000102 3132", "9000")
			_, err := conn.Exchange(t.Context(), testkit.Hex("0020000102 3132"))
			if !errors.Is(err, reader.ErrProtocol) || strings.ContainsAny(strings.ReplaceAll(err.Error(), "T=0", ""), "0123456789") {
				t.Errorf("a wrong echo gave %v", err)
			}
		})
	}
	// A reply that starts as the header does is no echo.
	withConn(t, Options{}, startT0+"> B0 B0 00 00 02 | < B0 B0 77 90 00", func(t *testing.T, conn *reader.Conn) {
		exchange(t, conn, "B0B0000002", "B077 9000")
	})
}

func TestMalformedCommandIsNotSent(t *testing.T) {
	withConn(t, Options{}, startT0, func(t *testing.T, conn *reader.Conn) {
		for _, command := range []string{"", "00A40000", "00D6000002 11", "00D6000001 1122"} {
			if _, err := conn.Exchange(t.Context(), testkit.Hex(command)); err == nil {
				t.Errorf("%q was taken", command)
			}
		}
	})
}

func TestCancelAndCloseEndAWait(t *testing.T) {
	for _, script := range []string{startT0 + "> 00 44 00 00 00", startT1 + "> 00 20 04 00 44 00 00 60"} {
		for _, want := range []error{context.Canceled, reader.ErrClosed} {
			withConn(t, Options{}, script, func(t *testing.T, conn *reader.Conn) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				const after = 400 * time.Millisecond
				if want == reader.ErrClosed {
					time.AfterFunc(after, func() { conn.Close() })
				} else {
					time.AfterFunc(after, cancel)
				}
				start := time.Now()
				if _, err := conn.Exchange(ctx, testkit.Hex("0044000000")); !errors.Is(err, want) || time.Since(start) != after {
					t.Errorf("got %v after %v, want %v", err, time.Since(start), want)
				}
			})
		}
	}
}

// The T=0 exchanges of a real terminal and card go through unchanged.
func TestRealTrace(t *testing.T) {
	var script strings.Builder
	var rows []map[string]string
	for _, row := range testkit.Table(t, "trace-sja2.tsv") {
		command, response := row["command"], row["response"]
		if len(command) < 10 {
			continue
		}
		rows = append(rows, row)
		fmt.Fprintf(&script, "> %s |", command[:10])
		if len(command) > 10 {
			fmt.Fprintf(&script, "< %s | > %s |", command[2:4], command[10:])
		} else if len(response) > 4 {
			fmt.Fprintf(&script, "< %s |", command[2:4])
		}
		fmt.Fprintf(&script, "< %s |", response)
	}
	if len(rows) != 932 {
		t.Fatalf("%d exchanges", len(rows))
	}
	withConn(t, Options{}, startT0+script.String(), func(t *testing.T, conn *reader.Conn) {
		for _, row := range rows {
			exchange(t, conn, row["command"], row["response"])
		}
	})
}
