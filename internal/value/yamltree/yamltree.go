// Package yamltree converts parsed YAML, from a profile or the command line, to
// the tree of package valuetree. Every scalar stays the text that was typed, so
// 007 keeps its zeros and "no" is not a boolean until a file wants one.
package yamltree

import (
	"fmt"

	"go.yaml.in/yaml/v4"

	"github.com/uicc/uicc/internal/value/valuetree"
)

// Limits on a tree after its aliases are followed, since those let a short
// document stand for an enormous one.
const (
	maxNodes = 100_000
	maxDepth = 32
	maxText  = 4 << 20 // bytes, in all scalars together
)

// An Error is YAML that is no value.
type Error struct {
	Line    int // from 1
	Message string
}

func (e *Error) Error() string { return e.Message }

// A Rule is the caller's own check of a node, which it may also change. It
// sees a list or map after the nodes in it. Source is what n was made from.
type Rule func(n *valuetree.Node, source *yaml.Node) error

// Convert returns the tree of a YAML node. The error is an [*Error], or one
// that rule returned.
func Convert(source *yaml.Node, rule Rule) (*valuetree.Node, error) {
	c := converter{rule: rule}
	return c.convert(source, 0)
}

type converter struct {
	rule  Rule
	nodes int // how many it has made
	text  int // how many bytes those hold
}

func (c *converter) convert(source *yaml.Node, depth int) (*valuetree.Node, error) {
	c.nodes++
	c.text += len(source.Value)
	switch {
	case c.nodes > maxNodes || depth > maxDepth:
		return nil, &Error{source.Line, fmt.Sprintf("more than %d values or %d levels", maxNodes, maxDepth)}
	case c.text > maxText:
		return nil, &Error{source.Line, fmt.Sprintf("more than %d bytes of text, once each alias is replaced by its value", maxText)}
	case source.Kind == yaml.AliasNode:
		return c.convert(source.Alias, depth+1)
	case source.Style&yaml.TaggedStyle != 0 && source.ShortTag() != "!!str":
		return nil, &Error{source.Line, "a value has no tags: put a text that starts with ! in quotation marks"}
	}
	n := &valuetree.Node{Kind: kindOf(source), Text: source.Value, Line: source.Line}
	for i, content := range source.Content {
		child, err := c.convert(content, depth+1)
		switch {
		case err != nil:
			return nil, err
		case n.Kind == valuetree.List || i%2 == 1:
			n.Items = append(n.Items, child)
		case child.Kind == valuetree.Scalar:
			n.Keys = append(n.Keys, child)
		default:
			return nil, &Error{child.Line, "a key is a plain name; put a space after each colon"}
		}
	}
	return n, c.rule(n, source)
}

func kindOf(source *yaml.Node) valuetree.Kind {
	switch {
	case source.Kind == yaml.SequenceNode:
		return valuetree.List
	case source.Kind == yaml.MappingNode:
		return valuetree.Map
	case source.ShortTag() == "!!null":
		return valuetree.Null
	}
	return valuetree.Scalar
}
