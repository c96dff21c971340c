package yamltree

import (
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"

	"github.com/uicc/uicc/internal/value/valuetree"
)

func TestConvert(t *testing.T) {
	for text, want := range map[string]string{
		"{a: 007, b: [no, ~, 'null', !!str 1]}": `{"a":"007","b":["no",null,"null","1"]}`,
		"[&x {a: 1}, *x]":                       `[{"a":"1"},{"a":"1"}]`,
		"&x [*x]":                               "levels",
		"[!secret a]":                           "no tags",
		"{[a]: b}":                              "plain name",
		"{~: b}":                                "plain name",
		"[&a [" + strings.Repeat("1,", 400) + "]" + strings.Repeat(",*a", 400) + "]": "more than 100000 values",
	} {
		var document yaml.Node
		if err := yaml.Unmarshal([]byte(text), &document); err != nil {
			t.Fatalf("%.40s: %v", text, err)
		}
		n, err := Convert(document.Content[0], func(*valuetree.Node, *yaml.Node) error { return nil })
		if err == nil && string(n.JSON()) != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, %v; want %s", text, n, err, want)
		}
	}
}
