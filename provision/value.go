package provision

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/internal/value/yamltree"
	"github.com/uicc/uicc/provision/internal/column"
)

// While a profile is parsed and until its values are known, ${name} stands
// between two private-use characters. That lets it appear inside {...} and
// [...], where YAML would read its braces, and no value is ever YAML text.
const (
	variableStart = "\uE000"
	variableEnd   = "\uE001"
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
		return variableStart + column.Name(match) + variableEnd
	})
}

// profileTree converts a parsed profile.
func profileTree(root *yaml.Node) (*valuetree.Node, error) {
	tree, err := yamltree.Convert(root, func(v *valuetree.Node, source *yaml.Node) error {
		if err := cleanText(v, source.Kind == yaml.ScalarNode && source.Style == 0); err != nil {
			return err
		}
		return cleanKeys(v.Keys)
	})
	var fault *yamltree.Error
	if errors.As(err, &fault) {
		err = &ProfileError{fault.Line, fault}
	}
	return tree, err
}

// cleanText composes the accents of v's text, and trims it if it had no quotes.
// It refuses what YAML accepts but would put the wrong text on a card.
func cleanText(v *valuetree.Node, unquoted bool) error {
	if v.Text = norm.NFC.String(v.Text); unquoted {
		v.Text = column.Trim(v.Text)
	}
	switch {
	case strings.Contains(v.Text, "${") || strings.Contains(v.Text, variableStart+variableEnd):
		return errorAt(v.Line, "write a variable as ${name}, in letters, digits and underscores")
	case unquoted && len(v.Text) > 1 && v.Text[0] == '$' && column.KindOf(v.Text) != nil:
		return errorAt(v.Line, "write the variable as ${%s}", column.Name(v.Text))
	case unquoted && strings.IndexAny(v.Text, "“”„‘’") == 0:
		return errorAt(v.Line, `a curly quotation mark: type " instead`)
	}
	return nil
}

// cleanKeys trims the keys of a map, and refuses one that has a variable or is given twice.
func cleanKeys(keys []*valuetree.Node) error {
	firstLine := map[string]int{}
	for _, key := range keys {
		if strings.Contains(key.Text, variableStart) {
			return errorAt(key.Line, "a key is a plain name, without variables; put a space after each colon")
		}
		key.Text = column.Trim(key.Text)
		if line := firstLine[strings.ToLower(key.Text)]; line != 0 {
			return errorAt(key.Line, "%s is given twice, first in line %d", quoteName(key.Text), line)
		}
		firstLine[strings.ToLower(key.Text)] = key.Line
	}
	return nil
}

// quoteName quotes a mistyped name, unless a slip has made a secret part of it.
func quoteName(name string) string {
	digits := 0
	for i := range len(name) {
		if column.IsDigits(name[i : i+1]) {
			digits++
		}
	}
	if len(name) > 60 || digits >= 8 || len(name) >= 32 && !strings.Contains(name, "/") {
		return "this name"
	}
	return fmt.Sprintf("%q", name)
}

// expandVariables returns text with each variable replaced by what lookup gives.
func expandVariables(text string, lookup func(name string) string) string {
	var b strings.Builder
	for {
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

// eachVariable calls use for each variable in v and below.
func eachVariable(v *valuetree.Node, use func(name string, line int)) {
	if strings.Contains(v.Text, variableStart) {
		expandVariables(v.Text, func(name string) string {
			use(name, v.Line)
			return ""
		})
	}
	for _, item := range v.Items {
		eachVariable(item, use)
	}
}

// valueJSON returns v, with its variables replaced, as the JSON that a file's coding takes.
func valueJSON(v *valuetree.Node, lookup func(string) string) []byte {
	return v.AppendJSON(nil, func(text string) string { return expandVariables(text, lookup) })
}

// isRaw reports whether v gives bytes, as {hex: ..., fill: ...}, and not fields.
func isRaw(v *valuetree.Node) bool {
	return v.Get("hex") != nil || v.Get("fill") != nil
}

// hexValue decodes a scalar of hexadecimal digits.
func hexValue(v *valuetree.Node, lookup func(string) string) ([]byte, error) {
	if v.Kind != valuetree.Scalar {
		return nil, errors.New("takes hexadecimal digits")
	}
	b, err := hextext.DecodeWrapped(expandVariables(v.Text, lookup))
	if err != nil {
		return nil, fmt.Errorf("takes hexadecimal digits, but %w", err)
	}
	return b, nil
}
