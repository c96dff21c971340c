// Package suggest finds the name that a mistyped one was meant to be.
package suggest

import (
	"iter"
	"strings"
)

// maxLength bounds the work done on input that cannot be a name.
const maxLength = 100

// Nearest returns the name closest to typed, ignoring letter case, or "" if
// none is close. Of names that are equally close, the first wins.
func Nearest(typed string, names iter.Seq[string]) string {
	if typed == "" || len(typed) > maxLength {
		return ""
	}
	word := []rune(strings.ToLower(typed))
	best, bestDistance := "", min(1+len(word)/4, 3, len(word)-1)+1
	for name := range names {
		if d := distance(word, []rune(strings.ToLower(name))); d < bestDistance {
			best, bestDistance = name, d
		}
	}
	return best
}

// Hint returns the end of an error message, "; did you mean NAME?", or "" if
// no name is close to typed.
func Hint(typed string, names iter.Seq[string]) string {
	if name := Nearest(typed, names); name != "" {
		return "; did you mean " + name + "?"
	}
	return ""
}

// distance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b.
func distance(a, b []rune) int {
	n := len(b) + 1
	rows := make([]int, 3*n)
	older, previous, row := rows[:n], rows[n:2*n], rows[2*n:]
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			replace := previous[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
