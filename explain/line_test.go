package explain_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/uicc/uicc/explain"
	"github.com/uicc/uicc/internal/testrig/testkit"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

func stepsOf(t *testing.T, script string) []explain.Step {
	t.Helper()
	steps, err := collect(recorded(script))
	must(t, err)
	return steps[1:]
}

func TestLine(t *testing.T) {
	for script, want := range map[string]string{
		"00A4080C022FE2 9000; 00B000000A 980001012143658709F49000": `7          9000 READ BINARY       EF.ICCID = "8900101012345678904"`,
		"00A4080C022F05 9000; 00B000020A FFFFFFFFFFFFFFFFFFFF9000": "7          9000 READ BINARY       EF.PL, offset 2 = FF×10",
		"01A4080C022FE3 6A82":             "5     ch1  6A82 SELECT            3F00/2FE3: file not found",
		"002000010831323334FFFFFFFF 9000": "5          9000 VERIFY PIN        PIN1 = masked",
		"80F2000C00 ! timeout too slow":   "5               STATUS            ! too slow",
	} {
		steps := stepsOf(t, script)
		if got := steps[len(steps)-1].Line(); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestRunsOfFFAreFoldedInTextOnly(t *testing.T) {
	ff := func(n int) string { return strings.Repeat("FF", n) }
	for data, want := range map[string]string{
		ff(7):                       ff(7),
		"0F" + ff(7) + "F0":         "0F" + ff(7) + "F0",
		"0F" + ff(8) + "F0":         "0F FF×8 F0",
		ff(9) + "00" + ff(8) + "**": "FF×9 00 FF×8 **",
		ff(2) + "01" + ff(200):      "FFFF01 FF×200",
	} {
		step := explain.Step{Response: data}
		encoded, err := json.Marshal(step)
		if got := step.String(); !strings.HasSuffix(got, "< "+want) || err != nil || !strings.Contains(string(encoded), `"`+data+`"`) {
			t.Errorf("want %s: %s, %s", want, got, encoded)
		}
	}
}

func TestRealTraceFitsOnLines(t *testing.T) {
	for _, s := range explainFile(t, testkit.Data(t, "trace-sja2.pcapng")) {
		if line := s.Line(); utf8.RuneCountInString(line) > 120 || strings.Contains(line, "\n") || !strings.Contains(line, s.File) {
			t.Errorf("%q", line)
		}
	}
}

func chosenOf(t *testing.T, f explain.Filter, steps []explain.Step) string {
	t.Helper()
	match, err := f.Matcher()
	must(t, err)
	var numbers []int
	for i, s := range steps {
		if match(s) {
			numbers = append(numbers, i)
		}
	}
	return fmt.Sprint(numbers)
}

func TestFilter(t *testing.T) {
	steps := stepsOf(t, selectUSIM+ // 0
		"00B0870009 0809101010325476989000; 00A4080C047F206F07 9000; 00D600000100 6982;"+ // 1 to 3
		"0020000100 63C3; 002000010831323334FFFFFFFF 63C2; 00A4080C022F00 6283;"+ // 4 to 6
		"801200000B D0098103012400820281829000; 00A4040C05A000000087 9000; 00A4000C026F07 9000") // 7 to 9
	for want, f := range map[string]explain.Filter{
		"[0 1 2 3 4 5 6 7 8 9]": {},
		"[1 2 3 9]":             {Files: []string{"imsi"}},
		"[1 2 3 6 9]":           {Files: []string{"6f07", "EF.DIR"}},
		"[2 3]":                 {Files: []string{"DF.GSM/EF.IMSI"}},
		"[0 1 8 9]":             {Files: []string{"ADF.USIM"}},
		"[0 2 6 8 9]":           {Commands: []string{"select"}},
		"[1 3]":                 {Commands: []string{"read-binary", "Update"}},
		"[7]":                   {Commands: []string{"select item"}},
		"[3 5]":                 {Failed: true},
		"[3]":                   {Failed: true, Files: []string{"DF.GSM"}},
	} {
		if got := chosenOf(t, f, steps); got != want {
			t.Errorf("%+v chooses %s, want %s", f, got, want)
		}
	}
	for hint, f := range map[string]explain.Filter{"SELECT": {Commands: []string{"selcet"}}, "EF.IMSI": {Files: []string{"EF.IMSX"}}} {
		if _, err := f.Matcher(); err == nil || !strings.Contains(err.Error(), hint) {
			t.Errorf("%+v: %v", f, err)
		}
	}
}

func TestFilterAndImageSeeInsideASecureChannel(t *testing.T) {
	input := securedTrace(t, unmasked, []sc.Config{{Kind: sc.Platform}}, "00A4080C022FE2", "00B000000A", "00A4080C022F77")
	steps, _ := opened(t, input, virtual.TestPSK)
	if got := chosenOf(t, explain.Filter{Files: []string{"EF.ICCID"}}, steps) + chosenOf(t, explain.Filter{Failed: true}, steps); got != "[0 1][2]" {
		t.Errorf("chosen: %s", got)
	}
	image, _, err := explain.Options{Key: pskOf(virtual.TestPSK)}.Image(strings.NewReader(string(input)))
	must(t, err)
	if got := describeImage(image); got != "3F00/2FE2=980001012143658709F4" {
		t.Errorf("image: %s", got)
	}
	if _, _, err := explain.Image(strings.NewReader(string(input))); err == nil || !strings.Contains(err.Error(), "secure channel that is not opened") {
		t.Errorf("without the key: %v", err)
	}
}
