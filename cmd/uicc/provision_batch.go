package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/disk/atomicfile"
	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/internal/text/spelling"
	"github.com/uicc/uicc/provision"
)

// A batchRun is the command line of uicc batch.
type batchRun struct {
	profileFlags
	a                      *app
	profileFile, tableFile string
	journal, results       string
	also                   []string
	check, retry           bool

	files  provision.BatchFiles // with their defaults; not for a rehearsal
	failed int                  // cards
	warned map[findingKind]bool
	line   batchLine
}

func (a *app) batchCommand() *cobra.Command {
	r := &batchRun{a: a, warned: map[findingKind]bool{}}
	c := prepared(&cobra.Command{
		Use:   "batch PROFILE CSV",
		Short: "Provision a box of cards, each from a row of a CSV file",
		Long: `Provision a box of cards, each from a row of a CSV file.

PROFILE is a file, or the name of a ready profile: see uicc profiles.
The list may also be a card maker's delivery file, or the user_db.csv of srsRAN.
A card gets the row with its ICCID. If the CSV has no iccid column, or the profile
writes it, a card gets the next free row. A journal keeps any row from going to two
cards: keep it, and run the same command again to resume.

PC/SC readers wait for each new card, and other readers do one card a run. With
--reader virtual, or virtual:IMAGE.json without --save, the batch is a rehearsal
on copies of that card, and leaves no journal. Nor does a replay, which starts
from a copy of the --journal that you name, or else with every row free.`,
		Example: `  uicc batch profile.yaml cards.csv --check
  uicc batch profile.yaml cards.csv --reader virtual
  uicc batch profile.yaml cards.csv --reader pcsc:0 --also pcsc:1`,
		Args: argCount(2, 2),
	}, func(args []string) (action, error) {
		r.profileFile, r.tableFile = args[0], args[1]
		if a.scripted && !r.check {
			return nil, errors.New("a batch takes its cards by itself: run it outside the shell or script")
		}
		_, err := r.setValues()
		return r.run, err
	})
	flags := c.Flags()
	r.add(flags, "", " (default: the journal's name with .backups)")
	flags.BoolVar(&r.check, "check", false, "check both files and print the rows as read, with secrets masked; use no card")
	flags.StringArrayVar(&r.also, "also", nil, "work with the reader `SPEC` too; may be repeated")
	flags.StringVar(&r.journal, "journal", "", "the journal's `FILE` (default: the CSV's name with .journal)")
	flags.StringVar(&r.results, "results", "", "write the results to `FILE` (default: the CSV's name with .results.csv)")
	flags.BoolVar(&r.retry, "retry", false, "present once more a key that a card has refused, after you have corrected it")
	return c
}

func (r *batchRun) run(ctx context.Context) error {
	profile, err := r.loadProfile(r.a, r.profileFile)
	if err != nil {
		return err
	}
	// A table is most of the heap and lasts to the end, so it needs no room to double.
	const spareHeapPercent = 25
	defer debug.SetGCPercent(debug.SetGCPercent(spareHeapPercent))
	table, err := loadInput(r.a, r.tableFile, r.encoding, provision.ReadTable)
	if err != nil {
		return err
	}
	if r.check {
		if err := profile.Check(table); err != nil {
			return r.place(err)
		}
		return r.printRows(table)
	}
	rehearsal, err := r.chooseFiles()
	if err != nil {
		return err
	}
	opts, err := r.a.provisionOptions(anyKey)
	if err != nil {
		return err
	}
	opts.BackupDir, opts.Retry, opts.CardType, opts.TryBothPINs = r.backupDir, r.retry, r.cardType, r.tryBothPINs
	opts.Progress = r.line.showFile
	if !rehearsal {
		opts.Unsaved = r.a.warnOfUnsaved()
	}
	_, journalErr := os.Stat(r.journal)
	var batch *provision.Batch
	if rehearsal {
		batch, err = provision.OpenBatch(profile, table, r.journal, opts)
	} else {
		batch, err = provision.OpenBatchFiles(profile, table, r.files, opts)
	}
	if errors.Is(err, provision.ErrWrongJournal) {
		return withAdvice(err, "Name this list's journal with --journal, or restore it. To start afresh because those cards are destroyed, move the old journal, results and backups away.")
	} else if err != nil {
		return r.place(err)
	}
	defer batch.Close()
	for _, warning := range batch.Warnings() {
		r.a.notef("%s: warning: %s", r.tableFile, warning)
	}
	if !rehearsal && journalErr != nil {
		r.a.notef("Starting the journal %s. Keep it with the CSV.", r.journal)
	}
	if batch.Left() == 0 {
		r.a.notef("The journal %s has every row as done, so nothing is written. To give these cards another profile, name a new --journal.", r.journal)
		return r.finish(batch, table.Len(), rehearsal, r.checkFinished(ctx, batch))
	}
	feeds, err := r.feeds(batch, table, rehearsal)
	if err != nil {
		return err
	}
	r.line.start(ctx, r.a, batch, table.Len(), rehearsal)
	err = batch.Run(ctx, r.report, feeds...)
	r.line.end()
	return r.finish(batch, table.Len(), rehearsal, err)
}

// checkFinished reports on the card in each reader that does one card a run, so
// that a script does not take a card for done that no row was left for.
func (r *batchRun) checkFinished(ctx context.Context, batch *provision.Batch) error {
	for _, spec := range r.specs() {
		if kind, _ := splitSpec(spec); kind == "pcsc" {
			continue
		}
		conn, err := r.a.open(ctx, spec)
		if err != nil {
			return err
		}
		r.report(batch.Provision(ctx, conn))
		if err := conn.Close(); err != nil {
			return err
		}
	}
	return nil
}

// place names the file that a fault is in.
func (r *batchRun) place(err error) error {
	if _, ok := errors.AsType[*provision.TableError](err); ok {
		return inFile(r.tableFile, err)
	}
	if _, ok := errors.AsType[*provision.ProfileError](err); ok {
		return inFile(r.profileFile, err)
	}
	return err
}

// printRows prints a row at a time, as a table may have a million.
func (r *batchRun) printRows(table *provision.Table) error {
	out := bufio.NewWriter(r.a.stdout)
	if r.a.json {
		separator := `{"rows":[`
		for row := range table.Rows() {
			text, err := row.MarshalJSON()
			if err != nil {
				return err
			}
			out.WriteString(separator)
			out.Write(safetext.JSON(text))
			separator = ","
		}
		out.WriteString("]}\n")
		return out.Flush()
	}
	// A column is as wide as its cells in the first rows.
	const sampled = 1000
	headings := spelling.OfAll(table.Columns())
	widths, n := make([]int, len(headings)), 0
	widen := func(cells []string) {
		for i, cell := range cells {
			widths[i] = max(widths[i], utf8.RuneCountInString(safetext.Line(cell)))
		}
	}
	widen(headings)
	for row := range table.Rows() {
		if n++; n > sampled {
			break
		}
		widen(row.Masked())
	}
	printLine := func(cells []string) {
		gap := 0
		for i, cell := range cells {
			if cell = safetext.Line(cell); cell != "" {
				out.WriteString(strings.Repeat(" ", gap))
				out.WriteString(cell)
				gap = 0
			}
			gap += max(widths[i]-utf8.RuneCountInString(cell), 0) + 2
		}
		out.WriteByte('\n')
	}
	printLine(headings)
	for row := range table.Rows() {
		printLine(row.Masked())
	}
	defer r.a.notef("%s and no faults.", prose.Count(table.Len(), "row"))
	return out.Flush()
}

// chooseFiles settles where the journal and the results go.
func (r *batchRun) chooseFiles() (rehearsal bool, err error) {
	specs := r.specs()
	for i, spec := range specs {
		kind, where := splitSpec(spec)
		rehearsal = rehearsal || kind == "virtual" && !r.a.save || isReplay(spec)
		if slices.ContainsFunc(specs[:i], func(other string) bool {
			_, file := splitSpec(other)
			return other == spec || kind == "virtual" && sameFile(file, where)
		}) {
			return false, usagef("the reader %s is given twice", spec)
		}
	}
	if rehearsal {
		if err := r.useThrowawayJournal(); err != nil {
			return false, err
		}
	} else {
		r.files = provision.BatchFiles{Table: r.tableFile, Journal: r.journal, Results: r.results}.WithDefaults()
		r.journal, r.results = r.files.Journal, r.files.Results
	}
	return rehearsal, r.a.files.claim(outputFile("--journal", r.journal), outputFile("--results", r.results))
}

// useThrowawayJournal keeps the rows free for the real cards.
func (r *batchRun) useThrowawayJournal() error {
	specs := r.specs()
	switch {
	case len(specs) > 1 && slices.ContainsFunc(specs, isReplay):
		return usagef("a replay is a rehearsal, which takes no --also")
	case len(specs) > 1 || r.journal != "" && !isReplay(specs[0]):
		return usagef("virtual cards without --save are a rehearsal, which takes neither --also nor --journal")
	}
	dir, err := os.MkdirTemp("", "uicc-rehearsal")
	if err != nil {
		return err
	}
	r.a.atExit(func() error { return os.RemoveAll(dir) })
	named := r.journal
	r.journal = filepath.Join(dir, "journal")
	if _, err := os.Stat(named); errors.Is(err, os.ErrNotExist) {
		return nil
	}
	text, err := os.ReadFile(named)
	if err != nil {
		return err
	}
	return os.WriteFile(r.journal, text, 0o600)
}

func isReplay(spec string) bool {
	kind, _ := splitSpec(spec)
	return kind == "replay"
}

func (r *batchRun) specs() []string { return append([]string{r.a.readerSpec()}, r.also...) }

// report prints a line for each card, unless the progress line says enough.
func (r *batchRun) report(o provision.CardReport, err error) {
	line := struct {
		Status string `json:"status"`
		provision.CardReport
		Error string `json:"error,omitempty"`
	}{Status: "done", CardReport: o}
	card := "ICCID " + cmp.Or(o.ICCID, "unknown")
	if o.Row > 0 {
		card = fmt.Sprintf("row %d: %s", o.Row, card)
	}
	if o.IMSI != "" {
		card += ", IMSI " + o.IMSI
	}
	if len(r.also) > 0 {
		card += " in " + safetext.Line(o.Reader)
	}
	verdict := span{"done", green}
	if o.Already {
		verdict = span{"done before", yellow}
	}
	if o.Outdated {
		verdict = span{"done before, but it DIFFERS from the profile: to change it, use apply or name a new --journal", red}
	}
	if err != nil {
		r.failed++
		line.Status, line.Error, verdict = "failed", err.Error(), span{"FAILED", red}
	}
	r.line.showCard(card + ": " + verdict.text)
	if verdict.colour != green || !r.line.replacesList {
		_ = r.a.result(line, func() { r.a.printLine(uncoloured(card+": "), verdict) }) // a.stdout remembers its errors
	}
	if o.Result != nil && !r.a.json {
		r.warnOfNewFindings(o.Result.Findings)
	}
	if err != nil {
		r.a.notef("  %s", strings.ReplaceAll(describeError(r.a.adviseProvision(err)), "\n", "\n  "))
	}
}

// finish writes the results however the run has ended, and sums it up.
func (r *batchRun) finish(batch *provision.Batch, rows int, rehearsal bool, err error) error {
	if errors.Is(err, apdu.ErrWrongPIN) && rehearsal && !isReplay(r.a.readerSpec()) {
		err = withAdvice(err, "No real card was tried. A rehearsal's cards have the keys of their rows, or else the virtual card's.")
	} else if errors.Is(err, apdu.ErrWrongPIN) {
		err = withAdvice(err, "Correct the key, then add --retry.")
	} else if err != nil {
		err = r.a.adviseProvision(err)
	}
	count, summary := fmt.Sprintf("%d of %s done.", rows-batch.Left(), prose.Count(rows, "row")), ""
	if r.results != "" {
		if writeErr := atomicfile.WriteFunc(r.results, batch.WriteResults); writeErr != nil {
			err = errors.Join(err, writeErr)
		} else {
			summary += " The results are in " + r.results + "."
		}
	}
	if isReplay(r.a.readerSpec()) {
		summary += " This was a replay: no card and no journal was written."
	} else if rehearsal {
		summary += " This was a rehearsal: every row is still free."
	} else if batch.Left() > 0 {
		summary += " Run the same command to go on."
	}
	shade := greenIf(r.failed == 0)
	if shade == green && (batch.Left() > 0 || err != nil) {
		shade = yellow
	}
	r.a.noteLine(span{count, shade}, uncoloured(summary))
	if err == nil && r.failed > 0 {
		err = fmt.Errorf("%s failed", prose.Count(r.failed, "card"))
	}
	return err
}
