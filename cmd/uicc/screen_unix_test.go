//go:build unix

package main

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/creack/pty"
	"github.com/mattn/go-runewidth"

	"github.com/uicc/uicc/internal/testrig/captest"
	"github.com/uicc/uicc/virtual"
)

var colourCode = regexp.MustCompile("\x1b\\[[0-9]+m")

// onTerminal starts uicc on the virtual card, with its keys, in a terminal of some width.
func onTerminal(t *testing.T, columns uint16, line string, env ...string) *console {
	cmd := exec.Command("uicc", strings.Fields(line)...)
	cmd.Env = append([]string{"TERM=xterm", "UICC_READER=virtual", "UICC_ADM=" + virtual.TestADM1, "UICC_GP_KEYS=" + virtual.TestGPKey}, env...)
	c := startConsoleOf(t, cmd, columns)
	t.Cleanup(func() { cmd.Process.Kill(); cmd.Wait() })
	return c
}

// all waits for the program's end, and returns all that it has sent.
func (c *console) all() string {
	for chunk := range c.chunks {
		c.screen = append(c.screen, chunk...)
	}
	return string(c.screen)
}

// visible returns what is left to see of some output, in which a carriage return lets text be overwritten.
func visible(output string) string {
	var lines []string
	for line := range strings.SplitSeq(colourCode.ReplaceAllString(output, ""), "\n") {
		var cells []rune
		for pass := range strings.SplitSeq(line, "\r") {
			text := []rune(pass)
			cells = append(text, cells[min(len(text), len(cells)):]...)
		}
		lines = append(lines, strings.TrimRight(string(cells), " "))
	}
	return strings.Join(lines, "\n")
}

func enterScreenDirectory(t *testing.T, rows string) {
	t.Chdir(t.TempDir())
	t.Setenv("UICC_ADM", virtual.TestADM1)
	if err := os.WriteFile("one.cap", captest.Sample().Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{
		"generate --plmn 001-01 --count " + rows + " cards.csv", "-r virtual dump card.json",
		"-r virtual:card.json --save write EF.FPLMN [001-01]",
	} {
		if status, _, stderr := runUICC(t.Context(), nil, strings.Fields(line)...); status != exitDone {
			t.Fatal(stderr)
		}
	}
}

func TestColours(t *testing.T) {
	enterScreenDirectory(t, "2")
	const challenge = "auth --rand 23553CBE9637A89D218AE64DAE47BF35"
	for line, want := range map[string]string{
		"conform 6.8.1.6-1": "\x1b[32mPASS\x1b[0m",
		challenge:           "\x1b[32mOutcome  success\x1b[0m",
		challenge + " --autn " + strings.Repeat("0", 32): "\x1b[31mOutcome  MAC failure\x1b[0m",
		"batch lte cards.csv":                            "\x1b[32m2 of 2 rows done.\x1b[0m",
		"-r virtual:card.json check":                     "\x1b[31merror\x1b[0m: The home network",
		"diff card.json":                                 "EF.FPLMN: \x1b[31m[\"001-01\"]\x1b[0m -> \x1b[32m[]\x1b[0m",
		"apply --dry-run card.json":                      "EF.FPLMN: \x1b[31m[]\x1b[0m -> \x1b[32m[\"001-01\"]\x1b[0m",
		"write EF.SPN Other":                             "name: \x1b[31m\"Test Network\"\x1b[0m -> \x1b[32m\"Other\"\x1b[0m",
	} {
		if got := onTerminal(t, 80, line).all(); !strings.Contains(got, want) {
			t.Errorf("%s: no %q in %q", line, want, got)
		}
	}
	if got := onTerminal(t, 80, "conform 6.8.1.6-1", "NO_COLOR=1").all(); strings.Contains(got, "\x1b") || !strings.Contains(got, "\rTesting") {
		t.Errorf("with NO_COLOR: %q", got)
	}
	if got := onTerminal(t, 80, "conform 6.8.1.6-1", "TERM=dumb").all(); strings.Contains(got, "\x1b") || !strings.HasPrefix(got, "[1/1] 31.122/6.8.1.6-1 ... pass\r\n") {
		t.Errorf("on a dumb terminal: %q", got)
	}
}

func TestOnlyTheProgramStartsAndEndsAColour(t *testing.T) {
	t.Setenv("TERM", "xterm")
	t.Setenv("NO_COLOR", "")
	master, tty, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer master.Close()
	defer tty.Close()
	a := newApp(nil, tty, tty)
	line := a.startProgress(t.Context(), "Reading")
	defer line.end()
	line.show(1, 2, "\x1b[35m\n")
	a.printLine(span{"a\x1b[0m\u009b35m", red})
	var got []byte
	for chunk := make([]byte, 1024); !strings.Contains(string(got), "\r\n"); {
		n, err := master.Read(chunk)
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, chunk[:n]...)
	}
	if text := string(got); strings.Count(text, "\x1b") != 2 || !strings.Contains(text, "\x1b[31m"+`a\x1b[0m\u009b35m`+"\x1b[0m") {
		t.Errorf("%q", got)
	}
}

func TestProgressLineFitsAndLeavesNothing(t *testing.T) {
	enterScreenDirectory(t, "3")
	for _, tt := range []struct{ line, verb, first string }{
		{"dump out.json", "Reading", "Found "},
		{"conform 6.8.1.6", "Testing", "PASS  31.122/6.8.1.6-1 "},
		{"batch lte cards.csv", "Rehearsing", "3 of 3 rows done."},
		{"-r virtual:card.json --save batch lte cards.csv", "Provisioning", "Starting the journal"},
		{"gp install one.cap", "Loading", ""},
	} {
		for _, columns := range []int{30, 60} {
			got := onTerminal(t, uint16(columns), tt.line).all()
			drawn := regexp.MustCompile("\r("+tt.verb+" [^\r]*)").FindAllStringSubmatch(got, -1)
			for _, match := range drawn {
				if runewidth.StringWidth(match[1]) >= columns {
					t.Fatalf("%s: %q does not fit %d columns", tt.line, match[1], columns)
				}
			}
			left := visible(got)
			if len(drawn) == 0 || columns == 30 && !strings.HasPrefix(left, tt.first) || strings.Contains(left, tt.verb+" ") {
				t.Errorf("%s drew %d lines, and left:\n%s", tt.line, len(drawn), left)
			}
			if tt.verb == "Provisioning" && !strings.Contains(left, "row 2: ICCID") {
				t.Errorf("a card that is no rehearsal's has no line:\n%s", left)
			}
		}
	}
}

func TestProgressLineMakesWayForATrace(t *testing.T) {
	const line = "--trace dump " + os.DevNull
	_, _, piped := runUICC(t.Context(), nil, strings.Fields("-r virtual "+line)...)
	want := visible(regexp.MustCompile("(?m)^Reading .*\n").ReplaceAllString(piped, ""))
	if got := onTerminal(t, 200, line).all(); visible(got) != want || !strings.Contains(got, "\rReading [") {
		t.Errorf("the screen has:\n%.2000s", visible(got))
	}
}

func TestProgressLineMakesWayForAPromptAndAnError(t *testing.T) {
	c := onTerminal(t, 120, "dump --with-adm", "UICC_ADM=", "UICC_PIN2="+virtual.TestPIN2)
	c.press("", "Reading [", "ADM1: ")
	if got := visible(string(c.screen)); got != "ADM1:" {
		t.Errorf("at the prompt: %q", got)
	}
	c.press("00000000\r")
	if got := visible(c.all()); !regexp.MustCompile(`^ADM1:\nuicc: [^#]*\n$`).MatchString(got) {
		t.Errorf("after the error: %q", got)
	}
}

func TestProgressLineIsGoneAfterCtrlC(t *testing.T) {
	enterScreenDirectory(t, "5000")
	c := onTerminal(t, 120, "batch lte cards.csv")
	c.press("", "row 2: ")
	c.press("\x03")
	if got := visible(c.all()); strings.Contains(got, "Rehearsing") || !strings.HasSuffix(got, "interrupted\n") {
		t.Errorf("the screen has:\n%s", got)
	}
}

func TestLongDifferencesWrap(t *testing.T) {
	const line = "write --dry-run ADF.USIM/EF.PLMNwAcT []"
	const old = `[{"plmn":"001-01","technologies":["utran","eutran","ngran","gsm","ec_gsm_iot"]}]`
	want := "EF.PLMNwAcT:\n    " + strings.Replace(old, `"ngran"`, "\n    "+`"ngran"`, 1) + "\n -> []\n"
	if got := visible(onTerminal(t, 60, line).all()); !strings.HasSuffix(got, want) {
		t.Errorf("in 60 columns:\n%s", got)
	}
	want = "EF.PLMNwAcT: " + old + " -> []\n"
	if got := visible(onTerminal(t, 120, line).all()); !strings.HasSuffix(got, want) {
		t.Errorf("in 120 columns:\n%s", got)
	}
	if _, piped, _ := runUICC(t.Context(), nil, strings.Fields("-r virtual "+line)...); !strings.HasSuffix(piped, want) {
		t.Errorf("in a pipe:\n%s", piped)
	}
}

func TestWrapFitsAndDropsNothing(t *testing.T) {
	for _, text := range []string{"", strings.Repeat("A0", 500), strings.Repeat("家", 70), strings.Repeat("e\u0301, a  b", 30)} {
		for columns := 8; columns < 70; columns++ {
			pieces := wrap(text, columns)
			for _, piece := range pieces {
				if runewidth.StringWidth(piece) > columns || strings.HasPrefix(piece, "0") {
					t.Fatalf("%q in %d columns", piece, columns)
				}
			}
			if strings.Join(pieces, "") != text {
				t.Fatalf("%q", pieces)
			}
		}
	}
}
