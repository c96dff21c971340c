//go:build !linux

package nstest

import (
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// Run skips the test: only Linux has the namespaces.
func Run(t *testing.T, _ func(t *testing.T)) {
	t.Helper()
	testkit.Missing(t, "tools", "private namespaces need Linux")
}

// Bench skips the benchmark.
func Bench(b *testing.B, _ func(b *testing.B)) {
	b.Helper()
	testkit.Missing(b, "tools", "private namespaces need Linux")
}
