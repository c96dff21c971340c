package explain_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/explain"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/usim/ef"
)

func explainFile(t *testing.T, name string) []explain.Step {
	t.Helper()
	data, err := os.ReadFile(name)
	must(t, err)
	steps, err := collect(data)
	must(t, err)
	return steps
}

func matches(t *testing.T, masked, clear string) bool {
	m, err := follow.ParseMasked(masked)
	must(t, err)
	return m.Differs(testkit.Hex(clear)) < 0
}

// The table has the exchanges of the capture, split by other means.
func TestRealTrace(t *testing.T) {
	rows := testkit.Table(t, "trace-sja2.tsv")
	steps := explainFile(t, testkit.Data(t, "trace-sja2.pcapng"))
	next, decoded, values := 0, 0, map[string]any{}
	for _, s := range steps {
		own := rows[next : next+max(s.Exchanges, 1)]
		next += len(own)
		var data, status string
		for _, row := range own {
			cut := len(row["response"]) - 4
			data, status = data+row["response"][:cut], row["response"][cut:]
		}
		if own[0]["frame"] != strconv.Itoa(s.Position) || s.Problem != "" || s.Time.Year() != 2023 {
			t.Errorf("at frame %s: %v", own[0]["frame"], s)
		}
		if own[0]["command"] == "ATR" {
			if s.Name != "reset" || !matches(t, s.Response, data+status) || s.Value == nil {
				t.Errorf("want a reset: %v", s)
			}
			continue
		}
		if !matches(t, s.Command, own[0]["command"]) || !matches(t, s.Response, data) || !strings.EqualFold(s.Status.String(), status) {
			t.Errorf("want %v: %v", own, s)
		}
		if s.Name == "GET RESPONSE" || strings.HasPrefix(s.Name, "INS") || strings.Contains(s.Meaning, "unknown") || s.Status.SW1() == 0x61 {
			t.Errorf("not explained: %v", s)
		}
		if !strings.HasSuffix(s.Name, "BINARY") && !strings.HasSuffix(s.Name, "RECORD") && s.Name != "SELECT" {
			continue
		}
		path, err := apdu.ParsePath(s.Path)
		if err != nil {
			t.Errorf("no file: %v", s)
		}
		entry := ef.ByPath(path)
		if s.Name == "SELECT" || entry == nil {
			continue
		}
		if masked := strings.Contains(s.Command+s.Response, "*"); masked != entry.Secret() {
			t.Errorf("masked is %v: %v", masked, s)
		}
		if s.Name != "SEARCH RECORD" && entry.Typed() && !entry.Secret() {
			if decoded++; s.Value == nil {
				t.Errorf("not decoded: %v", s)
			}
			values[s.File] = s.Value
		}
	}
	if next != 957 || values["EF.ICCID"] != "8988211000000465008" || values["EF.IMSI"] != "901700000046734" {
		t.Errorf("%d packets explained, ICCID %v, IMSI %v", next, values["EF.ICCID"], values["EF.IMSI"])
	}
	t.Logf("%d steps, %d contents decoded", len(steps), decoded)
}

// The dump of another card of that model says where its files are.
func TestRealTraceSelectsFilesThatExist(t *testing.T) {
	text, err := os.ReadFile(testkit.Data(t, "cards/sysmoisim-sja2.json"))
	must(t, err)
	image, err := cardimage.Parse(text)
	must(t, err)
	structures := map[string]fcp.Structure{}
	for _, f := range image.Files {
		info, err := fcp.Parse(f.FCP)
		must(t, err)
		structures[f.Path.String()] = info.Structure
	}
	checked := 0
	for _, s := range explainFile(t, testkit.Data(t, "trace-sja2.pcapng")) {
		// The dump leaves out most of the phone book, and these two.
		if s.File == "EF.Hiddenkey" || s.File == "EF.PSISMSC" {
			continue
		}
		if info, ok := s.Value.(*fcp.FCP); ok && s.Name == "SELECT" && !strings.Contains(s.Path, "/5F3A/") {
			if checked++; structures[s.Path] != info.Structure {
				t.Errorf("the dump has no %v file at %s: %v", info.Structure, s.Path, s)
			}
		}
	}
	if checked < 200 {
		t.Errorf("only %d selections were checked", checked)
	}
}

func TestRealTraceAgreesWithTshark(t *testing.T) {
	name := testkit.Data(t, "trace-sja2.pcapng")
	out, err := exec.Command(testkit.Tool(t, "tshark"), "-n", "-r", name, "-Y", "gsm_sim", "-T", "fields", "-e", "gsm_sim.apdu.ins").Output()
	must(t, err)
	theirs, packets := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n"), 0
	for _, s := range explainFile(t, name) {
		packets += max(s.Exchanges, 1)
		if s.Name != "reset" && !strings.EqualFold(theirs[s.Position-1], "0x"+s.Command[2:4]) {
			t.Errorf("tshark has instruction %s: %v", theirs[s.Position-1], s)
		}
	}
	if packets != len(theirs) {
		t.Errorf("%d packets, and tshark has %d", packets, len(theirs))
	}
}

func TestOtherContainers(t *testing.T) {
	name := testkit.Data(t, "trace-sja2.pcapng")
	want := fmt.Sprint(explainFile(t, name))
	for _, args := range [][]string{{"-F", "pcap"}, {"-F", "nsecpcap"}, {"-F", "pcap", "-L", "-C", "14", "-T", "rawip"}} {
		converted := filepath.Join(t.TempDir(), "converted")
		must(t, exec.Command(testkit.Tool(t, "editcap"), append(args, name, converted)...).Run())
		if got := fmt.Sprint(explainFile(t, converted)); got != want {
			t.Errorf("after editcap %v the steps differ", args)
		}
	}
	whole, err := os.ReadFile(name)
	must(t, err)
	if steps, err := collect(zipped(whole)); err != nil || fmt.Sprint(steps) != want {
		t.Errorf("after gzip the steps differ: %v", err)
	}
	if steps, err := collect(bytes.Clone(whole[:len(whole)/2])); len(steps) < 200 || err == nil || !strings.Contains(err.Error(), "cut short") {
		t.Errorf("half the file gives %d steps and %v", len(steps), err)
	}
}
