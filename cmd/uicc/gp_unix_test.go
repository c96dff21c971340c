//go:build unix

package main

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/uicc/uicc/virtual"
)

func TestGlobalPlatformAsksOnATerminal(t *testing.T) {
	file := savedImage(t, virtual.New(virtual.Options{}).Image())
	for _, answer := range []string{"\r", "y\r"} {
		cmd := exec.Command("uicc", "--reader", "virtual:"+file, "--save", "gp", "delete", "A00000015141434C")
		c := startConsole(t, cmd)
		c.press("", "GlobalPlatform keys")
		c.press(virtual.TestGPKey+"\r", "application A00000015141434C00", "[y/N]")
		c.press(answer)
		err := cmd.Wait()
		out, _ := exec.Command("uicc", "--reader", "virtual:"+file, "aram", "list").CombinedOutput()
		if kept := strings.Contains(string(out), "no rules"); kept == (answer == "y\r") || kept == (err == nil) {
			t.Errorf("after %q: %v, and then %s", answer, err, out)
		}
	}
}
