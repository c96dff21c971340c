// Package safetext makes text from a card, a file or a user safe to show: it
// cannot move a terminal's cursor, change its state, or reorder what is around it.
package safetext

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// Line returns s with control characters, bidirectional controls, line
// separators and invalid UTF-8 written as Go escapes: \n, \x1b, \u202e.
func Line(s string) string { return escape(s, "") }

// Block is [Line] for text that has a layout: it keeps newlines and tabs.
func Block(s string) string { return escape(s, "\n\t") }

// JSON returns valid JSON with the same meaning and with the characters that
// encoding/json leaves raw, such as DEL, C1 and bidirectional controls, escaped.
func JSON(data []byte) []byte {
	out := make([]byte, 0, len(data))
	for _, r := range string(data) {
		if r < ' ' || !unsafe(r) { // below a space is JSON's own white space
			out = utf8.AppendRune(out, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			out = fmt.Appendf(out, `\u%04x`, unit)
		}
	}
	return out
}

func unsafe(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

func escape(s, keep string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, unsafe) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 || unsafe(r) && !strings.ContainsRune(keep, r) {
			quoted := fmt.Sprintf("%+q", s[:size])
			b.WriteString(quoted[1 : len(quoted)-1])
		} else {
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}
