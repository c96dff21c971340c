package valuetree

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"unicode/utf8"
)

// Limits on the JSON that a person gives. The largest file has 64 KiB.
const (
	maxJSONSize  = 1 << 20
	maxJSONDepth = 16
)

var errTooDeep = errors.New("the value is nested too deeply")

// ParseJSON reads one JSON value of at most 1 MiB and 16 levels. Its errors do
// not quote the text, which may hold a key.
func ParseJSON(text []byte) (*Node, error) {
	if len(text) > maxJSONSize {
		return nil, fmt.Errorf("the value has more than %d bytes of JSON", maxJSONSize)
	}
	if !utf8.Valid(text) {
		return nil, errors.New("the text is not valid UTF-8")
	}
	return parse(bytes.TrimPrefix(text, []byte("\uFEFF")), maxJSONDepth) // some editors start a file with that mark
}

// Of returns the tree of the JSON that a Go value marshals to.
func Of(value any) (*Node, error) {
	text, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	return parse(text, math.MaxInt)
}

func parse(text []byte, levels int) (*Node, error) {
	d := json.NewDecoder(bytes.NewReader(text))
	d.UseNumber()
	n, err := readNode(d, text, levels)
	if err == nil {
		if _, err = d.Token(); err == io.EOF {
			return n, nil
		}
	}
	if errors.Is(err, errTooDeep) {
		return nil, err
	}
	return nil, fmt.Errorf("the value is not valid JSON after byte %d", d.InputOffset())
}

// readNode reads the next value of d, which decodes text.
func readNode(d *json.Decoder, text []byte, levels int) (*Node, error) {
	if levels == 0 {
		return nil, errTooDeep
	}
	start := d.InputOffset()
	token, err := d.Token()
	if err != nil {
		return nil, err
	}
	n := &Node{}
	switch token {
	case nil:
		n.Text = "null"
	case json.Delim('['):
		n.Kind = List
		err = n.readItems(d, text, levels-1)
	case json.Delim('{'):
		n.Kind = Map
		err = n.readItems(d, text, levels-1)
	default:
		_, quoted := token.(string)
		n.Kind, n.Text, n.Literal = Scalar, fmt.Sprint(token), !quoted
	}
	n.Source = bytes.TrimLeft(text[start:d.InputOffset()], ",: \t\r\n")
	return n, err
}

// readItems reads what is in a list or map, and the closing bracket.
func (n *Node) readItems(d *json.Decoder, text []byte, levels int) error {
	for d.More() {
		if n.Kind == Map {
			key, err := readNode(d, text, levels)
			if err != nil {
				return err
			}
			n.Keys = append(n.Keys, key)
		}
		item, err := readNode(d, text, levels)
		if err != nil {
			return err
		}
		n.Items = append(n.Items, item)
	}
	_, err := d.Token()
	return err
}

// JSON returns n on one line. A scalar from YAML becomes a string.
func (n *Node) JSON() []byte { return n.AppendJSON(nil, func(text string) string { return text }) }

// AppendJSON appends what JSON returns, with each string passed through expand.
func (n *Node) AppendJSON(b []byte, expand func(text string) string) []byte {
	switch {
	case n.Kind == Null:
		return append(b, "null"...)
	case n.Literal:
		return append(b, n.Text...)
	case n.Kind == Scalar:
		return AppendString(b, expand(n.Text))
	}
	brackets := "[]"
	if n.Kind == Map {
		brackets = "{}"
	}
	b = append(b, brackets[0])
	for i, item := range n.Items {
		if i > 0 {
			b = append(b, ',')
		}
		if n.Kind == Map {
			b = append(n.Keys[i].AppendJSON(b, expand), ':')
		}
		b = item.AppendJSON(b, expand)
	}
	return append(b, brackets[1])
}

// AppendString appends s as a JSON string, in which <, > and & stay as they are.
func AppendString(b []byte, s string) []byte {
	for i := range len(s) {
		if s[i] < ' ' || s[i] > '~' || s[i] == '"' || s[i] == '\\' {
			return appendEscaped(b, s)
		}
	}
	return append(append(append(b, '"'), s...), '"')
}

func appendEscaped(b []byte, s string) []byte {
	buffer := bytes.NewBuffer(b)
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(s) // a string always encodes
	return bytes.TrimSuffix(buffer.Bytes(), []byte("\n"))
}
