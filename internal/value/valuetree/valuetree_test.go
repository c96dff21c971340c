package valuetree

import (
	"strings"
	"testing"
)

func TestJSONKeepsOrderDigitsAndQuotes(t *testing.T) {
	const text = `{"b":[1e3,"007",true,null,[]],"a":{"z":"<é\n>","y":{}}}`
	n, err := ParseJSON([]byte("\uFEFF " + text))
	if err != nil {
		t.Fatal(err)
	}
	if got := string(n.JSON()); got != text {
		t.Errorf("got %s", got)
	}
	if got := string(n.Get("A").Source); got != `{"z":"<é\n>","y":{}}` {
		t.Errorf("the source of a is %s", got)
	}
	n.SortKeys()
	if got := string(n.JSON()); got != `{"a":{"y":{},"z":"<é\n>"},"b":[1e3,"007",true,null,[]]}` {
		t.Errorf("sorted, it is %s", got)
	}
}

func TestBadJSONIsRefusedWithoutQuotingIt(t *testing.T) {
	for text, want := range map[string]string{
		`{"k": SECRET}`:                        "not valid JSON after byte",
		`"SECRET" 1`:                           "not valid JSON after byte",
		`["SECRET"`:                            "not valid JSON after byte",
		"\"SECRET\xE9\"":                       "UTF-8",
		strings.Repeat("[", 17):                "nested too deeply",
		strings.Repeat(" ", maxJSONSize) + "1": "more than",
	} {
		if _, err := ParseJSON([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%.20q: %v, want %q", text, err, want)
		}
	}
}
