package readerspec

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/reader"
)

// settings are what may follow the place in a spec, as in
// modem:/dev/ttyUSB2,mode=crsm,baud=9600. Each function takes its setting's value.
type settings map[string]func(value string) error

// protocols are the values of the setting "protocol".
var protocols = map[string]reader.Protocol{"t0": reader.T0, "t1": reader.T1}

// cutPlace splits what follows the colon. A place that is free text, such as a
// file's name, keeps each comma that no known setting follows.
func (s settings) cutPlace(where string, freeText bool) (place, rest string) {
	for i := range where {
		if where[i] != ',' {
			continue
		}
		name, _, hasValue := strings.Cut(where[i+1:], "=")
		if !freeText || hasValue && s[settingName(name)] != nil {
			return where[:i], where[i:]
		}
	}
	return where, ""
}

func settingName(written string) string { return strings.ToLower(strings.TrimSpace(written)) }

// splitSettings yields the name and the value that follow each comma.
func splitSettings(text string) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, part := range strings.Split(text, ",")[1:] {
			name, value, _ := strings.Cut(part, "=")
			if !yield(settingName(name), strings.TrimSpace(value)) {
				return
			}
		}
	}
}

// apply gives each setting in text its value.
func (s settings) apply(kind Kind, text string) error {
	seen := map[string]bool{}
	for name, value := range splitSettings(text) {
		set, ok := s[name]
		if !ok {
			names := slices.Sorted(maps.Keys(s))
			return invalidf("unknown %s setting %q: the settings are %s%s",
				kind, name, strings.Join(names, ", "), suggest.Hint(name, slices.Values(names)))
		}
		if seen[name] {
			return invalidf("%s setting %s is given twice", kind, name)
		}
		seen[name] = true
		if err := set(value); err != nil {
			return invalidf("%s setting %q: %v", kind, name+"="+value, err)
		}
	}
	return nil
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

// numberSetting takes a number from least to most. what says what it counts or names.
func numberSetting(to *int, what string, least, most int) func(string) error {
	return func(value string) (err error) {
		if *to, err = strconv.Atoi(value); err != nil || *to < least || *to > most {
			return fmt.Errorf("write %s from %d to %d", what, least, most)
		}
		return nil
	}
}

func aidSetting(to *apdu.AID) func(string) error {
	return func(value string) (err error) {
		if *to, err = hextext.Decode(value); err == nil && (len(*to) == 0 || len(*to) > 16) {
			err = errors.New("an AID has 1 to 16 bytes")
		}
		return err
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
