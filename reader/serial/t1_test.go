package serial

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
)

// Blocks, in the notation of TS 102 221, 7.2.3.2.3. The command is 00 44 00 00.
const (
	i0Command = "00 00 04 00 44 00 00 40"
	i1Command = "00 40 04 00 44 00 00 00"
	i0OK      = "00 00 02 90 00 92"
	i1OK      = "00 40 02 90 00 D2"
	damaged   = "00 00 02 90 01 92"
	r0        = "00 80 00 80"
	r1        = "00 90 00 90"
	r0EDC     = "00 81 00 81"
	r1EDC     = "00 91 00 91"
	r0Other   = "00 82 00 82"
	resynch   = "> 00 C0 00 C0 | < 00 E0 00 E0 | > 00 C1 01 FE 3E | < 00 E1 01 FE 1E |"
)

// wireOf spells out a dialogue in which the terminal speaks first. "" is a block
// that never comes.
func wireOf(blocks ...string) string {
	var s strings.Builder
	for i, b := range blocks {
		s.WriteString([]string{"> ", "< "}[i%2] + b + "|")
	}
	return strings.ReplaceAll(s.String(), "< |", "")
}

func TestT1(t *testing.T) {
	const short, long = "00440000", "00D60000 05 1122334455"
	const first, second, third = "00 20 04 00 D6 00 00 F2", "00 60 04 05 11 22 33 61", "00 00 02 44 55 13"
	for _, c := range []struct {
		name, command, wire string
		want                any
	}{
		{"one block", short, wireOf(i0Command, i0OK), "9000"},
		{"chain to the card", long, wireOf(first, r1, second, r0, third, i0OK), "9000"},
		{"chain from the card", short, wireOf(i0Command, "00 20 01 11 30", r1, "00 60 01 90 F1", r0, "00 00 01 00 01"), "119000"},
		{"the card changes IFSC", long,
			wireOf(first, "00 C1 01 10 D0", "00 E1 01 10 F0", r1, "00 40 06 05 11 22 33 44 55 52", i0OK), "9000"},
		{"WTX", short, wireOf(i0Command, "00 C3 01 03 C1", "00 E3 01 03 E1") + "wait 4.7s | < " + i0OK, "9000"},
		{"WTX is for one block", short,
			wireOf(i0Command, "00 C3 01 03 C1", "00 E3 01 03 E1", "00 20 01 90 B1", r1, "", r1, "00 40 01 00 41"), "9000"},

		{"response damaged", short, wireOf(i0Command, damaged, r0EDC, i0OK), "9000"},
		{"response damaged twice", short, wireOf(i0Command, damaged, r0EDC, damaged, r0EDC, i0OK), "9000"},
		{"response lost", short, wireOf(i0Command, "", r0Other, i0OK), "9000"},
		{"response cut short", short, wireOf(i0Command, "00 00 02 90", r0Other, i0OK), "9000"},
		{"length damaged", short, wireOf(i0Command, "00 00 00 90 00 92", r0EDC, i0OK), "9000"},
		{"length damaged, with a matching LRC", short, wireOf(i0Command, "00 00 00 00 90 00 92", r0Other, i0OK), "9000"},
		{"wrong NAD", short, wireOf(i0Command, "01 00 02 90 00 93", r0Other, i0OK), "9000"},
		{"wrong N(S)", short, wireOf(i0Command, i1OK, r0Other, i0OK), "9000"},
		{"command damaged", short, wireOf(i0Command, r0EDC, i0Command, i0OK), "9000"},
		{"command lost", short, wireOf(i0Command, "", r0Other, r0, i0Command, i0OK), "9000"},
		{"response and our R-block damaged", short, wireOf(i0Command, damaged, r0EDC, r1EDC, r0Other, i0OK), "9000"},
		{"acknowledgement lost in a chain", long, wireOf(first, "", r0Other, r1, second, r0, third, i0OK), "9000"},
		{"block damaged in a chain", long, wireOf(first, r1, second, r1EDC, second, r0, third, i0OK), "9000"},
		{"our acknowledgement damaged", short, wireOf(i0Command, "00 20 01 90 B1", r1, r1EDC, r1, "00 40 01 00 41"), "9000"},
		{"WTX damaged", short,
			wireOf(i0Command, "00 C3 01 01 00", r0EDC, "00 C3 01 01 C3", "00 E3 01 01 E3", i0OK), "9000"},

		{"silent card", short, wireOf(i0Command, "", r0Other, "", r0Other, ""), reader.ErrTimeout},
		{"always damaged", short, wireOf(i0Command, damaged, r0EDC, damaged, r0EDC, damaged), reader.ErrProtocol},
		{"never received", short, wireOf(i0Command, r0EDC, i0Command, r0EDC, i0Command, r0EDC), reader.ErrProtocol},
		{"aborted", long, wireOf(first, "00 C2 00 C2", "00 E2 00 E2", r1), reader.ErrProtocol},
		{"the card restarts", short, wireOf(i0Command, atrT1), reader.ErrReset},
		{"unplugged", short, wireOf(i0Command) + "unplug", reader.ErrRemoved},
	} {
		t.Run(c.name, func(t *testing.T) {
			withConn(t, Options{}, startT1+c.wire, func(t *testing.T, conn *reader.Conn) {
				exchange(t, conn, c.command, c.want)
			})
		})
	}
}

// With a BWI of 4, BWT is 1.6 s and 11 etu.
func TestT1BlockWaitingTime(t *testing.T) {
	script := startT1 + wireOf(i0Command) + "wait 1.6s | < " + i0OK + "|" + wireOf(i1Command, "", "00 92 00 92", i1OK)
	withConn(t, Options{Latency: time.Millisecond}, script, func(t *testing.T, conn *reader.Conn) {
		exchange(t, conn, "00440000", "9000")
		start := time.Now()
		exchange(t, conn, "00440000", "9000")
		if took := time.Since(start); took < 1601*time.Millisecond || took > 1620*time.Millisecond {
			t.Errorf("asked again after %v", took)
		}
	})
}

// The three levels of TS 102 221, 7.2.3.4.0. The failed command is not sent again.
func TestT1Resynchronisation(t *testing.T) {
	const silence = "> 00 C0 00 C0 |"
	failure := wireOf(i0Command, i0OK, i1Command, "", "00 92 00 92", "", "00 92 00 92", "")
	for name, recovery := range map[string]string{
		"at once":             resynch,
		"after a late answer": silence + "< " + i1OK + "|" + resynch,
		"by a reset":          strings.Repeat(silence, 3) + startT1,
	} {
		t.Run(name, func(t *testing.T) {
			script := startT1 + failure + recovery + wireOf("00 00 04 00 04 00 00 00", "00 00 02 69 82 E9")
			withConn(t, Options{}, script, func(t *testing.T, conn *reader.Conn) {
				exchange(t, conn, "00440000", "9000")
				exchange(t, conn, "00440000", reader.ErrTimeout)
				if name == "by a reset" {
					exchange(t, conn, "00040000", reader.ErrReset)
				}
				exchange(t, conn, "00040000", "6982")
			})
		})
	}
}

func TestT1CardThatDeclinesIFS(t *testing.T) {
	script := "reset | < " + atrT1 + "|" + strings.Repeat(wireOf("00 C1 01 FE 3E", r0Other), 3) + wireOf(i0Command, i0OK)
	withConn(t, Options{}, script, func(t *testing.T, conn *reader.Conn) { exchange(t, conn, "00440000", "9000") })
}

func TestT1EndlessCard(t *testing.T) {
	var chain strings.Builder
	for i := range 259 { // 259 x 254 is just over the limit
		b := block{flag(i%2 == 1, iSequence) | iMore, make([]byte, maxIFS)}
		chain.WriteString([]string{"> " + r0, "> " + r1}[i%2] + "| < " + fmt.Sprintf("%X|", b.encode()))
	}
	script := startT1 + "> " + i0Command + strings.TrimPrefix(chain.String(), "> "+r0)
	withConn(t, Options{}, script, func(t *testing.T, conn *reader.Conn) { exchange(t, conn, "00440000", reader.ErrProtocol) })

	script = startT1 + wireOf(i0Command) + strings.Repeat("wait 1s | < 00 C3 01 FF 3D | > 00 E3 01 FF 1D |", 3)
	withConn(t, Options{Timeout: 10 * time.Second}, script, func(t *testing.T, conn *reader.Conn) {
		start := time.Now()
		if _, err := conn.Exchange(t.Context(), testkit.Hex("00440000")); !errors.Is(err, reader.ErrTimeout) || time.Since(start) != 10*time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}
