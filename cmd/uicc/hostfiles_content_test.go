package main

import (
	"os"
	"strings"
	"testing"

	"github.com/uicc/uicc/virtual"
)

// runOnVirtual runs a command line with the built-in card as its reader.
func runOnVirtual(t *testing.T, line string) (status int, output string) {
	var out strings.Builder
	status = newApp(strings.NewReader(""), &out, &out).main(t.Context(), strings.Fields("--reader virtual "+line))
	return status, out.String()
}

func TestNoOutputReplacesAJournalOrAPrivateKey(t *testing.T) {
	t.Chdir(t.TempDir())
	runOnVirtual(t, "--record trace.txt read EF.ICCID")
	for content, kind := range map[string]string{
		`{"format":"uicc-journal/1"}` + "\n":                                   aJournal,
		"-----BEGIN PRIVATE KEY-----\nAAAA\n-----END PRIVATE KEY-----\n":       aPrivateKey,
		"-----BEGIN EC PRIVATE KEY-----\nAAAA\n-----END EC PRIVATE KEY-----\n": aPrivateKey,
	} {
		for _, line := range []string{"conform --html kept", "conform --junit kept", "--record kept info", "--pcap kept info",
			"dump kept", "decode trace trace.txt --force --image kept"} {
			if err := os.WriteFile("kept", []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
			status, output := runOnVirtual(t, line)
			if got, _ := os.ReadFile("kept"); string(got) != content || status == exitDone || !strings.Contains(output, "which is "+kind) {
				t.Errorf("%s over %s: status %d\n%.300s", line, kind, status, output)
			}
		}
	}
}

func TestImageOfATraceReplacesAnotherOnlyByForce(t *testing.T) {
	t.Chdir(t.TempDir())
	runOnVirtual(t, "--record trace.txt read EF.ICCID")
	if err := virtual.New(virtual.Options{}).Image().WriteFile("card.json"); err != nil {
		t.Fatal(err)
	}
	whole, _ := os.ReadFile("card.json")
	for _, step := range []struct {
		flag string
		done bool
	}{{"", false}, {"--force", true}, {"", true}} { // the last would write the same again
		status, output := runOnVirtual(t, "decode trace trace.txt --image card.json "+step.flag)
		if got, _ := os.ReadFile("card.json"); status == exitDone != step.done || string(got) != string(whole) != step.done {
			t.Fatalf("%+v: status %d\n%s", step, status, output)
		}
	}
}
