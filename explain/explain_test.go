package explain_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/uicc/uicc/explain"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func collect(input []byte) (steps []explain.Step, _ error) {
	for step, err := range explain.Trace(bytes.NewReader(input)) {
		if err != nil {
			return steps, err
		}
		steps = append(steps, step)
	}
	return steps, nil
}

func zipped(data []byte) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	w.Write(data)
	w.Close()
	return b.Bytes()
}

// recorded makes a recording of "COMMAND REPLY; ...", after a reset.
func recorded(script string) []byte {
	text := "uicc-recording/1\ncard T=0\n> reset cold\n< T=0\n"
	for exchange := range strings.SplitSeq(script, ";") {
		command, reply, _ := strings.Cut(strings.TrimSpace(exchange), " ")
		if reply[0] != '!' {
			reply = "< " + reply
		}
		text += "> " + command + "\n" + reply + "\n"
	}
	return []byte(text)
}

// sniffed makes a pcap of raw IPv4 packets, each with a UDP payload for port 4729.
func sniffed(payloads ...string) []byte {
	b := testkit.Hex("A1B2C3D4 0002 0004 00000000 00000000 0000FFFF 00000065")
	for _, payload := range payloads {
		n := len(testkit.Hex(payload))
		packet := testkit.Hex(fmt.Sprintf("4500%04X 00000000 40110000 7F000001 7F000001 C000 1279 %04X 0000 %s", 28+n, 8+n, payload))
		b = append(b, 0, 0, 0, 1, 0, 0, 0, 0)
		b = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(b, uint32(len(packet))), uint32(len(packet)))
		b = append(b, packet...)
	}
	return b
}

const (
	simAPDU    = "02040400 00000000 00000000 00000000"
	selectUSIM = "00A4040C07A0000000871002 9000;"
)

func TestLastStep(t *testing.T) {
	for script, want := range map[string][]string{
		selectUSIM + "00B0870009 0809101010325476989000": {"READ BINARY EF.IMSI, offset 0, by SFI 07: normal ending (9000)", `= "001010123456789"`},
		selectUSIM + "00B0870000 6C09; 00B0870009 0809101010325476989000; 00B0000001 6982": {
			"READ BINARY EF.IMSI, offset 0: security status not satisfied (6982)"},
		"00B0820000 6C0A; 00B082000A 980001012143658709F49000": {"5     READ BINARY EF.ICCID", "> 00B082000A", `= "8900101012345678904"`},
		"00A40004022FE2 6283; 00C0000000 6C0E; 00C000000E 620C8202412183022FE28002000A9000": {
			"5     SELECT EF.ICCID", "(6283)", "= transparent, size 10, SFI 02"},
		"00A40004022FE200 620C8202412183022FE28002000A9000; 00B0000004 980001019000; 00B0000406 2143658709F49000": {
			"offset 4", `= "8900101012345678904"`},
		"A0A40000027F20 9F16; A0A40000026F07 9F0F; A0D6000009080910101032547698 9000":         {"UPDATE BINARY DF.GSM/EF.IMSI", `= "001010123456789"`},
		selectUSIM + "00A4000C026F46 9000; 00B0000011 0080001B005B202EFFFFFFFFFFFFFFFFFF9000": {`\u001b[\u202e`},

		selectUSIM + "0070000001 019000; 01A4000C022F00 9000; 01A201040161 6102; 01C0000002 01029000": {"SEARCH RECORD EF.DIR, on channel 1", "= [1,2]"},
		"80F2000C00 !timeout too slow; 00A4000C026F07 9000; 00B0000001 019000":                        {"READ BINARY ?/6F07"},
		"00A40004023F00 6110; 00C0000010 !removed it was pulled":                                      {"SELECT MF\n", "! it was pulled"},
		"00A40004023F0000 62FF9000":                         {"! "},
		"00A400040500 6700":                                 {"malformed command", "(6700)"},
		"801200000B D0098103012100820281029000":             {"FETCH, DISPLAY TEXT"},
		"0088008101AA 9862":                                 {"AUTHENTICATE, AKA context, MAC failure"},
		"A02C000002**** 9804":                               {"UNBLOCK PIN, CHV1", "> A02C000002****"},
		"00A4000C022FE2 9000; 00B0000002 ****9000":          {"< ****"},
		selectUSIM + "00B09F0001 019000":                    {"READ BINARY ADF.USIM/?, offset 0, by SFI 1F"},
		selectUSIM + "00DC01C402A000 9000; 00B2000200 6A83": {"READ RECORD EF.EPSNSC, next record"},
	} {
		steps, err := collect(recorded(script))
		must(t, err)
		got := steps[len(steps)-1].String()
		for _, part := range want {
			if !strings.Contains(got, part) {
				t.Errorf("%s: no %q in\n%s", script, part, got)
			}
		}
	}
}

// A sniffer's capture has the secrets in the clear.
func TestSecretsOfACaptureAreMasked(t *testing.T) {
	const secret = "C1C2C3C4C5C6C7C8"
	steps, err := collect(sniffed(
		simAPDU+"00B0000008"+secret+"9000",
		simAPDU+"0020000108"+secret+"9000",
		simAPDU+"00A4040C07A0000000871002 9000",
		simAPDU+"0088008101AA 6128",
		simAPDU+"00C0000028 DB04A1A2A3A4 10"+secret+secret+"10"+secret+secret+"9000",
		simAPDU+"00B0880021 01"+strings.Repeat(secret, 4)+"9000",
		simAPDU+"00D6000008"+secret+"9000",
		simAPDU+"0020000109"+secret+"6700",
	))
	must(t, err)
	text, err := json.Marshal(steps)
	must(t, err)
	all := fmt.Sprintf("%v %#v %s", steps, steps, text)
	if len(steps) != 7 || strings.Contains(strings.ToUpper(all), "C1C2") || strings.Contains(all, "0xc1, 0xc2") || !strings.Contains(all, "AKA context, success") {
		t.Errorf("%d steps: %s", len(steps), all)
	}
}

func TestOtherPacketsAndBadInput(t *testing.T) {
	const radio, pps = "02040100 00000000 00000000 00000000 2B2B", "02040400 00000000 00000000 02000000 FF1096"
	capture := sniffed(radio, pps, simAPDU+"00A4", "", simAPDU+"80F2000C00 9000")
	steps, err := collect(capture)
	if must(t, err); len(steps) != 2 || steps[0].Position != 3 || steps[0].Problem == "" || steps[1].Position != 5 || steps[1].Name != "STATUS" {
		t.Errorf("got %v", steps)
	}
	for _, input := range [][]byte{nil, []byte("hello"), {0, 1, 2, 0xFF, 0}, sniffed(), sniffed(radio)} {
		if _, err := collect(input); !errors.Is(err, explain.ErrFormat) {
			t.Errorf("%q: got %v", input, err)
		}
	}
	lastPacket := len(sniffed(radio, pps, simAPDU+"00A4", ""))
	for cut := lastPacket + 1; cut < len(capture); cut++ {
		if steps, err := collect(capture[:cut]); len(steps) != 1 || err == nil || !strings.Contains(err.Error(), "cut short in packet 5") {
			t.Errorf("cut at %d: %d steps and %v", cut, len(steps), err)
		}
	}
	for range explain.Trace(bytes.NewReader(capture[:len(capture)-1])) {
		break // and no step or error may follow
	}
}

// FuzzTrace checks that any input gives text that is safe for a terminal.
func FuzzTrace(f *testing.F) {
	f.Add(recorded(selectUSIM + "00A40004026F46 6102; 00C0000002 62009000; 00B0000003 0041429000"))
	f.Add(sniffed("02040400 00000000 00000000 01000000 3B00", simAPDU+"00B082000A 980001012143658709F4 9000"))
	f.Add(slices.Concat(testkit.Hex(`0A0D0D0A 0000001C 1A2B3C4D 00010000 FFFFFFFFFFFFFFFF 0000001C
		00000001 00000014 00650000 0000FFFF 00000014  00000006 00000054 00000000 00000000 00000000 00000034 00000034`),
		sniffed(simAPDU + "0070000001 01 9000")[40:], testkit.Hex("00000054")))
	for _, c := range toolkitCases {
		f.Add(sniffed(simAPDU + toolkitExchange(c.template, c.objects)))
	}
	for _, c := range imageCases {
		f.Add(recorded(strings.TrimSuffix(c.script, ";")))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		explain.Image(bytes.NewReader(input)) // which must not panic
		steps, _ := collect(input)
		for _, step := range steps {
			if strings.ContainsFunc(step.String()+step.Line(), func(r rune) bool { return unicode.IsControl(r) && r != '\n' }) {
				t.Fatalf("a control character in %q", step)
			}
			if _, err := json.Marshal(step); err != nil {
				t.Fatal(err)
			}
		}
	})
}
