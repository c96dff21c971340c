package nstest

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// outerEnv tells the inner process which namespaces it must not be in.
const outerEnv = "UICC_TEST_OUTER_NAMESPACES"

// Run runs body in namespaces of its own, or skips the test where privileges are
// missing.
//
// It starts the test binary again, for this test alone, and body runs there. So
// whatever the test does before it calls Run happens twice, and a test calls Run
// once. Programs that body starts are in the same namespaces, and end with it.
func Run(t *testing.T, body func(t *testing.T)) {
	t.Helper()
	if inside(t) {
		body(t)
		return
	}
	timeout := 10 * time.Minute
	if deadline, ok := t.Deadline(); ok {
		timeout = time.Until(deadline) * 9 / 10
	}
	report := runInside(t, "-test.run="+pattern(t), "-test.timeout="+timeout.String())
	if !strings.Contains(report, "--- PASS: "+t.Name()+" (") {
		t.Fatalf("the test did not run in the namespaces:\n%s", report)
	}
	t.Log("\n" + report)
}

// Bench is [Run] for a benchmark, whose body must use b.Loop. The figures are
// those of the inner run, but the count of iterations is not.
func Bench(b *testing.B, body func(b *testing.B)) {
	b.Helper()
	if inside(b) {
		body(b)
		return
	}
	report := runInside(b, "-test.run=^$", "-test.bench="+pattern(b), "-test.benchtime="+flag.Lookup("test.benchtime").Value.String())
	result := regexp.MustCompile(`(?m)^\| Benchmark\S*\s+\d+\s+(.* ns/op.*)`).FindStringSubmatch(report)
	if result == nil {
		b.Fatalf("the benchmark did not run in the namespaces:\n%s", report)
	}
	for fields := strings.Fields(result[1]); len(fields) >= 2; fields = fields[2:] {
		if value, err := strconv.ParseFloat(fields[0], 64); err == nil {
			b.ReportMetric(value, fields[1])
		}
	}
}

// inside reports whether this is the inner process, and makes that ready.
func inside(t testing.TB) bool {
	t.Helper()
	outer, ok := os.LookupEnv(outerEnv)
	if !ok {
		return false
	}
	if os.Getpid() != 1 || slices.ContainsFunc(namespaces(t), func(ns string) bool { return strings.Contains(outer, ns) }) {
		t.Fatalf("%s is set, but this process has no namespaces of its own", outerEnv)
	}
	if err := isolate(); err != nil {
		testkit.Missing(t, "tools", "cannot prepare the namespaces: "+err.Error())
	}
	return true
}

// pattern matches the calling test alone.
func pattern(t testing.TB) string {
	levels := strings.Split(t.Name(), "/")
	for i, level := range levels {
		levels[i] = "^" + regexp.QuoteMeta(level) + "$"
	}
	return strings.Join(levels, "/")
}

func namespaces(t testing.TB) (ids []string) {
	for _, kind := range []string{"net", "mnt"} {
		id, err := os.Readlink("/proc/self/ns/" + kind)
		if err != nil {
			testkit.Missing(t, "tools", "no namespaces: "+err.Error())
		}
		ids = append(ids, id)
	}
	return ids
}

// runInside runs the test binary in new namespaces and returns its output, or
// takes over its failure or skip.
func runInside(t testing.TB, args ...string) string {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	var output bytes.Buffer
	cmd := exec.Command(self, append(args, "-test.v")...)
	cmd.Stdout, cmd.Stderr = &output, &output
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "PCSCLITE_") })
	cmd.Env = append(cmd.Env, outerEnv+"="+strings.Join(namespaces(t), " "))
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS | syscall.CLONE_NEWPID,
		Pdeathsig:  syscall.SIGKILL,
	}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	runtime.LockOSThread() // Pdeathsig follows the thread, not the process
	defer runtime.UnlockOSThread()
	if err := cmd.Start(); err != nil {
		testkit.Missing(t, "tools", "cannot make namespaces: "+err.Error())
	}
	err = cmd.Wait()
	// Quoted, so that go test does not take the inner results for its own.
	report := "| " + strings.ReplaceAll(strings.TrimSpace(output.String()), "\n", "\n| ")
	switch {
	case err != nil:
		t.Fatalf("in private namespaces: %v\n%s", err, report)
	case regexp.MustCompile(`(?m)--- SKIP: ` + regexp.QuoteMeta(t.Name()) + `( |$)`).MatchString(report):
		t.Skip(report) // the inner testkit has decided that this may skip
	}
	return report
}

// isolate gives the namespaces an empty /run, no USB and a loopback interface.
func isolate() error {
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return fmt.Errorf("make mounts private: %w", err)
	}
	if err := unix.Mount("tmpfs", "/run", "tmpfs", 0, ""); err != nil {
		return fmt.Errorf("mount /run: %w", err)
	}
	if err := unix.Mount("tmpfs", "/dev/bus/usb", "tmpfs", 0, ""); err != nil && !errors.Is(err, unix.ENOENT) {
		return fmt.Errorf("hide USB devices: %w", err)
	}
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(socket)
	request, err := unix.NewIfreq("lo")
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_UP)
	return unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request)
}
