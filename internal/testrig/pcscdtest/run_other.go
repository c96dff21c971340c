//go:build !linux

package pcscdtest

import (
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// Run skips the test: only Linux has the namespaces.
func Run(t *testing.T, _ func(t *testing.T, d *Daemon)) {
	t.Helper()
	testkit.Missing(t, "tools", "a private pcscd needs Linux")
}

// Bench skips the benchmark.
func Bench(b *testing.B, _ func(b *testing.B, d *Daemon)) {
	b.Helper()
	testkit.Missing(b, "tools", "a private pcscd needs Linux")
}
