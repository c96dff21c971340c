package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/uicc/uicc/internal/text/safetext"
)

// printTree prints a value as YAML that "write" takes back.
func (a *app) printTree(value any) error {
	lines, err := treeLines(value)
	for _, line := range lines {
		a.printf("%s\n", line)
	}
	return err
}

// treeLines lays out the JSON form of a value, keeping the order of its keys.
func treeLines(value any) ([]string, error) {
	data, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	lines, _ := nextTree(d)
	return lines, nil
}

// nextTree reads one value of valid JSON. It reports whether the lines are a
// block, which cannot follow a key on the same line.
func nextTree(d *json.Decoder) (lines []string, block bool) {
	token, _ := d.Token()
	switch token {
	case nil:
		return []string{"null"}, false
	case json.Delim('['):
		for d.More() {
			item, _ := nextTree(d)
			lines = append(lines, indent("- ", item)...)
		}
	case json.Delim('{'):
		for d.More() {
			key, _ := d.Token()
			label := safetext.Line(fmt.Sprint(key)) + ":"
			if value, block := nextTree(d); block {
				lines = append(append(lines, label), indent("  ", value)...)
			} else {
				lines = append(lines, label+" "+value[0])
			}
		}
	default:
		if text, ok := token.(string); ok {
			return []string{scalarText(text)}, false
		}
		return []string{fmt.Sprint(token)}, false
	}
	d.Token() // the closing bracket
	switch {
	case lines != nil:
		return lines, true
	case token == json.Delim('['):
		return []string{"[]"}, false
	}
	return []string{"null"}, false // {} would mean "change nothing"
}

// scalarText returns text bare if it reads back as itself and is safe to show,
// and otherwise in quotes. Go's escapes are also YAML's.
func scalarText(text string) string {
	want, _ := json.Marshal([]string{text})
	if got, _ := valueJSON("- " + text); bytes.Equal(got, want) && safetext.Line(text) == text {
		return text
	}
	if !norm.NFC.IsNormalString(text) {
		return strconv.QuoteToASCII(text) // or writing it would compose its accents
	}
	return strconv.Quote(text)
}

// indent puts a prefix before the first line, and as many spaces before the rest.
func indent(prefix string, lines []string) []string {
	for i := range lines {
		lines[i] = prefix + lines[i]
		prefix = strings.Repeat(" ", len(prefix))
	}
	return lines
}
