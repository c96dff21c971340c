package modem_test

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

var (
	announcement = []string{"+CPIN: NOT READY", "RDY", "+CPIN: READY"}
	everyMode    = []string{"all three", "+CSIM, no channels", "+CSIM, basic, locked", "+CGLA", "+CRSM"}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// restart has the modem reset the card and take channel 1, and then say these lines.
func restart(t *testing.T, m *modemtest.Modem, lines ...string) {
	t.Helper()
	must(t, m.Restart(t.Context()))
	if len(lines) > 0 {
		must(t, m.Announce(lines...))
	}
	synctest.Wait()
}

func TestAnnouncedResetFailsOneCommand(t *testing.T) {
	for _, kind := range everyMode {
		for _, lines := range [][]string{announcement, {"RDY"}, {"+CPIN: READY"}, {"#QSS: 0"}, {"+QSIMSTAT: 1,0"}} {
			synctest.Test(t, func(t *testing.T) {
				conn, m := open(t, virtual.New(virtual.Options{}), modems[kind].quirks, modems[kind].opts)
				card := usim.New(conn)
				want, err := card.ReadBinary(t.Context(), ef.AD)
				must(t, err)
				restart(t, m, lines...)
				sent := len(m.Commands())
				if got, err := card.ReadBinary(t.Context(), ef.AD); !errors.Is(err, reader.ErrReset) || len(m.Commands()) != sent {
					t.Errorf("%s, %q: got %X, %v after sending %q", kind, lines, got, err, m.Commands()[sent:])
				}
				if got, err := card.ReadBinary(t.Context(), ef.AD); err != nil || !bytes.Equal(got, want) {
					t.Errorf("%s, %q: afterwards %X, %v, want %X", kind, lines, got, err, want)
				}
			})
		}
	}
}

func TestReplyThatFollowsAnAnnouncementIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := quirks{CSIM: true, Intercept: func(command string, run func() string) (string, bool) {
			if strings.Contains(command, "B0000004") {
				return modemtest.Lines(announcement...) + run(), true
			}
			return "", false
		}}
		conn, _ := open(t, virtual.New(virtual.Options{}), q, modem.Options{})
		if resp, err := conn.Exchange(t.Context(), testkit.Hex("00B0000004")); !errors.Is(err, reader.ErrReset) {
			t.Errorf("got %v, %v", resp, err)
		}
	})
}

func TestCloseLeavesTheModemItsNewChannel(t *testing.T) {
	for _, kind := range []string{"all three", "+CGLA"} {
		synctest.Test(t, func(t *testing.T) {
			conn, m := open(t, virtual.New(virtual.Options{}), modems[kind].quirks, modem.Options{})
			restart(t, m, announcement...)
			sent := len(m.Commands())
			if err := conn.Close(); err != nil || len(m.Commands()) != sent {
				t.Errorf("%s: Close sent %q, %v", kind, m.Commands()[sent:], err)
			}
		})
	}
}

func TestResetWhileStarting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		said := false
		q := quirks{CSIM: true, CRSM: true, Intercept: func(command string, run func() string) (string, bool) {
			if !said && strings.Contains(command, "F2000C") {
				said = true
				return modemtest.Lines("+CPIN: READY", "+CME ERROR: 14"), true
			}
			return "", false
		}}
		conn, _ := open(t, virtual.New(virtual.Options{}), q, modem.Options{})
		if got := info(t, conn, true); !said || got.IMSI == "" || conn.Info().Shared {
			t.Errorf("%+v has %+v", conn.Info(), got)
		}
	})
}

// Whether or not the modem announces its reset, the next write changes its own file
// or fails, and the one after that works.
func TestNoWriteRestsOnAnEarlierSelection(t *testing.T) {
	data := testkit.Hex("CAFEF00D")
	for _, kind := range everyMode {
		for _, lines := range [][]string{announcement, nil} {
			if lines == nil && modems[kind].opts.Lock { // the modem would refuse all that follows
				continue
			}
			t.Run(fmt.Sprint(kind, lines), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					want, sim := virtual.New(virtual.Options{}), virtual.New(virtual.Options{})
					must(t, usim.New(want.Connect()).UpdateBinary(t.Context(), ef.LOCI, 0, data))
					conn, m := open(t, sim, modems[kind].quirks, modems[kind].opts)
					card := usim.New(conn)
					_, err := card.ReadBinary(t.Context(), ef.LOCI)
					must(t, err)
					restart(t, m, lines...)
					updates := sim.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsUpdateBinary)})
					if err = card.UpdateBinary(t.Context(), ef.LOCI, 0, data); errors.Is(err, reader.ErrReset) {
						err = card.UpdateBinary(t.Context(), ef.LOCI, 0, data)
					}
					if err != nil || updates.Strikes() != 1 || !reflect.DeepEqual(sim.Image().Files, want.Image().Files) {
						t.Errorf("%v, after %d updates:\n%s", err, updates.Strikes(), strings.Join(m.Commands(), "\n"))
					}
				})
			})
		}
	}
}

func TestRecordingOfAModemReplays(t *testing.T) {
	run := func(conn *reader.Conn) {
		if link := apdu.LinkOf(conn); !link.SilentResets || link.MaxData != 16 {
			t.Errorf("%s tells %+v", conn.Info().Name, link)
		}
		card := usim.New(conn)
		for range 2 {
			must(t, card.UpdateBinary(t.Context(), ef.EPSLOCI, 0, make([]byte, 18)))
		}
		must(t, conn.Close())
	}
	conn, m := open(t, virtual.New(virtual.Options{}), quirks{CSIM: true}, modem.Options{MaxData: 16})
	var recording bytes.Buffer
	tap := trace.Record(conn, &recording)
	run(conn)
	must(t, tap.Close())
	if sent := strings.Join(m.Commands(), "\n"); strings.Count(sent, "D6001002") != 2 {
		t.Errorf("the writes were not cut at 16 bytes:\n%s", sent)
	}
	replay, err := trace.Replay(&recording, trace.Options{})
	must(t, err)
	run(replay)
}
