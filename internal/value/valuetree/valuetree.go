// Package valuetree holds the value of a file as a tree of texts, lists and
// keys. It is the form in which a value is read from JSON or YAML, applied to a
// file, compared and printed. Package yamltree reads YAML, so that this one
// links no YAML parser.
package valuetree

import (
	"slices"
	"strings"
)

// A Kind says what a [Node] is.
type Kind int

// The kinds of node.
const (
	Null Kind = iota
	Scalar
	List
	Map
)

// A Node is a value. It keeps the order of keys, and the very digits of a
// number, such as the leading zeros of 001010000000001.
type Node struct {
	Kind Kind

	// Text is a scalar's text. A null from YAML has the word that stood for it,
	// which is "" where the value was left out.
	Text string

	// Literal is true for a number or boolean from JSON, which has no quotes.
	Literal bool

	Items []*Node // of a list or a map
	Keys  []*Node // of a map: a scalar for each item

	Line   int    // where the node is in a YAML text, from 1
	Source []byte // the JSON that the node was read from
}

// Get returns the item of a map under a key in any letter case, or nil.
func (n *Node) Get(key string) *Node {
	if i := slices.IndexFunc(n.Keys, func(k *Node) bool { return strings.EqualFold(k.Text, key) }); i >= 0 {
		return n.Items[i]
	}
	return nil
}

// IsLeftOut reports whether n is a key or list item with nothing after it. YAML
// takes that for null, which would erase what somebody forgot to fill in.
func (n *Node) IsLeftOut() bool { return n.Kind == Null && n.Text == "" }

// SortKeys puts the keys of every map in n in alphabetical order.
func (n *Node) SortKeys() {
	itemOf := map[*Node]*Node{}
	for i, key := range n.Keys {
		itemOf[key] = n.Items[i]
	}
	slices.SortStableFunc(n.Keys, func(a, b *Node) int { return strings.Compare(a.Text, b.Text) })
	for i, key := range n.Keys {
		n.Items[i] = itemOf[key]
	}
	for _, item := range n.Items {
		item.SortKeys()
	}
}
