//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/virtual"
)

func TestDeleteAsksOnATerminal(t *testing.T) {
	file := savedImage(t, virtual.New(virtual.Options{}).Image())
	for _, keys := range []string{"\r", "no\r", "\x03", "y\r"} {
		cmd := exec.Command("uicc", "--reader", "virtual:"+file, "--save", "esim", "delete", "Travel")
		c := startConsole(t, cmd)
		c.press("", `8900101098765432104 ("Travel")`, "cannot be undone", "[y/N]")
		c.press(keys)
		err := cmd.Wait()
		if kept := strings.Contains(runOnImage(t, file, "esim", "list"), "Travel"); kept == (keys == "y\r") || kept == (err == nil) {
			t.Errorf("after %q: kept %v, %v", keys, kept, err)
		}
	}
}

// The modem leaves the USB in the middle of a switch, and comes back under the same name.
func TestSwitchOutlivesThePort(t *testing.T) {
	card, name := virtual.New(virtual.Options{}), filepath.Join(t.TempDir(), "modem")
	second, _ := ptytest.Serve(t, modemtest.New(card, modemtest.Quirks{CSIM: true}).Serve)
	switched := make(chan struct{})
	first, unplug := ptytest.Serve(t, modemtest.New(card, modemtest.Quirks{CSIM: true, Intercept: func(line string, run func() string) (string, bool) {
		if !strings.Contains(line, "BF31") {
			return "", false
		}
		run()
		close(switched) // which a second request would make panic
		return "", true
	}}).Serve)
	if err := os.Symlink(first, name); err != nil {
		t.Fatal(err)
	}
	go func() {
		<-switched
		_, _, _ = card.Close(), os.Remove(name), os.Symlink(second, name)
		unplug()
	}()
	if got := jsonOverLink(t, "modem:"+name, "esim", "enable", "Travel"); got["changed"] != true || got["needs_power_cycle"] != false {
		t.Errorf("%v", got)
	}
}

func TestSecondSwitchStillWarnsOfTheModem(t *testing.T) {
	port, _ := ptytest.Serve(t, modemtest.New(virtual.New(virtual.Options{}), modemtest.Quirks{CSIM: true}).Serve)
	for _, want := range []string{"is enabled.", "is enabled already."} {
		out, err := exec.Command("uicc", "--reader", "modem:"+port, "esim", "enable", "Travel", "--refresh", "off").CombinedOutput()
		if err != nil || !strings.Contains(string(out), want) || !strings.Contains(string(out), "needs a power cycle") {
			t.Errorf("%v: %s", err, out)
		}
	}
}

func TestInfoWithNoProfileThroughAModem(t *testing.T) {
	for _, quirks := range []modemtest.Quirks{{CSIM: true}, {CGLA: true}} {
		port, _ := ptytest.Serve(t, modemtest.New(virtual.New(virtual.Options{}), quirks).Serve)
		if got := jsonOverLink(t, "modem:"+port, "esim", "disable", "Test", "--refresh", "off"); got["needs_power_cycle"] != true {
			t.Errorf("%v", got)
		}
		if got := jsonOverLink(t, "modem:"+port, "info"); got["eid"] != "89001012012341234012345678901224" {
			t.Errorf("%v", got)
		}
	}
}
