package pcscdtest

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/uicc/uicc/internal/testrig/nstest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/pcsc"
)

const vpcdConfig = "/etc/reader.conf.d/vpcd"

// Run is [nstest.Run] with a pcscd of the test's own. It skips the test where packages
// are missing.
func Run(t *testing.T, body func(t *testing.T, d *Daemon)) {
	t.Helper()
	checkPackages(t)
	nstest.Run(t, func(t *testing.T) { body(t, start(t)) })
}

// Bench is [nstest.Bench] with a pcscd.
func Bench(b *testing.B, body func(b *testing.B, d *Daemon)) {
	b.Helper()
	checkPackages(b)
	nstest.Bench(b, func(b *testing.B) { body(b, start(b)) })
}

func checkPackages(t testing.TB) {
	t.Helper()
	daemonPath(t)
	if _, err := os.Stat(vpcdConfig); err != nil {
		testkit.Missing(t, "tools", "vsmartcard-vpcd is not installed")
	}
}

func daemonPath(t testing.TB) string {
	const usual = "/usr/sbin/pcscd" // outside an ordinary user's PATH
	if _, err := os.Stat(usual); err == nil {
		return usual
	}
	return testkit.Tool(t, "pcscd")
}

func start(t testing.TB) *Daemon {
	t.Helper()
	if _, err := pcsc.Readers(t.Context()); errors.Is(err, reader.ErrUnsupported) {
		testkit.Missing(t, "tools", err.Error())
	}
	// The installed file gives the driver's path. The ports are ours, and so
	// is the mode: with a host name for a device, vpcd would dial out.
	installed, err := os.ReadFile(vpcdConfig)
	if err != nil {
		t.Fatal(err)
	}
	config := fmt.Sprintf("FRIENDLYNAME \"Virtual PCD\"\nDEVICENAME /dev/null:%#x\n%s\nCHANNELID %#[1]x\n",
		firstPort, regexp.MustCompile(`(?m)^LIBPATH.*`).Find(installed))
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "vpcd"), []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	var log bytes.Buffer
	d := &Daemon{process: exec.Command(daemonPath(t), "--foreground", "--config", dir)}
	d.process.Stdout, d.process.Stderr = &log, &log
	if err := d.process.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		d.Stop()
		if t.Failed() {
			t.Logf("pcscd said:\n%s", &log)
		}
	})
	await(t, "pcscd to start", func(readers []pcsc.Reader) bool { return len(readers) == slots })
	return d
}
