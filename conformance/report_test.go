package conformance_test

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/conformance/virtualbench"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func sampleReport() *conformance.Report {
	return &conformance.Report{Stopped: "interrupted", Cases: []conformance.Result{
		{ID: "a/1", Title: "One", Outcome: conformance.Pass, Duration: 1500 * time.Millisecond,
			NotObserved: []conformance.Unobserved{{Step: "e", Requirements: []string{"CR1"}, Expected: "D6"}}},
		{ID: "a/2", Title: "<Two>\x1b", Outcome: conformance.Fail, NotRestored: []string{"PIN1: gone"},
			Failure: &conformance.Failure{Step: "b", Requirements: []string{"CR2", "CR3"}, Expected: "9000", Got: "6A82\x07",
				Exchanges: []conformance.Exchange{{Step: "b", Command: "00A4", Reply: "6A82"}}}},
		{ID: "3", Title: "Three", Outcome: conformance.Skip, Reason: "no file"},
	}}
}

// The three forms are read by other programs, so these are samples to keep to.
func TestReportFormats(t *testing.T) {
	var text, junit strings.Builder
	report := sampleReport()
	asJSON, err := json.Marshal(report)
	if err != nil || report.WriteText(&text) != nil || report.WriteJUnit(&junit) != nil || xml.Unmarshal([]byte(junit.String()), new(struct{})) != nil {
		t.Fatal("a report cannot be written, or is not XML")
	}
	for got, want := range map[string]string{
		text.String(): `PASS  a/1                    One
      step e [CR1]: not observed: D6
FAIL  a/2                    <Two>\x1b
      step b [CR2, CR3]: expected 9000, got 6A82\a
        b    00A4 -> 6A82
      NOT RESTORED: PIN1: gone
SKIP  3                      Three
      no file
1 passed, 1 failed, 1 skipped; expected results not observed: 1
`,
		string(asJSON): `{"cases":[{"id":"a/1","title":"One","result":"pass","not_observed":[{"step":"e","requirements":["CR1"],"expected":"D6"}]},` +
			`{"id":"a/2","title":"\u003cTwo\u003e\u001b","result":"fail","failure":{"step":"b","requirements":["CR2","CR3"],"expected":"9000","got":"6A82\u0007",` +
			`"exchanges":[{"step":"b","command":"00A4","reply":"6A82"}]},"not_restored":["PIN1: gone"]},` +
			`{"id":"3","title":"Three","result":"skip","reason":"no file"}],"stopped":"interrupted"}`,
		junit.String(): `<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="4" failures="1" errors="1" skipped="1">
  <testsuite name="a" tests="2" failures="1" errors="0" skipped="0">
    <testcase name="a/1 One" classname="a" time="1.500">
      <system-out>step e [CR1]: not observed: D6</system-out>
    </testcase>
    <testcase name="a/2 &lt;Two&gt;\x1b" classname="a" time="0.000">
      <failure message="step b [CR2, CR3]: expected 9000, got 6A82\a">step b [CR2, CR3]: expected 9000, got 6A82\a&#xA;  b    00A4 -&gt; 6A82&#xA;NOT RESTORED: PIN1: gone</failure>
    </testcase>
  </testsuite>
  <testsuite name="conformance" tests="2" failures="0" errors="1" skipped="1">
    <testcase name="3 Three" classname="conformance" time="0.000">
      <skipped message="no file"></skipped>
    </testcase>
    <testcase name="run to the end" classname="conformance" time="0">
      <error message="interrupted"></error>
    </testcase>
  </testsuite>
</testsuites>
`,
	} {
		if got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestFailureShowsNoSecret(t *testing.T) {
	// TS 35.207, test set 1, whose K and OPc the built-in card has.
	const rand, kc = "23553CBE9637A89D218AE64DAE47BF35", "EAE4BE823AF9A08B"
	var answer []byte
	p := conformance.Procedure{Risk: conformance.Writes, Run: func(t *conformance.T) {
		puk, own := t.PUK(apdu.PIN1), t.PIN(apdu.PIN1)
		t.Step("a").Do(apdu.UnblockPIN{Key: apdu.PIN1, PUK: puk, New: own})
		t.Step("b").Exchange(append(testkit.Hex("0020000108"), own.Bytes()...))
		t.Step("c").Select(ef.IMSI)
		t.Step("c").Do(apdu.Command{INS: apdu.InsReadBinary, Ne: 9, Secret: true})
		reply := t.Step("d").Do(apdu.AuthenticateGSM{RAND: testkit.Hex(rand)})
		answer = reply.Data
		reply.ExpectData(testkit.Hex(kc))
	}}
	result := resultOf(t, virtualbench.New(virtualbench.Options{}), p)
	expectFailedAt(t, result, "d")
	expectText(t, fmt.Sprintf("%X", answer), kc)
	expectText(t, result.String(), `002C000110 \(16 secret bytes\)`)
	asJSON, _ := json.Marshal(result)
	shown := fmt.Sprintf("%v %#v %s", result, result.Failure, asJSON)
	for _, secret := range []string{kc, fmt.Sprintf("%X", virtual.TestPIN1), "0809101010"} {
		if strings.Contains(shown, secret) {
			t.Errorf("%s is in\n%s", secret, shown)
		}
	}
}

func TestSelect(t *testing.T) {
	for patterns, want := range map[string]string{
		"6.8.1.1":                 "6.8.1.1",
		"31.122/6.8.1.13 7.2-2":   "6.8.1.13-1 7.2-2 6.8.1.13-2",
		"6.5.2. 6.5.2.2.3":        "6.5.2.2.2 6.5.2.2.3",
		"31.122/6.8.1.6- 6.4.3.1": "6.4.3.1.3 6.4.3.1.4 6.4.3.1.5.1 6.8.1.6-1 6.8.1.6-2 6.8.1.6-3",
		"6.8.1.1 6.9":             "",
		"31.12":                   "",
	} {
		selected, err := conformance.Select(ts31122(t), strings.Fields(patterns)...)
		var got []string
		for _, p := range selected {
			got = append(got, strings.TrimPrefix(p.ID, "31.122/"))
		}
		if strings.Join(got, " ") != want || (err != nil) != (want == "") {
			t.Errorf("%s: %v, %v", patterns, got, err)
		}
	}
	if _, err := conformance.Select(conformance.All(), " "); err == nil {
		t.Error("an empty pattern selects something")
	}
}

func TestIDsAreDistinctAndTheDestructiveComesLast(t *testing.T) {
	all, seen := conformance.All(), map[string]bool{}
	for i, p := range all {
		if seen[p.ID] || p.Title == "" || (p.Risk == conformance.Destructive) != (i == len(all)-1) {
			t.Errorf("%s is repeated, has no title or is out of place", p.ID)
		}
		seen[p.ID] = true
	}
}

// recorder stands in for testing.T.
type recorder struct {
	name   string
	events *[]string
}

func (recorder) Context() context.Context { return context.Background() }
func (recorder) Helper()                  {}
func (r recorder) Error(...any)           { *r.events = append(*r.events, "error "+r.name) }
func (r recorder) Log(...any)             { *r.events = append(*r.events, "log "+r.name) }
func (r recorder) Skip(...any)            { *r.events = append(*r.events, "skip "+r.name) }

func (r recorder) Run(name string, f func(recorder)) bool {
	f(recorder{name, r.events})
	return true
}

func TestAsSubtests(t *testing.T) {
	card, secrets := virtual.New(virtual.Options{EnablePIN1: true}), testSecrets()
	secrets.PINs[apdu.PIN1] = pin("0000")
	usePIN := func(t *conformance.T) { t.PIN(apdu.PIN1) }
	var events []string
	conformance.Test(recorder{events: &events}, conformance.OnReader(card.Connect(), secrets), []conformance.Procedure{
		{ID: "pass", Run: func(*conformance.T) {}},
		{ID: "unseen", Run: func(t *conformance.T) { t.Step("a").NotObserved("it") }},
		{ID: "fail", Run: func(t *conformance.T) { t.Step("a").Check(false, "it") }},
		{ID: "writes", Risk: conformance.Writes},
		{ID: "wrong", Run: usePIN},
		{ID: "again", Run: usePIN},
	}, conformance.Options{})
	want := []string{"log unseen", "error fail", "skip writes", "error wrong", "skip again"}
	if !slices.Equal(events, want) || stateOf(card, apdu.PIN1).Failures != 1 {
		t.Errorf("%q", events)
	}
}
