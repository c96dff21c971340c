package main

import (
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/internal/value/valuetree"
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
	tree, err := valuetree.Of(value)
	if err != nil {
		return nil, err
	}
	return nodeLines(tree), nil
}

func nodeLines(n *valuetree.Node) (lines []string) {
	switch {
	case n.Literal:
		return []string{n.Text}
	case n.Kind == valuetree.Scalar:
		return []string{scalarText(n.Text)}
	case n.Kind == valuetree.List && len(n.Items) == 0:
		return []string{"[]"}
	case len(n.Items) == 0:
		return []string{"null"} // also for a map, as {} would mean "change nothing"
	}
	for i, item := range n.Items {
		switch {
		case n.Kind == valuetree.List:
			lines = append(lines, indent("- ", nodeLines(item))...)
		case len(item.Items) == 0:
			lines = append(lines, safetext.Line(n.Keys[i].Text)+": "+nodeLines(item)[0])
		default:
			lines = append(lines, safetext.Line(n.Keys[i].Text)+":")
			lines = append(lines, indent("  ", nodeLines(item))...)
		}
	}
	return lines
}

// scalarText returns text bare if it reads back as itself and is safe to show,
// and otherwise in quotes. Go's escapes are also YAML's.
func scalarText(text string) string {
	want := "[" + string(valuetree.AppendString(nil, text)) + "]"
	if got, _ := valueJSON("- " + text); string(got) == want && safetext.Line(text) == text {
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
