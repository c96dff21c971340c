package ef

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// A message has some of a file's bytes in the place where a network would send
// them, and the lines that tshark must show for it.
type message struct {
	dissector string
	data      []byte
	want      []string
}

// TestAgainstTshark checks the fields that the card standards leave to TS 24.008,
// 24.301, 24.501, 23.038 and 23.040 against an independent implementation.
func TestAgainstTshark(t *testing.T) {
	encode := func(file string, size int, value string) []byte {
		b, err := lookup(t, file).Patch(blank(size), []byte(value))
		if err != nil {
			t.Fatal(err)
		}
		return b
	}
	var messages []message
	add := func(dissector, before string, ours []byte, after string, want ...string) {
		messages = append(messages, message{dissector, slices.Concat(unhex(before), ours, unhex(after)), want})
	}

	// GUTI REALLOCATION COMMAND, CONFIGURATION UPDATE COMMAND and IDENTITY RESPONSE.
	eps := encode("EF.EPSLOCI", 18, `{"guti":{"plmn":"310-260","mme_group":32769,"mme_code":2,"tmsi":"C0000001"}}`)
	add("nas-eps_plain", "0750", eps[:12], "", "GUTI (6)", "(310)", "(260)", "MME Group ID: 32769", "MME Code: 2", "0xc0000001")
	nr := encode("EF.5GS3GPPLOCI", 20, `{"guti":{"plmn":"262-01","amf_region":2,"amf_set":515,"amf_pointer":33,"tmsi":"C0000001"}}`)
	add("nas-5gs", "7E0054 77", nr[:13], "", "5G-GUTI (2)", "(262)", "AMF Region ID: 2", "AMF Set ID: 515", "AMF Pointer: 33", "0xc0000001")
	add("nas-5gs", "7E005C 000D 01 62F210", encode("EF.Routing_Indicator", 4, `"012"`)[:2], "0000 1032547698", "Routing indicator: 012\n")

	// MM INFORMATION, with every printable character of the GSM alphabet and then UCS2.
	for _, name := range []string{
		"@£$¥èéùìòÇØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?",
		"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà", `^{}\[~]|€`, "Solavei", "家Б",
	} {
		scheme := "GSM default alphabet"
		if name == "家Б" {
			scheme = "UCS2"
		}
		record := encode("EF.PNN", 80, string(marshal(t, name)))
		add("gsm_a_dtap", "0532", record[:2+record[1]], "", scheme, "Text String: "+name+"\n")
	}

	// EMERGENCY SETUP.
	for category, label := range map[string]string{
		"police": "Police", "ambulance": "Ambulance", "fire_brigade": "Fire Brigade", "marine_guard": "Marine Guard",
		"mountain_rescue": "Mountain Rescue", "manual_ecall": "Manually initiated eCall", "automatic_ecall": "Automatically initiated eCall",
	} {
		add("gsm_a_dtap", "030E 2E01", encode("EF.ECC", 4, `{"number":"112","categories":"`+category+`"}`)[3:], "", label+": True")
	}

	// A cell broadcast page.
	for _, language := range strings.Fields(`de:German en:English it:Italian fr:French es:Spanish nl:Dutch sv:Swedish da:Danish pt:Portuguese
		fi:Finnish no:Norwegian el:Greek tr:Turkish hu:Hungarian pl:Polish cs:Czech he:Hebrew ar:Arabic ru:Russian is:Icelandic`) {
		add("gsm_cbs", "00010001", encode("EF.LP", 1, `"`+language[:2]+`"`), "11 FF*82", "Language: "+language[3:])
	}

	// RP-DATA with an SMS-SUBMIT, at both ends of each range of validity periods.
	for minutes, period := range map[int]string{
		5: "5 minutes", 720: "12 hours 0 minutes", 750: "12 hours 30 minutes", 1440: "24 hours 0 minutes",
		2880: "2 day(s)", 43200: "30 day(s)", 50400: "5 week(s)", 635040: "63 week(s)",
	} {
		p := encode("EF.SMSP", 28, fmt.Sprintf(`{"service_centre":"+4917","destination":"+123","protocol":0,"data_coding":0,"validity_minutes":%d}`, minutes))
		add("gsm_a_rp", "000100", slices.Concat(p[13:17], unhex("0A 1100"), p[1:5], p[25:]), "00",
			"BCD Number: 4917\n", "TP-DA Digits: 123\n", "TP-Validity-Period: "+period)
	}

	// Stored messages whose text ends in FF bytes, which are not padding.
	const stamp, septets, octets = "42501031039000", " 08 FF*7", " 04 004100FF"
	for _, c := range []struct{ rp, pdu, text string }{
		{"0101 03919471 00", "04 038121F3 0000" + stamp + septets, "àààààààà"},
		{"0101 03919471 00", "04 038121F3 00F1" + stamp + septets, "àààààààà"},
		{"0101 03919471 00", "04 038121F3 0008" + stamp + octets, "Aÿ"},
		{"0101 03919471 00", "04 038121F3 00E0" + stamp + octets, "Aÿ"},
		{"0001 00 03919471", "01FF 038121F3 0000" + septets, "àààààààà"},
		{"0001 00 03919471", "11FF 038121F3 0000 FF" + septets, "àààààààà"},
		{"0001 00 03919471", "19FF 038121F3 0000" + stamp + septets, "àààààààà"},
		{"0001 00 03919471", "09FF 038121F3 0000 02050000000000" + septets, "àààààààà"},
	} {
		v, err := SMS.Decode(paddedCopy(unhex("0100"+c.pdu), 176))
		if err != nil || !bytes.Equal(v.PDU, unhex(c.pdu)) {
			t.Errorf("%s is read as %v, %v", c.pdu, v.PDU, err)
		}
		add("gsm_a_rp", c.rp, append([]byte{byte(len(v.PDU))}, v.PDU...), "", "SMS text: "+c.text+"\n")
	}

	checkWithTshark(t, messages)
}

func checkWithTshark(t *testing.T, messages []message) {
	command := exec.Command(testkit.Tool(t, "tshark"), "-n", "-V", "-r", "-")
	command.Stdin = bytes.NewReader(capture(messages))
	out, err := command.Output()
	frames := regexp.MustCompile(`(?m)^Frame \d+:`).Split(strings.ReplaceAll(string(out), "\r", ""), -1)[1:]
	if err != nil || len(frames) != len(messages) {
		t.Fatalf("tshark shows %d of %d messages: %v", len(frames), len(messages), err)
	}
	for i, m := range messages {
		for _, want := range m.want {
			if !strings.Contains(frames[i], want) || strings.Contains(frames[i], "Malformed") {
				t.Errorf("%X: tshark does not show %q:\n%s", m.data, want, frames[i])
			}
		}
	}
}

// capture returns a big-endian pcap file of Wireshark's "exported PDUs", each of
// which names its dissector.
func capture(messages []message) []byte {
	file := unhex("A1B2C3D4 0002 0004 00000000 00000000 0000FFFF 000000FC")
	for _, m := range messages {
		name := append([]byte(m.dissector), make([]byte, 16-len(m.dissector))...)
		packet := slices.Concat(unhex("000C 0010"), name, unhex("0000 0000"), m.data)
		size := binary.BigEndian.AppendUint32(nil, uint32(len(packet)))
		file = slices.Concat(file, make([]byte, 8), size, size, packet)
	}
	return file
}
