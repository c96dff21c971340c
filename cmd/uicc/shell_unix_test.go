//go:build unix

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
)

// A console is the far end of a terminal on which uicc runs.
type console struct {
	t      *testing.T
	tty    *os.File
	chunks chan []byte
	screen []byte // all output so far
	read   int    // how much of it expect has passed
}

func startConsole(t *testing.T, cmd *exec.Cmd) *console { return startConsoleOf(t, cmd, 200) }

func startConsoleOf(t *testing.T, cmd *exec.Cmd, columns uint16) *console {
	tty, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 40, Cols: columns})
	if err != nil {
		t.Fatal(err)
	}
	c := &console{t: t, tty: tty, chunks: make(chan []byte, 4096)}
	t.Cleanup(func() { cmd.Process.Kill(); tty.Close() })
	go func() {
		defer close(c.chunks)
		for {
			chunk := make([]byte, 4096)
			n, err := tty.Read(chunk)
			if c.chunks <- chunk[:n]; err != nil {
				return
			}
		}
	}()
	return c
}

// press types keys, and waits for each text in turn.
func (c *console) press(keys string, texts ...string) {
	c.t.Helper()
	c.tty.WriteString(keys)
	for _, text := range texts {
		for !bytes.Contains(c.screen[c.read:], []byte(text)) {
			select {
			case chunk, open := <-c.chunks:
				if c.screen = append(c.screen, chunk...); open {
					continue
				}
			case <-time.After(time.Minute):
			}
			c.t.Fatalf("no %q after %q in:\n%q", text, keys, c.screen[c.read:])
		}
		c.read += bytes.Index(c.screen[c.read:], []byte(text)) + len(text)
	}
}

func TestShellOnATerminal(t *testing.T) {
	file := filepath.Join(t.TempDir(), "uicc", "history")
	start := func() (*exec.Cmd, *console) {
		cmd := exec.Command("uicc", "--reader", "virtual", "shell")
		cmd.Env = []string{"TERM=xterm", "UICC_HISTORY=" + file}
		c := startConsole(t, cmd)
		c.press("", "uicc> ")
		return cmd, c
	}
	const prompt = "uicc> "
	cmd, c := start()
	c.press("read", "read") // the editor takes Ctrl-C over only after it has shown its prompt
	c.press("\x03", "^C", prompt)
	c.press("sel\tadf.usim/ims\x7fsi\t\r", "life cycle", prompt)
	c.press("write EF.SPN Other # for 2580\r", "ADM1: ")
	c.press("\x03", "interrupted", prompt)
	c.press("\x1b[A\r", "ADM1: ")
	c.press("88888888\r", "EF.SPN written", prompt)
	c.press("pin change PIN2\r", "PIN2: ")
	c.press("5678\r", "new PIN2: ")
	c.press("4711\r", "again: ")
	c.press("4712\r", "differ", prompt)
	for _, secret := range []string{"88888888", "5678", "4711"} {
		if bytes.Contains(c.screen, []byte(secret)) {
			t.Errorf("%s was echoed", secret)
		}
	}
	c.press("apdu 00 20 00 0A 08 3838383838383838\r", "9000", prompt)
	c.press("write --hex DF.GSM-ACCESS/EF.Kc 0123456789ABCDEF01\r", "written", prompt)
	c.press("pin verify 1234\r", "never an argument", prompt)
	c.press("88888888\r", "unknown command", prompt)
	c.press("apdu 00A4000C023F00\r", "9000", prompt)
	c.press("\x04")
	if err := cmd.Wait(); err != nil {
		t.Fatal(err)
	}

	history, _ := os.ReadFile(file)
	want := []string{"select adf.usim/EF.IMSI", "write EF.SPN Other", "pin change PIN2", "apdu 00A4000C023F00", ""}
	if string(history) != strings.Join(want, "\n") {
		t.Errorf("history:\n%s", history)
	}
	if info, err := os.Stat(file); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("history file: %v, %v", info, err)
	}

	cmd, c = start()
	c.press("\x1b[A\r", "9000", prompt)
	c.press("exit\r")
	if err := cmd.Wait(); err != nil {
		t.Fatal(err)
	}
}
