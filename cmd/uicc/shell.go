package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/peterh/liner"
	"github.com/spf13/cobra"
)

func (a *app) shellCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "shell",
		Short: "Type commands over one connection",
		Long: `Type commands over one connection, so that verified PINs and the selected file
last. Tab completes commands and file names. Ctrl-C stops a command; exit or
Ctrl-D leaves. The shell also has cd, .., pwd and reset, and its prompt shows
the current directory.

The history is kept in the file that UICC_HISTORY names, by default uicc/history
in your configuration directory. Lines that may hold a secret are left out.

From a pipe, the shell goes on after a line that fails, and its exit status is
then 1. To stop at the first failure, use "uicc run -".`,
		Example: "  uicc --reader virtual shell",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		return func(ctx context.Context) error {
			a.beginScript()
			// The line editor draws on standard output.
			_, typed := a.terminal()
			if a.interactive = typed && isTerminal(os.Stdout); a.interactive {
				if err := a.files.claim(outputFile("UICC_HISTORY", historyFile())); err != nil {
					return err
				}
			}
			if _, err := a.conn(ctx); err != nil {
				return err
			}
			if a.interactive {
				return a.interact(ctx)
			}
			return a.followPipe(ctx)
		}, nil
	})
}

func (a *app) followPipe(ctx context.Context) error {
	number, failed := 0, 0
	for text, err := range a.inputLines(ctx) {
		number++
		if err != nil && err != errLongLine {
			return err
		}
		if err == nil {
			err = a.shellLine(ctx, text, nil)
		}
		if errors.Is(err, errExit) {
			break
		}
		if err != nil {
			failed++
			a.notef("uicc: line %d: %s", number, describeError(err))
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d lines failed", failed, number)
	}
	return nil
}

func (a *app) interact(ctx context.Context) error {
	// The editor has the terminal only while a line is being typed.
	cooked, err := liner.TerminalMode()
	if err != nil {
		return err
	}
	editor := liner.NewLiner()
	defer editor.Close()
	editing, err := liner.TerminalMode()
	if err != nil {
		return err
	}
	editor.SetCtrlCAborts(true)
	editor.SetTabCompletionStyle(liner.TabPrints)
	editor.SetWordCompleter(a.completeLine)
	history := loadHistory(editor.AppendHistory)
	ask := func() (string, error) {
		editing.ApplyMode()
		return editor.Prompt("[" + a.dir.String() + "] uicc> ")
	}
	a.notef("Type help for the commands, and exit to leave.")
	for {
		text, err := interruptible(ctx, ask)
		cooked.ApplyMode()
		switch {
		case errors.Is(err, liner.ErrPromptAborted):
			continue
		case errors.Is(err, io.EOF):
			a.printf("\n")
			return nil
		case err != nil:
			return err
		}
		lineCtx, cancel := context.WithCancel(ctx)
		a.onInterrupt.Store(&cancel)
		err = a.shellLine(lineCtx, text, history)
		a.onInterrupt.Store(nil)
		cancel()
		if errors.Is(err, errExit) {
			return nil
		}
		if err != nil {
			a.notef("error: %s", describeError(err))
		}
	}
}

// shellLine runs one line, and adds it to the history if there is one.
func (a *app) shellLine(ctx context.Context, text string, h *history) error {
	line, err := parseLine(text)
	if err == nil && len(line.words) == 0 {
		return nil
	}
	var c *cobra.Command
	if err == nil {
		c, err = a.checkLine(line)
	}
	if err != nil {
		a.noteMistyped(line)
		h.addMistake(line.text)
		return err
	}
	if err := h.add(line.text, c); err != nil {
		a.notef("uicc: the history is not saved: %v", err)
	}
	return a.runLine(ctx, line)
}
