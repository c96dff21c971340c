package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/virtual"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"uicc": main}) }

// TestScripts runs testdata/script, with UICC_READER=virtual. A script whose
// name has the word "corpus" finds the corpus of real card data in $CORPUS.
//
// Beside testscript's own commands, "status N PROGRAM ARGS..." is exec with an
// expected exit status, "tool NAME" skips a script that lacks a program, and
// "image FILE [pin1]" saves the built-in card, if so asked with PIN1 enabled.
func TestScripts(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join("testdata", "script", "*.txtar"))
	testscript.Run(t, testscript.Params{
		Files:               files,
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			t := env.T().(testing.TB)
			env.Values[testingKey{}] = t
			env.Setenv("UICC_READER", "virtual")
			env.Setenv("HOME", env.WorkDir)
			if strings.Contains(t.Name(), "corpus") {
				env.Setenv("CORPUS", filepath.Dir(testkit.Data(t, "cards")))
			}
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": execStatus,
			"image":  writeImage,
			"tool": func(ts *testscript.TestScript, _ bool, args []string) {
				testkit.Tool(ts.Value(testingKey{}).(testing.TB), args[0])
			},
		},
	})
}

type testingKey struct{}

func writeImage(ts *testscript.TestScript, _ bool, args []string) {
	card := virtual.New(virtual.Options{EnablePIN1: slices.Contains(args, "pin1")})
	ts.Check(card.Image().WriteFile(ts.MkAbs(args[0])))
}

func execStatus(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: status N PROGRAM ARGS...")
	}
	got := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	visit(newApp(os.Stdin, os.Stdout, os.Stderr).rootCommand(), func(c *cobra.Command) {
		if !strings.Contains(c.Example, "uicc ") {
			t.Errorf("%s has no example", c.CommandPath())
		}
	})
}
