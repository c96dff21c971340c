package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/internal/testrig/pcscdtest"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// A builtProgram is the path of uicc, built without cgo.
type builtProgram string

// buildWithoutCgo builds the program once, for the test and for its second run
// in the namespaces.
func buildWithoutCgo(t *testing.T) builtProgram {
	const env = "UICC_TEST_PROGRAM"
	if os.Getenv(env) == "" {
		path := filepath.Join(t.TempDir(), "uicc")
		build := exec.Command(testkit.Tool(t, "go"), "build", "-o", path, "./cmd/uicc")
		build.Dir, build.Env = testkit.Root(t), append(os.Environ(), "CGO_ENABLED=0", "GOFLAGS=")
		if out, err := build.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		t.Setenv(env, path)
	}
	return builtProgram(os.Getenv(env))
}

func (p builtProgram) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, string(p), args...)
	cmd.Env = []string{"UICC_PIN=1234"}
	return cmd
}

// serve runs `uicc serve` until stop is called, trying until a reader listens.
func (p builtProgram) serve(t *testing.T, spec, addr string) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		for p.command(ctx, "--reader", spec, "serve", "--vpcd", addr).Run() != nil && ctx.Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
	}()
	return func() {
		cancel()
		<-done
	}
}

func outputOf(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", cmd.Args, err, out, &stderr)
	}
	return string(out)
}

func TestThroughPCSCD(t *testing.T) {
	testkit.Tool(t, "scriptor")
	testkit.Tool(t, "opensc-tool")
	uicc := buildWithoutCgo(t)
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
		defer cancel()
		// compare checks that each link gives what the card gives directly.
		compare := func(t *testing.T, spec string) (iccid string) {
			stop := uicc.serve(t, spec, d.Addr(0))
			defer d.WaitEmpty(t, 0)
			defer stop()
			d.WaitCard(t, 0)
			for _, args := range [][]string{{"info"}, {"read", "EF.IMSI"}, {"read", "EF.DIR"}, {"read", "ADF.USIM/EF.UST"}} {
				run := func(spec string) string {
					return outputOf(t, uicc.command(ctx, append([]string{"--json", "--reader", spec}, args...)...))
				}
				want := run(spec)
				if got := run("pcsc"); got != want {
					t.Errorf("%v over pcsc:\n%swant\n%s", args, got, want)
				}
				const addr = "127.0.0.1:36000" // the namespace is ours
				stop := uicc.serve(t, spec, addr)
				if got := run("vpcd:" + addr); got != want {
					t.Errorf("%v over vpcd:\n%swant\n%s", args, got, want)
				}
				stop()
				if args[0] == "info" {
					var info struct{ ICCID, IMSI string }
					if err := json.Unmarshal([]byte(want), &info); err != nil || info.ICCID == "" || info.IMSI == "" {
						t.Fatalf("info gave %s", want)
					}
					iccid = info.ICCID
				}
			}
			checkOtherPrograms(ctx, t, d.Reader(0), iccid)
			return iccid
		}
		if iccid := compare(t, "virtual"); iccid != "8900101012345678904" {
			t.Errorf("the built-in card's ICCID is %s", iccid)
		}
		for _, name := range testkit.UICCs() {
			t.Run(name, func(t *testing.T) { compare(t, "virtual:"+testkit.CardImage(t, name)) })
		}
	})
}

// checkOtherPrograms has two other PC/SC programs read EF.ICCID.
func checkOtherPrograms(ctx context.Context, t *testing.T, reader, iccid string) {
	var want string
	for digits := (iccid + "FF")[:20]; digits != ""; digits = digits[2:] {
		want += fmt.Sprintf("%c%c ", digits[1], digits[0])
	}
	scriptor := exec.CommandContext(ctx, "scriptor", "-r", reader)
	scriptor.Stdin = strings.NewReader("reset\n00 A4 00 0C 02 2F E2\n00 B0 00 00 0A\n")
	// The default driver keeps opensc-tool from probing for every card it knows.
	opensc := exec.CommandContext(ctx, "opensc-tool", "-r", "0", "-c", "default", "-s", "00A40004022FE200", "-s", "00B000000A")
	for _, cmd := range []*exec.Cmd{scriptor, opensc} {
		if out := outputOf(t, cmd); !strings.Contains(out, want) {
			t.Errorf("%s did not read %s:\n%s", cmd.Args[0], want, out)
		}
	}
}
