package follow

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode"
)

// Filler stands in for each hidden byte.
const Filler = 0xFF

// Masked is bytes of which some have been hidden. It does not hold those.
type Masked struct {
	Bytes  []byte // with Filler where a byte is hidden
	hidden []bool // nil if none is
}

// Hide hides the bytes from one offset up to another, as far as there are any.
// It leaves alone the slice that m was made from.
func (m *Masked) Hide(from, to int) {
	from, to = max(from, 0), min(to, len(m.Bytes))
	if from >= to {
		return
	}
	if m.hidden == nil {
		m.Bytes, m.hidden = bytes.Clone(m.Bytes), make([]bool, len(m.Bytes))
	}
	for i := from; i < to; i++ {
		m.Bytes[i], m.hidden[i] = Filler, true
	}
}

// HideLike hides also what other hides.
func (m *Masked) HideLike(other Masked) {
	for i := range other.hidden {
		if other.hidden[i] {
			m.Hide(i, i+1)
		}
	}
}

// Hidden reports whether the byte at an offset is hidden.
func (m Masked) Hidden(i int) bool { return i < len(m.hidden) && m.hidden[i] }

// Any reports whether any byte is hidden.
func (m Masked) Any() bool { return slices.Contains(m.hidden, true) }

// Slice returns a part of m.
func (m Masked) Slice(from, to int) Masked {
	m.Bytes = m.Bytes[from:to:to]
	if m.hidden != nil {
		m.hidden = m.hidden[from:to:to]
	}
	return m
}

// Append returns m followed by more, as the built-in append does.
func (m Masked) Append(more Masked) Masked {
	if m.hidden != nil || more.hidden != nil {
		m.hidden = append(m.hidden, make([]bool, len(m.Bytes)-len(m.hidden))...)
		for i := range more.Bytes {
			m.hidden = append(m.hidden, more.Hidden(i))
		}
	}
	m.Bytes = append(m.Bytes, more.Bytes...)
	return m
}

// Differs returns the first offset at which b is not m, or -1. A hidden byte
// equals any.
func (m Masked) Differs(b []byte) int {
	n := min(len(b), len(m.Bytes))
	for i := range n {
		if b[i] != m.Bytes[i] && !m.Hidden(i) {
			return i
		}
	}
	if len(b) != len(m.Bytes) {
		return n
	}
	return -1
}

const digits = "0123456789ABCDEF"

// String returns hexadecimal digits, with "**" for each hidden byte.
func (m Masked) String() string {
	text := make([]byte, 0, 2*len(m.Bytes))
	for i, b := range m.Bytes {
		if m.Hidden(i) {
			text = append(text, '*', '*')
		} else {
			text = append(text, digits[b>>4], digits[b&0x0F])
		}
	}
	return string(text)
}

// ParseMasked reads what String writes, in either case and with any white space.
// Its errors do not quote the text.
func ParseMasked(text string) (Masked, error) {
	text = strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, text)
	if strings.Trim(text, digits+"*") != "" {
		return Masked{}, errNotHex
	}
	if len(text)%2 != 0 {
		return Masked{}, errors.New("an odd number of hexadecimal digits")
	}
	m := Masked{Bytes: make([]byte, len(text)/2)}
	for i := range m.Bytes {
		high, low := strings.IndexByte(digits, text[2*i]), strings.IndexByte(digits, text[2*i+1])
		switch {
		case text[2*i:2*i+2] == "**":
			m.Hide(i, i+1)
		case high < 0 || low < 0:
			return Masked{}, errNotHex
		default:
			m.Bytes[i] = byte(high<<4 | low)
		}
	}
	return m, nil
}

var errNotHex = errors.New("a byte is neither two hexadecimal digits nor **")
