package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/provision"
)

func (a *app) checkCommand() *cobra.Command {
	var list, encoding string
	c := prepared(&cobra.Command{
		Use:   "check",
		Short: "Say what would keep the card off a network, and how to mend it",
		Long: `Read the card as a phone would, and say what would keep it off a network, each
fault with its remedy. What cannot be read is said too. It writes nothing, and
presents no ADM key. The exit status is 1 if a finding is an error.

With --list, it also proves that the card has the keys of its row. That uses up no
sequence number.`,
		Example: "  uicc check\n  uicc check --list cards.csv",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		return func(ctx context.Context) error { return a.checkCard(ctx, list, encoding) }, nil
	})
	c.Flags().StringVar(&list, "list", "", "compare the card and its keys with its row of this `CSV`")
	encodingFlag(c.Flags(), &encoding)
	return c
}

func (a *app) checkCard(ctx context.Context, listFile, encoding string) error {
	opts, err := a.provisionOptions(func(key apdu.KeyRef) bool { return key == apdu.PIN1 || key == apdu.UniversalPIN })
	if err != nil {
		return err
	}
	var list *provision.Table
	if listFile != "" {
		if list, err = loadInput(a, listFile, encoding, provision.ReadTable); err != nil {
			return err
		}
	}
	conn, err := a.conn(ctx)
	if err != nil {
		return err
	}
	result, err := provision.CheckCard(ctx, conn, list, opts)
	if err != nil {
		a.noteWrongKey(err)
		return a.adviseProvision(err)
	}
	a.aimRemedies(result.Findings)
	if err := a.result(result, func() { a.printCheck(result) }); err != nil || result.ErrorCount() == 0 {
		return err
	}
	err = fmt.Errorf("the check found %s", prose.Count(result.ErrorCount(), "error"))
	if len(opts.PINs) == 0 && slices.ContainsFunc(result.Findings, func(f provision.Finding) bool { return f.Rule == "unread" }) {
		return withAdvice(err, "A PIN goes in UICC_PIN, or in a file named by UICC_PIN_FILE.")
	}
	return err
}

func (a *app) printCheck(result *provision.CheckResult) {
	for _, f := range result.Findings {
		a.printLine(span{string(f.Severity), severityColour(f.Severity)}, uncoloured(": "+describeFinding(f)))
	}
	if result.KeysProved {
		a.printf("The USIM has the keys of row %d. Its next sequence number is %d.\n", result.Row, result.NextSQN)
	}
	if errs := result.ErrorCount(); len(result.Findings) > 0 {
		a.printf("%s and %s.\n", prose.Count(errs, "error"), prose.Count(len(result.Findings)-errs, "warning"))
	} else {
		a.printLine(span{"No findings.", green})
	}
	if result.Row == 0 && result.ErrorCount() == 0 {
		a.printf("The keys were not checked: that takes --list.\n")
	}
}

func severityColour(severity provision.Severity) colour {
	if severity == provision.SeverityError {
		return red
	}
	return yellow
}

func describeFinding(f provision.Finding) string {
	if f.Remedy == "" {
		return safetext.Line(f.Text)
	}
	return safetext.Line(f.Text) + "\n  " + safetext.Line(f.Remedy)
}

// aimRemedies adds the flags with which each remedy reaches this card, and lasts. A line
// of a shell or script takes none.
func (a *app) aimRemedies(findings []provision.Finding) {
	kind, image := splitSpec(a.readerSpec())
	flags := joinForShell(a.sameCardFlags(a.save || kind == "virtual" && image != ""))
	for i, f := range findings {
		if f.Remedy != "" && flags != "" && !a.scripted {
			findings[i].Remedy += " " + flags
		}
	}
}

// warnOfFindings shows what an apply has caused, or would.
func (a *app) warnOfFindings(findings []provision.Finding, dryRun bool) {
	when := "after these changes"
	if dryRun {
		when = "if these changes are made"
	}
	for _, f := range findings {
		a.noteLine(span{"warning", yellow}, uncoloured(", "+when+": "+describeFinding(f)))
	}
}

// A findingKind is what the findings on the cards of a batch have in common.
type findingKind struct{ rule, file string }

// warnOfNewFindings shows each kind of finding once, as a profile does the same to every
// card. The remedy is left out: it is for one card, and the fault is in the profile.
func (r *batchRun) warnOfNewFindings(findings []provision.Finding) {
	isFirst := len(r.warned) == 0
	for _, f := range findings {
		if kind := (findingKind{f.Rule, f.File}); !r.warned[kind] {
			r.warned[kind] = true
			r.a.noteLine(uncoloured("  "), span{"warning", yellow}, uncoloured(": "+safetext.Line(f.Text)))
		}
	}
	if isFirst && len(findings) > 0 {
		r.a.notef("  The profile causes that, and it is not repeated for later cards. To mend a card, run uicc check on it.")
	}
}
