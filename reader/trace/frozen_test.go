package trace_test

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader/trace"
)

// The sample has the optional lines that describe a link, and must never change.
func TestVersion1WithALink(t *testing.T) {
	const sample = "testdata/v1-link.txt"
	conn, err := trace.Open(sample, trace.Options{})
	must(t, err)
	if info := conn.Info(); !info.Direct || !info.SilentResets || info.MaxData != 16 || info.Shared {
		t.Errorf("the link is %+v", info)
	}
	var again bytes.Buffer
	trace.Record(conn, &again)
	_, err = conn.Exchange(t.Context(), testkit.Hex("00A4080C022FE2"))
	must(t, err)
	must(t, conn.Close())
	want, err := os.ReadFile(sample)
	must(t, err)
	if again.String() != strings.ReplaceAll(string(want), "\r", "") {
		t.Errorf("recorded again, it is\n%s", &again)
	}
}
