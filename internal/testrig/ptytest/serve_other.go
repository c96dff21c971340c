//go:build !linux

package ptytest

import (
	"io"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// Serve skips the test, which needs Linux.
func Serve(t testing.TB, _ func(io.ReadWriter) error) (port string, unplug func()) {
	testkit.Missing(t, "tools", "the pseudo-terminal tests need Linux")
	return "", nil
}

// ServeRaw skips the test too.
func ServeRaw(t testing.TB, device func(io.ReadWriter) error) (port string, unplug func()) {
	return Serve(t, device)
}
