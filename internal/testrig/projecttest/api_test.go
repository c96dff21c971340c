package projecttest

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

var update = flag.Bool("update", false, "rewrite .ci/api.txt")

// The listing shows in a diff each name that a change exports. Whether a change is
// compatible is for .ci/api to say.
func TestAPIListingIsCurrent(t *testing.T) {
	list := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}")
	for name := range floors {
		list.Args = append(list.Args, module+"/"+name)
	}
	out, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	exports := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exports[path])
	})
	var listing strings.Builder
	for _, name := range slices.Sorted(maps.Keys(floors)) {
		pkg, err := compiled.Import(module + "/" + name)
		if err != nil {
			t.Fatal(err)
		}
		for _, line := range declarations(pkg) {
			fmt.Fprintf(&listing, "%s: %s\n", name, line)
		}
	}
	file := filepath.Join(testkit.Root(t), ".ci", "api.txt")
	if *update {
		if err := os.WriteFile(file, []byte(listing.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if read(t, file) != listing.String() {
		t.Error("the exported API differs from .ci/api.txt: run .ci/api update")
	}
}

func declarations(pkg *types.Package) (lines []string) {
	short := func(p *types.Package) string {
		if p == pkg {
			return ""
		}
		return p.Name()
	}
	for _, name := range pkg.Scope().Names() {
		object := pkg.Scope().Lookup(name)
		if !object.Exported() {
			continue
		}
		line := types.ObjectString(object, short)
		if c, ok := object.(*types.Const); ok {
			line += " = " + c.Val().ExactString()
		}
		named, isNamed := object.Type().(*types.Named)
		if _, isType := object.(*types.TypeName); !isType || !isNamed {
			lines = append(lines, line)
			continue
		}
		if fields, ok := named.Underlying().(*types.Struct); ok {
			head, _, _ := strings.Cut(line, "{")
			lines = append(lines, head)
			for field := range fields.Fields() {
				if field.Exported() {
					lines = append(lines, fmt.Sprintf("field %s.%s %s", name, field.Name(), types.TypeString(field.Type(), short)))
				}
			}
		} else {
			lines = append(lines, line)
		}
		for method := range named.Methods() {
			if method.Exported() {
				lines = append(lines, types.ObjectString(method, short))
			}
		}
	}
	return lines
}
