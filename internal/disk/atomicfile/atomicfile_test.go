package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func holds(t *testing.T, name, want string) {
	t.Helper()
	if got, err := os.ReadFile(name); err != nil || string(got) != want {
		t.Errorf("%s holds %q, %v; want %q", name, got, err, want)
	}
}

func TestReplacesWithPrivateMode(t *testing.T) {
	name := filepath.Join(t.TempDir(), "card.json")
	if err := os.WriteFile(name, []byte("old and longer"), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := Write(name, []byte("new")); err != nil {
		t.Fatal(err)
	}
	holds(t, name, "new")
	if info, _ := os.Stat(name); runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("mode %v", info.Mode())
	}
}

func TestFailureKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "card.json")
	if err := Write(name, []byte("old")); err != nil {
		t.Fatal(err)
	}
	err := WriteFunc(name, func(w io.Writer) error {
		io.WriteString(w, "half")
		holds(t, name, "old")
		return io.ErrUnexpectedEOF
	})
	if !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
	holds(t, name, "old")
	if left, _ := os.ReadDir(dir); len(left) != 1 {
		t.Errorf("left behind: %v", left)
	}
}

func TestErrorsNameTheFile(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "absent", "card.json")
	if err := Write(name, nil); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), name) {
		t.Errorf("got %v", err)
	}
	if err := Write(dir, nil); err == nil {
		t.Error("a directory was replaced")
	}
}

func TestFollowsLinks(t *testing.T) {
	if runtime.GOOS == "windows" {
		return // links need a privilege
	}
	dir := t.TempDir()
	link, loop := filepath.Join(dir, "link"), filepath.Join(dir, "loop")
	if err := errors.Join(os.Symlink("real", link), os.Symlink("loop", loop)); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"created", "replaced"} {
		if err := Write(link, []byte(text)); err != nil {
			t.Fatal(err)
		}
		holds(t, filepath.Join(dir, "real"), text)
	}
	if err := Write(loop, nil); err == nil {
		t.Error("a loop of links was accepted")
	}
}
