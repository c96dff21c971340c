package main

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/pcscdtest"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

func TestServeThroughPCSCD(t *testing.T) {
	image := testkit.Data(t, "cards/sysmoisim-sja2.json")
	scriptor := testkit.Tool(t, "scriptor")
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		expect := func(status int, want string, args ...string) {
			t.Helper()
			if got, stdout, stderr := runUICC(t.Context(), nil, args...); got != status || !strings.Contains(stdout+stderr, want) {
				t.Errorf("%v: status %d: %s%s", args, got, stdout, stderr)
			}
		}
		expect(exitFailed, "--reader virtual", "--reader", "pcsc", "info")

		server := exec.Command("uicc", "--reader", "virtual:"+image, "serve", "--vpcd", d.Addr(1))
		if err := server.Start(); err != nil {
			t.Fatal(err)
		}
		defer server.Process.Kill()
		d.WaitCard(t, 1)
		expect(exitDone, `"state":"card","atr":"3B9F96801F878031E073FE211B674A4C753034054BA9"`, "--json", "readers")
		expect(exitDone, `"iccid":"8988211000000467343","imsi":"001010000000102","mcc":"001","mnc":"01","spn":"Magic"`, "--reader", "pcsc", "--json", "info")
		expect(exitDone, "001010000000102", "--reader", "pcsc:1", "--shared", "read", "EF.IMSI")
		expect(exitFailed, "no card", "--reader", "pcsc:0", "info")

		other := exec.Command(scriptor, "-r", d.Reader(1))
		other.Stdin = strings.NewReader("00 A4 08 0C 02 2F E2\n00 B0 00 00 0A\n")
		if out, err := other.CombinedOutput(); err != nil || !strings.Contains(string(out), "98 88 12 01 00 00 40 76 43 F3 90 00") {
			t.Errorf("scriptor: %v: %s", err, out)
		}

		server.Process.Signal(os.Interrupt)
		if err := server.Wait(); err != nil {
			t.Errorf("serve after Ctrl-C: %v", err)
		}
		d.WaitEmpty(t, 1)
	})
}
