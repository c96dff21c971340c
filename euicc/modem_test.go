package euicc_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

var modems = map[string]modemtest.Quirks{
	"csim":             {CSIM: true},
	"csim with data":   {CSIM: true, GetResponse: true, Chatty: true},
	"csim, no channel": {CSIM: true, NoChannels: true},
	"cgla":             {CGLA: true},
	"cgla, strict":     {CGLA: true, CRSM: true, WholeAID: true, NoSelectName: true, GetResponse: true},
}

func connect(t *testing.T, m *modemtest.Modem, opts modem.Options) *reader.Conn {
	t.Helper()
	conn, err := modem.New(t.Context(), m.Dial(), opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func TestChangesThroughModems(t *testing.T) {
	for name, quirks := range modems {
		for _, c := range changes {
			runTimeless(t, name+" "+c.name, func(t *testing.T) {
				r := newRig()
				conn := connect(t, modemtest.New(r, quirks), modem.Options{})
				wantError(t, c.run(t.Context(), euicc.New(conn, euicc.Options{})), nil)
				r.wantRequests(t, c.tag, strings.Replace(c.request, "810100", "8101FF", 1))
				r.wantHolds(t, c.holds)
				conn.Close()
				r.wantNoChannelOpen(t)
			})
		}
	}
}

// restarting returns a modem that resets its card when it has passed on a request, and so
// many more commands. With none more, the card's answer is lost.
func restarting(t *testing.T, r *rig, quirks modemtest.Quirks, tag string, later int, announcement string) *modemtest.Modem {
	var m *modemtest.Modem
	quirks.Intercept = func(line string, run func() string) (string, bool) {
		answer := run()
		if len(r.requests(tag)) == 0 {
			return answer, true
		}
		if later--; later != -1 {
			return answer, true
		}
		_ = m.Restart(t.Context()) // with no profile, it finds no ISIM for its own channel
		if announcement != "" || strings.Contains(line, tag) {
			return modemtest.Lines(announcement, "+CME ERROR: 13"), true
		}
		return answer, true
	}
	m = modemtest.New(r, quirks)
	return m
}

func TestModemResetsTheCard(t *testing.T) {
	for name, quirks := range modems {
		for _, announcement := range []string{"", "+CPIN: NOT READY"} {
			for later := range 5 {
				runTimeless(t, fmt.Sprintf("%s %q %d", name, announcement, later), func(t *testing.T) {
					r := newRig()
					conn := connect(t, restarting(t, r, quirks, enable, later, announcement), modem.Options{})
					files := usim.New(conn)
					must(usim.Read(t.Context(), files, ef.IMSI))
					outcome, err := euicc.New(conn, euicc.Options{}).Enable(t.Context(), "Travel", euicc.SwitchOptions{})
					if err != nil || !outcome.Changed || outcome.NeedsPowerCycle || len(r.requests(enable)) != 1 {
						t.Fatalf("%v, %v, after %d requests", outcome, err, len(r.requests(enable)))
					}
					if imsi, err := usim.Read(t.Context(), files, ef.IMSI); imsi != travelIMSI {
						t.Errorf("IMSI %q, %v", imsi, err)
					}
					conn.Close()
					r.wantModemsChannel(t)
				})
			}
		}
	}
}

// wantModemsChannel checks that channel 1 is as a modem leaves it when it restarts.
func (r *rig) wantModemsChannel(t *testing.T) {
	t.Helper()
	if reply, _ := r.Card.Exchange(t.Context(), []byte{0x01, 0xB0, 0, 0, 1}); fmt.Sprintf("%X", reply) != "809000" {
		t.Errorf("the modem's own channel was disturbed: %X", reply)
	}
}

func TestModemTakesOurChannel(t *testing.T) {
	runTimeless(t, "without a word", func(t *testing.T) {
		r := newRig()
		conn := connect(t, restarting(t, r, modems["csim"], enable, 1, ""), modem.Options{BasicChannel: true})
		if outcome := must(euicc.New(conn, euicc.Options{}).Enable(t.Context(), "Travel", euicc.SwitchOptions{})); outcome.NeedsPowerCycle {
			t.Error("the restart was not seen")
		}
		r.wantModemsChannel(t)
	})
}

func TestModemDoesNotNotice(t *testing.T) {
	for name, quirks := range modems {
		runTimeless(t, name, func(t *testing.T) {
			card := euicc.New(connect(t, modemtest.New(newRig(), quirks), modem.Options{}), euicc.Options{})
			if outcome := must(card.Enable(t.Context(), "Travel", euicc.SwitchOptions{})); !outcome.NeedsPowerCycle {
				t.Errorf("%#v", outcome)
			}
		})
	}
}

// A physical card makes a switch with REFRESH only when the modem acts on that.
func TestSwitchThatWaitsForTheModem(t *testing.T) {
	for lists, want := range map[int]error{20: nil, 1000: euicc.ErrUnconfirmed} {
		runTimeless(t, fmt.Sprint(lists), func(t *testing.T) {
			r := newRig()
			r.quirk = func(command string) string {
				if len(r.requests(list)) > lists {
					return ""
				}
				return answering(list, listOf(travelCoded+"4F10"+travelAID+"9F700100"))(command)
			}
			card := euicc.New(connect(t, modemtest.New(r, modems["csim"]), modem.Options{}), euicc.Options{})
			outcome, err := card.Enable(t.Context(), travelICCID, euicc.SwitchOptions{})
			if wantError(t, err, want); err != nil {
				wantError(t, err, want, "power cycle")
			}
			if outcome.NeedsPowerCycle || len(r.requests(enable)) != 1 {
				t.Errorf("%#v after %d requests", outcome, len(r.requests(enable)))
			}
		})
	}
}

func TestBackFromNoProfileThroughModems(t *testing.T) {
	for name, quirks := range modems {
		runTimeless(t, name, func(t *testing.T) {
			r := newRig()
			m := restarting(t, r, quirks, disable, 2, "+CPIN: NOT READY")
			conn := connect(t, m, modem.Options{})
			must(euicc.New(conn, euicc.Options{}).Disable(t.Context(), "Test", euicc.SwitchOptions{}))
			conn.Close()

			card := euicc.New(connect(t, m, modem.Options{}), euicc.Options{})
			if eid, vacant, err := card.Vacant(t.Context()); eid != testEID || !vacant {
				t.Errorf("%q, %v, %v", eid, vacant, err)
			}
			must(card.Enable(t.Context(), "Travel", euicc.SwitchOptions{}))
			r.wantHolds(t, "Test disabled, Travel enabled")
		})
	}
}

func TestModemThatTakesShortBlocks(t *testing.T) {
	const most, nickname = 20, "a nickname that needs three blocks"
	r, quirks := newRig(), modems["csim"]
	quirks.Intercept = func(line string, _ func() string) (string, bool) {
		return modemtest.Lines("ERROR"), len(line) > len(`AT+CSIM=50,"81E2910014"`)+2*most
	}
	m := modemtest.New(r, quirks)
	for i, c := range []struct {
		link modem.Options
		own  euicc.Options
	}{{}, {own: euicc.Options{BlockSize: most}}, {link: modem.Options{MaxData: most}}} {
		conn := connect(t, m, c.link)
		if _, err := euicc.New(conn, c.own).Rename(t.Context(), "Travel", fmt.Sprint(nickname, i)); (err == nil) != (i > 0) {
			t.Errorf("%+v: %v", c, err)
		}
		conn.Close()
	}
}

func TestModemWithOnlyFileAccess(t *testing.T) {
	conn := connect(t, modemtest.New(newRig(), modemtest.Quirks{CRSM: true}), modem.Options{})
	wantError(t, errorOf(euicc.New(conn, euicc.Options{}).Profiles(t.Context())), errors.ErrUnsupported)
}
