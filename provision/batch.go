package provision

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision/internal/journal"
	"github.com/uicc/uicc/reader"
)

// ErrJournalBusy means that another batch has the journal open.
var ErrJournalBusy = journal.ErrBusy

// A Batch gives each card one row of a table, and keeps a journal so that no row
// ever goes to two cards. It is safe for concurrent use.
//
// If the table has an iccid column that the profile does not write to EF.ICCID, a
// card gets the row with its ICCID. Otherwise it gets the next free row. The columns
// adm, adm2 to adm4, pin1 and pin2 take precedence over [Options.PINs].
type Batch struct {
	rows *roster
	opts Options

	asking sync.Mutex // guards asked, and keeps prompts apart
	asked  map[apdu.KeyRef]apdu.PIN

	warnings []string
	// elsewhere has the name of the other journal that gave out each identity.
	elsewhere map[string]string

	mu      sync.Mutex // guards what follows
	journal *journal.Journal
	states  []rowState
	next    int                   // no row before this one is free
	done    int                   // rows
	blanks  map[string]bool       // what new cards had in the file of the mark
	removed map[string]removedRow // by what their cards have there
	marks   markRecord
	tries   tryRecord

	keyChecksAdded bool // see missingKeyChecks
}

// backupsExt makes the default directory of backups from the journal's name.
const backupsExt = ".backups"

// OpenBatch checks a profile against a table as [Profile.Check] does, then opens or
// creates a journal and resumes from it. The journal stays locked until Close.
//
// A new journal has every row as free. For a table from a file, [OpenBatchFiles] also
// notices that the right journal is another.
func OpenBatch(p *Profile, t *Table, journal string, opts Options) (*Batch, error) {
	b, err := newBatch(p, t, journal, opts)
	if err == nil {
		err = b.resume(journal)
	}
	if err != nil {
		return nil, err
	}
	return b, nil
}

// newBatch returns a batch in which nothing has happened, without its journal.
func newBatch(p *Profile, t *Table, journalFile string, opts Options) (*Batch, error) {
	if _, err := opts.CardType.lookUp(); opts.CardType != "" && err != nil {
		return nil, err
	}
	r, err := newRoster(p, t)
	if err != nil {
		return nil, err
	}
	opts.BackupDir = cmp.Or(opts.BackupDir, journalFile+backupsExt)
	return &Batch{rows: r, opts: opts, asked: map[apdu.KeyRef]apdu.PIN{}, warnings: r.warnings(), states: make([]rowState, t.Len()),
		blanks: map[string]bool{}, removed: map[string]removedRow{}, marks: newMarkRecord(), tries: newTryRecord()}, nil
}

// resume opens the journal, and takes in what earlier runs have done.
func (b *Batch) resume(journalFile string) (err error) {
	if b.journal, err = journal.Open(journalFile, b.replay); err != nil {
		return err
	}
	if err := b.compareKeys(); err != nil {
		b.journal.Close()
		return err
	}
	b.resumeRefusals()
	return nil
}

// Warnings returns what is doubtful about the batch without being wrong.
func (b *Batch) Warnings() []string { return slices.Clone(b.warnings) }

// Close releases the journal.
func (b *Batch) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.journal.Close()
}

// Format prints a summary, whatever the verb: a batch holds keys.
func (b *Batch) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "batch of %d cards, %d left", len(b.states), b.Left())
}

// ByICCID reports whether a card's ICCID chooses its row.
func (b *Batch) ByICCID() bool { return b.rows.matching }

// Left returns how many rows are not yet on a card in full.
func (b *Batch) Left() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.states) - b.done
}

// A stopError is a failure that would meet every further card too.
type stopError struct{ error }

func (e *stopError) Unwrap() error { return e.error }

// A Feed brings the cards of one reader. It waits until the last card has been
// taken out and another put in, and returns a connection that the batch closes.
// When there will be no more cards, it returns io.EOF.
type Feed func(ctx context.Context) (*reader.Conn, error)

// Run provisions the cards of all feeds at once, and calls report after each, one
// call at a time. A card that fails does not end the run.
//
// Run returns nil when every row is done or every feed has ended; see [Batch.Left].
// It stops early, once the cards in hand are finished, if the journal cannot be
// written or if a key that the next card would get too was refused.
func (b *Batch) Run(ctx context.Context, report func(CardReport, error), feeds ...Feed) error {
	waiting, stop := context.WithCancel(ctx)
	defer stop()
	var (
		readers   sync.WaitGroup
		reporting sync.Mutex
		errs      = make([]error, len(feeds))
	)
	serve := func(feed Feed) error {
		for b.Left() > 0 && waiting.Err() == nil {
			conn, err := feed(waiting)
			if err != nil {
				if err == io.EOF || waiting.Err() != nil {
					return nil
				}
				return err
			}
			card, err := b.Provision(ctx, conn)
			closeErr := conn.Close()
			if errors.Is(closeErr, reader.ErrRemoved) {
				closeErr = nil
			}
			if err != nil && closeErr != nil { // a card that fails does not end the run
				err, closeErr = errors.Join(err, closeErr), nil
			}
			if report != nil {
				reporting.Lock()
				report(card, err)
				reporting.Unlock()
			}
			if cause, ok := errors.AsType[*stopError](err); ok {
				stop()
				return fmt.Errorf("the batch has stopped, as the next card would fail too: %w", cause.error)
			}
			if closeErr != nil {
				return closeErr
			}
		}
		stop()
		return nil
	}
	for i, feed := range feeds {
		readers.Go(func() { errs[i] = serve(feed) })
	}
	readers.Wait()
	if b.Left() > 0 {
		errs = append(errs, ctx.Err())
	}
	return errors.Join(errs...)
}
