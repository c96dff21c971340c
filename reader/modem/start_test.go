package modem_test

import (
	"errors"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// refusing makes a modem answer the commands that match pattern with these lines.
func refusing(q quirks, pattern string, lines ...string) quirks {
	refused := regexp.MustCompile(pattern)
	q.Intercept = func(command string, _ func() string) (string, bool) {
		return modemtest.Lines(lines...), refused.MatchString(command)
	}
	return q
}

func TestModeIsChosenOnlyIfItWillDo(t *testing.T) {
	all, noSessions := quirks{CSIM: true, CGLA: true, CRSM: true}, quirks{CSIM: true, CRSM: true}
	for _, c := range []struct {
		name    string
		quirks  quirks
		refused string
		mode    modem.Mode
		shared  bool
	}{
		{"+CSIM", all, `CSIM`, modem.CGLA, false},
		{"+CSIM and +CCHO", all, `CSIM|CCHO`, modem.CRSM, false},
		{"+CGLA", quirks{CGLA: true, CRSM: true}, `CGLA`, modem.CRSM, false},
		{"GET RESPONSE in +CSIM", all, `CSIM=10,"..C0`, modem.CGLA, false},
		{"GET RESPONSE", all, `10,"..C0`, modem.CRSM, false},
		{"READ BINARY", all, `10,"..B0`, modem.CRSM, false},
		{"STATUS on a channel, as an EG25", all, `CSIM=10,"8[1-3]F2`, modem.CGLA, false},
		{"the same with no sessions", noSessions, `CSIM=10,"8[1-3]F2`, modem.CSIM, true},
		{"SELECT by AID on a channel", noSessions, `"0[1-3]A404`, modem.CSIM, true},
		{"'7FFF' in a path", quirks{CRSM: true}, `7FFF`, modem.CRSM, false},
	} {
		for _, refusal := range []string{"ERROR", "+CME ERROR: 4", "+CME ERROR: 10", "+CME ERROR: 13", "+CME ERROR: 14", "+CMS ERROR: 500", "OK"} {
			synctest.Test(t, func(t *testing.T) {
				conn, _ := open(t, virtual.New(virtual.Options{}), refusing(c.quirks, c.refused, refusal), modem.Options{})
				mode := conn.Driver().(*modem.Driver).Mode()
				imsi, err := usim.Read(t.Context(), usim.New(conn), ef.IMSI)
				if mode != c.mode || conn.Info().Shared != c.shared || imsi != "001010123456789" {
					t.Errorf("%s refused with %s: %+v reads %q, %v", c.name, refusal, conn.Info(), imsi, err)
				}
			})
		}
	}
}

func TestRefusalThatLooksLikeTheCards(t *testing.T) {
	for _, refused := range []string{`CSIM=10,"..C0`, `CSIM=10,"8[1-3]F2`} {
		q := refusing(quirks{CSIM: true, CGLA: true}, refused, `+CSIM: 4,"6D00"`, "OK")
		conn, _ := open(t, virtual.New(virtual.Options{}), q, modem.Options{})
		if mode := conn.Driver().(*modem.Driver).Mode(); mode != modem.CGLA {
			t.Errorf("%s: mode %v", refused, mode)
		}
	}
}

func TestModeThatDoesPartIsTheLastResort(t *testing.T) {
	conn, _ := open(t, virtual.New(virtual.Options{}), refusing(quirks{CSIM: true}, `10,"8.F2`, "ERROR"), modem.Options{})
	if imsi, err := usim.Read(t.Context(), usim.New(conn), ef.IMSI); imsi != "001010123456789" || conn.Info().Shared {
		t.Errorf("%+v reads %q, %v", conn.Info(), imsi, err)
	}
}

// Until it has its PIN, a Telit takes only AT+CRSM=176,12258,0,0,10.
func TestModemThatReadsButDoesNotDescribe(t *testing.T) {
	const iccid = "8900101012345678904"
	for _, refusal := range []string{"ERROR", "+CME ERROR: 11", "+CME ERROR: 13"} {
		locked := quirks{CRSM: true, Intercept: func(command string, _ func() string) (string, bool) {
			return modemtest.Lines(refusal), command != "AT+CRSM=176,12258,0,0,10" && !strings.HasPrefix(command, "AT+CMEE")
		}}
		conn, _ := open(t, virtual.New(virtual.Options{}), locked, modem.Options{})
		if got, err := usim.Read(t.Context(), usim.New(conn), ef.ICCID); got != iccid {
			t.Errorf("%s: the ICCID is %q, %v", refusal, got, err)
		}
		if got, err := usim.New(conn).Info(t.Context()); got.ICCID != iccid || got.IMSI != "" || err != nil {
			t.Errorf("%s: got %+v, %v", refusal, got, err)
		}
	}
	conn, _ := open(t, virtual.New(virtual.Options{}), refusing(quirks{CRSM: true}, "=192", "ERROR"), modem.Options{})
	if imsi, err := usim.Read(t.Context(), usim.New(conn), ef.IMSI); imsi != "001010123456789" {
		t.Errorf("with every read allowed, the IMSI is %q, %v", imsi, err)
	}
}

// A SIMCom takes 11 seconds over EF.AD.
func TestSlowRead(t *testing.T) {
	for _, delay := range []time.Duration{11 * time.Second, 19 * time.Second, 21 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			defer time.Sleep(time.Minute) // for the modem to finish
			q := quirks{CRSM: true, Intercept: func(command string, _ func() string) (string, bool) {
				if strings.HasPrefix(command, "AT+CRSM=176,28589") {
					time.Sleep(delay)
				}
				return "", false
			}}
			conn, _ := open(t, virtual.New(virtual.Options{}), q, modem.Options{})
			defer conn.Close()
			_, err := usim.New(conn).ReadBinary(t.Context(), ef.AD)
			if named := errors.Is(err, reader.ErrTimeout) && strings.Contains(err.Error(), "timeout="); delay > 20*time.Second != named || !named && err != nil {
				t.Errorf("after %v: %v", delay, err)
			}
		})
	}
}
