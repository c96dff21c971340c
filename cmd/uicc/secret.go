package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/internal/text/textfile"
	"github.com/uicc/uicc/usim"
)

// errNoSecret means that a secret was not given and could not be asked for.
var errNoSecret = errors.New("not given")

// lookupSecret returns the environment variable called name, or else the
// content of the file that name_FILE gives, or else "".
func lookupSecret(name string) (string, error) {
	const maxSecretFile = 4096
	value, file := os.Getenv(name), os.Getenv(name+"_FILE")
	switch {
	case value != "" && file != "":
		return "", usagef("both %s and %[1]s_FILE are set", name)
	case file == "":
		return strings.TrimRight(value, "\r\n"), nil
	}
	text, err := textfile.ReadFile(file, textfile.Options{Limit: maxSecretFile, Encoding: "utf-8"})
	if errors.Is(err, os.ErrNotExist) { // not repeated, as it may be the secret itself
		return "", usagef("%s_FILE names no file; the value itself goes in %[1]s", name)
	}
	if err != nil {
		return "", fmt.Errorf("%s_FILE: %w", name, err)
	}
	if value = strings.TrimSpace(text.Content); value == "" || strings.Contains(value, "\n") {
		return "", usagef("%s_FILE: %s must hold the secret alone, on one line", name, file)
	}
	return value, nil
}

// secret returns what lookupSecret finds, or else asks for it on the terminal,
// calling it label. With neither, the error matches errNoSecret.
func (a *app) secret(ctx context.Context, name, label string) (string, error) {
	value, err := lookupSecret(name)
	if value == "" && err == nil {
		value, err = a.prompt(ctx, label)
	}
	if value == "" && err == nil {
		err = notGiven(label, name)
	}
	return value, err
}

func notGiven(label, name string) error {
	return usagef("%s %w: set %s or %[3]s_FILE", label, errNoSecret, name)
}

// terminal returns the descriptor of standard input, if that is a terminal.
func (a *app) terminal() (fd int, ok bool) {
	f, ok := a.stdin.(*os.File)
	if !ok {
		return 0, false
	}
	return int(f.Fd()), term.IsTerminal(int(f.Fd()))
}

// prompt reads a line without echo. It returns "" if there is no terminal.
func (a *app) prompt(ctx context.Context, label string) (string, error) {
	return a.askTerminal(ctx, label, func(t *term.Terminal) (string, error) { return t.ReadPassword(label + ": ") })
}

// agrees says what is about to happen, and reports whether the user then types yes. With no
// terminal it says nothing, and reports false.
func (a *app) agrees(ctx context.Context, warning string) bool {
	answer, _ := a.askTerminal(ctx, "an answer", func(t *term.Terminal) (string, error) {
		fmt.Fprintln(t, safetext.Line(warning))
		t.SetPrompt("Go on? [y/N] ")
		return t.ReadLine()
	})
	answer = strings.ToLower(strings.TrimSpace(answer))
	return answer == "y" || answer == "yes"
}

func (a *app) askTerminal(ctx context.Context, label string, read func(*term.Terminal) (string, error)) (string, error) {
	fd, ok := a.terminal()
	if !ok {
		return "", nil
	}
	// In raw mode Ctrl-C is a character that ends the read, so no reader is
	// left behind to take a shell's next line.
	state, err := term.MakeRaw(fd)
	if err != nil {
		return "", fmt.Errorf("ask for %s: %w", label, err)
	}
	defer term.Restore(fd, state)
	line, err := read(term.NewTerminal(readWriter{contextReader{ctx, a.stdin}, a.stderr}, ""))
	if err != nil && err != term.ErrPasteIndicator {
		fmt.Fprint(a.stderr, "\r\n")
		return "", context.Canceled
	}
	return line, nil
}

type readWriter struct {
	io.Reader
	io.Writer
}

// secretName returns the environment variable that holds a key.
func (a *app) secretName(key apdu.KeyRef) string {
	switch {
	case key == a.admKey || key.IsADM():
		return "UICC_ADM"
	case key == apdu.UniversalPIN:
		return "UICC_UPIN"
	case key >= apdu.PIN2:
		return "UICC_PIN2"
	}
	return "UICC_PIN"
}

// givenPIN returns the value of a key that needs no prompt, or the zero PIN.
func (a *app) givenPIN(key apdu.KeyRef) (apdu.PIN, error) {
	if pin, ok := a.changedPINs[key]; ok {
		return pin, nil
	}
	if key.IsADM() && key != a.admKey {
		return apdu.PIN{}, nil // UICC_ADM is another key's value, and would cost this one a try
	}
	text, err := lookupSecret(a.secretName(key))
	if text == "" {
		return apdu.PIN{}, err
	}
	return a.parsePIN(key, a.secretName(key), text)
}

// pin returns the value of a PIN or ADM key: the given one, or else from a prompt.
func (a *app) pin(ctx context.Context, key usim.Key) (apdu.PIN, error) {
	if pin, err := a.givenPIN(key.Ref); !pin.IsZero() || err != nil {
		return pin, err
	}
	text, err := a.prompt(ctx, key.String())
	switch {
	case err != nil:
		return apdu.PIN{}, err
	case text != "":
		return a.parsePIN(key.Ref, key.String(), text)
	case key.Ref.IsADM() && key.Ref != a.admKey:
		return apdu.PIN{}, usagef("%v %w: UICC_ADM is taken for %v unless you add --adm-key %[1]v", key.Ref, errNoSecret, a.admKey)
	}
	return apdu.PIN{}, notGiven(key.String(), a.secretName(key.Ref))
}

func (a *app) parsePIN(key apdu.KeyRef, label, text string) (apdu.PIN, error) {
	parse := apdu.ParsePIN
	if key == a.admKey || key.IsADM() {
		parse = apdu.ParseADM
	}
	pin, err := parse(text)
	if err != nil {
		return pin, usagef("%s: %w", label, err)
	}
	return pin, nil
}
