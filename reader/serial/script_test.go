package serial

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
)

// A scriptLine is a card that follows a script, with steps split by "|" or a new
// line:
//
//	> HEX        the terminal must send these bytes
//	< HEX        the card sends these
//	wait 1s      the card is silent
//	reset        the terminal must reset the card
//	9600 even    the terminal must set this format, if the line is a uartLine
//	unplug       the line fails
type scriptLine struct {
	events chan string
	*io.PipeReader
	card *io.PipeWriter
}

func (l *scriptLine) Write(p []byte) (int, error) {
	for _, b := range p {
		l.events <- fmt.Sprintf("%02X", b)
	}
	return len(p), nil
}

func (l *scriptLine) Reset(context.Context, reader.ResetKind) error {
	l.events <- "reset"
	return nil
}

type uartLine struct{ *scriptLine }

func (l uartLine) SetFormat(baud int, odd bool) error {
	l.events <- fmt.Sprint(baud, map[bool]string{false: " even", true: " odd"}[odd])
	return nil
}

func (l *scriptLine) play(t *testing.T, script string) {
	for step := range strings.FieldsFuncSeq(script, func(r rune) bool { return r == '|' || r == '\n' }) {
		step = strings.TrimSpace(step)
		var want []string
		switch verb, arg, _ := strings.Cut(step, " "); verb {
		case "":
		case "<":
			_, _ = l.card.Write(testkit.Hex(arg)) // the terminal may have left
		case "wait":
			d, _ := time.ParseDuration(arg)
			time.Sleep(d)
		case "unplug":
			l.card.CloseWithError(errors.New("input/output error"))
		case ">":
			want = strings.Fields(fmt.Sprintf("% X", testkit.Hex(arg)))
		default:
			want = []string{step}
		}
		for _, w := range want {
			if got := <-l.events; got != w {
				t.Errorf("at %q the terminal gave %q, want %q", step, got, w)
				return
			}
		}
	}
	if extra, ok := <-l.events; ok {
		t.Errorf("after the script the terminal gave %q", extra)
	}
}

// withLine runs f on a simulated clock, which also fails the test if a goroutine
// is left, and checks that the terminal did all that the script says and no more.
func withLine(t *testing.T, script string, f func(*testing.T, *scriptLine)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		l := &scriptLine{events: make(chan string, 1<<16)}
		l.PipeReader, l.card = io.Pipe()
		done := make(chan struct{})
		go func() { defer close(done); l.play(t, script) }()
		defer func() { close(l.events); <-done }()
		f(t, l)
	})
}

func withConn(t *testing.T, opts Options, script string, f func(*testing.T, *reader.Conn)) {
	t.Helper()
	withLine(t, script, func(t *testing.T, l *scriptLine) {
		conn, err := New(t.Context(), l, opts)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		f(t, conn)
	})
}

// exchange sends raw bytes, and wants the reply in hex or an error.
func exchange(t *testing.T, conn *reader.Conn, command string, want any) {
	t.Helper()
	resp, err := conn.Exchange(t.Context(), testkit.Hex(command))
	reply, _ := resp.MarshalBinary()
	switch want := want.(type) {
	case error:
		if !errors.Is(err, want) {
			t.Errorf("%s: got %X, %v, want %v", command, reply, err, want)
		}
	case string:
		if err != nil || string(reply) != string(testkit.Hex(want)) {
			t.Errorf("%s: got %X, %v, want %s", command, reply, err, want)
		}
	}
}

// The scripts of a start: the shortest ATR of T=0, and one of T=1 with an IFSC of
// 4, a BWI of 4 and a CWI of 5.
const (
	startT0 = "reset | < 3B 00 |"
	atrT1   = "3B 80 81 31 04 45 71"
	startT1 = "reset | < " + atrT1 + " | > 00 C1 01 FE 3E | < 00 E1 01 FE 1E |"
)
