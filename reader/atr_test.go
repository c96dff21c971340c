package reader_test

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
)

// T=0 and T=1 at 512/32, IFSC 254, three voltage classes, a secure channel and 4 logical channels.
const richATR = "3B 97 96 80 B1 FE 45 3F C7 88 8031A073BE211B 1D"

func TestATRFields(t *testing.T) {
	atr, err := reader.ParseATR(h(richATR))
	want := reader.ATR{
		Protocols: []reader.Protocol{0, 1, 15}, TA1: 0x96, Fi: 512, Di: 32, WI: 10, IFSC: 254, BWI: 4, CWI: 5,
		VoltageClasses: "ABC", ClockStop: "any", Features: 0x88, Historical: h("8031A073BE211B"),
	}
	if err != nil || !reflect.DeepEqual(atr, want) || !atr.SecureChannel() || atr.LogicalChannels() != 4 || !atr.Offers(reader.T1) {
		t.Errorf("got %+v, %v", atr, err)
	}
	for n := range len(h(richATR)) {
		if _, err := reader.ParseATR(h(richATR)[:n]); !errors.Is(err, reader.ErrATRTruncated) {
			t.Errorf("the first %d bytes: %v", n, err)
		}
	}
	if _, err := reader.ParseATR(h("3B" + strings.Repeat("80", 40))); !errors.Is(err, reader.ErrATRTooLong) {
		t.Errorf("endless interface bytes: %v", err)
	}
	if _, err := reader.ParseATR(h("0300")); !errors.Is(err, reader.ErrATRConvention) {
		t.Errorf("TS 03: %v", err)
	}
}

func TestRealATRs(t *testing.T) {
	var good, bad int
	for _, row := range testkit.Table(t, "atr.tsv") {
		atr, err := reader.ParseATR(h(row["hex"]))
		if got := strings.ReplaceAll(strings.Trim(fmt.Sprintf("%d", atr.Protocols), "[]"), " ", ","); got != row["protocols"] {
			t.Errorf("%s: protocols %s, want %s", row["hex"], got, row["protocols"])
		}
		fault, faulty := strings.CutPrefix(row["check"], "bad: ")
		switch {
		case !faulty && err == nil:
			good++
		case faulty && err != nil && strings.Contains(err.Error(), fault):
			bad++
		default:
			t.Errorf("%s: %v, want %s", row["hex"], err, row["check"])
		}
		conn := reader.Wrap(&script{"0044000000", "9000"}, reader.Info{ATR: h(row["hex"])})
		if _, err := transmit(t.Context(), conn, "00440000"); err != nil {
			t.Errorf("%s stops the connection: %v", row["hex"], err)
		}
	}
	if good != 660 || bad != 8 {
		t.Errorf("%d good and %d bad ATRs", good, bad)
	}
}

func FuzzParseATR(f *testing.F) {
	f.Add(h(richATR))
	f.Add(h("3F00"))
	f.Fuzz(func(t *testing.T, b []byte) {
		atr, err := reader.ParseATR(b)
		if n := atr.LogicalChannels(); n < 1 || n > 8 || err == nil && len(b) > 33 {
			t.Errorf("%X: %d channels, %v", b, n, err)
		}
	})
}
