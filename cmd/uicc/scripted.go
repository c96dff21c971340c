package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
)

// errExit ends a shell or a script, as a success.
var errExit = errors.New("exit")

// scriptTree returns the commands of a shell or a script.
func (a *app) scriptTree() *cobra.Command {
	root := a.commandTree(sharedCommands())
	root.CompletionOptions.DisableDefaultCmd = true
	root.SetHelpCommandGroupID(groupOther)
	addTo(root, groupCard, a.resetCommand())
	addTo(root, groupOther, &cobra.Command{
		Use:     "exit",
		Aliases: []string{"quit"},
		Short:   "Leave the shell or script",
		Args:    argCount(0, 0),
		RunE:    func(*cobra.Command, []string) error { return errExit },
	})
	root.InitDefaultHelpCmd()
	visit(root, requireSubcommand)
	return root
}

func (a *app) resetCommand() *cobra.Command {
	var cold bool
	c := prepared(&cobra.Command{
		Use:     "reset",
		Short:   "Reset the card and print its ATR",
		Example: "  reset --cold",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		return func(ctx context.Context) error {
			conn, err := a.conn(ctx)
			if err != nil {
				return err
			}
			reset := conn.Reset
			if cold {
				reset = conn.PowerCycle
			}
			if err := reset(ctx); err != nil {
				return err
			}
			atr := hexBytes(conn.Info().ATR)
			return a.result(map[string]hexBytes{"atr": atr}, func() { a.printf("%v\n", atr) })
		}, nil
	})
	c.Flags().BoolVar(&cold, "cold", false, "switch the power off and on")
	return c
}

// keepFlags returns a function that undoes what one line's flags set.
func (a *app) keepFlags() (restore func()) {
	json, lastTry, admKey, files := a.json, a.lastTry, a.admKey, a.files
	return func() { a.json, a.lastTry, a.admKey, a.files, a.expect = json, lastTry, admKey, files, nil }
}

// checkLine does all that precedes running a line, and returns its command
// with the flags parsed.
func (a *app) checkLine(line commandLine) (*cobra.Command, error) {
	defer a.keepFlags()()
	c, rest, err := a.scriptTree().Find(line.words)
	if err != nil {
		return nil, err
	}
	c.InitDefaultHelpFlag()
	if err := c.ParseFlags(rest); err != nil {
		if c.HasSubCommands() && c.Flags().NArg() > 0 {
			return nil, c.ValidateArgs(c.Flags().Args()) // the unknown command comes first
		}
		return nil, explainFlagError(c, err)
	}
	if help, _ := c.Flags().GetBool("help"); help {
		return c, nil
	}
	return c, cmp.Or(c.ValidateArgs(c.Flags().Args()), c.ValidateRequiredFlags(), c.ValidateFlagGroups())
}

// runLine runs a line, and holds its outcome against the expected status.
func (a *app) runLine(ctx context.Context, line commandLine) error {
	defer a.keepFlags()()
	a.expect = line.expect
	root := a.scriptTree()
	root.SetArgs(line.words)
	err := a.execute(ctx, root)
	if e := line.expect; e == nil || e.checked || len(e.patterns) == 0 {
		return err
	}
	if err == nil {
		return line.expect.check(apdu.StatusOK)
	}
	if status, ok := errors.AsType[apdu.Status](err); ok {
		if line.expect.check(status) == nil {
			return nil
		}
	}
	return fmt.Errorf("expected %v: %w", line.expect, err)
}
