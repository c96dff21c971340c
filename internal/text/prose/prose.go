// Package prose puts numbers and lists into sentences.
package prose

import (
	"fmt"
	"strings"
)

// Count returns a number with its noun, as in "1 file", "2 files" and "3 tries".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "ry"); ok {
		noun = stem + "rie"
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Join returns the items as fmt prints them, with a separator between them.
func Join[T any](items []T, separator string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = fmt.Sprint(item)
	}
	return strings.Join(texts, separator)
}
