package conformance

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/uicc/uicc/internal/text/safetext"
)

// A Report is the results of a run. Package encoding/json gives its JSON form.
type Report struct {
	Cases []Result `json:"cases"`
	// Stopped is why the run ended early, if it did.
	Stopped string `json:"stopped,omitempty"`
	// Card is the card of the first procedure that was started.
	Card Identity `json:"card,omitzero"`
	// Date is when the run began, and Version the release of this module that ran it.
	Date    time.Time `json:"date,omitzero"`
	Version string    `json:"version,omitempty"`
}

// An Outcome is the verdict on a procedure.
type Outcome string

// The outcomes.
const (
	Pass Outcome = "pass"
	Fail Outcome = "fail"
	Skip Outcome = "skip"
)

// A Result is what came of one procedure.
type Result struct {
	ID      string  `json:"id"`
	Title   string  `json:"title"`
	Outcome Outcome `json:"result"`
	// Reason is why the procedure was skipped.
	Reason string `json:"reason,omitempty"`
	// Failure is the expectation that was not met. It is nil if the procedure
	// failed only because the card could not be restored.
	Failure *Failure `json:"failure,omitempty"`
	// NotObserved lists what the link could not show. A pass does not cover it.
	NotObserved []Unobserved `json:"not_observed,omitempty"`
	// NotRestored lists what could not be put back, each with the cause.
	NotRestored []string `json:"not_restored,omitempty"`
	// Backup names the file that [Restore] needs, if the card was left changed.
	Backup string `json:"backup,omitempty"`
	// Requirements are those of the steps that were reached.
	Requirements []string      `json:"requirements,omitempty"`
	Duration     time.Duration `json:"-"`
}

// A Failure says where and how a procedure failed.
type Failure struct {
	// Step is the label of the step, or "setup" for the initial conditions.
	Step         string   `json:"step"`
	Requirements []string `json:"requirements,omitempty"`
	Expected     string   `json:"expected"`
	Got          string   `json:"got,omitempty"`
	// Exchanges are the last 24 before the failure.
	Exchanges []Exchange `json:"exchanges,omitempty"`
}

// An Exchange is a command and its reply in hexadecimal, with secrets masked, or
// "reset" and the ATR. Where no reply came, Reply says why.
type Exchange struct {
	Step    string `json:"step"`
	Command string `json:"command"`
	Reply   string `json:"reply"`
	// Name is that of the command, and Meaning that of the status.
	Name    string `json:"name,omitempty"`
	Meaning string `json:"meaning,omitempty"`
}

// Unobserved is an expected result that the link could not show.
type Unobserved struct {
	Step         string   `json:"step"`
	Requirements []string `json:"requirements,omitempty"`
	Expected     string   `json:"expected"`
}

// Count returns the number of procedures with an outcome.
func (r *Report) Count(outcome Outcome) int {
	n := 0
	for _, c := range r.Cases {
		if c.Outcome == outcome {
			n++
		}
	}
	return n
}

// WriteText writes each result as [Result.String] has it, and then the totals.
func (r *Report) WriteText(w io.Writer) error {
	var b strings.Builder
	unobserved := 0
	for _, c := range r.Cases {
		b.WriteString(c.String() + "\n")
		unobserved += len(c.NotObserved)
	}
	fmt.Fprintf(&b, "%d passed, %d failed, %d skipped", r.Count(Pass), r.Count(Fail), r.Count(Skip))
	if unobserved > 0 {
		fmt.Fprintf(&b, "; expected results not observed: %d", unobserved)
	}
	_, err := io.WriteString(w, b.String()+"\n")
	return err
}

// String returns a line with the outcome, ID and title, and indented under it all
// else that the result has. It is safe to print in a terminal.
func (r Result) String() string {
	head := fmt.Sprintf("%-4s  %-21s  %s", strings.ToUpper(string(r.Outcome)), r.ID, r.Title)
	return strings.Join(append([]string{safetext.Line(head)}, r.details()...), "\n      ")
}

func (r Result) details() []string {
	var lines []string
	add := func(format string, args ...any) { lines = append(lines, safetext.Line(fmt.Sprintf(format, args...))) }
	if r.Reason != "" {
		add("%s", r.Reason)
	}
	for _, u := range r.NotObserved {
		add("%s: not observed: %s", stepName(u.Step, u.Requirements), u.Expected)
	}
	if f := r.Failure; f != nil {
		add("%s: %s", stepName(f.Step, f.Requirements), f.summary())
		for _, e := range f.Exchanges {
			add("  %-4s %s -> %s", e.Step, e.Command, e.Reply)
		}
	}
	for _, note := range r.NotRestored {
		add("NOT RESTORED: %s", note)
	}
	if r.Backup != "" {
		add("what the card had is saved in %s", r.Backup)
	}
	return lines
}

func (f Failure) summary() string {
	if f.Got == "" {
		return "expected " + f.Expected
	}
	return "expected " + f.Expected + ", got " + f.Got
}

// A fact is one line of what a report says about the card and the run.
type fact struct{ Key, Label, Value string }

// facts returns those that are known, safe to show.
func (r *Report) facts() []fact {
	var date string
	if !r.Date.IsZero() {
		date = r.Date.Format(time.RFC3339)
	}
	var known []fact
	for _, f := range []fact{
		{"iccid", "ICCID", r.Card.ICCID}, {"atr", "ATR", r.Card.ATR}, {"reader", "Reader", r.Card.Reader},
		{"date", "Date", date}, {"version", "Version of uicc", r.Version},
	} {
		if f.Value != "" {
			known = append(known, fact{f.Key, f.Label, safetext.Line(f.Value)})
		}
	}
	return known
}

func stepName(label string, requirements []string) string {
	if len(requirements) == 0 {
		return "step " + label
	}
	return "step " + label + " [" + strings.Join(requirements, ", ") + "]"
}
