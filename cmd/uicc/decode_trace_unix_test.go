//go:build unix

package main

import (
	"strings"
	"testing"

	"github.com/mattn/go-runewidth"
)

func TestLongStepsWrapOnATerminalOnly(t *testing.T) {
	t.Chdir(t.TempDir())
	runUICC(t.Context(), nil, strings.Fields("-r virtual --record run.txt info")...)
	_, piped, _ := runUICC(t.Context(), nil, "decode", "trace", "run.txt")
	shown := visible(onTerminal(t, 50, "decode trace run.txt").all())
	for line := range strings.SplitSeq(shown, "\n") {
		if runewidth.StringWidth(line) >= 50 {
			t.Errorf("too long: %s", line)
		}
	}
	if strings.Count(shown, "\n") <= strings.Count(piped, "\n") {
		t.Errorf("no line is wrapped, or those in a pipe are too:\n%s", piped)
	}
	if strings.Join(strings.Fields(shown), "") != strings.Join(strings.Fields(piped), "") {
		t.Errorf("the terminal shows other text than a pipe:\n%s", shown)
	}
}
