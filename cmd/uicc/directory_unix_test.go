//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/uicc/uicc/virtual"
)

func TestPromptShowsTheDirectory(t *testing.T) {
	cmd := exec.Command("uicc", "--reader", "virtual", "shell")
	cmd.Env = []string{"TERM=xterm", "UICC_HISTORY=" + filepath.Join(t.TempDir(), "history")}
	c := startConsole(t, cmd)
	c.press("", "[MF] uicc> ")
	c.press("cd telec\t\r", "[MF/DF.TELECOM] uicc> ")
	c.press("cd A0000000871004FF01\r", "error: ", "[MF/DF.TELECOM] uicc> ")
	c.press("read --json EF.AD\r", "A0000000871002", "uicc> ")
	c.press("apdu 00A4000C02DEAD\r", "6A82  file not found", "uicc> ")
	c.press("..\r", "[MF] uicc> ")
	c.press("exit\r")
	if err := cmd.Wait(); err != nil {
		t.Fatal(err)
	}
}

func TestHistoryDoesNotReplaceTheCard(t *testing.T) {
	image := filepath.Join(t.TempDir(), "card.json")
	if err := virtual.New(virtual.Options{}).Image().WriteFile(image); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("uicc", "--reader", "virtual:"+image, "shell")
	cmd.Env, cmd.Dir = []string{"TERM=xterm", "UICC_HISTORY=" + image}, os.TempDir()
	startConsole(t, cmd).press("", "UICC_HISTORY would replace the card of --reader")
	if cmd.Wait(); cmd.ProcessState.ExitCode() != exitUsage {
		t.Error(cmd.ProcessState)
	}
}
