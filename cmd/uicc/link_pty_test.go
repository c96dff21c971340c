package main

import (
	"bytes"
	"encoding/json"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// jsonOverLink runs a command with --json.
func jsonOverLink(t *testing.T, spec string, args ...string) (result map[string]any) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	args = append([]string{"--reader", spec, "--json"}, args...)
	if status := newApp(strings.NewReader(""), &stdout, &stderr).main(t.Context(), args); status != 0 {
		t.Fatalf("%v: exit status %d: %s", args, status, &stderr)
	}
	if err := json.Unmarshal(stdout.Bytes(), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

func TestSameCardOverPseudoTerminals(t *testing.T) {
	inModem := func(q modemtest.Quirks) func(io.ReadWriter) error {
		return modemtest.New(virtual.New(virtual.Options{}), q).Serve
	}
	inReader := func(protocol reader.Protocol) func(io.ReadWriter) error {
		line, err := virtual.New(virtual.Options{Protocol: protocol}).Line(virtual.LineOptions{Echo: true})
		if err != nil {
			t.Fatal(err)
		}
		return line.Serve
	}
	for _, c := range []struct {
		name, spec string
		device     func(io.ReadWriter) error
		differs    []string // what the link cannot supply, or the protocol changes
	}{
		{"+CSIM", "modem:PORT", inModem(modemtest.Quirks{CSIM: true, Echo: true}), []string{"atr"}},
		{"+CSIM shared", "modem:PORT,channel=basic,lock=on", inModem(modemtest.Quirks{CSIM: true, NeedsLock: true}), []string{"atr"}},
		{"+CGLA", "modem:PORT", inModem(modemtest.Quirks{CGLA: true, Chatty: true}), []string{"atr"}},
		{"+CRSM", "modem:PORT", inModem(modemtest.Quirks{CRSM: true}), []string{"atr", "pins"}},
		{"T=0", "serial:PORT,latency=2s", inReader(reader.T0), nil},
		{"T=1", "serial:PORT,latency=2s", inReader(reader.T1), []string{"atr"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			port, _ := ptytest.Serve(t, c.device)
			for _, command := range [][]string{{"info"}, {"read", "EF.IMSI"}, {"read", "EF.DIR"}} {
				got := jsonOverLink(t, strings.Replace(c.spec, "PORT", port, 1), command...)
				want := jsonOverLink(t, "virtual", command...)
				for _, key := range c.differs {
					delete(got, key)
					delete(want, key)
				}
				if len(want) < 3 || !reflect.DeepEqual(got, want) {
					t.Errorf("%v:\ngot  %v\nwant %v", command, got, want)
				}
			}
		})
	}
}
