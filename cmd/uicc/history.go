package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/atomicfile"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/internal/text/textfile"
	"github.com/uicc/uicc/usim/ef"
)

const maxHistory = 500 // lines

// A history is the lines that the shell offers again. A nil history keeps none.
type history struct {
	file   string // "" if there is nowhere to save
	recall func(line string)
}

func (a *app) loadHistory(recall func(line string)) *history {
	h := &history{file: os.Getenv("UICC_HISTORY"), recall: recall}
	if dir, err := os.UserConfigDir(); err == nil && h.file == "" {
		h.file = filepath.Join(dir, "uicc", "history")
	}
	for _, line := range h.saved() {
		recall(safetext.Line(line))
	}
	return h
}

// saved reads the file each time, as several shells may share it.
func (h *history) saved() []string {
	text, _ := textfile.ReadFile(h.file, textfile.Options{}) // none yet is no error
	return strings.FieldsFunc(text.Content, func(r rune) bool { return r == '\n' })
}

// add keeps a line that was understood as command c, unless it may hold a
// secret. After an error, lines are no longer saved.
func (h *history) add(line string, c *cobra.Command) error {
	if h == nil || mayHoldSecret(c) {
		return nil
	}
	h.recall(line)
	if h.file == "" {
		return nil
	}
	lines := slices.Compact(append(h.saved(), line))
	lines = lines[max(0, len(lines)-maxHistory):]
	err := os.MkdirAll(filepath.Dir(h.file), 0o700)
	if err == nil {
		err = atomicfile.Write(h.file, []byte(strings.Join(lines, "\n")+"\n"))
	}
	if err != nil {
		h.file = ""
	}
	return err
}

// addMistake lets a line that was not understood be corrected, but never saves
// it: it may be a key that was typed at the wrong prompt.
func (h *history) addMistake(line string) {
	if h != nil && !strings.ContainsAny(line, "0123456789") {
		h.recall(line)
	}
}

// mayHoldSecret judges a command whose flags have been parsed. It trusts only
// the bytes that it can tell are harmless.
func mayHoldSecret(c *cobra.Command) bool {
	args := c.Flags().Args()
	if help, _ := c.Flags().GetBool("help"); help || c.Name() == "help" {
		// Help does not look at its arguments, so they could be anything.
		return c.Flags().NFlag() > 1 || strings.ContainsAny(strings.Join(args, ""), "0123456789")
	}
	switch c.Name() {
	case "apdu", "send":
		commands, err := parseCommands(args)
		return err != nil || slices.ContainsFunc(commands, func(c apdu.Command) bool {
			return len(c.Data) > 0 && c.INS != apdu.InsSelect
		})
	case "write", "search", "ef":
		entry, err := ef.Lookup(args[0])
		return err != nil || entry.Secret()
	case "tlv", "atr", "fcp":
		return true
	}
	return c.Flags().Changed("set")
}
