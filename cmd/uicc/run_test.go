package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func TestEncodingAdviceCanBeFollowed(t *testing.T) {
	const cyrillic = "\xD2\xE5\xF1\xF2\xEE\xE2\xE0\xFF" // in Windows-1251
	t.Setenv("UICC_ADM", "88888888")
	for _, c := range []struct{ command, input, want string }{
		{"run -", "write EF.SPN " + cyrillic + "\nread EF.SPN\n", "name: Тестовая"},
		{"write --dry-run EF.SPN -", cyrillic, "new: 008108"},
	} {
		args := strings.Fields("--reader virtual " + c.command)
		if status, _, stderr := runUICC(t.Context(), strings.NewReader(c.input), args...); status != exitFailed || !strings.Contains(stderr, "name its encoding") {
			t.Errorf("%s: %d, %s", c.command, status, stderr)
		}
		status, stdout, stderr := runUICC(t.Context(), strings.NewReader(c.input), append(args, "--encoding", "windows-1251")...)
		if status != exitDone || !strings.Contains(stdout, c.want) {
			t.Errorf("%s --encoding: %d, %s%s", c.command, status, stdout, stderr)
		}
	}
	file := filepath.Join(t.TempDir(), "pin")
	if err := os.WriteFile(file, []byte(cyrillic), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("UICC_PIN_FILE", file)
	if _, _, stderr := runUICC(t.Context(), nil, "--reader", "virtual", "pin", "verify"); strings.Contains(stderr, "encoding") || !strings.Contains(stderr, "UTF-8") {
		t.Error(stderr)
	}
}

func TestLineBuildsOnlyItsCommand(t *testing.T) {
	a := newApp(nil, io.Discard, io.Discard)
	for _, text := range []string{"read EF.IMSI", "--json --adm-key ADM2 pin status", "quit", "write EF.SPN read"} {
		c, err := a.checkLine(commandLine{words: strings.Fields(text)})
		if err != nil || len(c.Root().Commands()) != 1 {
			t.Errorf("%s: %v", text, err)
		}
	}
	visit(a.scriptTree(), func(c *cobra.Command) {
		c.Flags().VisitAll(func(f *pflag.Flag) {
			if _, kept := c.GetFlagCompletionFunc(f.Name); kept {
				t.Errorf("%s --%s: use completeFlag, or each line of a script stays in memory", c.CommandPath(), f.Name)
			}
		})
	})
}

// A name that a command resolved by itself would ignore the working directory.
func TestCommandsUseTheWorkingDirectory(t *testing.T) {
	files, _ := filepath.Glob("*.go")
	direct := regexp.MustCompile(`\bef\.(ParsePath|Lookup)\(`)
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil || direct.Match(source) && !strings.HasSuffix(file, "_test.go") {
			t.Errorf("%s: name files with a.onFile, a.onPath or a.parsePath (%v)", file, err)
		}
	}
}

func TestCompletionFollowsTheDirectory(t *testing.T) {
	a := newApp(nil, io.Discard, io.Discard)
	a.spec, a.scripted = "virtual", true
	defer a.close()
	if err := a.shellLine(t.Context(), "cd ADF.ISIM", nil); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string][]string{
		"read EF.IS":             {"EF.IST "},
		"read ims":               {"EF.IMSConfigData", "EF.IMSDCI"},
		"read icc":               {"EF.ICCID "},
		"cd ../DF.G":             {"../DF.GSM/"},
		"cd /us":                 {"/ADF.USIM/"},
		"cd EF.":                 nil,
		"secure send --mac c":    {"cmac", "crc32"},
		"read --hex ../EF.ICCID": {"../EF.ICCID "},
	} {
		if _, got, _ := a.completeLine(line, len(line)); !slices.Equal(got, want) {
			t.Errorf("%s: got %q", line, got)
		}
	}
}

func TestDecodeStatus(t *testing.T) {
	status, stdout, _ := runUICC(t.Context(), nil, "decode", "sw", "6a", "82")
	if status != exitDone || stdout != "6A82  file not found\n" {
		t.Errorf("%d, %q", status, stdout)
	}
	status, stdout, _ = runUICC(t.Context(), nil, "--json", "decode", "sw", "63C2", "6110", "6A8200")
	want := `{"kind":"warning","meaning":"not verified, 2 tries left","status":"63C2"}` + "\n" + `{"kind":"normal",`
	if status != exitFailed || !strings.HasPrefix(stdout, want) || !strings.Contains(stdout, `{"error":`) {
		t.Errorf("%d, %s", status, stdout)
	}
}

func BenchmarkScript(b *testing.B) {
	const four = "select EF.IMSI\napdu 00B0000009 => 9000\nread EF.ICCID\npin status PIN1\n"
	for _, lines := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(lines), func(b *testing.B) {
			script := strings.Repeat(four, lines/4)
			b.ReportAllocs()
			for b.Loop() {
				a := newApp(strings.NewReader(script), io.Discard, os.Stderr)
				if a.main(b.Context(), []string{"--reader", "virtual", "run", "-"}) != exitDone {
					b.FailNow()
				}
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*lines), "µs/line")
		})
	}
}
