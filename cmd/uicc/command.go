package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/text/suggest"
)

// A usageError is a mistake in the command line. It gives exit status 2.
type usageError struct {
	err     error
	command string // whose help to point to, if known
}

func (e *usageError) Error() string { return e.err.Error() }
func (e *usageError) Unwrap() error { return e.err }

func usagef(format string, args ...any) error {
	return &usageError{err: fmt.Errorf(format, args...)}
}

// An action is the work of a command whose arguments have been understood.
type action func(ctx context.Context) error

// prepared makes a command of two steps. The first takes the arguments apart
// and must not touch a card or write anything; its errors are usage errors.
// That is the step by which a script is checked before any of it runs.
func prepared(c *cobra.Command, prepare func(args []string) (action, error)) *cobra.Command {
	var run action
	count := c.Args
	c.Args = func(c *cobra.Command, args []string) (err error) {
		if count != nil {
			if err := count(c, args); err != nil {
				return err
			}
		}
		run, err = prepare(args)
		return err
	}
	c.RunE = func(c *cobra.Command, _ []string) error { return run(c.Context()) }
	return c
}

// argCount accepts least to most arguments. Its error does not repeat them, as
// one may be a secret that was typed by mistake.
func argCount(least, most int) cobra.PositionalArgs {
	return func(c *cobra.Command, args []string) error {
		usage := strings.TrimSuffix(c.UseLine(), " [flags]")
		switch {
		case len(args) < least:
			return fmt.Errorf("an argument is missing: %s", usage)
		case len(args) > most:
			return fmt.Errorf("too many arguments: %s", usage)
		}
		return nil
	}
}

// execute runs a command line. An error from before the command began to run
// becomes a usage error.
func (a *app) execute(ctx context.Context, root *cobra.Command) error {
	began := false
	visit(root, func(c *cobra.Command) {
		requireSubcommand(c)
		if run := c.RunE; run != nil {
			c.RunE = func(c *cobra.Command, args []string) error {
				if err := a.files.claim(slices.Concat(a.programFiles(), a.filesOf(c))...); err != nil {
					return err
				}
				began = true
				return run(c, args)
			}
		}
	})
	c, err := root.ExecuteContextC(ctx)
	if err != nil && !began {
		err = &usageError{err: err}
	}
	if usage, ok := errors.AsType[*usageError](err); ok && usage.command == "" {
		usage.command = c.CommandPath()
	}
	return hideSlips(c, err)
}

func visit(c *cobra.Command, f func(*cobra.Command)) {
	f(c)
	for _, sub := range c.Commands() {
		visit(sub, f)
	}
}

// requireSubcommand makes it an error to name only a group of commands.
func requireSubcommand(c *cobra.Command) {
	if c.Runnable() {
		return
	}
	c.RunE = func(*cobra.Command, []string) error { return nil } // Args never lets it run
	c.Use += " COMMAND"
	c.Args = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return fmt.Errorf("a command is missing: %s", strings.Join(subcommands(c), ", "))
		}
		return unknownCommand(c, args[0])
	}
}

func subcommands(c *cobra.Command) (names []string) {
	for _, sub := range c.Commands() {
		if sub.IsAvailableCommand() {
			names = append(names, sub.Name())
		}
	}
	return names
}

// unknownCommand does not repeat a name that may be a PIN or a key.
func unknownCommand(parent *cobra.Command, name string) error {
	if !parent.HasParent() && slices.Contains([]string{"cd", "..", "pwd"}, name) {
		return fmt.Errorf("unknown command %q: only 'uicc shell' and scripts have a current directory", name)
	}
	if !mayBeSecret(name) {
		return fmt.Errorf("unknown command %q%s", name, suggest.Hint(name, slices.Values(subcommands(parent))))
	}
	if _, err := hextext.Decode(name); err == nil && !parent.HasParent() {
		return errors.New(`unknown command: bytes for the card go after "apdu"`)
	}
	return errors.New("unknown command")
}

// explainFlagError adds a suggestion to the error of an unknown flag, and takes
// the value out of others, as it may be a secret.
func explainFlagError(c *cobra.Command, err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		cause := invalid.Unwrap()
		if number, ok := errors.AsType[*strconv.NumError](cause); ok {
			cause = number.Err
		}
		return fmt.Errorf("--%s: %w", invalid.GetFlag().Name, cause)
	}
	if _, ok := errors.AsType[*pflag.InvalidSyntaxError](err); ok {
		return errors.New("a flag is written as --name VALUE")
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	switch name, letters := unknown.GetSpecifiedName(), unknown.GetSpecifiedShortnames(); {
	case c.Flags().Lookup(letters) != nil:
		return fmt.Errorf("unknown flag: -%s; did you mean --%[1]s?", letters)
	case letters != "":
		return fmt.Errorf("unknown flag: -%s", name)
	case slices.Contains([]string{"pin", "pin2", "puk", "adm", "psk", "k", "op", "opc"}, name):
		return fmt.Errorf("%w: a secret is never an argument, so set UICC_%s", err, strings.ToUpper(name))
	case digitRun.MatchString(name) || secretsIn(name, false) != nil: // as in --adm88888888
		return errors.New("unknown flag")
	}
	var names []string
	c.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
	return fmt.Errorf("%w%s", err, suggest.Hint("--"+unknown.GetSpecifiedName(), slices.Values(names)))
}
