package main

import (
	"errors"
	"strings"
	"unicode"
)

// A commandLine is one line of a shell or a script.
type commandLine struct {
	text   string // as typed, without its comment
	words  []string
	expect *expectation // nil if the line has no "=>"
}

const expectMark = "=>"

// parseLine splits a line into words, and takes off a comment and an expected
// status. Its errors do not repeat the line, which may hold a secret.
func parseLine(text string) (line commandLine, err error) {
	rest := strings.TrimSpace(text)
	line.text = rest
	for rest != "" && !isComment(rest) {
		if after, ok := strings.CutPrefix(rest, expectMark); ok {
			if len(line.words) == 0 {
				return line, errors.New("an expected status must follow its command on the same line")
			}
			status, _, _ := strings.Cut(after, "#")
			rest = after[len(status):]
			if line.expect, err = parseExpectation(status); err != nil {
				return line, err
			}
			break
		}
		var word string
		if word, rest, err = cutWord(rest); err != nil {
			return line, err
		}
		line.words, rest = append(line.words, word), strings.TrimSpace(rest)
	}
	line.text = strings.TrimSpace(strings.TrimSuffix(line.text, rest))
	if len(line.words) > 0 {
		line.words[0] = strings.ToLower(line.words[0])
		if line.words[0] == "uicc" { // pasted from a terminal
			line.words = line.words[1:]
		}
	}
	return line, nil
}

func isComment(s string) bool { return strings.HasPrefix(s, "#") }

// closingQuote returns what ends the quotation that r begins, or 0. Curly
// quotes are what a word processor makes of straight ones.
func closingQuote(r rune) rune {
	switch r {
	case '"', '\'':
		return r
	case '“':
		return '”'
	case '‘':
		return '’'
	}
	return 0
}

// cutWord takes the first word off s. Quotes hold spaces and are removed; a
// backslash is an ordinary character. A value in braces or brackets is one word.
func cutWord(s string) (word, rest string, err error) {
	if s[0] == '{' || s[0] == '[' {
		return cutValue(s)
	}
	var b strings.Builder
	var quote rune
	for i, r := range s {
		switch {
		case quote != 0 && r == quote:
			quote = 0
		case quote != 0:
			b.WriteRune(r)
		case unicode.IsSpace(r) || strings.HasPrefix(s[i:], expectMark):
			return b.String(), s[i:], nil
		case closingQuote(r) != 0:
			quote = closingQuote(r)
		default:
			b.WriteRune(r)
		}
	}
	if quote != 0 {
		return "", "", errors.New("a quote is not closed")
	}
	return b.String(), "", nil
}

// cutValue takes a YAML flow collection off s, unchanged.
func cutValue(s string) (value, rest string, err error) {
	var quote, previous byte
	depth := 0
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case quote == '"' && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case (c == '"' || c == '\'') && strings.IndexByte("{[,:'", previous) >= 0:
			quote = c
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			if depth--; depth == 0 {
				return s[:i+1], s[i+1:], nil
			}
		}
		if i < len(s) && s[i] != ' ' {
			previous = s[i]
		}
	}
	return "", "", errors.New("a bracket is not closed")
}
