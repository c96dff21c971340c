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

// scriptCommands returns the commands of a shell or a script.
func scriptCommands() []topCommand {
	return append(sharedCommands(),
		topCommand{groupCard, (*app).cdCommand},
		topCommand{groupCard, (*app).upCommand},
		topCommand{groupCard, (*app).pwdCommand},
		topCommand{groupCard, (*app).resetCommand},
		topCommand{groupOther, (*app).exitCommand},
	)
}

// scriptTree returns all the commands of a shell or a script.
func (a *app) scriptTree() *cobra.Command {
	root := a.treeOf(scriptCommands()...)
	root.SetHelpCommandGroupID(groupOther)
	root.InitDefaultHelpCmd()
	return root
}

func (a *app) treeOf(commands ...topCommand) *cobra.Command {
	root := a.commandTree(commands)
	root.Annotations = map[string]string{workingDirKey: a.dir.path.String()}
	visit(root, requireSubcommand)
	return root
}

const workingDirKey = "working directory"

// workingDirOf returns the directory in which a command was built to run.
func workingDirOf(c *cobra.Command) apdu.Path {
	dir, _ := apdu.ParsePath(c.Root().Annotations[workingDirKey]) // the MF, on the command line
	return dir
}

// findCommand builds the command that a line names, and no other: so the cost of a
// line does not depend on how many commands there are. Only help and mistakes need all.
func (a *app) findCommand(words []string) (c *cobra.Command, rest []string, err error) {
	if a.byName == nil {
		a.byName = map[string]topCommand{}
		for _, top := range scriptCommands() {
			c := top.build(a)
			for _, name := range append(c.Aliases, c.Name()) {
				a.byName[name] = top
			}
		}
	}
	for _, word := range words {
		if top, ok := a.byName[word]; ok {
			if c, rest, err := a.treeOf(top).Find(words); err == nil && c.HasParent() {
				return c, rest, nil
			}
			break
		}
	}
	return a.scriptTree().Find(words)
}

func (a *app) exitCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "exit",
		Aliases: []string{"quit"},
		Short:   "Leave the shell or script",
		Args:    argCount(0, 0),
		RunE:    func(*cobra.Command, []string) error { return errExit },
	}
}

// beginScript prepares for the lines of a shell or a script.
func (a *app) beginScript() {
	a.scripted = true
	if a.connection != nil {
		a.watchSelection(a.connection)
	}
}

func (a *app) resetCommand() *cobra.Command {
	var cold bool
	c := prepared(&cobra.Command{
		Use:     "reset",
		Short:   "Reset the card, go to the MF and print the ATR",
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
			a.enter(apdu.MF())
			atr := hexBytes(conn.Info().ATR)
			return a.result(map[string]hexBytes{"atr": atr}, func() { a.printf("%v\n", atr) })
		}, nil
	})
	c.Flags().BoolVar(&cold, "cold", false, "switch the power off and on")
	return c
}

// keepFlags returns a function that undoes what one line's flags set.
func (a *app) keepFlags() (restore func()) {
	json, lastTry, admKey, admKeyGiven, files := a.json, a.lastTry, a.admKey, a.admKeyGiven, a.files
	return func() {
		a.json, a.lastTry, a.files, a.expect = json, lastTry, files, nil
		a.admKey, a.admKeyGiven = admKey, admKeyGiven
	}
}

// checkLine does all that precedes running a line, and returns its command
// with the flags parsed.
func (a *app) checkLine(line commandLine) (*cobra.Command, error) {
	defer a.keepFlags()()
	c, err := a.prepareLine(line)
	return c, hideSlips(c, err)
}

// prepareLine is checkLine, but leaves the line's flags in force.
func (a *app) prepareLine(line commandLine) (*cobra.Command, error) {
	c, rest, err := a.findCommand(line.words)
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
	if wantsHelp(c) {
		return c, nil
	}
	if err := cmp.Or(c.ValidateArgs(c.Flags().Args()), c.ValidateRequiredFlags(), c.ValidateFlagGroups(), a.secure.admit(c)); err != nil {
		return c, err
	}
	return c, a.files.claim(a.filesOf(c)...)
}

func wantsHelp(c *cobra.Command) bool {
	help, _ := c.Flags().GetBool("help")
	return help
}

// runLine runs a line, and holds its outcome against the expected status.
func (a *app) runLine(ctx context.Context, line commandLine) error {
	defer a.keepFlags()()
	a.expect = line.expect
	c, err := a.prepareLine(line)
	switch {
	case err != nil:
	case wantsHelp(c):
		err = c.Help()
	default:
		c.SetContext(ctx)
		err = c.RunE(c, c.Flags().Args())
	}
	err = hideSlips(c, err)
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
