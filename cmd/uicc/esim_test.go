package main

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/virtual"
)

// runOnImage runs a command line that must succeed, and returns all that it printed.
func runOnImage(t *testing.T, file string, args ...string) string {
	t.Helper()
	var out bytes.Buffer
	args = append([]string{"--reader", "virtual:" + file, "--save"}, args...)
	if status := newApp(strings.NewReader(""), &out, &out).main(t.Context(), args); status != 0 {
		t.Fatalf("%q: exit status %d: %s", args, status, &out)
	}
	return out.String()
}

func savedImage(t *testing.T, img *cardimage.Image) string {
	file := filepath.Join(t.TempDir(), "card.json")
	if err := img.WriteFile(file); err != nil {
		t.Fatal(err)
	}
	return file
}

func TestNicknamesStayText(t *testing.T) {
	file := savedImage(t, virtual.New(virtual.Options{}).Image())
	for _, args := range [][]string{
		{"rename", "Travel", "a\x1b[2J\r\n8900\u202e\u009b"}, {"list"}, {"list", "--json"},
		{"enable", "Travel"}, {"disable", "Travel"}, {"delete", "Travel", "--force"},
	} {
		out := runOnImage(t, file, append([]string{"esim"}, args...)...)
		if strings.ContainsAny(out, "\x1b\r\u202e\u009b") || strings.Contains(out, "\n8900\\") || !strings.Contains(out, "[2J") {
			t.Errorf("%s: %q", args[0], out)
		}
	}
}

func TestInfoAsksNoOtherCardForAnEID(t *testing.T) {
	blank := virtual.New(virtual.Options{}).Image()
	blank.SecureChannel, blank.Keys = nil, nil
	blank.Files = slices.DeleteFunc(blank.Files, func(f cardimage.File) bool { return f.Path != apdu.MF() && f.Path != apdu.MF(0x2FE2) })
	for name, img := range map[string]*cardimage.Image{
		"built-in": virtual.New(virtual.Options{}).Image(), "locked": virtual.New(virtual.Options{EnablePIN1: true}).Image(), "blank": blank,
	} {
		if out := runOnImage(t, savedImage(t, img), "--trace", "info"); strings.Contains(out, "MANAGE CHANNEL") || !strings.Contains(out, "SELECT") {
			t.Errorf("%s:\n%s", name, out)
		}
	}
}
