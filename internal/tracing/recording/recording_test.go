package recording_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/tracing/recording"
)

const sample = `uicc-recording/1
reader ACS #1
card T=0 3B00
shared

> 0020000102****
< 9000
disturbed
> reset cold
< T=1 3B800181
> 00B0000009
! timeout No answer # at all
`

func rewrite(t *testing.T, text string) string {
	t.Helper()
	header, entries, err := recording.Read(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	b := header.Append(nil)
	for _, e := range entries {
		b = e.Append(b, "")
	}
	return string(b)
}

func TestAsPeopleSaveIt(t *testing.T) {
	utf16 := []byte{0xFF, 0xFE}
	for _, b := range []byte(sample) {
		utf16 = append(utf16, b, 0)
	}
	for name, text := range map[string]string{
		"as written":     sample,
		"BOM and CRLF":   "\uFEFF" + strings.ReplaceAll(sample, "\n", "\r\n"),
		"UTF-16":         string(utf16),
		"no last LF":     strings.TrimSpace(sample),
		"indented":       "\n# a title\n" + strings.ReplaceAll(sample, "\n", " \n\t"),
		"spaced, lower":  strings.Replace(sample, "> 00B0000009", ">00 b0 00\u00A000 09 # read", 1),
		"capital letter": strings.Replace(sample, "reset cold", "Reset  Cold", 1),
	} {
		if got := rewrite(t, text); got != sample {
			t.Errorf("%s reads as\n%s", name, got)
		}
	}
}

func TestErrors(t *testing.T) {
	const start = "uicc-recording/1\ncard T=0\n"
	for text, want := range map[string]string{
		"":                           "not a recording",
		"{}":                         "not a recording",
		"uicc-recording/2":           "line 1: this version reads only uicc-recording/1",
		"uicc-recording/1\n> 00":     `line 2: the recording needs a line such as "card T=0"`,
		"uicc-recording/1\ncard T=2": "line 2: expected T=0 or T=1",
		start + "> 00A4":             "line 3: the recording ends before the answer",
		start + "> 00A4\n> 00B0":     "line 4: the command on line 3 has no answer",
		start + "< 9000":             "line 3: an answer with no command",
		start + "> 00A":              "line 3: an odd number",
		start + "> 00G0":             "line 3: a byte is neither",
		start + "> 00*0":             "line 3: a byte is neither",
		start + "> 00\n< 90":         "line 4: a reply must end with its status",
		start + "> 00\n< 90**":       "line 4: a reply must end with its status",
		start + "> 00\n!":            "line 4: ! needs the kind",
		start + "> reset hard":       "line 3: a reset is warm or cold",
		start + "> 00\n9000":         "line 4: a line must start with",
		start + "00A4":               "line 3: expected reader, card",
	} {
		if _, _, err := recording.Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, bytes.Repeat([]byte("#"), len(p))), nil }

func TestLimit(t *testing.T) {
	if _, _, err := recording.Read(endless{}); err == nil || !strings.Contains(err.Error(), "32") {
		t.Errorf("got %v, want the limit", err)
	}
}

// FuzzRead checks that whatever is read keeps its exchanges when it is written.
func FuzzRead(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		exchanges := func(text string) (list []string, err error) {
			_, entries, err := recording.Read(strings.NewReader(text))
			for _, e := range entries {
				list = append(list, e.Request(), e.Reply.String(), e.Card.String())
			}
			return list, err
		}
		if want, err := exchanges(text); err == nil {
			if got, err := exchanges(rewrite(t, text)); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("got %q, %v; want %q", got, err, want)
			}
		}
	})
}
