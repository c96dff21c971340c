package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/internal/text/textfile"
)

func (a *app) runCommand() *cobra.Command {
	var checkOnly bool
	var encoding string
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
			a.beginScript()
			name, script, err := a.readText(ctx, args[0], textfile.Options{Limit: maxInput, Encoding: encoding})
			if err != nil {
				return err
			}
			if err := a.checkScript(ctx, name, script); err != nil || checkOnly {
				return err
			}
			return a.runScript(ctx, name, script)
		}, nil
	})
	c.Flags().BoolVar(&checkOnly, "check", false, "only check the script; no card is needed")
	encodingFlag(c.Flags(), &encoding)
	return c
}

// runScript runs a script that has been checked. It parses each line again, so
// that only the text stays in memory.
func (a *app) runScript(ctx context.Context, name, script string) error {
	number := 0
	for source := range strings.Lines(script) {
		number++
		line, err := parseLine(source)
		if line.expect == nil {
			line.expect = &expectation{} // even a raw command must end normally
		}
		if err = cmp.Or(err, ctx.Err()); err == nil && len(line.words) > 0 {
			err = a.runLine(ctx, line)
		}
		if errors.Is(err, errExit) {
			break
		}
		if _, ok := errors.AsType[*usageError](err); ok {
			err = errors.New(err.Error()) // once lines have run, it is a failure
		}
		if err != nil {
			return fmt.Errorf("%s: line %d: %w", name, number, err)
		}
	}
	return nil
}
