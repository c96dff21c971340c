package profilefile

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/internal/value/yamltree"
	"github.com/uicc/uicc/provision/internal/column"
)

// parseYAML parses the one document of text.
func parseYAML(text string) (*valuetree.Node, error) {
	var clean strings.Builder
	number := 0
	for line := range strings.Lines(text) {
		number++
		// Text pasted from a web page is indented with no-break spaces.
		body := strings.TrimLeft(line, " \u00A0")
		indent := len([]rune(line[:len(line)-len(body)]))
		if content := strings.TrimSpace(body); content == "" || content[0] == '#' {
			body = strings.TrimLeft(body, " \t")
		} else if body[0] == '\t' {
			return nil, errorAt(number, "indent with spaces, not tabs")
		}
		if strings.HasPrefix(line, "```") {
			return nil, errorAt(number, "remove the lines that start with ```: they belong to the page that this was copied from")
		}
		if strings.ContainsAny(body, variableStart+variableEnd) {
			return nil, errorAt(number, "the private characters U+E000 and U+E001 are not allowed")
		}
		clean.WriteString(strings.Repeat(" ", indent) + strings.ReplaceAll(body, ":\u00A0", ": "))
	}
	var root *valuetree.Node
	for decoder := yaml.NewDecoder(strings.NewReader(protectVariables(clean.String()))); ; {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case err == io.EOF && root == nil:
			return nil, errorAt(1, "the profile is empty: start it with format: %s", formatName)
		case err == io.EOF:
			return root, nil
		case err != nil:
			return nil, syntaxError(err)
		case len(document.Content) == 0 || document.Content[0].ShortTag() == "!!null":
			continue
		case root != nil:
			return nil, errorAt(document.Line, "a second document: a profile has one")
		}
		if root, err = profileTree(document.Content[0]); err != nil {
			return nil, err
		}
	}
}

// syntaxError gives the parser's complaint its line.
func syntaxError(err error) error {
	var syntax *yaml.LoadError
	if !errors.As(err, &syntax) {
		return errorAt(1, "not valid YAML: %v", err)
	}
	message := syntax.Message
	if strings.HasPrefix(message, "unknown anchor") { // which it quotes, and which may be a key
		message = "no anchor has the name after *: put a value that starts with * in quotation marks"
	}
	return errorAt(max(syntax.Mark.Line, 1), "not valid YAML: %s", message)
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
		err = &Error{fault.Line, fault}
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
			return errorAt(key.Line, "%s is given twice, first in line %d", QuoteName(key.Text), line)
		}
		firstLine[strings.ToLower(key.Text)] = key.Line
	}
	return nil
}

// QuoteName quotes a mistyped name, unless a slip has made a secret part of it.
func QuoteName(name string) string {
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
