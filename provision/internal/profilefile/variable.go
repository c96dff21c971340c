package profilefile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/value/valuetree"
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

// A Lookup returns the value of a variable.
type Lookup func(name string) string

// eachPart calls literal for each run of plain text, and variable for each variable.
func eachPart(text string, literal func(string), variable func(name string)) {
	for {
		before, after, found := strings.Cut(text, variableStart)
		literal(before)
		if !found {
			return
		}
		var name string
		name, text, _ = strings.Cut(after, variableEnd)
		if escaped, ok := strings.CutPrefix(name, "$"); ok {
			literal("${" + escaped + "}")
		} else {
			variable(name)
		}
	}
}

// Expand returns the text of a scalar with each variable replaced by its value.
func Expand(text string, lookup Lookup) string {
	var b strings.Builder
	eachPart(text, func(s string) { b.WriteString(s) }, func(name string) { b.WriteString(lookup(name)) })
	return b.String()
}

// EachVariable calls use for each variable in v and below.
func EachVariable(v *valuetree.Node, use func(name string, line int)) {
	eachPart(v.Text, func(string) {}, func(name string) { use(name, v.Line) })
	for _, item := range v.Items {
		EachVariable(item, use)
	}
}

// CheckSize refuses a value whose variables would make it larger than a whole profile
// may be. Call it before the functions that expand them.
func CheckSize(v *valuetree.Node, lookup Lookup) error {
	var size int64
	EachVariable(v, func(name string, _ int) { size += int64(len(lookup(name))) })
	if size > MaxBytes {
		return errorAt(v.Line, "the values of the variables here have more than %d bytes", MaxBytes)
	}
	return nil
}

// JSON returns v, with its variables replaced, as the JSON that a file's coding takes.
func JSON(v *valuetree.Node, lookup Lookup) []byte {
	return v.AppendJSON(nil, func(text string) string { return Expand(text, lookup) })
}

// IsRaw reports whether v gives bytes, as {hex: ..., fill: ...}, and not fields.
func IsRaw(v *valuetree.Node) bool {
	return v.Get("hex") != nil || v.Get("fill") != nil
}

// Raw decodes {hex: ..., fill: ...}. Fill is one byte, or nil.
func Raw(v *valuetree.Node, lookup Lookup) (data, fill []byte, err error) {
	if digits := v.Get("hex"); digits != nil {
		if data, err = Hex(digits, lookup); err != nil {
			return nil, nil, fmt.Errorf("hex %w", err)
		}
	}
	if digits := v.Get("fill"); digits != nil {
		if fill, err = Hex(digits, lookup); err != nil || len(fill) != 1 {
			return nil, nil, errors.New("fill takes one byte, such as FF")
		}
	}
	return data, fill, nil
}

// Hex decodes a scalar of hexadecimal digits.
func Hex(v *valuetree.Node, lookup Lookup) ([]byte, error) {
	if v.Kind != valuetree.Scalar {
		return nil, errors.New("takes hexadecimal digits")
	}
	if err := CheckSize(v, lookup); err != nil {
		return nil, err
	}
	b, err := hextext.DecodeWrapped(Expand(v.Text, lookup))
	if err != nil {
		return nil, fmt.Errorf("takes hexadecimal digits, but %w", err)
	}
	return b, nil
}
