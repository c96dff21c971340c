//go:build unix

package provision

import (
	"os"
	"syscall"
)

// hasHardLinks reports whether a regular file has a second name.
func hasHardLinks(name string) bool {
	info, err := os.Stat(name)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && stat.Nlink > 1
}
