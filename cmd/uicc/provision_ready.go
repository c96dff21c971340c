package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/provision"
)

func (a *app) profilesCommand() *cobra.Command {
	c := prepared(&cobra.Command{
		Use:   "profiles [NAME]",
		Short: "List the ready profiles, or print one to start your own from",
		Long: `List the ready profiles, or print one to start your own from.

apply and batch take these names in place of a file.`,
		Example: `  uicc profiles
  uicc profiles volte > profile.yaml`,
		Args: argCount(0, 1),
	}, func(args []string) (action, error) {
		if len(args) == 0 {
			return func(context.Context) error { return a.listProfiles() }, nil
		}
		name := readyName(args[0])
		text, err := name.Text()
		return func(context.Context) error {
			return a.result(map[string]string{"name": string(name), "text": text}, func() { a.printf("%s", text) })
		}, err
	})
	for _, name := range provision.ReadyProfiles() {
		c.ValidArgs = append(c.ValidArgs, string(name))
	}
	return c
}

func readyName(typed string) provision.ReadyProfile {
	return provision.ReadyProfile(strings.ToLower(typed))
}

func (a *app) listProfiles() error {
	var rows [][]string
	var list []map[string]string
	for _, name := range provision.ReadyProfiles() {
		text, err := name.Text()
		if err != nil {
			return err
		}
		about, _, _ := strings.Cut(strings.TrimPrefix(text, "# "), "\n")
		about = strings.TrimSpace(about)
		rows, list = append(rows, []string{string(name), about}), append(list, map[string]string{"name": string(name), "about": about})
	}
	return a.result(map[string]any{"profiles": list}, func() { a.printTable(rows) })
}

// openProfile reads a profile or image. A ready profile answers to a name that no file has.
func (a *app) openProfile(name, encoding string) (*provision.Profile, error) {
	if info, err := os.Stat(name); err != nil || info.IsDir() {
		if profile, err := readyName(name).Profile(); err == nil {
			return profile, nil
		}
	}
	profile, err := loadInput(a, name, encoding, provision.ReadProfile)
	if errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(name, `./\`) {
		err = withAdvice(err, "No ready profile has this name either: see uicc profiles.")
	}
	return profile, err
}
