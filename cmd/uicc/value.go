package main

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/internal/value/yamltree"
)

// valueJSON converts a value as typed to the JSON that a file's coding takes.
// What looks like YAML or JSON is read as that, and "null" is the empty value.
// Anything else is the text itself. Every scalar becomes a string, which keeps
// the zeros of 001010000000001.
func valueJSON(text string) ([]byte, error) {
	text = norm.NFC.String(strings.TrimSpace(text))
	switch {
	case text == "":
		return nil, errors.New("the value is empty: to erase, write null")
	case !utf8.ValidString(text):
		return nil, errors.New("the value is not UTF-8 text")
	case text == "null":
		return []byte(text), nil
	case !looksStructured(text):
		return valuetree.AppendString(nil, text), nil
	}
	var document yaml.Node
	d := yaml.NewDecoder(strings.NewReader(text))
	if err := d.Decode(&document); err != nil {
		return nil, fmt.Errorf("the value is neither YAML nor JSON: %w", err)
	}
	if d.Decode(new(yaml.Node)) != io.EOF {
		return nil, errors.New("something follows the value")
	}
	if root := document.Content[0]; root.Kind == yaml.ScalarNode && text[0] != '"' {
		return nil, errors.New(`a text of several lines goes in double quotes, with \n for each break`)
	}
	tree, err := yamltree.Convert(document.Content[0], refuseSlips)
	if err != nil {
		return nil, err
	}
	return tree.JSON(), nil
}

// looksStructured reports whether text has several lines, or starts with a
// brace, a bracket, a double quote, a list's "- " or a key as "read" prints it.
func looksStructured(text string) bool {
	key, _, hasKey := strings.Cut(text, ": ")
	return strings.ContainsAny(text[:1], `{["`) || strings.HasPrefix(text, "- ") || strings.Contains(text, "\n") ||
		hasKey && strings.Trim(key, "abcdefghijklmnopqrstuvwxyz0123456789_") == ""
}

// refuseSlips refuses YAML that, in a single value, is more likely a text that lacks its quotes.
func refuseSlips(n *valuetree.Node, source *yaml.Node) error {
	switch {
	case source.Anchor != "":
		return errors.New("put a text that starts with * or & in quotes")
	case n.IsLeftOut():
		return errors.New("a key has no value: put a space after each colon, and a text with a comma in quotes")
	}
	return nil
}
