package provision

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/uicc/uicc/internal/text/hextext"
)

// While a profile is parsed and until its values are known, ${name} stands
// between two private-use characters. That lets it appear inside {...} and
// [...], where YAML would read its braces, and no value is ever YAML text.
const (
	variableStart = "\uE000"
	variableEnd   = "\uE001"
)

const (
	maxValues     = 100_000 // after aliases are followed
	maxValueDepth = 32
)

var variableSyntax = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`\$?\$\{[\pL\pN_. -]*\}`)
})

// protectVariables rewrites each ${name}. $${name} is the text ${name}.
func protectVariables(text string) string {
	return variableSyntax().ReplaceAllStringFunc(text, func(match string) string {
		if name, literal := strings.CutPrefix(match, "$${"); literal {
			return variableStart + "$" + name[:len(name)-1] + variableEnd
		}
		return variableStart + canonicalName(match) + variableEnd
	})
}

// A value is a YAML node in which every scalar is text.
type value struct {
	kind  yaml.Kind // a scalar, sequence or mapping
	line  int
	null  bool
	text  string
	items []*value
	keys  []*value // of a mapping: one for each item
}

// newValue converts a node. It takes what it makes from budget, since aliases
// let a short document stand for an enormous one.
func newValue(n *yaml.Node, depth int, budget *int) (*value, error) {
	if *budget--; *budget < 0 || depth > maxValueDepth {
		return nil, errorAt(n.Line, "more than %d values or %d levels", maxValues, maxValueDepth)
	}
	if n.Kind == yaml.AliasNode {
		return newValue(n.Alias, depth+1, budget)
	}
	v := &value{kind: n.Kind, line: n.Line, null: n.ShortTag() == "!!null", text: norm.NFC.String(n.Value)}
	if err := v.checkText(n); err != nil {
		return nil, err
	}
	seen := map[string]int{}
	for i, child := range n.Content {
		c, err := newValue(child, depth+1, budget)
		switch {
		case err != nil:
			return nil, err
		case n.Kind != yaml.MappingNode || i%2 == 1:
			v.items = append(v.items, c)
			continue
		case c.kind != yaml.ScalarNode || strings.Contains(c.text, variableStart):
			return nil, errorAt(c.line, "a key is a plain name, without variables; put a space after each colon")
		}
		c.text = trimCell(c.text)
		if line := seen[strings.ToLower(c.text)]; line != 0 {
			return nil, errorAt(c.line, "%s is given twice, first in line %d", quoteName(c.text), line)
		}
		seen[strings.ToLower(c.text)] = c.line
		v.keys = append(v.keys, c)
	}
	return v, nil
}

// checkText refuses what YAML accepts but would put the wrong text on a card.
func (v *value) checkText(n *yaml.Node) error {
	plain := n.Kind == yaml.ScalarNode && n.Style == 0
	if plain {
		v.text = trimCell(v.text)
	}
	switch {
	case n.Style&yaml.TaggedStyle != 0 && n.ShortTag() != "!!str":
		return errorAt(n.Line, "a profile has no tags: put a value that starts with ! in quotation marks")
	case strings.Contains(v.text, "${") || strings.Contains(v.text, variableStart+variableEnd):
		return errorAt(n.Line, "write a variable as ${name}, in letters, digits and underscores")
	case plain && len(v.text) > 1 && v.text[0] == '$' && kindOf(v.text) != nil:
		return errorAt(n.Line, "write the variable as ${%s}", canonicalName(v.text))
	case plain && strings.IndexAny(v.text, "“”„‘’") == 0:
		return errorAt(n.Line, `a curly quotation mark: type " instead`)
	}
	return nil
}

// quoteName quotes a mistyped name, unless a slip has made a secret part of it.
func quoteName(name string) string {
	digits := 0
	for i := range len(name) {
		if isDigits(name[i : i+1]) {
			digits++
		}
	}
	if len(name) > 60 || digits >= 8 || len(name) >= 32 && !strings.Contains(name, "/") {
		return "this name"
	}
	return fmt.Sprintf("%q", name)
}

// get returns the item of a mapping under a key in any letter case, or nil.
func (v *value) get(key string) *value {
	if i := slices.IndexFunc(v.keys, func(k *value) bool { return strings.EqualFold(k.text, key) }); i >= 0 {
		return v.items[i]
	}
	return nil
}

// expand returns a scalar's text, with each variable replaced by lookup.
func (v *value) expand(lookup func(name string) string) string {
	var b strings.Builder
	for text := v.text; ; {
		before, after, found := strings.Cut(text, variableStart)
		b.WriteString(before)
		if !found {
			return b.String()
		}
		var name string
		name, text, _ = strings.Cut(after, variableEnd)
		if literal, ok := strings.CutPrefix(name, "$"); ok {
			b.WriteString("${" + literal + "}")
		} else {
			b.WriteString(lookup(name))
		}
	}
}

// variables calls use for each variable in v and below.
func (v *value) variables(use func(name string, line int)) {
	if strings.Contains(v.text, variableStart) {
		v.expand(func(name string) string {
			use(name, v.line)
			return ""
		})
	}
	for _, item := range v.items {
		item.variables(use)
	}
}

// appendJSON appends v with every scalar as a string, which keeps the leading
// zeros of 001010000000001.
func (v *value) appendJSON(b []byte, lookup func(string) string) []byte {
	if v.null {
		return append(b, "null"...)
	}
	if v.kind == yaml.ScalarNode {
		return appendString(b, v.expand(lookup))
	}
	brackets := "[]"
	if v.kind == yaml.MappingNode {
		brackets = "{}"
	}
	b = append(b, brackets[0])
	for i, item := range v.items {
		if i > 0 {
			b = append(b, ',')
		}
		if v.kind == yaml.MappingNode {
			b = append(v.keys[i].appendJSON(b, lookup), ':')
		}
		b = item.appendJSON(b, lookup)
	}
	return append(b, brackets[1])
}

// appendString appends s as JSON.
func appendString(b []byte, s string) []byte {
	for i := range len(s) {
		if s[i] < ' ' || s[i] > '~' || s[i] == '"' || s[i] == '\\' {
			text, _ := json.Marshal(s) // a string always marshals
			return append(b, text...)
		}
	}
	return append(append(append(b, '"'), s...), '"')
}

// isRaw reports whether v gives bytes, as {hex: ..., fill: ...}, and not fields.
func (v *value) isRaw() bool {
	return v.get("hex") != nil || v.get("fill") != nil
}

// bytes decodes a scalar of hexadecimal digits.
func (v *value) bytes(lookup func(string) string) ([]byte, error) {
	if v.kind != yaml.ScalarNode || v.null {
		return nil, errors.New("takes hexadecimal digits")
	}
	b, err := hextext.DecodeWrapped(v.expand(lookup))
	if err != nil {
		return nil, fmt.Errorf("takes hexadecimal digits, but %w", err)
	}
	return b, nil
}
