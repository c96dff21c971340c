package provision

import (
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
)

// A lifeChange is what a job does to a file's life cycle.
type lifeChange int

const (
	keepLife   lifeChange = iota
	activate              // before the content is read and written
	deactivate            // after it is written
)

func isDeactivated(info *fcp.FCP) bool { return info.LifeCycle.State() == fcp.Deactivated }

// savedAsDeactivated reports whether a file of a backup was deactivated, and whether
// the backup tells. f may be nil.
func savedAsDeactivated(f *cardimage.File) (deactivated, known bool) {
	if f == nil {
		return false, false
	}
	info, err := fcp.Parse(f.FCP)
	known = err == nil && info.Structure != fcp.Directory
	return known && isDeactivated(info), known
}

// planLifeCycle decides whether a located file is activated or deactivated. A profile
// can activate a file. A backup puts it back as it was, and any other image leaves it.
// It reports whether the content is still to be compared.
func (j *job) planLifeCycle(ctx context.Context, t *target) (compare bool, err error) {
	wantsActive, wantsDeactivated := t.spec.Activate, false
	if j.restoresOwnBackup() {
		deactivated, known := savedAsDeactivated(t.spec.image)
		wantsActive, wantsDeactivated = known && !deactivated, deactivated
	}
	op := fcp.Activate
	switch is := isDeactivated(t.info); {
	case is && wantsActive:
		t.life = activate
	case !is && wantsDeactivated:
		t.life, op = deactivate, fcp.Deactivate
	case is && wantsDeactivated:
		if j.read(ctx, t, false) != nil {
			return false, nil // it shows no content, as it showed none then
		}
		fallthrough
	default:
		return t.spec.hasContent(), nil
	}
	if t.lifeNeed, err = j.ring.keys.Need(ctx, t.file, op); err != nil {
		return false, err
	}
	if t.lifeNeed.IsNever() {
		return false, faultf("this card never allows one to %v %s", op, t.name())
	}
	if t.need = t.lifeNeed; t.life == deactivate && t.spec.hasContent() {
		return true, nil
	}
	j.targets = append(j.targets, t)
	if !t.spec.hasContent() {
		return false, nil
	}
	// The content is unknown until the file is active, but its size is not.
	if t.want, err = t.compute(nil); err != nil {
		return false, err
	}
	return false, j.checkUpdate(ctx, t)
}

// activateFiles activates what is to be, and adds the content that then shows to the backup.
func (j *job) activateFiles(ctx context.Context) error {
	for _, t := range j.targets {
		if t.life != activate {
			continue
		}
		if err := j.setLife(ctx, t); err != nil {
			return err
		}
		if !t.spec.hasContent() {
			continue
		}
		err := j.read(ctx, t, true)
		if err == nil {
			t.want, err = t.compute(t.old)
		}
		if err == nil {
			err = j.addToBackup(t)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addToBackup saves the content of a file that the backup has as deactivated.
func (j *job) addToBackup(t *target) error {
	if saved := j.report.Previous.File(t.path); contentOf(saved) == nil {
		t.old.storeIn(saved, t.info.Structure)
	}
	if j.report.Backup == "" {
		return nil
	}
	if err := j.report.Previous.WriteFile(j.report.Backup); err != nil {
		return fmt.Errorf("save what the card holds: %w", err)
	}
	return nil
}

// storeWithLife is [job.store] for a file whose life cycle changes too.
func (j *job) storeWithLife(ctx context.Context, t *target) error {
	if t.spec.hasContent() {
		if err := j.store(ctx, t, t.old, t.want); err != nil {
			return err
		}
	}
	if t.life == deactivate {
		return j.setLife(ctx, t)
	}
	return nil
}

// setLife activates or deactivates a file, and sees that the card shows it.
func (j *job) setLife(ctx context.Context, t *target) error {
	set := j.card.Activate
	if t.life == deactivate {
		set = j.card.Deactivate
	}
	t.state = uncertain
	if err := j.ring.with(ctx, t.path, true, func() error { return set(ctx, t.file) }); err != nil {
		return err
	}
	info, err := j.card.Stat(ctx, t.file)
	if err == nil && isDeactivated(info) != (t.life == deactivate) {
		err = fmt.Errorf("read back the life cycle of %s: %w", t.name(), ErrNotStored)
	}
	return err
}

// findsActive reports whether a file that the job is concerned with is active on the card.
func (j *job) findsActive(path apdu.Path) bool {
	if t := j.targetAt(path); t != nil {
		return t.info != nil && !isDeactivated(t.info)
	}
	return slices.ContainsFunc(j.profile.files, func(f *fileSpec) bool { return f.Activate && sameFile(f.Path, path) })
}

// withLifeDifference adds the change of the life cycle to those of the content.
func (t *target) withLifeDifference(diffs []Difference) []Difference {
	d := Difference{Path: t.path, Field: "life cycle", Old: "deactivated", New: "activated"}
	switch t.life {
	case activate:
		return slices.Insert(diffs, 0, d)
	case deactivate:
		d.Old, d.New = d.New, d.Old
		return append(diffs, d)
	}
	return diffs
}
