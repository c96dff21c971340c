package main

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/virtual"
)

func TestControlCharactersReachNoOutput(t *testing.T) {
	// ESC, CSI, a right-to-left override, CR, and a line of its own.
	const (
		text   = "\x1b\u009b\u202e\r\n§"
		alpha  = "80 001B 009B 202E 000D 000A 00A7"
		number = "03 81 21F3 FFFFFFFFFFFFFFFF FFFF"
	)
	uri := fmt.Sprintf("80%02X%X", len(text), text)
	image := virtual.New(virtual.Options{}).Image()
	lines := []string{
		"info", "dump", "diff clean.json", "diff clean.json card.json", "apply clean.json --dry-run", "apply clean.json",
		"write EF.SPN Other", "write --dry-run EF.SPN Other", "ls", "ls ADF.USIM", "search EF.FDN 001B", "secure endpoints",
		"batch profile.yaml cards.csv", "conform 6.8.1.1 6.5.4.3", "decode tlv " + uri,
	}
	for name, ends := range map[string][2]string{
		"EF.SPN": {"00" + alpha}, "EF.FDN": {alpha, number}, "EF.MSISDN": {alpha, number}, "DF.TELECOM/EF.ADN": {alpha, number},
		"EF.PNN": {"430D90" + alpha[2:]}, "EF.IMPI": {uri}, "EF.IMPU": {uri}, "EF.DOMAIN": {uri}, "EF.PL": {"1B5B"},
		"EF.DIR": {"61184F07A0000000871002500D" + alpha},
	} {
		file := imageFile(t, image, name)
		content, last := file.Data, testkit.Hex(ends[1])
		if content == nil {
			content = file.Records[0]
		}
		copy(content, append(testkit.Hex(ends[0]), bytes.Repeat([]byte{0xFF}, len(content))...))
		copy(content[len(content)-len(last):], last)
		lines = append(lines, "read "+name, "select "+name, fmt.Sprintf("decode ef %s %X", name, content))
	}
	t.Chdir(t.TempDir())
	for _, err := range []error{
		image.WriteFile("card.json"), virtual.New(virtual.Options{}).Image().WriteFile("clean.json"),
		os.WriteFile("profile.yaml", []byte("format: uicc-profile/1\nfiles: {ADF.USIM/EF.SPN: {name: x}, ADF.USIM/EF.IMSI: '${imsi}'}"), 0o600),
		os.WriteFile("cards.csv", []byte("imsi\n001010000000001"), 0o600),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("UICC_READER", "virtual:card.json")
	t.Setenv("UICC_ADM", virtual.TestADM1)

	raw := func(r rune) bool {
		return r != '\n' && r != '\t' && unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)
	}
	check := func(args ...string) (output string) {
		status, stdout, stderr := runUICC(t.Context(), nil, args...)
		output = stdout + stderr
		if status == exitUsage || !utf8.ValidString(output) || strings.ContainsFunc(output, raw) || strings.Contains(output, "\n§") {
			t.Errorf("%v: status %d: %.1000q", args, status, output)
		}
		return output
	}
	for _, format := range []string{"--json=false", "--json"} {
		for _, line := range lines {
			output := check(slices.Concat(strings.Fields(line), allTracing(), []string{format})...)
			if strings.HasPrefix(line, "read ") {
				output = check("decode", "trace", "run.pcap", format)
			}
			if (line == "info" || line == "read EF.SPN") && !strings.Contains(output, `\u202e`) {
				t.Errorf("%s %s does not show the text:\n%s", line, format, output)
			}
		}
	}
}
