package explain_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/uicc/uicc/explain"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// toolkitExchange returns "COMMAND REPLY" for objects in a template, or in a TERMINAL RESPONSE.
func toolkitExchange(template, objects string) string {
	data := testkit.Hex(objects)
	switch template {
	case "":
		return fmt.Sprintf("80140000%02X%X 9000", len(data), data)
	case "D0":
		return fmt.Sprintf("80120000%02X D0%02X%X9000", len(data)+2, len(data), data)
	}
	return fmt.Sprintf("80C20000%02X%s%02X%X 9000", len(data)+2, template, len(data), data)
}

// Each case has the objects, what is said of them, and what tshark must say of the same bytes.
var toolkitCases = []struct{ template, objects, want, tshark string }{
	{"D0", "8103012180 82028102 8D0404434154", `DISPLAY TEXT | text string: "CAT"`, "DISPLAY TEXT|Destination Device ID: Display|Text String: CAT"},
	{"D0", "8103012180 82028102 8D0800D4F79BBD4ED341", `DISPLAY TEXT | text string: "Toolkit "`, "Text String: Toolkit "},
	{"D0", "8103012180 82028102 8D050804170414", `DISPLAY TEXT | text string: "ЗД"`, "Text String: ЗД"},
	{"D0", "8103012500 82028182 85044D656E75 8F04014F6E65", `SET UP MENU | alpha identifier: "Menu"; item: 1 "One"`, "Alpha Identifier String: Menu|Item String: One"},
	{"D0", "8103010101 82028182 9205013F002FE2", "REFRESH | file change; file list: 3F00/2FE2", "File Change Notification|File list: 013f002fe2"},
	{"D0", "8103010300 82028182 84020114", "POLL INTERVAL | duration: 20 s", "Time Unit: seconds|Time Interval: 20"},
	{"D0", "8103010500 82028182 9902030B", "SET UP EVENT LIST | event list: location status, access technology change", "Event: Location status|Event: Access Technology Change"},
	{"D0", "8103011000 82028183 860491214365", "SET UP CALL | address: +123456", "International|Address: 91214365"},
	{"D0", "8103014001 82028182 39020578 470703617062026F72 3C03021F90 3E0521C0000201",
		`OPEN CHANNEL | buffer size: 1400; network access name: "apb.or"; transport level: TCP client, port 8080; other address: 192.0.2.1`,
		"Buffer Size: 1400|apb.or|TCP, UICC in client mode|8080|192.0.2.1"},
	{"", "8103012180 82028281 83022001", "DISPLAY TEXT | result: terminal currently unable, with information 01", "Terminal currently unable"},
	{"", "8103012601 82028281 830100 94083A25900910674108", "PROVIDE LOCAL INFORMATION | IMEI; result: performed successfully; IMEI: 352099001761480", "352099001761480"},
	{"", "8103012603 82028281 830100 A6072050704180714A", "PROVIDE LOCAL INFORMATION | date, time and time zone; result: performed successfully; date, time and time zone: 02-05-07 14:08:17 -06:00", "Hours: 14|Minutes: 8|Seconds: 17"},
	{"D3", "82020181 900102", "menu selection | item identifier: 2", "Menu selection"},
	{"D6", "990103 82028281 9B0100 930700F11000010002", "event download | event list: location status; location status: normal service; location information: network 001-01, area 0001, cell 0002", "Normal service|Cell ID: 0x0002"},
	{"D7", "82028281 A40101 A503102030", "timer expiration | timer identifier: 1; timer value: 01:02:03", "Hours: 1|Minutes: 2|Seconds: 3"},
	{"D0", "8103010100 82028182 3A0101 4C00", "REFRESH | initialization and full file change; refresh enforcement policy: 01; object 4C", ""},
	{"D3", "82020181 9002FF", "menu selection | remaining bytes: 9002FF", ""},
	{"D0", "8103012180 82028102 8D0508001B202E", `DISPLAY TEXT | text string: "\x1b\u202e"`, ""},
	{"", "8103012300 82028281 830100 8D050431323334", `GET INPUT | result: performed successfully; text string: "1234"`, ""},
}

func TestToolkitObjects(t *testing.T) {
	for _, c := range toolkitCases {
		step := stepsOf(t, toolkitExchange(c.template, c.objects))[0]
		objects, _ := step.Value.([]explain.ToolkitObject)
		var said []string
		for _, o := range objects {
			if _, mode, ok := strings.Cut(o.Text, " ("); o.Tag == "01" && ok {
				said = append(said, strings.TrimSuffix(mode, ")"))
			} else if o.Tag != "01" && o.Tag != "02" {
				said = append(said, o.String())
			}
			if !strings.Contains(step.String(), "= "+o.String()) {
				t.Errorf("%v is not in %v", o, step)
			}
		}
		if got := step.Detail + " | " + strings.Join(said, "; "); got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}

func TestToolkitObjectsAgreeWithTshark(t *testing.T) {
	var packets []string
	for _, c := range toolkitCases {
		packets = append(packets, simAPDU+toolkitExchange(c.template, c.objects))
	}
	name := filepath.Join(t.TempDir(), "toolkit.pcap")
	must(t, os.WriteFile(name, sniffed(packets...), 0o600))
	out, err := exec.Command(testkit.Tool(t, "tshark"), "-n", "-r", name, "-O", "gsm_sim,etsi_cat").Output()
	must(t, err)
	frames := strings.Split("\n"+string(out), "\nFrame ")[1:]
	for i, c := range toolkitCases {
		for want := range strings.SplitSeq(c.tshark, "|") {
			if !strings.Contains(strings.ToLower(frames[i]), strings.ToLower(want)) {
				t.Errorf("tshark does not say %q:\n%s", want, frames[i])
			}
		}
	}
}

func TestToolkitSecretsStayMasked(t *testing.T) {
	const secret = "39383736"
	packet := "027000 0012 0D 0000 00 00 B00010 0000000000 00" + secret // not enciphered
	for exchange, want := range map[string]string{
		toolkitExchange("", "8103012304 82028281 830100 8D0504"+secret):                  "text string: **********",
		toolkitExchange("", "8103012304 82028281 830100 04020105 8D0504"+secret):         "result: performed successfully",
		toolkitExchange("D1", "82028381 8B24 40 02 8121 7F F6 00000000000000 17"+packet): "SMS TPDU: 4002",
	} {
		step := stepsOf(t, exchange)[0]
		encoded, err := json.Marshal(step)
		must(t, err)
		all := step.String() + step.Line() + string(encoded)
		if strings.Contains(all, secret) || strings.Contains(all, "9876") || !strings.Contains(all, want) {
			t.Errorf("want %s and no secret: %s", want, all)
		}
	}
}
