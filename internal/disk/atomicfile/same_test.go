//go:build unix

package atomicfile

import (
	"errors"
	"os"
	"testing"
)

func TestSame(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := errors.Join(
		os.MkdirAll("dir/sub", 0o700), Write("old", nil), Write("other", nil), os.Link("old", "hard"), os.Symlink("old", "soft"),
		os.Symlink("dir/sub", "short"), os.Symlink("new", "dangling"), os.Symlink("loop", "loop"),
	); err != nil {
		t.Fatal(err)
	}
	for pair, want := range map[[2]string]bool{
		{"old", "hard"}: true, {"soft", "./hard"}: true, {"old", "other"}: false, {"old", "new"}: false,
		{"new", "./new"}: true, {"dangling", "dir/../new"}: true, {"new", "dir/new"}: false, {"loop", "new"}: false,
		{"short/../new", "dir/new"}: true, {"short/../new", "new"}: false, {"absent/new", "./absent/new"}: true,
	} {
		if a, b := pair[0], pair[1]; Same(a, b) != want || Same(b, a) != want || want && Fingerprint(a) != Fingerprint(b) {
			t.Errorf("%s and %s: want %v", a, b, want)
		}
	}
}
