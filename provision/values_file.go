package provision

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/uicc/uicc/internal/text/textfile"
)

// ReadValues reads lines of NAME=VALUE, for [Profile.With]. As in a file that a
// shell reads, a line may start with "export", a value may stand in quotes, and a #
// at the start of a line or after a space begins a comment. Nothing is expanded.
//
// The warnings are for the user. Neither they nor an error quote the file, which
// may hold keys.
func ReadValues(r io.Reader, opts ReadOptions) (values map[string]string, warnings []string, err error) {
	text, err := textfile.Read(r, textfile.Options{Encoding: opts.Encoding})
	if err != nil {
		return nil, nil, err
	}
	values, warnings = map[string]string{}, encodingWarnings(text)
	for i, line := range strings.Split(text.Content, "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		name, rest, ok := strings.Cut(strings.TrimPrefix(line, "export "), "=")
		name = strings.TrimSpace(name)
		if _, twice := values[name]; !ok || name == "" || twice {
			return nil, nil, fmt.Errorf("line %d: write NAME=VALUE, once for each name", i+1)
		}
		value, doubtful, err := cutComment(rest)
		if err != nil {
			return nil, nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		if doubtful {
			warnings = append(warnings, fmt.Sprintf("line %d: the # begins a comment: if it belongs to the value, put the value in quotes", i+1))
		}
		values[name] = value
	}
	if len(values) == 0 {
		warnings = append(warnings, "the file has no values")
	}
	return values, warnings, nil
}

// cutComment returns what follows the = of a line, without its quotes and its
// comment. A comment is doubtful if it may be part of a name, as in "Lab #1".
func cutComment(text string) (value string, doubtful bool, err error) {
	for _, quotes := range [][2]string{{`"`, `"`}, {"'", "'"}, {"“", "”"}, {"‘", "’"}} {
		if inside, quoted := strings.CutPrefix(strings.TrimSpace(text), quotes[0]); quoted {
			value, err := untilQuote(inside, quotes[1])
			return value, false, err
		}
	}
	afterSpace := false
	for i, r := range text {
		if r == '#' && afterSpace {
			comment := text[i+1:]
			return strings.TrimSpace(text[:i]), comment != "" && comment == strings.TrimSpace(comment), nil
		}
		afterSpace = unicode.IsSpace(r)
	}
	return strings.TrimSpace(text), false, nil
}

// untilQuote returns the text before the first quote that only a comment follows.
func untilQuote(text, quote string) (string, error) {
	for i := range text {
		if rest, found := strings.CutPrefix(text[i:], quote); found {
			if rest = strings.TrimSpace(rest); rest == "" || rest[0] == '#' {
				return text[:i], nil
			}
		}
	}
	return "", errors.New("a value that starts with a quote must end with one")
}
