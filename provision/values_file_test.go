package provision_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/provision"
)

func ExampleReadValues() {
	file := strings.NewReader("imsi=001010000000001\nspn=Lab # ours\n")
	values, _, err := provision.ReadValues(file, provision.ReadOptions{})
	fmt.Println(values, err)
	// Output: map[imsi:001010000000001 spn:Lab] <nil>
}

func TestReadValues(t *testing.T) {
	for line, want := range map[string]string{
		"spn=Lab\t# ours":           "Lab",
		"export spn = Lab ":         "Lab",
		`spn="Lab # 1" # or "ours"`: "Lab # 1",
		"spn=' Lab '":               " Lab ",
		"spn=“Lab”":                 "Lab",
		`spn="A "B" C"`:             `A "B" C`,
		"spn=Bob's # it's his":      "Bob's",
		"spn=*#06#":                 "*#06#",
		"spn=#1":                    "#1",
		"spn= # none":               "",
		"spn=Lab #1":                "Lab, with a warning",
	} {
		values, warnings, err := provision.ReadValues(strings.NewReader("# first\r\n\r\n"+line), provision.ReadOptions{})
		got, ok := values["spn"]
		if len(warnings) > 0 {
			got += ", with a warning"
		}
		if err != nil || !ok || got != want {
			t.Errorf("%s: got %q, %v", line, got, err)
		}
	}
	for _, line := range []string{"SECRET", "=SECRET", "a=SECRET", `ki="SECRET`, `ki='SECRET' b`} {
		_, _, err := provision.ReadValues(strings.NewReader("a=1\n"+line), provision.ReadOptions{})
		if err == nil || !strings.HasPrefix(err.Error(), "line 2: ") || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: %v", line, err)
		}
	}
}
