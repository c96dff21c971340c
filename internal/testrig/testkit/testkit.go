// Package testkit gives tests their outside material: bytes from physical
// cards, and independent programs. A test skips where its material is absent,
// unless UICC_TEST_REQUIRE names that kind ("data", "tools"): then it fails.
package testkit

import (
	"encoding/hex"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Hex decodes hexadecimal digits, ignoring white space.
func Hex(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic("testkit.Hex: " + err.Error())
	}
	return b
}

// start is where the test binary began, before any test changed directory.
var start, _ = os.Getwd()

// Root returns the directory of the module.
func Root(t testing.TB) string {
	t.Helper()
	for dir := start; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatalf("no go.mod above %s", start)
	return ""
}

// Data returns the path of a file in the corpus of bytes from physical cards,
// which is not ours to distribute. UICC_TEST_DATA says where the corpus is.
func Data(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("UICC_TEST_DATA")
	if dir == "" {
		dir = filepath.Join(Root(t), "..", "shared", "data")
	}
	path := filepath.Join(dir, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(t, "data", "the corpus of real card data has no "+name)
	}
	return path
}

// Table returns the rows of a tab-separated corpus file, keyed by column name.
func Table(t testing.TB, name string) []map[string]string {
	t.Helper()
	text, err := os.ReadFile(Data(t, name))
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimRight(string(text), "\n"), "\n")
	header := strings.Split(lines[0], "\t")
	var rows []map[string]string
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, cell := range strings.SplitN(line, "\t", len(header)) {
			row[header[i]] = cell
		}
		rows = append(rows, row)
	}
	return rows
}

// Tool returns the path of an independent program, such as tshark.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "tools", name+" is not installed")
	}
	return path
}

// Missing ends a test that lacks material of a kind, "data" or "tools".
func Missing(t testing.TB, kind, why string) {
	t.Helper()
	if strings.Contains(os.Getenv("UICC_TEST_REQUIRE"), kind) {
		t.Fatal(why)
	}
	t.Skip(why)
}
