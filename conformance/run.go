package conformance

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/uicc/uicc/internal/version"
	"github.com/uicc/uicc/reader"
)

// ErrNotRestored means that a card may be left with a file or a PIN that a
// procedure changed. [Result.NotRestored] says which.
var ErrNotRestored = errors.New("the card was not restored")

// Options configures a run. With the zero value, nothing on a real card changes.
type Options struct {
	// Allow is the highest risk to take with a card that is not disposable.
	// Procedures above it are skipped.
	Allow Risk
	// BackupDir, if set, is where the files and PIN states that a procedure may
	// change are saved before it changes them. The file is removed once the card is
	// as it was. If it stays, [Restore] takes it, and until then no procedure
	// writes to that card.
	BackupDir string
	// Progress, if set, is called before and after each procedure.
	Progress func(Progress)
}

// Progress says how far a run is.
type Progress struct {
	// Procedure is number N of Total, counting from 1.
	Procedure Procedure
	N, Total  int
	// Result is nil before the procedure has run.
	Result *Result
}

// Run carries out procedures in order. The report has a result for each, and is
// returned with an error too. A failed procedure is no error. An error says why the
// run ended early: ctx was cancelled, the card refused one of its [Secrets], could
// not be restored or was removed. The remaining procedures are then skipped.
//
// Cancelling ctx ends the procedure after the exchange that is under way, and Run
// returns when the card has been restored.
func Run(ctx context.Context, bench Bench, procedures []Procedure, opts Options) (*Report, error) {
	report := &Report{Cases: make([]Result, 0, len(procedures)), Date: time.Now().Truncate(time.Second), Version: version.String()}
	r := &runner{opts: opts, report: report}
	progress := opts.Progress
	if progress == nil {
		progress = func(Progress) {}
	}
	var stopped error
	for i, p := range procedures {
		if stopped == nil {
			stopped = context.Cause(ctx)
		}
		if stopped != nil {
			report.Cases = append(report.Cases, Result{ID: p.ID, Title: p.Title, Outcome: Skip, Reason: notRun})
			continue
		}
		progress(Progress{Procedure: p, N: i + 1, Total: len(procedures)})
		var result Result
		result, stopped = r.runOne(ctx, bench, p)
		report.Cases = append(report.Cases, result)
		progress(Progress{Procedure: p, N: i + 1, Total: len(procedures), Result: &result})
	}
	if stopped != nil {
		report.Stopped = stopped.Error()
	}
	return report, stopped
}

const notRun = "the run stopped before this procedure"

// A runner is what the procedures of one run share.
type runner struct {
	opts       Options
	report     *Report
	identified bool // a procedure has started, and has read the ICCID for the report
}

// runOne returns an error if no more procedures should be run.
func (r *runner) runOne(ctx context.Context, bench Bench, p Procedure) (Result, error) {
	start := time.Now()
	result := Result{ID: p.ID, Title: p.Title, Outcome: Skip}
	card, err := bench.Card(ctx, p.Needs)
	if err == nil && card.Release != nil {
		defer card.Release()
	}
	if err == nil && card.Conn == nil {
		err = errors.New("the bench gave no connection")
	}
	if err != nil {
		result.Reason = "there is no card"
		return result, fmt.Errorf("get a card for %s: %w", p.ID, err)
	}
	if !r.identified {
		r.report.Card = identityOfLink(card)
	}
	if result.Reason = unfit(p, card, r.opts.Allow); result.Reason != "" {
		return result, nil
	}
	result.Outcome = Pass
	t := &T{ctx: ctx, card: card, risk: p.Risk, result: result,
		needsICCID: !r.identified, backupDir: r.opts.BackupDir, shown: map[byte]bool{}}
	t.run(p.Run)
	if !r.identified {
		r.report.Card.ICCID, r.identified = t.iccid, true
	}
	if t.result.Outcome == Pass && t.inconclusive != "" {
		t.result.Outcome, t.result.Reason = Skip, t.inconclusive
	}
	t.result.Duration = time.Since(start)
	return t.result, t.stop
}

// unfit returns why a procedure is not to be started on a card, or "".
func unfit(p Procedure, card Card, allow Risk) string {
	switch info := card.Conn.Info(); {
	case p.Needs.Link == T0 && info.Protocol != reader.T0:
		return fmt.Sprintf("it is for T=0, and the link uses %v", info.Protocol)
	case p.Needs.Link == T1 && info.Protocol != reader.T1:
		return fmt.Sprintf("it is for T=1, and the link uses %v", info.Protocol)
	case info.Shared:
		return "a modem uses the card too, so nothing stays selected between two steps"
	case card.Disposable || p.Risk <= allow:
		return ""
	case p.Risk == Writes:
		return "it writes or spends PIN tries, which was not allowed"
	}
	return "it can block the card for good, which was not allowed"
}

// TestingT is the part of *testing.T that [Test] uses. It keeps package testing
// out of programs that import this one.
type TestingT[Self any] interface {
	Context() context.Context
	Helper()
	Run(name string, f func(Self)) bool
	Error(args ...any)
	Log(args ...any)
	Skip(args ...any)
}

// Test runs each procedure as a subtest of t, a *testing.T, under its ID. What
// would end a [Run] early fails that subtest and skips the rest.
func Test[TT TestingT[TT]](t TT, bench Bench, procedures []Procedure, opts Options) {
	t.Helper()
	var stopped error
	for _, p := range procedures {
		t.Run(p.ID, func(t TT) {
			t.Helper()
			if stopped != nil {
				t.Skip(notRun)
				return
			}
			var report *Report
			report, stopped = Run(t.Context(), bench, []Procedure{p}, opts)
			switch result := report.Cases[0]; {
			case stopped != nil:
				t.Error(result.String() + "\n" + stopped.Error())
			case result.Outcome == Fail:
				t.Error(result.String())
			case result.Outcome == Skip:
				t.Skip(result.Reason)
			case len(result.NotObserved) > 0:
				t.Log(result.String())
			}
		})
	}
}
