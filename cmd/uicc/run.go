package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/internal/text/textfile"
)

// maxScriptErrors is how many faults of a script are listed.
const maxScriptErrors = 20

func (a *app) runCommand() *cobra.Command {
	var checkOnly bool
	c := prepared(&cobra.Command{
		Use:   "run SCRIPT",
		Short: "Run the commands in a file",
		Long: `Run the commands in a file, or with - those on standard input, over one
connection. The whole script is checked before the card is touched, and it stops
at the first line that fails.

A line is a command as after "uicc". It may end with the status word that it
expects, where X is any digit. # starts a comment.

  apdu 00A4000C022FE2 => 9000|91XX
  read EF.IMSI        => 6982       # refused until PIN1 is verified
  pin verify
  read EF.IMSI`,
		Example: "  uicc run check.txt\n  uicc run --check check.txt",
		Args:    argCount(1, 1),
	}, func(args []string) (action, error) {
		return func(ctx context.Context) error {
			a.scripted = true
			steps, err := a.loadScript(ctx, args[0])
			if err != nil || checkOnly {
				return err
			}
			return a.runScript(ctx, steps)
		}, nil
	})
	c.Flags().BoolVar(&checkOnly, "check", false, "only check the script; no card is needed")
	return c
}

// A step is a line of a script that has a command.
type step struct {
	where string // "check.txt: line 3"
	commandLine
}

// loadScript reads and checks a script, and lists its faults if it has any.
func (a *app) loadScript(ctx context.Context, name string) ([]step, error) {
	var text textfile.Text
	var err error
	if opts := (textfile.Options{Limit: maxInput}); name == "-" {
		name = "standard input"
		text, err = textfile.Read(contextReader{ctx, a.stdin}, opts)
	} else {
		text, err = textfile.ReadFile(name, opts)
	}
	if err != nil {
		return nil, err
	}
	if text.Assumed {
		a.notef("uicc: %s is not Unicode: reading it as Windows-1252", name)
	}
	var steps []step
	number, faults := 0, 0
	for source := range strings.Lines(text.Content) {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		number++
		where := fmt.Sprintf("%s: line %d", name, number)
		line, err := parseLine(source)
		if err == nil && len(line.words) > 0 {
			steps = append(steps, step{where, line})
			_, err = a.checkLine(line)
		}
		if err != nil {
			a.notef("uicc: %s: %v", where, err)
			if faults++; faults == maxScriptErrors {
				break
			}
		}
	}
	switch {
	case faults > 0:
		return nil, fmt.Errorf("%s has errors: nothing was sent to the card", name)
	case len(steps) == 0:
		return nil, fmt.Errorf("%s has no commands", name)
	}
	return steps, nil
}

func (a *app) runScript(ctx context.Context, steps []step) error {
	for _, s := range steps {
		if s.expect == nil {
			s.expect = &expectation{} // even a raw command must end normally
		}
		err := ctx.Err()
		if err == nil {
			err = a.runLine(ctx, s.commandLine)
		}
		if errors.Is(err, errExit) {
			break
		}
		if err != nil {
			if usage, ok := errors.AsType[*usageError](err); ok {
				err = usage.err // once lines have run, it is a failure
			}
			return fmt.Errorf("%s: %w", s.where, err)
		}
	}
	return nil
}
