package readerspec

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/reader"
)

// ErrInvalid matches the errors about how a reader is named, as opposed to those
// of a reader that is named well and does not open.
var ErrInvalid = errors.New("invalid reader spec")

type invalidError string

func (e invalidError) Error() string      { return string(e) }
func (invalidError) Is(target error) bool { return target == ErrInvalid }

func invalidf(format string, args ...any) error { return invalidError(fmt.Sprintf(format, args...)) }

// A Spec names a reader and its settings. The zero Spec names none.
type Spec struct {
	kind     *kind
	place    string
	settings string // as they were written, each after a comma
}

// KindOf returns the kind with which text starts, whatever follows it. It tells a
// spec, even a faulty one, from other text such as a file's name.
func KindOf(text string) (Kind, bool) {
	k, _ := cutKind(text)
	return Spec{kind: k}.Kind(), k != nil
}

// cutKind returns the kind, or nil, and what follows its word.
func cutKind(text string) (k *kind, rest string) {
	word := text
	if i := strings.IndexAny(text, ":,"); i >= 0 {
		word, rest = text[:i], text[i:]
	}
	for i := range kinds {
		if strings.EqualFold(word, string(kinds[i].name)) {
			return &kinds[i], rest
		}
	}
	return nil, rest
}

// Parse reads a spec and checks its settings. It touches no file and no reader.
// Its errors match [ErrInvalid].
func Parse(text string) (Spec, error) {
	k, rest := cutKind(text)
	if k == nil {
		return Spec{}, unknownKind(text, strings.ToLower(strings.TrimSuffix(text, rest)))
	}
	s := Spec{kind: k, settings: rest}
	known, _ := k.driver()
	where, hasColon := strings.CutPrefix(rest, ":")
	if hasColon {
		s.place, s.settings = known.cutPlace(where, k.freeText)
	}
	switch {
	case s.place == "" && s.settings != "" && !k.freeText:
		return Spec{}, invalidf("reader %q has no port: write %s:%s", text, k.name, k.place)
	case s.place == "" && (hasColon || !k.optional):
		return Spec{}, invalidf("reader %q is incomplete: write %s:%s", text, k.name, k.place)
	}
	if err := known.apply(k.name, s.settings); err != nil {
		return Spec{}, err
	}
	return s, nil
}

func unknownKind(text, word string) error {
	switch {
	case strings.HasSuffix(strings.ToLower(text), ".json"):
		return invalidf("unknown reader %q: for a card image, write virtual:%s", text, text)
	case strings.HasPrefix(word, "/dev/cdc-wdm") || strings.HasPrefix(word, "/dev/wwan") && !strings.Contains(word, "at"):
		return invalidf("unknown reader %q: for a modem's control device, write qmi:%s or mbim:%[2]s", text, text)
	case strings.HasPrefix(word, "/dev/") || strings.HasPrefix(word, "com"):
		return invalidf("unknown reader %q: for a port, write modem:%s or serial:%[2]s", text, text)
	}
	var names []string
	for _, k := range kinds {
		names = append(names, string(k.name))
	}
	slices.Sort(names)
	return invalidf("unknown reader %q: the kinds are %s%s", text, strings.Join(names, ", "), suggest.Hint(word, slices.Values(names)))
}

// Kind returns the kind of reader.
func (s Spec) Kind() Kind {
	if s.kind == nil {
		return ""
	}
	return s.kind.name
}

// Place returns the reader's name, port, address or file, without the settings.
// It is empty for the first PC/SC reader that has a card, and for the built-in card.
func (s Spec) Place() string { return s.place }

// At returns a spec of the same kind and settings for another place.
func (s Spec) At(place string) Spec {
	s.place = place
	return s
}

// File returns the file that opening the reader reads: a card image or a
// recording. It is empty if there is none.
func (s Spec) File() string {
	if s.kind == nil || !s.kind.isFile {
		return ""
	}
	return s.place
}

// Protocol returns the protocol that the spec asks for, if it asks for one.
func (s Spec) Protocol() (protocol reader.Protocol, ok bool) {
	for name, value := range splitSettings(s.settings) {
		if name == "protocol" {
			return protocols[strings.ToLower(value)], true
		}
	}
	return reader.T0, false
}

// String returns the spec as text.
func (s Spec) String() string {
	if s.place == "" {
		return string(s.Kind()) + s.settings
	}
	return string(s.Kind()) + ":" + s.place + s.settings
}
