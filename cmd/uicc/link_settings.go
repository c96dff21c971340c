package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/uicc/uicc/internal/text/suggest"
)

// linkSettings are what may follow the port in a reader's name, as in
// modem:/dev/ttyUSB2,mode=crsm,baud=9600. Each takes its value.
type linkSettings map[string]func(value string) error

// apply sets what where says, and returns the port.
func (s linkSettings) apply(kind, where string) (string, error) {
	parts := strings.Split(where, ",")
	if parts[0] == "" {
		return "", usagef("reader %q has no port: write %s:PORT", kind+":"+where, kind)
	}
	seen := map[string]bool{}
	for _, part := range parts[1:] {
		name, value, _ := strings.Cut(part, "=")
		name = strings.ToLower(strings.TrimSpace(name))
		set, ok := s[name]
		if !ok {
			names := slices.Sorted(maps.Keys(s))
			return "", usagef("unknown %s setting %q: the settings are %s%s",
				kind, name, strings.Join(names, ", "), suggest.Hint(name, slices.Values(names)))
		}
		if seen[name] {
			return "", usagef("%s setting %s is given twice", kind, name)
		}
		seen[name] = true
		if err := set(strings.TrimSpace(value)); err != nil {
			return "", usagef("%s setting %q: %v", kind, part, err)
		}
	}
	return parts[0], nil
}

func choiceSetting[T any](to *T, choices map[string]T) func(string) error {
	return func(value string) error {
		choice, ok := choices[strings.ToLower(value)]
		if !ok {
			return fmt.Errorf("the values are %s", strings.Join(slices.Sorted(maps.Keys(choices)), ", "))
		}
		*to = choice
		return nil
	}
}

func baudSetting(to *int) func(string) error {
	return func(value string) (err error) {
		if *to, err = strconv.Atoi(value); err != nil || *to <= 0 {
			return errors.New("write a rate such as 9600")
		}
		return nil
	}
}

func durationSetting(to *time.Duration) func(string) error {
	return func(value string) (err error) {
		if *to, err = time.ParseDuration(value); err != nil || *to <= 0 {
			return errors.New("write a time such as 500ms or 5s")
		}
		return nil
	}
}
