package provision

import (
	"context"
	"errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/provision/internal/findings"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// checkChanges puts the findings that the job causes in its report. It runs once the files are
// written, when linked ones show as such, or in a dry run in place of that. It presents no key.
func (j *job) checkChanges(ctx context.Context) error {
	card := findings.NewCard(j.card, func(_ apdu.Path, op func() error) (refusal, failure error) { return splitRefusal(op()) })
	change := findings.Change{Before: map[apdu.Path]findings.File{}, After: map[apdu.Path]findings.File{}, IsPlanned: j.dryRun}
	for _, skip := range j.report.Skipped {
		if entry := ef.ByPath(skip.Path); entry != nil && entry.Path() == skip.Path && skip.Reason == notOnCard {
			card.Remember(entry, findings.File{State: findings.Missing})
		}
	}
	inUse := map[apdu.Path]bool{}
	for _, t := range j.targets {
		entry := ef.ByPath(t.path)
		if entry == nil || t.spec == nil || t.info.Structure == fcp.Directory {
			continue
		}
		root := t.path.Root()
		if _, isKnown := inUse[root]; !isKnown {
			inUse[root] = j.isFirstOfItsKind(ctx, t, entry)
		}
		if !inUse[root] {
			continue
		}
		before, after := t.states()
		if t.changes() {
			change.Before[entry.Path()] = before
		}
		switch {
		case j.dryRun && t.changes():
			change.After[entry.Path()] = after
			fallthrough
		case j.dryRun:
			card.Remember(entry, before)
		case t.want != nil: // a file that was only activated has yet to be read
			card.Remember(entry, after)
		}
	}
	caused, err := findings.Caused(ctx, card, change)
	j.report.Findings = exportFindings(caused)
	return err
}

// isFirstOfItsKind reports whether a target is where a phone looks, and not in a second USIM or ISIM.
func (j *job) isFirstOfItsKind(ctx context.Context, t *target, entry *ef.Entry) bool {
	if t.spec.Path == entry.Path() {
		return true
	}
	path, err := j.card.Resolve(ctx, entry)
	return err != nil || path == t.path
}

// errContentUnknown is why a job does not know what a file holds.
var errContentUnknown = errors.New("the content does not show before the write")

// states returns a target's file before and after the job.
func (t *target) states() (before, after findings.File) {
	holding := func(c content) findings.File {
		if c == nil {
			return findings.File{State: findings.Unread, Err: errContentUnknown}
		}
		return findings.File{Content: usim.Content(c)}
	}
	before, after = holding(t.old), holding(t.want)
	if t.creation == toCreate {
		return findings.File{State: findings.Missing}, after
	}
	if isDeactivated(t.info) {
		before = findings.File{State: findings.Deactivated}
	}
	if t.life == deactivate || t.life == keepLife && isDeactivated(t.info) {
		after = findings.File{State: findings.Deactivated}
	}
	return before, after
}
