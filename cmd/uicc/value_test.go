package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
)

func TestPrintedTextReadsBack(t *testing.T) {
	for _, text := range []string{
		"", "null", "~", "007", "no", " a ", "a: b", "a #b", "- a", "-", "*#21#", "[a]", `"a"`, "'a'", `a\n`, "a\nb", "a:", "---", "|",
		"\x1b[2J", "a\u202e", "\u0085", "a\u00a0", "Te\u0301l", "家", "😀", "sip:a@b", "2001:db8::", "<<",
	} {
		for _, value := range []any{text, []string{text}, map[string]any{"name": text, "more": []any{map[string]string{"a": text}}}} {
			lines, _ := treeLines(value)
			want, _ := json.Marshal(value)
			want = bytes.ReplaceAll(want, []byte(`\u003c`), []byte("<"))
			if got, err := valueJSON(strings.Join(lines, "\n") + "\n"); string(got) != string(want) {
				t.Errorf("%s is printed as %q, and that is %s, %v", want, lines, got, err)
			}
		}
	}
}

func TestWriteTakesWhatReadPrints(t *testing.T) {
	for _, file := range []string{
		"EF.SPN", "EF.UST", "EF.AD", "EF.ACC", "EF.FPLMN", "EF.GID1", "EF.HPLMNwAcT", "EF.EPSLOCI", "EF.Routing_Indicator",
		"-n 1 EF.PNN", "-n 2 EF.PNN", "-n 1 EF.MSISDN", "-n 2 EF.MSISDN", "-n 1 EF.IMPU", "-n 1 EF.DIR", "-n 1 EF.ARR",
	} {
		_, value, _ := runUICC(t.Context(), nil, strings.Fields("--reader virtual read "+file)...)
		_, stdout, stderr := runUICC(t.Context(), strings.NewReader(value), strings.Fields("--reader virtual write --dry-run --force "+file+" -")...)
		if !strings.Contains(stdout, "unchanged") {
			t.Errorf("%s: %q gives %q, %q", file, value, stdout, stderr)
		}
	}
}
