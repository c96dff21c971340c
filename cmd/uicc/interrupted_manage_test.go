package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/virtual"
)

// A mishap interrupts a command at one of its exchanges, counted from 1.
type mishap func(at int, cancel func()) virtual.Fault

var mishaps = map[string]mishap{
	"pull before": func(at int, _ func()) virtual.Fault { return virtual.Fault{At: at, Effect: virtual.Pull()} },
	"pull after": func(at int, _ func()) virtual.Fault {
		return virtual.Fault{At: at, After: true, Effect: virtual.Pull()}
	},
	"Ctrl-C": func(at int, cancel func()) virtual.Fault {
		return virtual.Fault{Match: func(apdu.Command) bool {
			if at--; at == 0 {
				cancel()
			}
			return false
		}}
	},
}

// runAfresh runs a command line on a card that has just been put into its reader.
func runAfresh(ctx context.Context, card *virtual.Card, line string) (status int, output string) {
	card.Pull()
	card.Insert()
	return (&tappedCard{Card: card}).run(ctx, "", strings.Fields(line)...)
}

// filesOn returns the parameters and content of a card's files, in an order of their own.
func filesOn(card *virtual.Card) string {
	var lines []string
	for _, f := range card.Image().Files {
		lines = append(lines, fmt.Sprintf("%v %X %X %X %v", f.Path, f.FCP, f.Data, f.Records, f.Objects))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func TestFileManagementSurvivesAMishapAtEveryExchange(t *testing.T) {
	t.Setenv("UICC_ADM", virtual.TestADM1)
	const (
		makeFile = "create ADF.USIM/6F99 --structure transparent --size 4"
		fillFile = "write ADF.USIM/6F99 --hex 01020304"
	)
	for _, c := range []struct {
		name, line, profile string
		setUp               []string
		refusal             string // of the same command, once its work is done
		leavesNewFiles      bool   // there is no way back to try
	}{
		{name: "create", line: makeFile, refusal: "exists already", leavesNewFiles: true},
		{name: "grow", line: "resize ADF.USIM/6F99 --size 8", setUp: []string{makeFile, fillFile}, leavesNewFiles: true},
		{name: "shrink", line: "resize ADF.USIM/6F99 --size 2 --force", setUp: []string{makeFile, fillFile}},
		{name: "delete", line: "delete ADF.USIM/6F99 --force", setUp: []string{makeFile, fillFile}, refusal: "not found"},
		{name: "delete a directory", line: "delete DF.TELECOM/5F55 --force", refusal: "not found", setUp: []string{
			"create DF.TELECOM/5F55 --structure directory", "create DF.TELECOM/5F55/4F01 --structure transparent --size 2", "write DF.TELECOM/5F55/4F01 --hex 0102"}},
		{name: "profile creates", line: "apply profile.yaml", leavesNewFiles: true,
			profile: "create:\n  ADF.USIM/DF.WLAN: {}\n  ADF.USIM/DF.WLAN/EF.Pseudo: {size: 4}\nfiles:\n  ADF.USIM/DF.WLAN/EF.Pseudo: {hex: '00026162'}\n"},
		{name: "profile activates", line: "apply profile.yaml", setUp: []string{makeFile, fillFile, "deactivate ADF.USIM/6F99"},
			profile: "activate: [ADF.USIM/6F99]\nfiles:\n  ADF.USIM/6F99: {hex: '0A0B0C0D'}\n"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			if err := os.WriteFile("profile.yaml", []byte("format: uicc-profile/1\n"+c.profile), 0o600); err != nil {
				t.Fatal(err)
			}
			card := virtual.New(virtual.Options{})
			mustRun := func(card *virtual.Card, line, when string) {
				t.Helper()
				if status, output := runAfresh(t.Context(), card, line); status != exitDone {
					t.Fatalf("%s: %s: status %d\n%s", when, line, status, output)
				}
			}
			load := func(image *cardimage.Image) *virtual.Card {
				card, err := virtual.Load(image, virtual.Options{})
				if err != nil {
					t.Fatal(err)
				}
				return card
			}
			for _, line := range c.setUp {
				mustRun(card, line, "set-up")
			}
			start, before := card.Image(), filesOn(card)
			counter := card.Inject(virtual.Fault{})
			mustRun(card, c.line, "undisturbed")
			exchanges, after := counter.Strikes(), filesOn(card)
			if exchanges == 0 || before == after {
				t.Fatal("the command does nothing")
			}
			for name, mishap := range mishaps {
				for at := 1; at <= exchanges; at++ {
					if exchanges > 200 && at > 10 && at < exchanges-15 && at%200 != 0 {
						continue // the search of a directory, whose SELECTs are all alike
					}
					os.RemoveAll("uicc-backups")
					card := load(start)
					ctx, cancel := context.WithCancel(t.Context())
					fault := card.Inject(mishap(at, cancel))
					status, output := runAfresh(ctx, card, c.line)
					cancel()
					fault.Remove()
					when, left := fmt.Sprintf("%s at exchange %d of %d, which printed\n%s", name, at, exchanges, output), filesOn(card)
					if status == exitDone && left != after {
						t.Fatalf("called done after %s", when)
					}
					if left != before && !c.leavesNewFiles {
						backups, _ := filepath.Glob(filepath.Join("uicc-backups", "*.json"))
						saysHow := c.profile != "" || strings.Contains(output, "uicc apply") // apply names only the backup
						if len(backups) != 1 || !saysHow || !strings.Contains(output, backups[0]) {
							t.Fatalf("no way back to %v after %s", backups, when)
						}
						undone := load(card.Image())
						if mustRun(undone, "apply "+backups[0], when); filesOn(undone) != before {
							t.Fatalf("the backup does not undo %s", when)
						}
					}
					status, output = runAfresh(t.Context(), card, c.line)
					truthful := status == exitDone || left == after && c.refusal != "" && strings.Contains(output, c.refusal)
					if !truthful || filesOn(card) != after {
						t.Fatalf("%sthe same command again: status %d\n%s", when, status, output)
					}
				}
			}
		})
	}
}
