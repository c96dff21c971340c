package cardimage

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/uicc/uicc/internal/text/hextext"
)

// A document is JSON text that encoding/json has found well-formed. Walking it
// here gives what that package does not: the place of each value, exact keys,
// and repeated keys. It holds the first error, after which walking stops.
type document struct {
	text []byte
	err  *FormatError
}

// A value is a part of a document. Its messages never quote it: it may be a secret.
type value struct {
	doc        *document
	start, end int
	parent     *value
	key        string // in the parent object, or
	index      int    // in the parent array
}

// fields maps the keys that an object may have to what reads their values.
type fields map[string]func(value)

func (v value) raw() []byte { return v.doc.text[v.start:v.end] }

// place names v, as in "files[3].fcp".
func (v value) place() string {
	switch {
	case v.parent == nil:
		return ""
	case v.key == "":
		return fmt.Sprintf("%s[%d]", v.parent.place(), v.index)
	}
	return strings.TrimPrefix(v.parent.place()+"."+v.key, ".")
}

// fail records an error at v, unless there is one already.
func (v value) fail(format string, args ...any) {
	if v.doc.err == nil {
		v.doc.err = v.doc.errorAt(v.start, v.place(), fmt.Errorf(format, args...))
	}
}

func (d *document) errorAt(offset int, place string, err error) *FormatError {
	before := d.text[:min(max(offset, 0), len(d.text))]
	return &FormatError{
		Line:   1 + bytes.Count(before, []byte{'\n'}),
		Column: 1 + utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:]),
		Field:  place,
		Err:    err,
	}
}

// next returns the first value, or key, at or after an offset. It is empty at
// the end of an object or array.
func (d *document) next(at int) value {
	for strings.IndexByte(" \t\r\n,:", d.text[at]) >= 0 {
		at++
	}
	v := value{doc: d, start: at, end: at}
	if c := d.text[at]; c != '"' && c != '{' && c != '[' {
		for v.end < len(d.text) && strings.IndexByte(" \t\r\n,]}", d.text[v.end]) < 0 {
			v.end++
		}
		return v
	}
	for depth := 0; v.end == v.start || depth > 0; v.end++ {
		switch d.text[v.end] {
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		case '"':
			for v.end++; d.text[v.end] != '"'; v.end++ {
				if d.text[v.end] == '\\' {
					v.end++
				}
			}
		}
	}
	return v
}

// is reports whether v starts with c, and fails if it does not.
func (v value) is(c byte, want string) bool {
	if v.doc.text[v.start] != c {
		v.fail("want %s", want)
	}
	return v.doc.err == nil
}

// members yields each key of an object with its value.
func (v value) members() iter.Seq2[value, value] {
	return func(yield func(value, value) bool) {
		if !v.is('{', "an object in { }") {
			return
		}
		for key := v.doc.next(v.start + 1); key.end > key.start && v.doc.err == nil; {
			member := v.doc.next(key.end)
			member.parent, member.key = &v, key.text()
			key.parent, key.key, key.index = v.parent, v.key, v.index
			if !yield(key, member) {
				return
			}
			key = v.doc.next(member.end)
		}
	}
}

// object reads an object that has no keys but known ones, and all the required ones.
func (v value) object(known fields, required ...string) {
	seen := make([]string, 0, 16)
	for key, member := range v.members() {
		switch read := known[member.key]; {
		case read == nil:
			key.fail("unknown key %.40q: the keys are %s", member.key, strings.Join(slices.Sorted(maps.Keys(known)), ", "))
		case slices.Contains(seen, member.key):
			key.fail("the key %q is given twice", member.key)
		default:
			seen = append(seen, member.key)
			read(member)
		}
	}
	for _, key := range required {
		if !slices.Contains(seen, key) {
			v.fail("the key %q is missing", key)
		}
	}
}

// list reads an array of at most limit elements. The result is never nil.
func list[T any](v value, limit int, read func(value) T) []T {
	out := []T{}
	if !v.is('[', "a list in [ ]") {
		return out
	}
	for e := v.doc.next(v.start + 1); e.end > e.start && v.doc.err == nil; e = v.doc.next(e.end) {
		if len(out) == limit {
			v.fail("more than %d entries", limit)
			break
		}
		e.parent, e.index = &v, len(out)
		out = append(out, read(e))
	}
	return out
}

func (v value) text() (s string) {
	if !v.is('"', "text in quotes") {
		return ""
	}
	if raw := v.raw(); bytes.IndexByte(raw, '\\') < 0 {
		return string(raw[1 : len(raw)-1])
	}
	if err := json.Unmarshal(v.raw(), &s); err != nil {
		v.fail("bad escape sequence")
	}
	return s
}

// hex reads hexadecimal digits as people type them. The result is never nil.
func (v value) hex() []byte {
	b, err := hextext.DecodeWrapped(v.text())
	if err != nil {
		v.fail("%v", err)
		return []byte{}
	}
	return b
}

// sized reads exactly n bytes of hex.
func (v value) sized(n int) []byte {
	b := v.hex()
	if len(b) != n {
		v.fail("want %d hex digits, not %d", 2*n, 2*len(b))
		return make([]byte, n)
	}
	return b
}

// number reads a whole number from 0 to limit.
func (v value) number(limit uint64) uint64 {
	n, err := strconv.ParseUint(string(v.raw()), 10, 64)
	if err != nil || n > limit {
		v.fail("want a whole number from 0 to %d, without quotes", limit)
		return 0
	}
	return n
}

func (v value) boolean() bool {
	s := string(v.raw())
	if s != "true" && s != "false" {
		v.fail("want true or false, without quotes")
	}
	return s == "true"
}
