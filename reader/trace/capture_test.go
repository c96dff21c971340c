package trace_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/virtual"
)

func TestTsharkDissectsTheCapture(t *testing.T) {
	tshark := testkit.Tool(t, "tshark")
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		card := virtual.New(virtual.Options{Protocol: protocol})
		conn := card.Connect()
		name := filepath.Join(t.TempDir(), "run.pcap")
		tap, err := trace.CaptureFile(conn, name)
		must(t, err)
		want := []string{""} // an ATR, which older versions of tshark take for a command
		conn.Observe(func(e reader.Event) {
			switch {
			case e.Kind == reader.EventReset:
				want = append(want, "")
			case want[len(want)-1] == "0x88\t0x610e\t": // the GSM context is one packet
				want[len(want)-1] = "0x88\t0x9000\t"
			default:
				want = append(want, fmt.Sprintf("%#02x\t%#04x\t", e.Command[1], e.Reply[len(e.Reply)-2:]))
			}
		})
		_, err = usim.New(conn).Info(t.Context())
		must(t, err)
		handleSecrets(t, conn)
		must(t, card.QueueProactive(testkit.Hex("D009810301020082028182")))
		// Refusals, which leave out the data that P3 promises, and the rest of the commands.
		for command := range strings.FieldsSeq(`00A4080C022FE2 00B0000020 00B2010410 00C0000010 80F2000001 80F2000C 0084000008
			0070000001 01A40004023F00 0070800100 8010000001FF 8010000005FFFFFFFFFF 801200000B 801400000C810301020082028281830100 80C2000009D30782020181900101
			00A4080C022F00 00A201040161 00B2010400 00DC01040100 8032000003000001 00040000 00440000 00200001 002C0001 0020000A0131
			A0A40000027F20 00A4030C 00A4040C05A000000000 8078000100 80CB0080015C 00730080 80EE000000`) {
			_, err := conn.Exchange(t.Context(), testkit.Hex(command))
			must(t, err)
		}
		must(t, tap.Close())

		out, err := exec.Command(tshark, "-n", "-r", name, "-o", "ip.check_checksum:TRUE", "-T", "fields", "-e", "gsm_sim.apdu.ins",
			"-e", "gsm_sim.apdu.sw", "-e", "_ws.malformed", "-e", "_ws.expert.message", "-e", "_ws.col.Info").Output()
		must(t, err)
		lines := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
		if len(lines) != len(want) {
			t.Fatalf("%v: tshark saw %d packets, want %d", protocol, len(lines), len(want))
		}
		for i, line := range lines {
			if fields := strings.Split(line, "\t"); !strings.HasPrefix(line, want[i]) || fields[2]+fields[3] != "" {
				t.Errorf("%v: packet %d is %q, want %q and no complaint", protocol, i+1, line, want[i])
			}
		}
		for _, text := range []string{"SELECT /EF.ICCID", "READ BINARY", "READ RECORD", "VERIFY CHV", "MANAGE CHANNEL"} {
			if !strings.Contains(string(out), text) {
				t.Errorf("%v: tshark saw no %s", protocol, text)
			}
		}
	}
}
