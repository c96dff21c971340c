package ef

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

var update = flag.Bool("update", false, "rewrite docs/files.md from the catalogue")

func docPath(t testing.TB, name string) string { return filepath.Join(testkit.Root(t), "docs", name) }

func readDoc(t testing.TB, name string) string {
	text, err := os.ReadFile(docPath(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

const referenceHead = `# Files

The catalogue has %d paths, of which %d are files with a typed value. [values.md](values.md) shows how each value is
written. This page is generated: ` + "`go test ./usim/ef -run TestFileReference -update`" + `.

A path is names, identifiers or both, in any letter case: EF.IMSI, ADF.USIM/EF.IMSI, ADF.USIM/6F07, 3F00/2FE2. A name
without a directory is looked for in the MF, ADF.USIM, DF.TELECOM, ADF.ISIM and DF.GSM, in this order; of the two phone
books, that in DF.TELECOM comes first.

Size is that of the file or of a record, where the standard fixes it. A card need not have a file, and what it says about
one counts. The bytes of a secret file stay out of traces.

[Verification](verification.md#the-catalogue) says which standards and cards the tables follow.
Not listed: files whose identifiers the issuer chooses, such as those that EF.PBR names, and the HPSIM and EAP applications.
`

func fileReference() string {
	var page strings.Builder
	paths, typed := 0, 0
	for dir := range All() {
		if paths++; dir.Typed() {
			typed++
		}
		if len(dir.row().Children) == 0 {
			continue
		}
		fmt.Fprintf(&page, "\n## %s\n\n%s. Path %v.\n\n", dir, dir.Description(), dir.Path())
		page.WriteString("| Name | ID | SFI | Structure | Size | Notes | Description |\n|---|---|---|---|---|---|---|\n")
		for e := range dir.Children() {
			var notes []string
			for i, has := range []bool{e.Mandatory(), e.Typed(), e.Secret()} {
				if has {
					notes = append(notes, []string{"mandatory", "typed", "secret"}[i])
				}
			}
			sfi, size := "", ""
			if e.SFI() != 0 {
				sfi = fmt.Sprintf("%02X", uint8(e.SFI()))
			}
			if e.Size() != 0 {
				size = strconv.Itoa(e.Size())
			}
			fmt.Fprintf(&page, "| %s | %v | %s | %v | %s | %s | %s |\n",
				e.Name(), e.Path().ID(), sfi, e.Structure(), size, strings.Join(notes, ", "), e.Description())
		}
	}
	for _, table := range []struct {
		file  string
		names []string
	}{
		{"EF.UST", usimServiceNames}, {"EF.EST", enabledServiceNames}, {"EF.IST", isimServiceNames},
		{"EF.SST", simServiceNames}, {"EF.MExE-ST", mexeServiceNames}, {"EF.PST", proximityServiceNames},
		{"EF.5G_PROSE_ST", proximity5GServiceNames}, {"EF.MST", missionCriticalServiceNames}, {"EF.VST", vehicleServiceNames},
	} {
		fmt.Fprintf(&page, "\n## Services of %s\n\n| Number | Name |\n|---|---|\n", table.file)
		for n, name := range table.names {
			if name != "" {
				fmt.Fprintf(&page, "| %d | %s |\n", n, name)
			}
		}
	}
	return fmt.Sprintf(referenceHead, paths, typed) + page.String()
}

func TestFileReference(t *testing.T) {
	want := fileReference()
	if *update {
		if err := os.WriteFile(docPath(t, "files.md"), []byte(want), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if readDoc(t, "files.md") != want {
		t.Error("docs/files.md is stale: run go test ./usim/ef -run TestFileReference -update")
	}
}

// unhex reads hexadecimal in which FF*3 stands for three bytes of FF.
func unhex(s string) []byte {
	return testkit.Hex(regexp.MustCompile(`FF\*\d+`).ReplaceAllStringFunc(s, func(run string) string {
		n, _ := strconv.Atoi(run[3:])
		return strings.Repeat("FF", n)
	}))
}

func lookup(t testing.TB, name string) *Entry {
	t.Helper()
	e, err := Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

type example struct {
	entry *Entry
	value string
	data  []byte
}

// examples returns the rows of docs/values.md, whose bytes were worked out from
// the standards.
func examples(t testing.TB) (rows []example) {
	row := regexp.MustCompile("(?m)^\\| ([DE]F\\.[^|]+) \\| `([^`]+)` \\| `([^`]+)` \\|")
	for _, m := range row.FindAllStringSubmatch(readDoc(t, "values.md"), -1) {
		for name := range strings.SplitSeq(m[1], ", ") {
			rows = append(rows, example{lookup(t, name), m[2], unhex(m[3])})
		}
	}
	return rows
}

func TestDocumentedValues(t *testing.T) {
	documented := map[string]bool{}
	for _, x := range examples(t) {
		documented[x.entry.Name()+" "+x.entry.row().Coding] = true
		got, err := x.entry.Patch(blank(len(x.data)), []byte(x.value))
		if err != nil || !bytes.Equal(got, x.data) {
			t.Errorf("%v: %s is %X, %v; want %X", x.entry, x.value, got, err, x.data)
		}
		v, err := x.entry.Decode(x.data)
		text := string(marshal(t, v))
		if x.entry.Secret() && strings.Contains(text, hidden) {
			pattern := strings.ReplaceAll(regexp.QuoteMeta(text), regexp.QuoteMeta(hidden), "[0-9A-F]+")
			text = regexp.MustCompile(pattern).FindString(x.value)
		}
		if err != nil || text != x.value {
			t.Errorf("%v: %X is %s, %v; want %s", x.entry, x.data, text, err, x.value)
		}
	}
	for e := range All() {
		if e.Typed() && !documented[e.Name()+" "+e.row().Coding] {
			t.Errorf("docs/values.md lacks %v", e)
		}
	}
}
