package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
)

// An expectation is the status words that a line of a script accepts.
type expectation struct {
	patterns []string // four hexadecimal digits each, or X for any; none means a normal ending
	checked  bool     // printResponse has applied it
}

// parseExpectation reads alternatives such as "9000|91XX".
func parseExpectation(s string) (*expectation, error) {
	patterns := strings.Split(strings.ToUpper(strings.Join(strings.Fields(s), "")), "|")
	for i, p := range patterns {
		p = strings.ReplaceAll(p, ":", "")
		if len(p) == len("0X9000") {
			p = strings.TrimPrefix(p, "0X")
		}
		if len(p) != len("9000") || strings.Trim(p, "0123456789ABCDEFX") != "" {
			return nil, errors.New("an expected status is four hexadecimal digits, with X for any, as in 9000|63CX")
		}
		patterns[i] = p
	}
	return &expectation{patterns: patterns}, nil
}

func (e *expectation) check(sw apdu.Status) error {
	if len(e.patterns) == 0 {
		return apdu.Response{SW: sw}.Err()
	}
	for _, pattern := range e.patterns {
		if matchesStatus(pattern, sw.String()) {
			return nil
		}
	}
	return fmt.Errorf("expected %v, got %s: %s", e, sw.String(), sw.Meaning())
}

// allowsRefusal reports whether a line accepts a status other than a normal ending.
func (e *expectation) allowsRefusal() bool {
	return e != nil && slices.ContainsFunc(e.patterns, func(p string) bool { return p[:2] < "90" || p[:2] > "92" })
}

func (e *expectation) String() string { return strings.Join(e.patterns, "|") }

func matchesStatus(pattern, status string) bool {
	for i := range len(status) {
		if pattern[i] != 'X' && pattern[i] != status[i] {
			return false
		}
	}
	return true
}
