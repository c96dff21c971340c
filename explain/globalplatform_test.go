package explain_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/uicc/uicc/explain"
)

func TestGlobalPlatformIsNamedAndMasked(t *testing.T) {
	const secret, mac = "5EC2E75EC2E75EC2", "0102030405060708"
	cases := []struct{ command, reply, want string }{
		{"8050000008" + mac, "00000000000000000000300360" + mac + secret + "9000", "INITIALIZE UPDATE, SCP03, key version 30"},
		{"8482330010" + secret + mac, "9000", "EXTERNAL AUTHENTICATE, security level 33, with secure messaging"},
		{"84F240030A4F00" + mac, "E3006310", "GET STATUS, next applications, with secure messaging: more entries follow"},
		{"80E60C001F" + strings.Repeat("05F000000001", 3) + "01000AC908" + secret, "009000", "> 80E60C001F05F00000000105F00000000105F000000001**"},
		{"84E60C0010" + secret + mac, "009000", "INSTALL, for install and make selectable"},
		{"84E8800109C4" + mac, "009000", "LOAD, block 1, the last"},
		{"80E40080074F05F000000001", "009000", "DELETE: normal"},
		{"84E2900010" + secret + mac, "9000", "STORE DATA, with secure messaging"},
		{"80E2880008" + secret, "9000", "STORE DATA"},
		{"80E2900002F100", "9000", "STORE DATA, delete access rules"},
		{"80CAFF4000", "FF40009000", "GET DATA, all access rules"},
		{"84D8008110" + secret + mac, "9000", "PUT KEY"},
		// A secured command may have selected any file.
		{"00A4080C022FE2", "9000", "SELECT"},
		{"04A4080C0A2F05" + mac, "9000", "SELECT, with secure messaging"},
		{"00B0000008", secret + "9000", "READ BINARY"},
		{"04D6000010" + secret + mac, "9000", "UPDATE BINARY, with secure messaging"},
		{"0488008109AA" + mac, "DB08" + secret + "9000", "AUTHENTICATE, with secure messaging"},
	}
	var script []string
	for _, c := range cases {
		script = append(script, c.command+" "+c.reply)
	}
	var steps []string
	for step, err := range explain.Trace(bytes.NewReader(recorded(strings.Join(script, ";")))) {
		if err != nil {
			t.Fatal(err)
		}
		steps = append(steps, step.String())
	}
	if len(steps) != 1+len(cases) {
		t.Fatalf("%d steps: %s", len(steps), steps)
	}
	for i, c := range cases {
		if step := steps[1+i]; !strings.Contains(step, c.want) || strings.Contains(step, secret[:6]) {
			t.Errorf("want %q and no secret in\n%s", c.want, step)
		}
	}
}
