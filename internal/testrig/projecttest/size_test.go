package projecttest

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// buildForRouter builds a program of testdata, stripped, for linux/mipsle. It
// returns the size, and the linker's account of why it kept each symbol.
func buildForRouter(t *testing.T, program string) (size int64, kept string) {
	binary := filepath.Join(t.TempDir(), program)
	cmd := exec.Command("go", "build", "-ldflags=-s -w -dumpdep", "-o", binary, "./testdata/"+program)
	cmd.Env = append(os.Environ(), "GOOS=linux", "GOARCH=mipsle", "CGO_ENABLED=0")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %.2000s", err, out)
	}
	info, err := os.Stat(binary)
	if err != nil {
		t.Fatal(err)
	}
	return info.Size(), string(out)
}

// In package usim, look files up with package catalogue: ef.ByPath and its kin link every coding.
func TestReadingTheIMSILinksLittle(t *testing.T) {
	const most = 1.35
	raw, _ := buildForRouter(t, "rawcommand")
	size, kept := buildForRouter(t, "readimsi")
	t.Logf("%d bytes, against %d for a raw command", size, raw)
	if ratio := float64(size) / float64(raw); ratio > most {
		t.Errorf("that is %.3f times as much, and the most is %.2f", ratio, most)
	}
	const ef = module + "/usim/ef."
	for symbol, want := range map[string]bool{
		ef + "imsi": true, ef + "smsParameters": false, ef + "buildIndex": false, ef + "apply": false,
		"encoding/json.Marshal": false, "encoding/json.Unmarshal": false, "encoding/json.(*Decoder).Token": false,
	} {
		before, _, linked := strings.Cut(kept, " -> "+symbol+"\n")
		if linked && !want {
			t.Errorf("%s is linked, by %s", symbol, before[strings.LastIndexByte(before, '\n')+1:])
		} else if want && !linked {
			t.Errorf("the linker does not list %s, so this test sees nothing", symbol)
		}
	}
}
