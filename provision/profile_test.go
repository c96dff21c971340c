package provision_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/provision"
)

func planOf(p *provision.Profile) (text string) {
	for _, change := range must(provision.Plan(ctx, insert(newCard()), p, provision.Options{})).Changes {
		text += lines(change.Differences)
	}
	return text
}

func TestProfileAsPeopleSaveIt(t *testing.T) {
	const clean = "format: uicc-profile/1\nfiles:\n  EF.SPN: {name: Café}\n  EF.IMSI: 001010000000001\n"
	const want = `EF.SPN name: "Test Network" -> "Café"` + "\n" + `EF.IMSI: "001010123456789" -> "001010000000001"` + "\n"
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, text := range map[string]string{
		"clean":           clean,
		"UTF-16":          inUTF16(with("\n", "\r\n")),
		"Windows-1252":    with("é", "\xE9", "\n", "\r"),
		"letter case":     with("format", "Format", "files", "FILES", "EF.SPN", "ef.spn"),
		"no-break spaces": with(" ", "\u00A0"),
		"markers":         "---\n" + with("\n", " \n\t\n") + "---\n",
		"JSON":            `{"format": "uicc-profile/1", "files": {"EF.SPN": {"name": "Caf\u00e9"}, "EF.IMSI": "001010000000001"}}`,
	} {
		if p, err := provision.ReadProfile(strings.NewReader(text), provision.ReadOptions{}); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := planOf(p); got != want {
			t.Errorf("%s:\n%s", name, got)
		}
	}
}

func TestValuesAreNeverYAML(t *testing.T) {
	for _, name := range []string{"x}, a: {", "# no", "null", "*a", `"q"`, "${name}", "007"} {
		p, err := profile("files: {EF.IMPI: ${name}}").With(map[string]string{"name": name})
		if got := planOf(must(p, err)); !strings.HasSuffix(got, fmt.Sprintf("-> \"%s\"\n", strings.ReplaceAll(name, `"`, `\"`))) {
			t.Errorf("%s became %s", name, got)
		}
	}
}

func TestProfileRefused(t *testing.T) {
	const start = "format: uicc-profile/1\nfiles:\n  "
	bomb := start + "EF.GID1: &a [x, x, x, x, x, x, x, x, x]\n"
	for c := 'b'; c < 'm'; c++ {
		bomb += fmt.Sprintf("  %c: &%c [%s]\n", c, c, strings.Repeat("*"+string(c-1)+",", 9))
	}
	for text, want := range map[string]string{
		"":                                                        "line 1: the profile is empty",
		"```yaml\nfiles: {}\n```":                                 "line 1: remove the lines that start with ```",
		"files: {}":                                               "line 1: a profile starts with format",
		"format: uicc-profile/2\nnew: 1":                          `line 1: the format is "uicc-profile/2"`,
		"format: uicc-profile/1\nfile: {}":                        `line 2: unknown key "file"; did you mean files?`,
		start + "EF.ISMI: 1":                                      "did you mean EF.IMSI?",
		start + "EF.SPN: {nmae: x}":                               "line 3: EF.SPN",
		start + "EF.SPN: {name: }":                                "line 3: EF.SPN: a value is missing",
		start + "EF.SPN:":                                         "line 3: EF.SPN has no value",
		start + "EF.SPN: “x”":                                     "line 3: a curly quotation mark",
		start + "EF.SPN: !x":                                      "line 3: a value has no tags",
		start + "EF.SPN: $spn":                                    "line 3: write the variable as ${spn}",
		start + "EF.SPN: ${a":                                     "line 3: write a variable as ${name}",
		start + "EF.SPN: [x\n  EF.AD: y":                          "not valid YAML",
		start + "EF.SPN: x\n\tEF.AD: y":                           "line 4: indent with spaces",
		start + "EF.SPN: x\n  ADF.USIM/6F46: y":                   "line 4: EF.SPN is given twice, first in line 3",
		start + "EF.SPN: x\n---\nformat: y":                       "a second document",
		start + "EF.IMSI: 12x":                                    "line 3: EF.IMSI",
		start + "EF.ACC: {hex: '012'}":                            "line 3: EF.ACC: hex takes hexadecimal digits, but byte 2 does not have two",
		start + "EF.ACC: {hex: '01', fil: FF}":                    "did you mean fill?",
		start + "EF.IMPU: tel:1":                                  "line 3: EF.IMPU has records",
		start + "EF.IMPU: {0: x}":                                 "numbered from 1",
		start + "3F00/2F99: 1":                                    "no coding is known",
		start + "DF.GSM: x":                                       "is a directory",
		start + "\nkeys: {k: " + testK + "}":                      "line 4: keys takes k with one of op and opc",
		start + "\nkeys: {k:" + testK + "}":                       "line 4: put a space after the colon of k",
		start + "\nkeys: {k: *" + testK + "}":                     "line 4: not valid YAML: no anchor",
		start + "\nkeys: {op: " + testOP + ", k: " + testK + "0}": "line 4: K takes 32",
		bomb: "more than 100000 values",
	} {
		_, err := provision.ReadProfile(strings.NewReader(text), provision.ReadOptions{})
		wantError(t, err, want)
		if _, ok := errors.AsType[*provision.ProfileError](err); !ok || strings.Contains(err.Error(), testK) {
			t.Errorf("%v is no ProfileError, or shows a key", err)
		}
	}
}

func TestValuesRefused(t *testing.T) {
	p := profile("files: {EF.IMSI: ${imsi}}")
	for want, values := range map[string]map[string]string{
		`no variable "ismi"; did you mean imsi?`: {"ismi": "1"},
		"${imsi}: an IMSI has 15 digits":         {"imsi": "1010000000001"},
		"${imsi}: the value is empty":            {"imsi": " "},
		"${imsi} is given twice":                 {"imsi": imsiOf(1), "IMSI": imsiOf(2)},
	} {
		_, err := p.With(values)
		wantError(t, err, want)
	}
}

func FuzzReadProfile(f *testing.F) {
	f.Add(readText("testdata/profile-1.yaml"))
	f.Add("format: uicc-profile/1\n" + wideProfile)
	f.Add(`{"format": "uicc-image/1", "files": [{"path": "3F00/2F00", "records": ["00"]}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		p, err := provision.ReadProfile(strings.NewReader(text), provision.ReadOptions{})
		if err != nil {
			return
		}
		s := &slot{Card: newCard()}
		if _, _ = provision.Plan(ctx, s.conn(), p, admin); s.writes+s.admTries > 0 {
			t.Error("a plan has written")
		}
	})
}
