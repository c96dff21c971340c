package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/disk/atomicfile"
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

// historyFile returns where the history is kept, or "".
func historyFile() string {
	file := os.Getenv("UICC_HISTORY")
	if dir, err := os.UserConfigDir(); err == nil && file == "" {
		return filepath.Join(dir, "uicc", "history")
	}
	return file
}

func loadHistory(recall func(line string)) *history {
	h := &history{file: historyFile(), recall: recall}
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
	if h != nil && !slices.ContainsFunc(strings.Fields(line), mayBeSecret) {
		h.recall(line)
	}
}

// mayHoldSecret judges a command whose flags have been parsed. It trusts only
// the bytes that it can tell are harmless.
func mayHoldSecret(c *cobra.Command) bool {
	args := c.Flags().Args()
	if len(slips(c)) > 0 {
		return true
	}
	if wantsHelp(c) || c.Name() == "help" {
		// Help does not look at its arguments, so they could be anything.
		return c.Flags().NFlag() > 1 || slices.ContainsFunc(args, mayBeSecret)
	}
	switch c.Name() {
	case "apdu", "send":
		commands, err := parseCommands(args)
		return err != nil || slices.ContainsFunc(commands, func(c apdu.Command) bool {
			return len(c.Data) > 0 && c.INS != apdu.InsSelect
		})
	case "write", "search", "ef":
		return mayBeKeyFile(workingDirOf(c), args[0])
	case "tlv", "atr", "fcp":
		return true
	}
	return c.Flags().Changed("set")
}

// mayBeKeyFile reports whether a name may mean a key file, or one outside the catalogue.
func mayBeKeyFile(dir apdu.Path, name string) bool {
	unsafe := func(path apdu.Path) bool { return cardFile{path: path, entry: ef.ByPath(path)}.Secret() }
	path, err := ef.ParsePathFrom(dir, name)
	if err != nil || unsafe(path) {
		return true
	}
	// The card may have a file of its own with that identifier: see usim.Card.Find.
	own, err := ef.ParsePathFrom(dir, "./"+name)
	return err == nil && dir != apdu.MF() && own.Parent() == dir && unsafe(own)
}
