package fcp_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// Control reference templates from TS 102 221, table 9.3.
const (
	pin1 = "A406830101950108"
	pin2 = "A406830181950108"
	adm1 = "A40683010A950108"
)

var expandedRules = []struct {
	record string
	op     fcp.Operation
	want   string
}{
	{"FFFF", fcp.Read, "never"},
	{"8001019000 80011A" + adm1 + "FFFF", fcp.Activate, "ADM1"},
	{"8001019000 80011A" + adm1, fcp.Delete, "never"},
	{"800101" + pin1 + "800102" + adm1, fcp.Read | fcp.Update, "PIN1 and ADM1"},
	{"800102 A010" + pin2 + adm1, fcp.Update, "PIN2 or ADM1"},
	{"800102" + pin2 + adm1, fcp.Update, "PIN2 and ADM1"},
	{"800102" + pin2 + "800103" + adm1, fcp.Update, "PIN2 or ADM1"},
	{"800102 A01A AF10" + pin1 + pin2 + adm1, fcp.Update, "(PIN1 and PIN2) or ADM1"},
	{"800102 A00A 9000" + adm1, fcp.Update, "always"},
	{"800102 A406950108830101", fcp.Update, "PIN1"},
	{"840132" + pin1 + "8401D4" + adm1, fcp.Increase, "PIN1"},
	{"8C0480D48032" + pin2, fcp.Increase, "PIN2"},
	{"8401E4 9000", fcp.Read, "never"},
	{"800101 B400", fcp.Read, "unknown B400"},
	{"800101 A406830101950180", fcp.Read, "unknown A406830101950180"},
	{"800101 AF00", fcp.Read, "unknown AF00"},
	{"800191 9000", fcp.Activate, "unknown"},
}

func TestExpandedRules(t *testing.T) {
	for _, tt := range expandedRules {
		need := checkRoundTrip(t, hex(tt.record)).Need(tt.op)
		if need.String() != tt.want || need.Known() == strings.HasPrefix(tt.want, "unknown") {
			t.Errorf("%s: %v needs %q, want %q", tt.record, tt.op, need, tt.want)
		}
	}
	for _, bad := range []string{"9000", "8001", "800101A406"} {
		if _, err := fcp.ParseRules(hex(bad)); err == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
}

// checkRoundTrip takes a record through JSON and back to its bytes.
func checkRoundTrip(t *testing.T, record []byte) fcp.Rules {
	t.Helper()
	rules, err := fcp.ParseRules(record)
	if err != nil {
		t.Fatalf("%X: %v", record, err)
	}
	text, _ := json.Marshal(rules)
	var again fcp.Rules
	if err := json.Unmarshal(text, &again); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	for bytes.HasSuffix(record, []byte{0xFF}) {
		record = record[:len(record)-1]
	}
	if got, err := again.MarshalBinary(); err != nil || !bytes.Equal(got, record) {
		t.Errorf("%X became %s and %X, %v", record, text, got, err)
	}
	return rules
}

func TestCorpusRules(t *testing.T) {
	records := 0
	for _, card := range testkit.UICCs() {
		text, err := os.ReadFile(testkit.CardImage(t, card))
		var image struct {
			Files []struct {
				Name    string
				Records []string
			}
		}
		if err = errors.Join(err, json.Unmarshal(text, &image)); err != nil {
			t.Fatal(err)
		}
		for _, file := range image.Files {
			for _, record := range file.Records {
				if strings.HasSuffix(file.Name, "EF.ARR") {
					records++
					if rules := checkRoundTrip(t, hex(record)); strings.Contains(rules.String(), "unknown") {
						t.Errorf("%s: %v", record, rules)
					}
				}
			}
		}
	}
	if records != 84 {
		t.Errorf("%d records", records)
	}
}

// The first four are the examples of TS 102 221, 9.2.5 and E.2.3.
func TestCompactRules(t *testing.T) {
	for _, tt := range []struct {
		object, want string
		plain        bool
	}{
		{"8C020100", "read: always", true},
		{"8C03031000", "update: PIN1; read: always", true},
		{"8C03030000", "read, update: always", true},
		{"8C051B90909000", "update, deactivate, activate: ADM1; read: always", true},
		{"8C0401100190", "read: PIN1; read: ADM1", true},
		{"8C0303FF41", "update: never; read: unknown 9E0141", true},
		{"8C0100", "", true},
		{"8C03031A11", "update: ADM1; read: PIN1", false},
		{"8C04831A1A11", "update, proprietary: ADM1; read, proprietary: PIN1", false},
	} {
		f := parse(t, template("82024121"+tt.object))
		if got := f.Security.Rules.String(); got != tt.want || !f.Security.Compact {
			t.Errorf("%s: got %q, want %q", tt.object, got, tt.want)
		}
		if got := encode(t, fieldsOnly(f)); tt.plain && !bytes.Contains(got, hex(tt.object)) {
			t.Errorf("%s was rebuilt as %X", tt.object, got)
		}
	}
}

func TestConditionText(t *testing.T) {
	var c fcp.Condition
	if err := c.UnmarshalText([]byte("adm1 OR pin1 and (PIN2)")); err != nil || !slices.Equal(c.Keys(), []apdu.KeyRef{apdu.ADM1, apdu.PIN1, apdu.PIN2}) {
		t.Fatal(c, err)
	}
	for _, tt := range []struct {
		granted []apdu.KeyRef
		want    bool
	}{{nil, false}, {[]apdu.KeyRef{apdu.PIN1}, false}, {[]apdu.KeyRef{apdu.PIN1, apdu.PIN2}, true}, {[]apdu.KeyRef{apdu.ADM1}, true}} {
		if got := c.Satisfied(func(k apdu.KeyRef) bool { return slices.Contains(tt.granted, k) }); got != tt.want {
			t.Errorf("%v with %v: %t", c, tt.granted, got)
		}
	}
	for _, bad := range []string{"", "PIN1 or", "(PIN1", "PIN1)", "sometimes", "hex:", "hex:800101", strings.Repeat("(", 99)} {
		if c.UnmarshalText([]byte(bad)) == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
	for _, bad := range []string{`{"operations":["read"]}`, `{"need":"always"}`, `{"operations":["reed"],"need":"always"}`, `{"mode":"9000","need":"always"}`, `{"ops":[]}`} {
		if json.Unmarshal([]byte(bad), new(fcp.Rule)) == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
}

// The cases are the cells of TS 102 221, table 9.1.
func TestEnvironment(t *testing.T) {
	for pins, want := range map[string]fcp.Environment{
		"9001C0 830101 950108": fcp.SE01, "900180 830101 950108": fcp.SE01,
		"900140 830101 950108": fcp.SE00, "900100 830101 950108": fcp.SE00,
		"900140 830101 950100": fcp.SE01, "900100 830101 950100": fcp.SE00,
	} {
		if got := parse(t, template("82027821 C60C"+pins+"830111")).Environment(); got != want {
			t.Errorf("%s: SE%02d, want SE%02d", pins, got, want)
		}
	}
}

func TestNeedFollowsTheReference(t *testing.T) {
	f := parse(t, template("82024121 8B066F0601020003"))
	errCard := errors.New("card fault")
	fetch := func(file apdu.FileID, record int) ([]byte, error) {
		if file != 0x6F06 || record != 2 {
			return nil, errCard
		}
		return hex("800101" + pin1), nil
	}
	if need, err := f.Need(fcp.Read, fcp.SE01, fetch); err != nil || !need.Equal(fcp.Key(apdu.PIN1)) {
		t.Errorf("SE01: %v, %v", need, err)
	}
	if _, err := f.Need(fcp.Read, fcp.SE00, fetch); !errors.Is(err, errCard) {
		t.Errorf("SE00: %v", err)
	}
	if _, err := f.Need(fcp.Read, 2, fetch); !errors.Is(err, fcp.ErrNoRules) {
		t.Errorf("SE02: %v", err)
	}
	if _, err := parse(t, template("82024121")).Need(fcp.Read, fcp.SE01, nil); !errors.Is(err, fcp.ErrNoRules) {
		t.Errorf("no attributes: %v", err)
	}
}

func FuzzRules(f *testing.F) {
	for _, tt := range expandedRules {
		f.Add(hex(tt.record))
	}
	f.Add([]byte("(PIN1 and PIN2) or ADM1"))
	f.Add([]byte(`[{"operations":["read"],"mode":"8401B0","need":"hex:9E0110"}]`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var need fcp.Condition
		rules, err := fcp.ParseRules(data)
		if err != nil && json.Unmarshal(data, &rules) != nil {
			rules = nil
		}
		if need.UnmarshalText(data) == nil {
			rules = fcp.Rules{{Operations: fcp.Read, Condition: need}}
		}
		record, err := rules.MarshalBinary()
		if err != nil {
			t.Fatal(err)
		}
		text, _ := json.Marshal(rules)
		var fromJSON fcp.Rules
		if err := json.Unmarshal(text, &fromJSON); err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		if got, _ := fromJSON.MarshalBinary(); !bytes.Equal(got, record) {
			t.Fatalf("%X became %s and %X", record, text, got)
		}
		again, err := fcp.ParseRules(record)
		if err != nil || !again.Need(fcp.Read).Equal(rules.Need(fcp.Read)) {
			t.Fatalf("%v became %v, %v", rules, again, err)
		}
	})
}
