package provision

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A creation is what must happen to a target's file before it can take its content.
type creation int

const (
	asItIs    creation = iota
	toCreate           // it is missing, or an interrupted run left it in the initialization state
	toEnlarge          // it has shrunk since the backup was made
)

// mayCreate reports whether the file is to be created where a card lacks it.
func (f *fileSpec) mayCreate() bool { return f.Create != nil || f.image != nil && f.image.Recreate }

// planCreation plans a file that may be created, and reports whether nothing is left to
// plan. A file that the card has as it should is planned like any other.
func (j *job) planCreation(ctx context.Context, t *target) (planned bool, err error) {
	if !t.spec.mayCreate() {
		return false, nil
	}
	path, err := j.card.Resolve(ctx, t.file)
	if err != nil {
		return true, err
	}
	have, err := j.card.Stat(ctx, path)
	if err != nil && !errors.Is(err, apdu.ErrFileNotFound) && !errors.Is(err, apdu.ErrDeactivated) {
		return true, err
	}
	missing := errors.Is(err, apdu.ErrFileNotFound)
	var saved *fcp.FCP
	if t.spec.image != nil {
		if saved, err = fcp.Parse(t.spec.image.FCP); err == nil {
			_, err = saved.CreateCommand()
		}
		if err != nil && missing {
			return true, faultf("%s cannot be created from the image: %w", t.name(), err)
		}
	}
	isSaved := have != nil && saved != nil
	switch {
	case missing, isSaved && have.LifeCycle == fcp.Initialization && saved.LifeCycle != fcp.Initialization:
		t.path, t.info = path, saved
		return true, j.addMissing(ctx, t)
	case isSaved && have.Size < saved.Size && have.Structure == saved.Structure && have.Structure != fcp.BERTLV && have.RecordLength == saved.RecordLength:
		t.path, t.info = path, saved
		return true, j.addShrunk(ctx, t)
	}
	return !t.spec.hasContent() && !t.spec.Activate, nil
}

// addMissing adds a file that the card lacks.
func (j *job) addMissing(ctx context.Context, t *target) (err error) {
	t.creation, t.forced, t.need = toCreate, true, fcp.Always()
	if t.spec.image == nil {
		if err := j.describeMissing(ctx, t); err != nil {
			return err
		}
	}
	if t.old, err = blankContent(t.info); err != nil {
		return err
	}
	if t.want = t.old; t.spec.hasContent() {
		if t.want, err = t.spec.target(j.profile, t.info, t.old); err != nil {
			return &fileFault{err}
		}
	}
	need, err := j.needToCreate(ctx, t)
	if err != nil {
		return err
	}
	if t.need = fcp.AllOf(need, t.need); t.need.IsNever() {
		return faultf("this card has no %s, and never allows it to be created and written: %w", t.name(), apdu.ErrSecurity)
	}
	t.stage = creationStage(t)
	j.targets = append(j.targets, t)
	return nil
}

// describeMissing works out the FCP of a profile's file, and what writing it will need.
func (j *job) describeMissing(ctx context.Context, t *target) error {
	var plan usim.FilePlan
	err := j.ring.with(ctx, t.path, false, func() (err error) {
		plan, err = j.card.PlanFile(ctx, t.path, *t.spec.Create)
		return err
	})
	if t.info = plan.FCP; err == nil && t.spec.hasContent() {
		t.need = plan.Rules.Need(fcp.Update)
	}
	return err
}

// needToCreate returns what the file's directory asks for. One that is missing too must be
// among those to create, and gets its keys when its turn comes.
func (j *job) needToCreate(ctx context.Context, t *target) (fcp.Condition, error) {
	dir, op := t.path.Parent(), fcp.CreateEF
	if t.info.Structure == fcp.Directory {
		op = fcp.CreateDF
	}
	switch _, err := j.card.Stat(ctx, dir); {
	case err == nil:
		return j.ring.keys.Need(ctx, dir, op)
	case !errors.Is(err, apdu.ErrFileNotFound):
		return fcp.Never(), err
	case !slices.ContainsFunc(j.profile.files, func(f *fileSpec) bool { return f.mayCreate() && sameFile(f.Path, dir) }):
		return fcp.Never(), faultf("%s cannot be created, as this card has no %s: %w", t.name(), ef.Name(dir), apdu.ErrFileNotFound)
	}
	return fcp.Always(), nil
}

// creationStage puts creations before all other writes: a directory before what is in it,
// and an EF.ARR before the files beside it, which refer to it.
func creationStage(t *target) stage {
	const first = stageFiles - 1000
	s := first + stage(2*t.path.Depth())
	if stageOf(t.spec.Entry) != stageAccess && t.info.ID != t.info.Security.Reference.File {
		s++
	}
	return s
}

// addShrunk adds a file that is smaller than in the backup.
func (j *job) addShrunk(ctx context.Context, t *target) error {
	enlarged, err := blankContent(t.info)
	if err != nil {
		return err
	}
	t.creation, t.forced = toEnlarge, true
	t.compute = func(current content) (content, error) {
		if current != nil { // save it as it will be once enlarged, which is how that backup will find it
			t.old = slices.Clone(enlarged)
			for i, item := range current[:min(len(current), len(enlarged))] {
				t.old[i] = slices.Concat(item, enlarged[i][min(len(item), len(enlarged[i])):])
			}
		}
		if !t.spec.hasContent() {
			return t.old, nil
		}
		return t.spec.target(j.profile, t.info, nil)
	}
	need, err := j.ring.keys.Need(ctx, t.file, fcp.Resize)
	if err == nil {
		err = j.addTarget(ctx, t)
	}
	if err == nil && need.IsNever() {
		return faultf("%s has shrunk, and this card never allows it to be resized: %w", t.name(), apdu.ErrSecurity)
	}
	t.need = fcp.AllOf(need, t.need)
	return err
}

// create creates or enlarges a target's file, and gives it its content.
func (j *job) create(ctx context.Context, t *target) error {
	f := usim.SavedFile{At: t.path, FCP: t.info, Masked: t.secret}
	if t.spec.hasContent() {
		f.Content = usim.Content(t.want)
	}
	t.state = uncertain
	return j.ring.unlessCardGone(ctx, t.path, j.card.RestoreFile(ctx, f, j.ring.keys))
}

// withCreation puts a file's creation or enlargement before its other differences.
func (t *target) withCreation(diffs []Difference) []Difference {
	if t.creation == asItIs {
		return diffs
	}
	d := Difference{Path: t.path, Old: absent, New: describeShape(t.info)}
	if t.creation == toEnlarge {
		d.Old = "(smaller)"
	}
	return append([]Difference{d}, diffs...)
}

func describeShape(info *fcp.FCP) string {
	switch {
	case info.Structure == fcp.Transparent && info.Size == 1:
		return "(1 byte)"
	case info.Structure == fcp.Transparent:
		return fmt.Sprintf("(%d bytes)", info.Size)
	case info.Structure.HasRecords():
		return fmt.Sprintf("(%d records of %d bytes)", info.Records, info.RecordLength)
	}
	return fmt.Sprintf("(%v)", info.Structure)
}
