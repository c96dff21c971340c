package atomicfile

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// Same reports whether two names lead to one file, through links of either kind.
// If neither exists, it reports whether writing one would create the other.
func Same(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil || errB == nil {
		return errA == nil && errB == nil && os.SameFile(infoA, infoB)
	}
	a, errA = follow(a)
	b, errB = follow(b)
	if errA != nil || errB != nil {
		return false
	}
	dirA, baseA := split(a)
	dirB, baseB := split(b)
	ignoresCase := runtime.GOOS == "windows" || runtime.GOOS == "darwin"
	if baseA != baseB && !(ignoresCase && strings.EqualFold(baseA, baseB)) {
		return false
	}
	return dirA == dirB || dirA != a && dirB != b && Same(dirA, dirB)
}

// split is filepath.Split for a name that may end in a separator. It does not clean
// the directory, in which only the system can resolve "..".
func split(name string) (dir, base string) {
	dir, base = filepath.Split(strings.TrimRightFunc(name, func(r rune) bool { return r == '/' || r == filepath.Separator }))
	if dir == "" {
		dir = "."
	}
	return dir, base
}

// Fingerprint returns a text that is equal for the names that Same takes for one
// file, and seldom for others. It finds the few among many that need comparing.
func Fingerprint(name string) string {
	if info, err := os.Stat(name); err == nil {
		return fmt.Sprint(info.Size(), info.ModTime().UnixNano())
	}
	target, _ := follow(name)
	_, base := split(target)
	return strings.ToLower(base)
}
