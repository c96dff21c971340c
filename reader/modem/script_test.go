package modem

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
)

// play is a modem that follows a script, with steps split by "|" or a new line:
//
//	AT...      the terminal must send this command
//	wait 1s    the modem is silent
//	unplug     the port fails
//	raw TEXT   the modem sends this, with no line ends
//	TEXT       the modem sends this line
func play(t *testing.T, port net.Conn, script string) {
	commands := make(chan string, 1000)
	go func() {
		defer close(commands)
		for in := bufio.NewReader(port); ; {
			line, err := in.ReadString('\r')
			if err != nil {
				return
			}
			commands <- strings.TrimSuffix(line, "\r")
		}
	}()
	for step := range strings.FieldsFuncSeq(script, func(r rune) bool { return r == '|' || r == '\n' }) {
		step = strings.TrimSpace(step)
		switch verb, arg, _ := strings.Cut(step, " "); {
		case step == "":
		case strings.HasPrefix(step, "AT"):
			if got := <-commands; got != step {
				t.Errorf("the terminal sent %q, want %q", got, step)
				port.Close()
				return
			}
		case verb == "wait":
			d, _ := time.ParseDuration(arg)
			time.Sleep(d)
		case verb == "unplug":
			port.Close()
		case verb == "raw":
			_, _ = io.WriteString(port, arg) // the terminal may have left
		default:
			_, _ = io.WriteString(port, "\r\n"+step+"\r\n")
		}
	}
	for extra := range commands {
		if extra != markerCommand || !strings.HasSuffix(script, markerCommand) {
			t.Errorf("after the script the terminal sent %q", extra)
		}
	}
}

// withPort runs f on a simulated clock, which also fails the test if a goroutine
// is left. A script that ends with a marker allows any number of them.
func withPort(t *testing.T, script string, f func(*testing.T, net.Conn)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		done := make(chan struct{})
		go func() { defer close(done); play(t, theirs, script) }()
		defer func() { <-done }()
		f(t, ours)
	})
}

func withConn(t *testing.T, opts Options, script string, f func(*testing.T, *reader.Conn)) {
	t.Helper()
	withPort(t, script, func(t *testing.T, port net.Conn) {
		conn, err := New(t.Context(), port, opts)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		f(t, conn)
	})
}

// exchange sends raw bytes, and wants the reply in hex or an error.
func exchange(t *testing.T, conn *reader.Conn, command string, want any) error {
	t.Helper()
	resp, err := conn.Exchange(t.Context(), testkit.Hex(command))
	got := fmt.Sprintf("%X%04X", resp.Data, uint16(resp.SW))
	if wantErr, ok := want.(error); ok && !errors.Is(err, wantErr) || !ok && (err != nil || got != want) {
		t.Errorf("%s: got %s, %v, want %v", command, got, err, want)
	}
	return err
}

const (
	hello      = "AT+CMEE? | +CMEE: 1 | OK |"
	ok9000     = `| +CSIM: 4,"9000" | OK |`
	startBasic = hello + `AT+CSIM=14,"00A4000C023F00"` + ok9000
	openOwn    = `AT+CSIM=10,"0070000001" | +CSIM: 6,"029000" | OK | AT+CSIM=14,"02A4000C023F00"` + ok9000
	closeOwn   = `AT+CSIM=10,"0070800200"` + ok9000

	read1, sendRead1 = "00B0000001", `AT+CSIM=10,"00B0000001" |`
	read2, sendRead2 = "00B0000002", `AT+CSIM=10,"00B0000002" |`
	late1, answer2   = `+CSIM: 6,"119000" | OK |`, `+CSIM: 8,"22229000" | OK |`
)

var basic = Options{Mode: CSIM, BasicChannel: true, Timeout: 10 * time.Second}

// check is how the driver finds out that a mode will do. send is the AT command up to
// the length, and ch the channel in the class byte.
func check(send, name string, ch int) string {
	return fmt.Sprintf(`%[1]s14,"0%[3]dA4000C022FE2" | %[2]s: 4,"9000" | OK | %[1]s10,"0%[3]dB0000001" | %[2]s: 6,"989000" | OK
		%[1]s10,"8%[3]dF2000C00" | %[2]s: 4,"9000" | OK
		%[1]s14,"0%[3]dA40004023F00" | %[2]s: 4,"6102" | OK | %[1]s10,"0%[3]dC0000002" | %[2]s: 8,"62009000" | OK |`, send, name, ch)
}

var (
	checkBasic = check("AT+CSIM=", "+CSIM", 0)
	startOwn   = hello + openOwn + check("AT+CSIM=", "+CSIM", 2) +
		`AT+CSIM=24,"02A4040C07A0000000871002"` + ok9000 + `AT+CSIM=14,"02A4000C023F00"` + ok9000
)

func TestReplies(t *testing.T) {
	for reply, want := range map[string]any{
		`+CSIM:8,"000063C1" | OK`:  "000063C1",
		`+CSIM:  8, 000063c1 | OK`: "000063C1",
		`+CSIM: 10, "63CF" | OK`:   "63CF",

		`RING | #QSS: 2 | +CSIM: 4,"9000" | RING | NO CARRIER | OK`: "9000",
		`raw AT+CSIM=10,"00B0000001" | +CSIM: 4,"9000" | OK`:        "9000",
		`+CSIM: 4,"90 | OK`:    reader.ErrProtocol,
		`+CSIM: 4,"900" | OK`:  reader.ErrProtocol,
		`+CSIM: 4,"90zz" | OK`: reader.ErrProtocol,
		`+CGLA: 4,"9000" | OK`: reader.ErrProtocol,
		`+CSIM: 4,"` + strings.Repeat("90", maxLine) + `" | OK`: reader.ErrProtocol,
		`+CSIM: 4,"9000"`: reader.ErrTimeout,
		strings.Repeat("wait 1s | RING |", 12) + `+CSIM: 4,"9000" | OK`: reader.ErrTimeout,
		`raw +CSIM: 4,"90 | unplug`:                                     reader.ErrRemoved,
	} {
		withConn(t, basic, startBasic+sendRead1+reply, func(t *testing.T, conn *reader.Conn) { exchange(t, conn, read1, want) })
	}
}

func TestRefusalsLeaveThePortUsable(t *testing.T) {
	for reply, want := range map[string]error{
		"+CME ERROR: 10":               reader.ErrNoCard,
		"+CME ERROR: SIM not inserted": reader.ErrNoCard,
		"+CME ERROR:14":                reader.ErrBusy,
		"+CME ERROR: 3":                reader.ErrUnsupported,
		"+CMS ERROR: 310":              reader.ErrNoCard,
		"+CMS ERROR: SIM busy":         reader.ErrBusy,
		"+CMS ERROR: 500":              reader.ErrUnsupported,
		"ERROR":                        reader.ErrUnsupported,
	} {
		withConn(t, basic, startBasic+sendRead1+reply+"|"+sendRead2+answer2, func(t *testing.T, conn *reader.Conn) {
			err := exchange(t, conn, read1, want)
			if e, ok := errors.AsType[*CommandError](err); !ok || e.Command != "+CSIM" {
				t.Errorf("%s: %#v", reply, err)
			}
			exchange(t, conn, read2, "22229000")
		})
	}
}

func TestErrorsKeepThePIN(t *testing.T) {
	const send = `AT+CSIM=26,"002000010831323334FFFFFFFF"`
	for _, reply := range []string{
		"ERROR", "OK", "unplug", "wait 11s", "+CSIM: 31323334 | OK",
		"+CME ERROR: bad 31323334FFFFFFFF", "+CME ERROR: 31323334", "+CME ERROR: \x1b[2J",
	} {
		withConn(t, basic, startBasic+send+"| raw "+send+"|"+"RING |"+reply, func(t *testing.T, conn *reader.Conn) {
			_, err := conn.Exchange(t.Context(), testkit.Hex("002000010831323334FFFFFFFF"))
			refusal, _ := errors.AsType[*CommandError](err)
			if text := fmt.Sprintf("%v %+v %#v", err, err, refusal); err == nil || strings.Contains(text, "3132") || strings.Contains(text, "\x1b") {
				t.Errorf("%q: %s", reply, text)
			}
			if errors.Is(err, reader.ErrUnsupported) {
				t.Errorf("%q: the PIN may have been tried, yet: %v", reply, err)
			}
		})
	}
}

func TestLateReplyIsNeverTakenForTheNext(t *testing.T) {
	const marker, markerOK = "AT+CMEE? |", "+CMEE: 1 | OK |"
	for name, between := range map[string]string{
		"just late":                  "wait 10.1s |" + late1,
		"a late error":               "wait 10.1s | +CME ERROR: 13 |",
		"cut in two":                 `raw +CSIM: 6,"11 | wait 10.1s | raw 9000" | OK |`,
		"behind our marker":          marker + late1 + markerOK,
		"markers queue up":           marker + marker + marker + late1 + markerOK + sendRead2 + markerOK + markerOK,
		"a busy modem ignores input": marker + late1 + marker + markerOK,
		"lost":                       marker + markerOK,
		"our marker is refused":      marker + late1 + "ERROR |" + marker + markerOK,
	} {
		t.Run(name, func(t *testing.T) {
			if !strings.Contains(between, sendRead2) {
				between += sendRead2
			}
			withConn(t, basic, startBasic+sendRead1+between+answer2, func(t *testing.T, conn *reader.Conn) {
				exchange(t, conn, read1, reader.ErrTimeout)
				exchange(t, conn, read2, "22229000")
			})
		})
	}
	// A modem that stays silent gets no further command.
	withConn(t, basic, startBasic+sendRead1+markerCommand, func(t *testing.T, conn *reader.Conn) {
		exchange(t, conn, read1, reader.ErrTimeout)
		exchange(t, conn, read2, reader.ErrTimeout)
	})
	// A reply to an earlier program is not taken either.
	withConn(t, basic, late1+startBasic+sendRead2+answer2, func(t *testing.T, conn *reader.Conn) {
		exchange(t, conn, read2, "22229000")
	})
}

func TestCancelAndCloseEndAWaitAndFreeTheChannel(t *testing.T) {
	script := startOwn + `AT+CSIM=10,"02B0000001" | wait 200ms |` + late1 + closeOwn
	for _, want := range []error{context.Canceled, reader.ErrClosed} {
		withConn(t, Options{}, script, func(t *testing.T, conn *reader.Conn) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			const after = 100 * time.Millisecond
			if want == reader.ErrClosed {
				time.AfterFunc(after, func() { conn.Close() })
			} else {
				time.AfterFunc(after, cancel)
			}
			start := time.Now()
			if _, err := conn.Exchange(ctx, testkit.Hex(read1)); !errors.Is(err, want) || time.Since(start) != after {
				t.Errorf("got %v after %v, want %v", err, time.Since(start), want)
			}
		})
	}
}

// noCRSM refuses each GET RESPONSE with which the driver looks for a style of path.
func noCRSM(p3 int) string {
	return fmt.Sprintf(`AT+CRSM=192,28589,0,0,%[1]d,,"7FFF" | ERROR | AT+CRSM=192,28589,0,0,%[1]d,,"3F007FFF" | ERROR
		AT+CRSM=192,28589,0,0,%[1]d,,"7F20" | ERROR | AT+CRSM=192,28589,0,0,%[1]d,,"3F007F20" | ERROR
		AT+CRSM=192,12258,0,0,%[1]d | ERROR |`, p3)
}

func TestStart(t *testing.T) {
	const (
		noCSIM  = `AT+CSIM=10,"0070000001" | ERROR |`
		noBasic = `AT+CSIM=14,"00A4000C023F00" | ERROR |`
		noCCHO  = `AT+CCHO="A0000000871002" | ERROR | AT+CRSM=178,12032,1,4,0 |`
		fcpAD   = `| +CRSM: 0 | +CRSM: 144,0,"620C8202412183026FAD80020004" | OK |`
	)
	noFiles := noCRSM(0) + noCRSM(255) + noCRSM(15) + "AT+CRSM=176,12258,0,0,10 | ERROR"
	for _, c := range []struct {
		name   string
		opts   Options
		script string
		want   any // the name and whether it is shared, or an error
	}{
		{"own channel", Options{}, startOwn + closeOwn, "modem (+CSIM) false"},
		{"error codes are switched on", basic,
			`AT+CMEE? | +CMEE: 0 | OK | AT+CMEE=1 | OK | AT+CSIM=14,"00A4000C023F00" | +CME ERROR: 10`, reader.ErrNoCard},
		{"no card", Options{}, strings.ReplaceAll(hello+noCSIM+noCCHO+"ERROR |"+noBasic+noFiles, "ERROR", "+CME ERROR: 10"), reader.ErrNoCard},
		{"no channel left", Options{Mode: CSIM}, hello + `AT+CSIM=10,"0070000001" | +CSIM: 4,"6A81" | OK | AT+CSIM=14,"00A4000C023F00"` + ok9000 + checkBasic,
			"modem (+CSIM) true"},
		{"the modem bars the channel", Options{Mode: CSIM}, hello + `AT+CSIM=10,"0070000001" | +CSIM: 6,"029000" | OK
			AT+CSIM=14,"02A4000C023F00" | ERROR |` + closeOwn + `AT+CSIM=14,"00A4000C023F00"` + ok9000 + checkBasic, "modem (+CSIM) true"},
		{"lock", Options{Lock: true}, strings.Replace(startOwn, hello, hello+"AT+CSIM=1 | OK |", 1) + closeOwn + "AT+CSIM=0 | OK", "modem (+CSIM) false"},
		{"lock refused", Options{Mode: CSIM, Lock: true}, hello + "AT+CSIM=1 | ERROR | AT+CSIM=1 | ERROR", reader.ErrUnsupported},
		{"opaque handle", Options{}, hello + noCSIM + `AT+CCHO="A0000000871002" | +CCHO: 000000000385a7cf | 2 | OK
			AT+CGLA=000000000385a7cf,14,"00A4000C023F00" | +CGLA: 4,"9000" | OK |` +
			check("AT+CGLA=000000000385a7cf,", "+CGLA", 0) + `AT+CCHC=000000000385a7cf | +CCHC | OK`, "modem (+CGLA) false"},
		{"bare handle", Options{Mode: CGLA, AID: testkit.Hex("A0000005591010")}, hello + `AT+CCHO="A0000005591010" | RING | 1 | OK
			AT+CGLA=1,10,"80F2000C00" | +CGLA: 4,"6D00" | OK | AT+CCHC=1 | OK`, "modem (+CGLA) false"},
		{"a handle is only hex", Options{Mode: CGLA, AID: []byte{0xA0}}, hello + `AT+CCHO="A0" | +CCHO: 1;+CFUN=0 | OK`, reader.ErrProtocol},
		{"files only", Options{}, hello + noCSIM + noCCHO + `+CRSM: 106,130 | OK |` + noBasic + `AT+CRSM=192,28589,0,0,0,,"7FFF" | +CRSM: 108,14 | OK
			AT+CRSM=192,28589,0,0,14,,"7FFF"` + fcpAD + `AT+CRSM=192,28589,0,0,0,,"7FFF5FFE" | +CRSM: 106,130,"" | OK`, "modem (+CRSM) false"},
		{"nothing", Options{}, hello + noCSIM + noCCHO + "ERROR |" + noBasic + noFiles, reader.ErrUnsupported},
		{"silent", Options{}, markerCommand, reader.ErrTimeout},
		{"unplugged", Options{}, "AT+CMEE? | unplug", reader.ErrRemoved},
	} {
		t.Run(c.name, func(t *testing.T) {
			withPort(t, c.script, func(t *testing.T, port net.Conn) {
				conn, err := New(t.Context(), port, c.opts)
				var got string
				if err == nil {
					got = fmt.Sprint(conn.Info().Name, " ", conn.Info().Shared)
					err = conn.Close()
				}
				if want, _ := c.want.(error); !errors.Is(err, want) || want == nil && got != c.want {
					t.Errorf("got %q, %v, want %v", got, err, c.want)
				}
			})
		})
	}
}

func TestOwnChannel(t *testing.T) {
	script := startOwn + `AT+CSIM=10,"82F2000C00"` + ok9000 +
		`AT+CSIM=12,"80C200000100" | +CSIM: 4,"6101" | OK | AT+CSIM=10,"00C0000001" |` + late1 +
		`AT+CSIM=10,"02B0000001" | +CSIM: 4,"6881" | OK |` + openOwn + `AT+CSIM=10,"02B0000002" |` + answer2 +
		`AT+CSIM=10,"0070000001" | +CSIM: 6,"039000" | OK | AT+CSIM=10,"03B0000001" |` + late1 +
		closeOwn + `AT+CSIM=10,"0070800300"` + ok9000
	withConn(t, Options{}, script, func(t *testing.T, conn *reader.Conn) {
		exchange(t, conn, "80F2000C00", "9000")
		exchange(t, conn, "80C200000100", "6101") // ENVELOPE has only the basic channel
		exchange(t, conn, "00C0000001", "119000")
		exchange(t, conn, "02B0000001", "6881") // ours is not the caller's
		exchange(t, conn, "0070800200", "6881")
		exchange(t, conn, "A0A40000023F00", "6E00")
		exchange(t, conn, read1, reader.ErrReset)
		exchange(t, conn, read2, "22229000")
		exchange(t, conn, "0070000001", "039000")
		exchange(t, conn, "03B0000001", "119000")
	})
}

func TestBadOptions(t *testing.T) {
	for _, opts := range []Options{{Mode: 4}, {Baud: -1}, {Timeout: -1}, {MaxData: 256}, {AID: make([]byte, 17)}} {
		withPort(t, "", func(t *testing.T, port net.Conn) {
			if _, err := New(t.Context(), port, opts); err == nil {
				t.Errorf("%+v was taken", opts)
			}
		})
	}
}
