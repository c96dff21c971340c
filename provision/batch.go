package provision

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision/internal/journal"
	"github.com/uicc/uicc/provision/internal/sheet"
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

	mu      sync.Mutex // guards what follows
	journal *journal.Journal
	states  []rowState
	next    int             // no row before this one is free
	done    int             // rows
	marks   map[string]int  // the row of each mark
	blanks  map[string]bool // what new cards had in the file of the mark
	retired map[string]bool // what finished cards have there, whose rows have left the table
	tries   tryRecord
}

// A rowState is what has happened to a row.
type rowState struct {
	bound, done        bool
	busy               bool // a reader is working on it
	card, mark, backup string
	problem            string
	time               time.Time
}

// OpenBatch checks a profile against a table as [Profile.Check] does, then opens or
// creates a journal and resumes from it. The journal stays locked until Close.
func OpenBatch(p *Profile, t *Table, journalFile string, opts Options) (*Batch, error) {
	r, err := newRoster(p, t)
	if err != nil {
		return nil, err
	}
	opts.BackupDir = cmp.Or(opts.BackupDir, journalFile+".backups")
	b := &Batch{rows: r, opts: opts, asked: map[apdu.KeyRef]apdu.PIN{}, states: make([]rowState, t.Len()),
		marks: map[string]int{}, blanks: map[string]bool{}, retired: map[string]bool{}, tries: newTryRecord()}
	if b.journal, err = journal.Open(journalFile, b.apply); err != nil {
		return nil, err
	}
	b.resumeRefusals()
	return b, nil
}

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

// record puts an event on disk, and then into effect.
func (b *Batch) record(e journal.Event) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	e.Time = time.Now().UTC().Truncate(time.Second)
	if err := b.journal.Append(e); err != nil {
		return &stopError{err}
	}
	return b.apply(e)
}

// apply brings the state up to date with an event, new or replayed.
func (b *Batch) apply(e journal.Event) error {
	row, exact := b.rows.find(e.Identity)
	if e.Blank != "" {
		b.blanks[e.Blank] = true
	}
	b.tries.note(e, row)
	switch {
	case e.Kind == journal.Try || e.Kind == journal.Refused || e.Kind == journal.Failed && !exact:
		return nil
	case e.Identity == journal.Identity{}:
		return fmt.Errorf("a %s event names no row", e.Kind)
	case row < 0: // it has left the table
		if e.Kind == journal.Done {
			b.retired[cmp.Or(e.IMSI, e.ICCID)] = true
		}
		return nil
	case !exact:
		return fmt.Errorf("a card was given %v, but row %d now has %v: restore that row", e.Identity.Describe(), b.rows.number(row), b.rows.ids[row].Describe())
	}
	s := &b.states[row]
	if s.done {
		return nil
	}
	s.time, s.problem = e.Time, e.Error
	if e.Kind == journal.Bind {
		s.card, s.mark, s.backup = e.Card, e.Mark, e.Backup
		if e.Mark != "" {
			b.marks[e.Mark] = row
		}
	}
	s.bound = s.bound || e.Kind != journal.Failed
	if s.done = e.Kind == journal.Done; s.done {
		b.done++
	}
	return nil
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
			if report != nil {
				reporting.Lock()
				report(card, err)
				reporting.Unlock()
			}
			if cause, ok := errors.AsType[*stopError](err); ok {
				stop()
				return fmt.Errorf("the batch has stopped, as the next card would fail too: %w", cause.error)
			}
			if err == nil && closeErr != nil && !errors.Is(closeErr, reader.ErrRemoved) {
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

// WriteResults writes a CSV file with a line for each row, from this run and earlier
// ones. It holds no secret, and its cells are ="...", which a spreadsheet takes as
// text and [ReadTable] reads.
func (b *Batch) WriteResults(w io.Writer) error {
	b.mu.Lock()
	states := slices.Clone(b.states)
	b.mu.Unlock()
	out := bufio.NewWriter(w)
	out.WriteString("row,iccid,imsi,status,time,backup,error\r\n")
	for i, s := range states {
		status, when := "free", ""
		switch {
		case s.done:
			status = "done"
		case s.bound:
			status = "unfinished"
		case s.problem != "":
			status = "failed"
		}
		if !s.time.IsZero() {
			when = s.time.Format(time.RFC3339)
		}
		fmt.Fprintf(out, "%d,%s,%s,%s,%s,%s,%s\r\n", b.rows.number(i), sheet.TextCell(cmp.Or(b.rows.ids[i].ICCID, s.card)),
			sheet.TextCell(b.rows.ids[i].IMSI), status, sheet.TextCell(when), sheet.TextCell(s.backup), sheet.TextCell(s.problem))
	}
	return out.Flush()
}
