package provision

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/provision/internal/profilefile"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// planFiles adds the files of the profile. It goes on after a file that cannot take
// its value, so that the user learns of several at once.
func (j *job) planFiles(ctx context.Context) error {
	var faults []error
	for _, spec := range j.profile.files {
		err := j.planFile(ctx, spec)
		if fault := asFaultOf(spec, err); fault != nil {
			faults = append(faults, fault)
		} else if err != nil {
			return err
		}
	}
	if len(faults) > maxFaults {
		faults = append(faults[:maxFaults], fmt.Errorf("and %d more", len(faults)-maxFaults))
	}
	return errors.Join(faults...)
}

// asFaultOf returns err with its line in the profile if it is about that one file, or else nil.
func asFaultOf(spec *fileSpec, err error) error {
	if fault, ok := errors.AsType[*fileFault](err); ok {
		if _, hasLine := errors.AsType[*ProfileError](fault.error); hasLine {
			return fault.error
		}
		return errorAt(spec.Line, "%w", fault.error)
	}
	if isRefusal(err) && !errors.Is(err, ErrNoPIN) {
		return errorAt(spec.Line, "%w", err)
	}
	return nil
}

// A fileFault is a reason why one file cannot take its value.
type fileFault struct{ error }

func (e *fileFault) Unwrap() error { return e.error }

func faultf(format string, args ...any) error { return &fileFault{fmt.Errorf(format, args...)} }

// notOnCard is the reason to skip a file that the profile sets only if it is present.
const notOnCard = "this card does not have it"

// planFile adds a file of the profile, or notes why it is skipped.
func (j *job) planFile(ctx context.Context, spec *fileSpec) error {
	t := &target{file: file{path: spec.Path, secret: j.profile.isSecretFile(spec)}, spec: spec, stage: stageOf(spec.Entry)}
	err := j.takeAsMakersFile(t)
	if err == nil {
		if planned, err := j.planCreation(ctx, t); planned {
			return err
		}
		err = j.locate(ctx, t)
	}
	if errors.Is(err, apdu.ErrFileNotFound) && spec.image != nil && spec.StandardPath() != spec.Path {
		t.path = spec.StandardPath() // the image is of a card whose AIDs end otherwise
		err = j.locate(ctx, t)
	}
	if errors.Is(err, apdu.ErrFileNotFound) && spec.IfPresent {
		j.report.Skipped = append(j.report.Skipped, Skip{spec.Path, notOnCard})
		return nil
	}
	if app := spec.Path.Root(); errors.Is(err, apdu.ErrFileNotFound) && spec.Path.InApplication() {
		if _, absent := j.card.Stat(ctx, app); errors.Is(absent, apdu.ErrFileNotFound) {
			return faultf("this card has no %s, as it has no %s: %w", t.name(), ef.Name(app), apdu.ErrFileNotFound)
		}
	}
	if err == nil && !t.secret {
		t.secret, err = isSecretOnCard(ctx, j.card, j.model, t.path)
	}
	if err != nil {
		return err
	}
	t.compute = func(current content) (content, error) {
		if current == nil {
			current, _ = blankContent(t.info) // locate has checked the size
		}
		want, err := spec.target(j.profile, t.info, current)
		if err != nil {
			return nil, &fileFault{err}
		}
		return want, nil
	}
	if compare, err := j.planLifeCycle(ctx, t); !compare {
		return err
	}
	if t.path == ef.DIR.Path() && !j.restoresOwnBackup() {
		return j.addDIR(ctx, t)
	}
	return j.addTarget(ctx, t)
}

// locate finds a target's file on the card.
func (j *job) locate(ctx context.Context, t *target) error {
	path, err := j.card.Resolve(ctx, t.file)
	if err == nil {
		t.path = path
		t.info, err = j.card.Stat(ctx, t.file)
	}
	switch {
	case errors.Is(err, apdu.ErrFileNotFound):
		return faultf("this card has no %s: %w", t.name(), apdu.ErrFileNotFound)
	case err != nil:
		return err
	case t.info.Structure == fcp.Directory || t.info.Structure == fcp.UnknownStructure:
		return faultf("%s is not a file with content on this card", t.name())
	}
	if _, err := blankContent(t.info); err != nil {
		return fmt.Errorf("select %s: %w", t.name(), err)
	}
	return nil
}

// addTarget reads a file if no ADM key is needed for that, works out what it should
// hold, and checks that it can be changed.
func (j *job) addTarget(ctx context.Context, t *target) error {
	err := j.read(ctx, t, false)
	denied, isDenied := errors.AsType[*usim.AccessError](err)
	switch {
	case isDenied && denied.Need.IsNever() && t.canBeWrittenUnread():
		t.secret = true
	case isDenied && slices.ContainsFunc(denied.Need.Keys(), apdu.KeyRef.IsADM):
		t.locked, t.secret = true, t.secret || ef.ByPath(t.path) == nil
	case errors.Is(err, apdu.ErrDeactivated):
		return faultf("%s is deactivated on this card: %w", t.name(), apdu.ErrDeactivated)
	case err != nil:
		return err
	}
	if t.want, err = t.compute(t.old); err != nil {
		return err
	}
	j.targets = append(j.targets, t)
	if !t.changes() {
		return nil
	}
	return j.checkUpdate(ctx, t)
}

// canBeWrittenUnread reports whether all of the file's new content is known without the old.
func (t *target) canBeWrittenUnread() bool {
	if t.spec == nil {
		return true // a key file
	}
	return t.info.Structure == fcp.Transparent && (t.spec.Whole == nil || profilefile.IsRaw(t.spec.Whole))
}

// read sets what a target holds now.
func (j *job) read(ctx context.Context, t *target, withADM bool) error {
	return j.ring.with(ctx, t.path, withADM, func() (err error) {
		t.old, err = readContent(ctx, j.card, t.file, t.info.Structure)
		return err
	})
}

// checkUpdate finds what writing a target needs.
func (j *job) checkUpdate(ctx context.Context, t *target) (err error) {
	if t.need, err = j.ring.keys.Need(ctx, t.file, fcp.Update); err != nil {
		return err
	}
	if t.need.IsNever() && !t.locked {
		return faultf("%s differs, and this card never allows it to be changed: %w", t.name(), apdu.ErrSecurity)
	}
	if t.life != keepLife && !t.need.Equal(t.lifeNeed) {
		t.need = fcp.AllOf(t.lifeNeed, t.need)
	}
	return nil
}
