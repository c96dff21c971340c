package gsmtap_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/tracing/gsmtap"
)

func TestRoundTrip(t *testing.T) {
	long := strings.Repeat("AB", 256)
	for _, c := range []struct{ command, reply, back string }{
		{"00A40004023F00", "612F", "00A40004023F00"},
		{"00B0000002", "01029000", "00B0000002"},
		{"00B0000000", long + "9000", "00B0000000"},
		{"00B0000009", "6982", "00B0000000"},
		{"00A40004023F0000", "62009000", "00A40004023F00"},
		{"00A4030400", "62009000", "00A4030400"},
		{"80EE000002", "01029000", "80EE000000"},
		{"00200001", "63C3", "0020000100"},
		{"00D60000000100" + long, "9000", "00D60000000100" + long},
		{"007300A002", "53009000", "007300A002"},
		{"00750400020102", "9200", "00750400020102"},
	} {
		command, reply, ok := gsmtap.SplitExchange(gsmtap.AppendExchange(nil, testkit.Hex(c.command), testkit.Hex(c.reply)))
		if got := fmt.Sprintf("%X %X", command, reply); !ok || got != c.back+" "+c.reply {
			t.Errorf("%s %s came back as %s", c.command, c.reply, got)
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(append(gsmtap.AppendHeader(nil, gsmtap.APDU), testkit.Hex("00A40004023F00612F")...))
	f.Fuzz(func(t *testing.T, packet []byte) {
		_, body, _ := gsmtap.Open(packet)
		if command, reply, ok := gsmtap.SplitExchange(body); ok {
			if len(reply) < 2 || !bytes.Equal(append(bytes.Clone(command), reply...), body) {
				t.Fatalf("%X split into %X and %X", body, command, reply)
			}
			gsmtap.AppendExchange(nil, command, reply)
		}
	})
}
