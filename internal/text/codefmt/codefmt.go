// Package codefmt prints the types that are a code and have a name too, such as a tag.
package codefmt

import "fmt"

// Format is the body of such a type's Format method. It prints code under the numeric
// verbs and %#v, and text under the others. Left to itself, fmt would answer %02X with the
// hexadecimal of a String method's text: 3632 for the tag 62.
func Format(f fmt.State, verb rune, code any, text func() string) {
	if verb == 's' || verb == 'q' || verb == 'v' && !f.Flag('#') {
		code = text()
	}
	fmt.Fprintf(f, fmt.FormatString(f, verb), code)
}
