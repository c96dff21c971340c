package main

import (
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/internal/text/hextext"
)

// A secret is never an argument, but people type one in the wrong place. What
// looks like one is kept out of errors and the history, whatever the command.

var (
	hexRun     = regexp.MustCompile(`[[:xdigit:]]{16,}`)
	digitRun   = regexp.MustCompile(`[0-9]{4}`)
	pinLike    = regexp.MustCompile(`^[0-9]{4,8}$`)
	assignment = regexp.MustCompile(`^[\w -]+=.`)
	// registeredAID matches the start of the AIDs in common use, which are as long as keys.
	registeredAID = regexp.MustCompile(`^(?i:A000|D276)`)
)

// slips returns the texts in a parsed command line that may be secrets.
func slips(c *cobra.Command) (texts []string) {
	for _, w := range typedWords(c) {
		if w.isFlag() && w.placeholder == "HEX" { // a challenge or an identifier
			continue
		}
		if found := secretsIn(w.text, w.isData()); len(found) > 0 {
			if _, err := os.Stat(w.text); err != nil {
				texts = append(texts, found...)
			}
		}
	}
	return texts
}

// secretsIn returns the parts of a word that may be secrets. Data for the card is
// often digits, so there only what has the very length of a key counts.
func secretsIn(word string, isData bool) (texts []string) {
	if isOwnSecret(word) || !isData && (pinLike.MatchString(word) || assignment.MatchString(word)) {
		return []string{word}
	}
	likeKey := func(digits string) bool {
		const admDigits, keyDigits, moreThanAnICCID = 16, 32, 24
		n := len(digits)
		return !registeredAID.MatchString(digits) &&
			(n == keyDigits || n == 2*keyDigits || !isData && (n == admDigits || n >= moreThanAnICCID))
	}
	if digits := hextext.Digits(word); digits != "" && hexRun.FindString(digits) == digits {
		if likeKey(digits) {
			return []string{word, digits}
		}
		return nil
	}
	return slices.DeleteFunc(hexRun.FindAllString(word, -1), func(run string) bool { return !likeKey(run) })
}

// mayBeSecret judges text that was not understood at all.
func mayBeSecret(text string) bool {
	return strings.ContainsAny(text, "0123456789=") || hexRun.MatchString(text) || isOwnSecret(strings.TrimLeft(text, "-"))
}

// isOwnSecret reports whether a variable such as UICC_ADM holds this text.
func isOwnSecret(text string) bool {
	const shortestPIN = 4
	return len(text) >= shortestPIN && slices.ContainsFunc(os.Environ(), func(variable string) bool {
		name, value, _ := strings.Cut(variable, "=")
		return strings.EqualFold(value, text) && strings.HasPrefix(name, "UICC_") &&
			!strings.HasSuffix(name, "_FILE") && name != "UICC_READER" && name != "UICC_HISTORY"
	})
}

// hideSlips returns err without what may be a secret in the command line c.
func hideSlips(c *cobra.Command, err error) error {
	if err == nil || c == nil {
		return err
	}
	message := err.Error()
	for _, text := range slips(c) {
		// Not within a longer number, where the digits of a PIN are chance.
		whole, compileErr := regexp.Compile(`(?i)(^|[^0-9])` + regexp.QuoteMeta(text) + `($|[^0-9])`)
		if compileErr != nil { // not UTF-8
			message = strings.ReplaceAll(message, text, "***")
			continue
		}
		message = whole.ReplaceAllString(message, "$1***$2")
	}
	if message == err.Error() {
		return err
	}
	return &rewordedError{message + "\n*** stands for what may be a secret. Secrets are never arguments: see 'uicc --help'.", err}
}

// A rewordedError is an error with another message.
type rewordedError struct {
	message string
	err     error
}

func (e *rewordedError) Error() string { return e.message }
func (e *rewordedError) Unwrap() error { return e.err }
