package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/conformance/virtualbench"
	"github.com/uicc/uicc/internal/disk/atomicfile"
	"github.com/uicc/uicc/reader/readerspec"
	"github.com/uicc/uicc/securechannel"
)

// conformFlags are the flags of "uicc conform".
type conformFlags struct {
	list, writes, destructive bool
	junit, html               string
	backupDir, restore        string
	identity                  securechannel.Identity
	dialect                   dialectFlag
}

func (a *app) conformCommand() *cobra.Command {
	var flags conformFlags
	var c *cobra.Command
	c = prepared(&cobra.Command{
		Use:   "conform [ID...]",
		Short: "Run the test procedures of TS 31.122 and TS 103 484-2",
		Long: `Run the test procedures of TS 31.122 and TS 103 484-2: all, or those whose ID or
clause starts with an argument. Files and PINs are restored after each. If the
card is pulled first, a backup stays, which --restore takes.

A virtual card is made afresh for each procedure. On any other card, only the
procedures that change nothing run unless a flag allows more. Its codes come from
UICC_PIN, UICC_PUK, UICC_PIN2, UICC_UPIN, UICC_ADM and UICC_PSK, or the files that
UICC_PIN_FILE and so on name. A procedure is skipped if it needs one that is not
set, and the run stops at the first one that the card refuses.`,
		Example: `  uicc --reader virtual conform
  uicc conform --list 31.122
  uicc conform --html report.html
  UICC_PIN=1234 uicc conform --allow-writes --junit report.xml 6.8.1.6 6.8.1.7`,
	}, func(args []string) (action, error) {
		if err := checkConformNames(c.Flags()); err != nil {
			return nil, err
		}
		procedures, err := conformance.Select(conformance.All(), args...)
		switch {
		case err != nil:
			return nil, withAdvice(err, "'uicc conform --list' shows them all.")
		case flags.destructive && !flags.writes:
			return nil, errors.New("--allow-destructive needs --allow-writes as well")
		case (flags.list || flags.restore != "") && flags.junit+flags.html != "":
			return nil, errors.New("--list and --restore run no procedure, so --junit and --html have nothing to report")
		case flags.restore != "" && (flags.list || len(args) > 0):
			return nil, errors.New("--restore takes no procedures: the backup says what to put back")
		case flags.restore != "":
			return func(ctx context.Context) error { return a.restoreAfterConform(ctx, flags.restore) }, nil
		case flags.list:
			return func(context.Context) error { return a.listProcedures(procedures) }, nil
		}
		return func(ctx context.Context) error { return a.conform(ctx, procedures, flags) }, nil
	})
	c.ValidArgsFunction = completeProcedures
	c.Flags().BoolVar(&flags.list, "list", false, "list the procedures and their risks; use no card")
	c.Flags().BoolVar(&flags.writes, "allow-writes", false, "also run procedures that write files or spend PIN tries")
	c.Flags().BoolVar(&flags.destructive, "allow-destructive", false, "with --allow-writes, also run those that block the card's PUK for good")
	c.Flags().StringVar(&flags.junit, "junit", "", "also write the report as JUnit XML to `FILE`")
	c.Flags().StringVar(&flags.html, "html", "", "also write the report as one HTML page to `FILE`")
	c.Flags().StringVar(&flags.backupDir, "backup-dir", "uicc-backups", "keep what a procedure changes in `DIR`, until the card has it back")
	c.Flags().StringVar(&flags.restore, "restore", "", "restore a card that a run left changed, from its `BACKUP`")
	identityFlags(c.Flags(), &flags.identity)
	flags.dialect.register(c.Flags())
	return c
}

// checkConformNames refuses a flag whose file name was forgotten or is an unset variable.
// The command would run other procedures than were meant, or keep no report or backup.
func checkConformNames(flags *pflag.FlagSet) error {
	for _, flag := range []string{"html", "backup-dir", "restore"} {
		if !flags.Changed(flag) {
			continue
		}
		name := flags.Lookup(flag).Value.String()
		if name == "" || strings.HasPrefix(name, "-") {
			return fmt.Errorf("--%s needs a name after it", flag)
		}
		if _, err := conformance.Select(conformance.All(), name); err == nil {
			return fmt.Errorf("--%s needs a name after it, and %s is a procedure", flag, name)
		}
	}
	return nil
}

func completeProcedures(_ *cobra.Command, _ []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	var ids []cobra.Completion
	for _, p := range conformance.All() {
		if strings.HasPrefix(p.ID, typed) {
			ids = append(ids, cobra.CompletionWithDesc(p.ID, p.Title))
		}
	}
	return ids, cobra.ShellCompDirectiveNoFileComp
}

func (a *app) listProcedures(procedures []conformance.Procedure) error {
	type entry struct {
		ID    string           `json:"id"`
		Title string           `json:"title"`
		Risk  conformance.Risk `json:"risk"`
	}
	var entries []entry
	var rows [][]string
	for _, p := range procedures {
		entries = append(entries, entry{p.ID, p.Title, p.Risk})
		rows = append(rows, []string{p.ID, p.Risk.String(), p.Title})
	}
	return a.result(map[string][]entry{"cases": entries}, func() { a.printTable(rows) })
}

func (a *app) conform(ctx context.Context, procedures []conformance.Procedure, flags conformFlags) error {
	bench, err := a.bench(ctx, flags.identity)
	if err != nil {
		return err
	}
	bench = flags.dialect.onBench(bench)
	show, done := a.showProcedures(ctx)
	opts := conformance.Options{BackupDir: flags.backupDir, Progress: show}
	switch {
	case flags.destructive:
		opts.Allow = conformance.Destructive
	case flags.writes:
		opts.Allow = conformance.Writes
	}
	report, stopped := conformance.Run(ctx, bench, procedures, opts)
	done()
	a.noteWrongKey(stopped)
	if i := slices.IndexFunc(report.Cases, func(r conformance.Result) bool { return r.Backup != "" }); i >= 0 {
		stopped = withAdvice(stopped, "With that card in the reader and the same codes, run: uicc conform --restore "+report.Cases[i].Backup)
	}
	// The output's own error is reported when the program ends.
	errs := []error{a.result(report, func() { a.printReport(report, stopped == nil) }), stopped}
	if flags.junit != "" {
		errs = append(errs, atomicfile.WriteFunc(flags.junit, report.WriteJUnit))
	}
	if flags.html != "" {
		errs = append(errs, atomicfile.WriteFunc(flags.html, report.WriteHTML))
	}
	if failed := report.Count(conformance.Fail); failed > 0 {
		errs = append(errs, fmt.Errorf("%d of %d procedures failed", failed, len(procedures)))
	}
	tooRisky := func(p conformance.Procedure) bool { return p.Risk == conformance.Writes && !flags.writes }
	if _, isVirtual := a.virtualImage(); !isVirtual && slices.ContainsFunc(procedures, tooRisky) {
		a.notef("--allow-writes also runs the procedures that write or spend PIN tries.")
	}
	return errors.Join(errs...)
}

// showProcedures reports on standard error: in the progress line, or else in a line for each procedure.
func (a *app) showProcedures(ctx context.Context) (show func(conformance.Progress), done func()) {
	line := a.startProgress(ctx, "Testing")
	failed, failures := 0, ""
	return func(p conformance.Progress) {
		switch r := p.Result; {
		case line != nil:
			if r != nil && r.Outcome == conformance.Fail {
				failed++
				failures = fmt.Sprintf("(%d failed) ", failed)
			}
			line.show(p.N, p.Total, failures+p.Procedure.ID+" "+p.Procedure.Title)
		case r == nil:
			fmt.Fprintf(a.stderr, "[%d/%d] %s ... ", p.N, p.Total, p.Procedure.ID)
		case len(r.NotObserved) > 0:
			a.notef("%s, with %d not observed", r.Outcome, len(r.NotObserved))
		default:
			a.notef("%s", r.Outcome)
		}
	}, line.end
}

// printReport prints the report's text with its verdicts in colour. Only a verdict and
// the totals start a line: all else is indented.
func (a *app) printReport(report *conformance.Report, finished bool) {
	var text strings.Builder
	report.WriteText(&text)
	lines := strings.Split(strings.TrimSuffix(text.String(), "\n"), "\n")
	verdicts := map[string]colour{"PASS": green, "FAIL": red, "SKIP": yellow}
	for _, line := range lines[:len(lines)-1] {
		word, rest, _ := strings.Cut(line, " ")
		a.printLine(span{word, verdicts[word]}, uncoloured(" "+rest))
	}
	totals := greenIf(report.Count(conformance.Fail) == 0)
	if totals == green && (!finished || report.Count(conformance.Pass) == 0) {
		totals = yellow
	}
	a.printLine(span{lines[len(lines)-1], totals})
}

func (a *app) restoreAfterConform(ctx context.Context, backup string) error {
	// A dump of the card has its ICCID, so it would be restored, and the backup removed.
	if _, isVirtual := a.virtualImage(); isVirtual {
		return usagef("--restore needs the card that the run left changed, and %s is only a copy of a card", a.readerSpec())
	}
	secrets, err := a.conformSecrets()
	if err != nil {
		return err
	}
	conn, err := a.conn(ctx)
	if err != nil {
		return err
	}
	if err = conformance.Restore(ctx, conn, secrets, backup); err != nil {
		a.noteWrongKey(err)
		return err
	}
	return a.result(map[string]string{"restored": backup}, func() { a.printf("The card is restored, and %s is removed.\n", backup) })
}

// bench returns fresh virtual cards, or else the one card in the reader.
func (a *app) bench(ctx context.Context, identity securechannel.Identity) (conformance.Bench, error) {
	if image, ok := a.virtualImage(); ok {
		if len(identity.Ref()) > 0 {
			return nil, usagef("a virtual card's own endpoints and identities are used: leave out --aid, --terminal-id and --terminal-app-id")
		}
		return a.virtualBench(image)
	}
	if a.shared {
		return nil, usagef("conform resets the card and needs sole use of it: leave out --shared")
	}
	secrets, err := a.conformSecrets()
	if err != nil {
		return nil, err
	}
	conn, err := a.conn(ctx)
	if err != nil {
		return nil, err
	}
	secrets.SecureChannel.Identity = identity
	return conformance.OnReader(conn, secrets), nil
}

// virtualImage reports whether the reader is a virtual one, and its image if any.
func (a *app) virtualImage() (image string, ok bool) {
	spec, _ := readerspec.Parse(a.readerSpec())
	return spec.File(), spec.Kind() == readerspec.Virtual
}

func (a *app) virtualBench(image string) (bench conformance.Bench, err error) {
	var opts virtualbench.Options
	spec, _ := readerspec.Parse(a.readerSpec())
	if _, chosen := spec.Protocol(); chosen {
		return nil, usagef("each procedure gives the virtual card the protocol that it needs: leave out protocol=")
	}
	if a.save && !a.scripted {
		return nil, usagef("conform works on copies of the card, so --save has nothing to save")
	}
	if image != "" {
		if opts.Image, err = cardimage.ReadFile(image); err != nil {
			return nil, err
		}
	}
	cards := virtualbench.New(opts)
	return conformance.BenchFunc(func(ctx context.Context, needs conformance.Needs) (conformance.Card, error) {
		card, err := cards.Card(ctx, needs)
		if err != nil {
			return card, err
		}
		if err = a.tracing.attach(a, card.Conn); err != nil {
			card.Release()
		}
		return card, err
	}), nil
}

// conformSecrets takes the codes that are set, and asks for none: a code that is
// missing only skips the procedures that need it.
func (a *app) conformSecrets() (conformance.Secrets, error) {
	secrets := conformance.Secrets{PINs: map[apdu.KeyRef]apdu.PIN{}, PUKs: map[apdu.KeyRef]apdu.PIN{}}
	lookup := func(into map[apdu.KeyRef]apdu.PIN, key apdu.KeyRef, name string) error {
		text, err := lookupSecret(name)
		if text != "" {
			into[key], err = a.parsePIN(key, name, text)
		}
		return err
	}
	for _, key := range []apdu.KeyRef{apdu.PIN1, apdu.PIN2, apdu.UniversalPIN, a.admKey} {
		if err := lookup(secrets.PINs, key, a.secretName(key)); err != nil {
			return secrets, err
		}
	}
	// A shell knows more than its environment.
	maps.Copy(secrets.PINs, a.changedPINs)
	maps.DeleteFunc(secrets.PINs, func(key apdu.KeyRef, _ apdu.PIN) bool { return a.wrongKeys[key] })
	if err := lookup(secrets.PUKs, apdu.PIN1, "UICC_PUK"); err != nil {
		return secrets, err
	}
	var err error
	secrets.SecureChannel.Key, err = givenPSK()
	return secrets, err
}
