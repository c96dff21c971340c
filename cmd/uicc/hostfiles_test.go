package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A command that knows nothing of the guard is guarded.
func TestNewCommandCannotReplaceItsInput(t *testing.T) {
	list := filepath.Join(t.TempDir(), "list.csv")
	if err := os.WriteFile(list, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, args := range [][]string{
		{"--plmn", "001-01", list, list},
		{list, "other", "--html", list},
		{"other", list, "--template", list},
	} {
		ran := false
		c := &cobra.Command{Use: "export --plmn MCC-MNC LIST FILE.json", Args: argCount(2, 2), RunE: func(*cobra.Command, []string) error {
			ran = true
			return nil
		}}
		c.Flags().String("plmn", "", "")
		c.Flags().String("template", "", "")
		c.Flags().String("html", "", "write a page to `FILE`")
		c.SetArgs(args)
		c.SilenceErrors, c.SilenceUsage = true, true
		err := newApp(nil, io.Discard, io.Discard).execute(t.Context(), c)
		if ran || err == nil || !strings.Contains(err.Error(), "would replace") {
			t.Errorf("%q: ran %v, %v", args, ran, err)
		}
	}
}

// The guard goes by placeholders, so each text flag needs one.
func TestTextFlagsHaveAPlaceholder(t *testing.T) {
	visit(newApp(nil, io.Discard, io.Discard).rootCommand(), func(c *cobra.Command) {
		c.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if placeholder, _ := pflag.UnquoteUsage(f); strings.HasPrefix(placeholder, "string") {
				t.Errorf("%s --%s: put a word in backquotes into its help, and `FILE` if it names a file to write", c.CommandPath(), f.Name)
			}
		})
	})
}
