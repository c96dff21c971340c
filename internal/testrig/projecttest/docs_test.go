package projecttest

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// A block is a fenced piece of a page. "<!-- file: NAME -->" before it names it.
type block struct{ file, language, text string }

var fenced = regexp.MustCompile("(?ms)^(?:<!-- file: (\\S+) -->\\s*)?```(\\w*)\n(.*?)^```")

func pages(t *testing.T) map[string]string {
	root := testkit.Root(t)
	names, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	all := map[string]string{}
	for _, name := range append(names, filepath.Join(root, "README.md")) {
		all[name] = read(t, name)
	}
	return all
}

func read(t *testing.T, name string) string {
	text, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func blocks(page string) (all []block) {
	for _, m := range fenced.FindAllStringSubmatch(page, -1) {
		all = append(all, block{m[1], m[2], m[3]})
	}
	return all
}

func squeeze(s string) string { return strings.Join(strings.Fields(s), " ") }

func TestGoSnippetsAreCompiled(t *testing.T) {
	var sources strings.Builder
	filepath.WalkDir(testkit.Root(t), func(name string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(name, ".go") && !strings.Contains(name, "testdata") {
			sources.WriteString(squeeze(read(t, name)))
		}
		return err
	})
	for name, page := range pages(t) {
		for _, b := range blocks(page) {
			if b.language == "go" && !strings.Contains(sources.String(), squeeze(b.text)) {
				t.Errorf("%s: no Go file has this snippet:\n%s", filepath.Base(name), b.text)
			}
		}
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	all := pages(t)
	readme := read(t, filepath.Join(testkit.Root(t), "README.md"))
	for name, page := range all {
		for _, m := range regexp.MustCompile(`\]\(([^):#]+)[^):]*\)`).FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(name), m[1])); err != nil {
				t.Errorf("%s: %v", filepath.Base(name), err)
			}
		}
		if base := filepath.Base(name); base != "README.md" && !strings.Contains(readme, "(docs/"+base+")") {
			t.Errorf("the README does not list %s", base)
		}
	}
}

func TestLinksLeadToHeadings(t *testing.T) {
	all := pages(t)
	heading, punctuation := regexp.MustCompile(`(?m)^#+ (.*)`), regexp.MustCompile(`[^\w -]`)
	anchors := map[string]bool{}
	for name, page := range all {
		for _, m := range heading.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
			words := punctuation.ReplaceAllString(strings.ToLower(m[1]), "")
			anchors[name+"#"+strings.ReplaceAll(words, " ", "-")] = true
		}
	}
	link := regexp.MustCompile(`\]\(([^):#]*)(#[^)]+)\)`)
	for name, page := range all {
		for _, m := range link.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
			target := name
			if m[1] != "" {
				target = filepath.Join(filepath.Dir(name), m[1])
			}
			if !anchors[target+m[2]] {
				t.Errorf("%s: no heading for the link to %s%s", filepath.Base(name), m[1], m[2])
			}
		}
	}
}

// The commands of a console block run, in order within a page and on the virtual card,
// and must print the lines under them. Those of a sh block need hardware, so only
// their flags are checked.
func TestCommandsRun(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the commands are for a POSIX shell")
	}
	bin := t.TempDir()
	if out, err := exec.Command("go", "build", "-o", bin, module+"/cmd/uicc").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for name, page := range pages(t) {
		t.Run(filepath.Base(name), func(t *testing.T) {
			sh := shell{t: t, dir: t.TempDir(), bin: bin}
			for _, b := range blocks(page) {
				if b.file != "" {
					if err := os.WriteFile(filepath.Join(sh.dir, b.file), []byte(b.text), 0o600); err != nil {
						t.Fatal(err)
					}
				}
				switch text := strings.ReplaceAll(b.text, "\\\n", ""); b.language {
				case "console":
					for _, step := range strings.Split("\n"+text, "\n$ ")[1:] {
						command, want, _ := strings.Cut(step, "\n")
						sh.expect(command, want)
					}
				case "sh":
					for _, m := range invocation.FindAllStringSubmatch(text, -1) {
						sh.expect("uicc "+m[1]+" --help", "Usage:")
					}
				}
			}
		})
	}
}

var invocation = regexp.MustCompile(`(?m)(?:^|\s|\./cmd/)uicc ([^|&;<>#)\n]+)`)

type shell struct {
	t        *testing.T
	dir, bin string
	exports  string
}

// expect runs a command. It may fail only if the page shows the error.
func (sh *shell) expect(command, want string) {
	if strings.HasPrefix(command, "export ") {
		sh.exports += command + "\n"
		return
	}
	cmd := exec.Command("sh", "-c", sh.exports+command)
	cmd.Dir = sh.dir
	cmd.Env = []string{"PATH=" + sh.bin + ":" + os.Getenv("PATH"), "HOME=" + sh.dir, "UICC_READER=virtual"}
	out, err := cmd.CombinedOutput()
	if err != nil && !strings.Contains(want, "uicc: ") {
		sh.t.Errorf("%s: %v\n%s", command, err, out)
		return
	}
	rest := squeeze(string(out))
	for line := range strings.Lines(want) {
		for part := range strings.SplitSeq(line, "...") {
			var found bool
			if _, rest, found = strings.Cut(rest, squeeze(part)); !found {
				sh.t.Errorf("%s does not print %q in its place:\n%s", command, line, out)
				return
			}
		}
	}
}
