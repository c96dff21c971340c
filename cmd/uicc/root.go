package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/version"
)

// The headings of the list of commands.
const (
	groupCard  = "card"
	groupWhole = "whole"
	groupOther = "other"
)

// A topCommand is a command directly under "uicc". A line of a script builds only
// the one that it names.
type topCommand struct {
	group string
	build func(*app) *cobra.Command
}

// sharedCommands returns the commands of both the command line and scripts.
func sharedCommands() []topCommand {
	return []topCommand{
		{groupCard, (*app).activateCommand},
		{groupCard, (*app).apduCommand},
		{groupCard, (*app).aramCommand},
		{groupCard, (*app).authCommand},
		{groupCard, (*app).createCommand},
		{groupCard, (*app).deactivateCommand},
		{groupCard, (*app).deleteCommand},
		{groupCard, (*app).gpCommand},
		{groupCard, (*app).increaseCommand},
		{groupCard, (*app).infoCommand},
		{groupCard, (*app).lsCommand},
		{groupCard, (*app).otaCommand},
		{groupCard, (*app).phonebookCommand},
		{groupCard, (*app).pinCommand},
		{groupCard, (*app).readCommand},
		{groupCard, (*app).resizeCommand},
		{groupCard, (*app).searchCommand},
		{groupCard, (*app).secureCommand},
		{groupCard, (*app).selectCommand},
		{groupCard, (*app).suciCommand},
		{groupCard, (*app).writeCommand},
		{groupWhole, (*app).applyCommand},
		{groupWhole, (*app).batchCommand},
		{groupWhole, (*app).checkCommand},
		{groupWhole, (*app).conformCommand},
		{groupWhole, (*app).diffCommand},
		{groupWhole, (*app).dumpCommand},
		{groupWhole, (*app).esimCommand},
		{groupWhole, (*app).exportCommand},
		{groupWhole, (*app).generateCommand},
		{groupWhole, (*app).profilesCommand},
		{groupOther, (*app).decodeCommand},
		{groupOther, (*app).readersCommand},
	}
}

// rootCommand returns the program's commands and global flags.
func (a *app) rootCommand() *cobra.Command {
	root := a.commandTree(sharedCommands())
	root.Version = version.String()
	root.Long = `uicc reads, changes and tests SIM cards.

Readers (--reader, or UICC_READER; the default is pcsc):
` + readerKindsHelp() + `After pcsc, virtual or serial, the setting ",protocol=t0" or t1 chooses the protocol.

Secrets are never arguments. They come from UICC_PIN, UICC_PIN2, UICC_ADM, UICC_PSK,
UICC_K, UICC_OPC, UICC_OP, UICC_GP_KEYS and UICC_OTA_KEYS, from the file that
UICC_PIN_FILE (and so on) names, or from a prompt.

Exit status: 0 done, 1 failed, 2 wrong usage.`
	root.Example = `  uicc --reader virtual info
  uicc read EF.IMSI
  uicc write EF.SPN '{name: Example Mobile}'`

	root.Flags().Bool("version", false, "print the version")
	flags := root.PersistentFlags()
	flags.VarP(specFlag{&a.spec}, "reader", "r", "where the card is: a `SPEC` such as pcsc:1 or virtual (default $UICC_READER, or pcsc)")
	flags.BoolVar(&a.save, "save", false, "with virtual:IMAGE.json, write the card's changes back to the file")
	flags.BoolVar(&a.shared, "shared", false, "with pcsc, let other programs stay connected to the card")
	a.tracing.flags(flags)
	a.secure.flags(root)
	root.RegisterFlagCompletionFunc("reader", cobra.FixedCompletions(readerKindsCompletion(), cobra.ShellCompDirectiveNoSpace))

	addTo(root, groupOther, a.shellCommand(), a.runCommand(), a.serveCommand())
	visit(root, registerFlagCompletions)
	root.SetHelpCommandGroupID(groupOther)
	root.SetCompletionCommandGroupID(groupOther)
	root.InitDefaultCompletionCmd()
	for _, c := range root.Commands() {
		if c.Name() == "completion" {
			c.Example = "  source <(uicc completion bash)"
			for _, shell := range c.Commands() {
				shell.Example = "  uicc completion " + shell.Name()
			}
		}
	}
	return root
}

// commandTree returns some commands, under the flags that a shell or script has too.
func (a *app) commandTree(commands []topCommand) *cobra.Command {
	root := &cobra.Command{Use: "uicc", SilenceErrors: true, SilenceUsage: true}
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(explainFlagError)
	root.SetHelpCommand(helpCommand())

	flags := root.PersistentFlags()
	flags.BoolVar(&a.json, "json", a.json, "print results as JSON")
	flags.BoolVar(&a.lastTry, "last-try", a.lastTry, "present a PIN or key even if a wrong one would block it")
	flags.Var(keyFlag{&a.admKey, &a.admKeyGiven}, "adm-key", "which key UICC_ADM holds, not its value: ADM1 to ADM10, or a reference such as 0A")

	root.AddGroup(
		&cobra.Group{ID: groupCard, Title: "Files, PINs and commands:"},
		&cobra.Group{ID: groupWhole, Title: "Whole cards:"},
		&cobra.Group{ID: groupOther, Title: "Other commands:"},
	)
	for _, c := range commands {
		addTo(root, c.group, c.build(a))
	}
	return root
}

// helpCommand replaces cobra's, which takes an unknown topic for a success.
func helpCommand() *cobra.Command {
	var topic *cobra.Command
	return &cobra.Command{
		Use:     "help [COMMAND]",
		Short:   "Show the help of a command",
		Example: "  uicc help pin verify",
		Args: func(c *cobra.Command, args []string) (err error) {
			if topic, args, err = c.Root().Find(args); err == nil && len(args) > 0 && topic.HasSubCommands() {
				err = unknownCommand(topic, args[0])
			}
			return err
		},
		ValidArgsFunction: func(c *cobra.Command, args []string, typed string) (names []string, _ cobra.ShellCompDirective) {
			if parent, _, err := c.Root().Find(args); err == nil {
				names = slices.DeleteFunc(subcommands(parent), func(name string) bool { return !strings.HasPrefix(name, typed) })
			}
			return names, cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(*cobra.Command, []string) error {
			topic.InitDefaultHelpFlag()
			return topic.Help()
		},
	}
}

func addTo(root *cobra.Command, group string, commands ...*cobra.Command) {
	for _, c := range commands {
		c.GroupID = group
	}
	root.AddCommand(commands...)
}

// A keyFlag is a flag whose value is the reference of an administrative key.
type keyFlag struct {
	key   *apdu.KeyRef
	given *bool
}

func (f keyFlag) String() string { return f.key.String() }
func (keyFlag) Type() string     { return "KEY" }

func (f keyFlag) Set(s string) error {
	key, err := apdu.ParseKeyRef(s)
	// 11 is a Fairwaves card's ADM key, but only as a number: by name it is the universal PIN.
	if err != nil || key == apdu.PIN1 || key == apdu.PIN2 || key == apdu.UniversalPIN && !strings.HasSuffix(s, "11") {
		return errors.New("it takes ADM1 to ADM10, or a reference such as 0A; the key's value goes in UICC_ADM")
	}
	*f.key, *f.given = key, true
	return nil
}
