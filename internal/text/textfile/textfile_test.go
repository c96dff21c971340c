package textfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestRead(t *testing.T) {
	for _, c := range []struct {
		name, raw, encoding string
		want                Text
	}{
		{"empty", "", "", Text{}},
		{"UTF-8", "é\nb", "", Text{Content: "é\nb"}},
		{"UTF-8 despite the option", "é\n", "cp1251", Text{Content: "é\n"}},
		{"marks", "\xEF\xBB\xBFa\n\xEF\xBB\xBFb\n\x1A", "", Text{Content: "a\nb\n"}},
		{"line ends", "a\r\nb\rc\r\r\nd\r\re", "", Text{Content: "a\nb\nc\nd\n\ne"}},
		{"UTF-16LE", "\xFF\xFEa\x00\xE9\x00\r\x00\n\x00", "", Text{Content: "aé\n"}},
		{"UTF-16BE", "\xFE\xFF\x00a\x5B\xB6", "", Text{Content: "a家"}},
		{"UTF-16LE unmarked", "a\x00b\x00", "", Text{Content: "ab"}},
		{"UTF-16BE unmarked", "\x00a\x00b", "", Text{Content: "ab"}},
		{"UTF-32LE", "\xFF\xFE\x00\x00a\x00\x00\x00", "", Text{Content: "a"}},
		{"Windows-1252", "caf\xE9 \x80", "", Text{Content: "café €", Assumed: true}},
		{"Windows-1251", "\xCC\xD2\xD1", "Windows-1251", Text{Content: "МТС"}},
		{"GBK", "\xBC\xD2", "cp936", Text{Content: "家"}},
		{"DOS", "caf\x82", "cp850", Text{Content: "café"}},
		{"Latin-1", "caf\xE9", "latin1", Text{Content: "café"}},
	} {
		if got, err := Read(strings.NewReader(c.raw), Options{Encoding: c.encoding}); err != nil || got != c.want {
			t.Errorf("%s: got %+v, %v; want %+v", c.name, got, err, c.want)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	for _, c := range []struct {
		raw  string
		opts Options
		want string
	}{
		{"PK\x03\x04...", Options{}, "workbook"},
		{"one\ntwo\x00 three", Options{}, "line 2: a zero byte"},
		{"é\ncaf\xE9\n", Options{}, "line 2: not UTF-8"},
		{"\xFF\xFEa\x00\n\x00b", Options{}, "line 2: not valid UTF-16"},
		{"a\x81", Options{}, "line 1: not valid Windows 1252"},
		{"a\n\xD1\xE2\xFF\xE7\xFC", Options{}, "line 2: neither Unicode nor Windows-1252"},
		{"12345", Options{Limit: 4}, "limit of 4 bytes"},
		{"a", Options{Encoding: "klingon"}, "unknown code page"},
	} {
		if _, err := Read(strings.NewReader(c.raw), c.opts); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.raw, err, c.want)
		}
	}
}

func TestReadFile(t *testing.T) {
	name := filepath.Join(t.TempDir(), "script")
	if _, err := ReadFile(name, Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
	if err := os.WriteFile(name, []byte("ls\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if text, err := ReadFile(name, Options{Limit: 4}); err != nil || text.Content != "ls\n" {
		t.Errorf("got %+v, %v", text, err)
	}
	if _, err := ReadFile(name, Options{Limit: 3}); err == nil || !strings.HasPrefix(err.Error(), name+": larger") {
		t.Errorf("large file: %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{"a\r\n", "\xFF\xFEa\x00", "\x00\x00\xFE\xFF\x00\x00\x00a", "caf\xE9", "\xEF\xBB\xBFa"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		text, err := Read(strings.NewReader(raw), Options{})
		if err == nil && (!utf8.ValidString(text.Content) || strings.ContainsAny(text.Content, "\r\x00\uFEFF")) {
			t.Errorf("%q became %q", raw, text.Content)
		}
	})
}
