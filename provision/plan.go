package provision

import (
	"cmp"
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

// Plan returns what [Apply] would change, after the same checks. It sends no write
// and no ADM key, and needs none. So a file that only an ADM key can read counts
// as a change, and so do the key files of any card but the virtual one: the
// AUTHENTICATE that compares keys may change a card's sequence numbers.
func Plan(ctx context.Context, t apdu.Transmitter, p *Profile, opts Options) (*Result, error) {
	j := newJob(newKeyring(usim.New(t), opts), atrOf(t), p)
	j.dryRun = true
	if err := j.plan(ctx); err != nil {
		return nil, err
	}
	return j.result(), nil
}

// A job is the work of making one card match a profile.
type job struct {
	card    *usim.Card
	ring    *keyring
	atr     []byte
	profile *Profile
	dryRun  bool

	iccid   string
	targets []*target // in the order of writing
	keys    Keys
	apps    []apdu.Path // that are to have the keys
	report  Result
}

func newJob(ring *keyring, atr []byte, p *Profile) *job {
	return &job{card: ring.card, ring: ring, atr: atr, profile: p}
}

// A stage orders the writes. A card gets its IMSI only once its keys work, and the
// files that could bar the way to others come last.
type stage int

const (
	stageFiles stage = iota
	stageKeys
	stageIMSI
	stageMark // see [Batch.newMark]
	stageAccess
)

// A target is one file of a job.
type target struct {
	file
	spec  *fileSpec // nil for a key file
	stage stage
	info  *fcp.FCP
	// compute returns the wanted content from the present one, which is nil if unknown.
	compute func(current content) (content, error)

	old, want content
	locked    bool // old is unknown until an ADM key is presented
	forced    bool // to be written even if it is right already
	need      fcp.Condition
	state     writeState
}

type writeState int

const (
	unwritten writeState = iota
	uncertain
	written
)

func (t *target) name() string { return ef.Name(t.path) }

func (t *target) changes() bool { return t.forced || t.old == nil || !t.old.equal(t.want) }

// changes returns the targets that are to be written.
func (j *job) changes() []*target {
	return slices.DeleteFunc(slices.Clone(j.targets), func(t *target) bool { return !t.changes() })
}

// plan makes every check that needs no ADM key.
func (j *job) plan(ctx context.Context) (err error) {
	if err := j.profile.complete(); err != nil {
		return err
	}
	if j.iccid == "" {
		if j.iccid, err = readICCID(ctx, j.card); err != nil {
			return err
		}
	}
	var faults []error
	for _, spec := range j.profile.files {
		fault, err := j.planFile(ctx, spec)
		if err != nil {
			return err
		}
		if fault != nil {
			faults = append(faults, fault)
		}
	}
	if len(faults) > maxFaults {
		faults = append(faults[:maxFaults], fmt.Errorf("and %d more", len(faults)-maxFaults))
	}
	if faults != nil {
		return errors.Join(faults...)
	}
	if j.profile.keys != nil {
		if err := j.planKeys(ctx); err != nil {
			return err
		}
	}
	j.sort()
	return j.checkAliases()
}

func (j *job) sort() {
	slices.SortStableFunc(j.targets, func(a, b *target) int { return cmp.Compare(a.stage, b.stage) })
}

// readICCID returns "" for a card that has none yet.
func readICCID(ctx context.Context, card *usim.Card) (string, error) {
	return readIdentifier(ctx, card, ef.ICCID)
}

// readIdentifier returns "" for a file that is missing, or holds no identifier.
func readIdentifier(ctx context.Context, card *usim.Card, f ef.Transparent[string]) (string, error) {
	data, err := card.ReadBinary(ctx, f)
	if errors.Is(err, apdu.ErrFileNotFound) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	if id, err := f.Decode(data); err == nil {
		return id, nil
	}
	return "", nil
}

// planFile adds a file of the profile. A fault leaves the other files worth
// checking, and an error does not.
func (j *job) planFile(ctx context.Context, spec *fileSpec) (fault, err error) {
	t := &target{file: file{spec.Path, j.profile.isSecretFile(spec)}, spec: spec}
	err = j.locate(ctx, t)
	if errors.Is(err, apdu.ErrFileNotFound) && spec.image != nil && spec.StandardPath() != spec.Path {
		t.path = spec.StandardPath() // the image is of a card whose AIDs end otherwise
		err = j.locate(ctx, t)
	}
	if errors.Is(err, apdu.ErrFileNotFound) && spec.IfPresent {
		j.report.Skipped = append(j.report.Skipped, Skip{spec.Path, "this card does not have it"})
		return nil, nil
	}
	if err == nil {
		if spec.Entry != nil {
			t.stage = map[string]stage{ef.IMSI.Name(): stageIMSI, ef.ARR.Name(): stageAccess, ef.DIR.Name(): stageAccess}[spec.Entry.Name()]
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
		err = j.examine(ctx, t)
	}
	if f, ok := errors.AsType[*fileFault](err); ok {
		if _, placed := errors.AsType[*ProfileError](f.error); placed {
			return f.error, nil
		}
		return errorAt(spec.Line, "%w", f.error), nil
	}
	if isRefusal(err) && !errors.Is(err, ErrNoPIN) {
		return errorAt(spec.Line, "%w", err), nil
	}
	return nil, err
}

// A fileFault is a reason why one file cannot take its value.
type fileFault struct{ error }

func (e *fileFault) Unwrap() error { return e.error }

func faultf(format string, args ...any) error { return &fileFault{fmt.Errorf(format, args...)} }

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

// examine reads a target if it can, and checks that it can be changed.
func (j *job) examine(ctx context.Context, t *target) error {
	err := j.read(ctx, t, false)
	if denied, ok := errors.AsType[*usim.AccessError](err); ok {
		switch {
		case denied.Need.IsNever() && t.info.Structure == fcp.Transparent && (t.spec == nil || t.spec.Whole == nil || profilefile.IsRaw(t.spec.Whole)):
		case slices.ContainsFunc(denied.Need.Keys(), apdu.KeyRef.IsADM):
			// What only the issuer may read, and no standard describes, is likely a key.
			t.locked, t.secret = true, t.secret || ef.ByPath(t.path) == nil
		default:
			return err
		}
		t.secret = t.secret || !t.locked
	} else if errors.Is(err, apdu.ErrDeactivated) {
		return faultf("%s is deactivated on this card: %w", t.name(), apdu.ErrDeactivated)
	} else if err != nil {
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
	if j.dryRun || t.locked || j.ring.opts.ForceRules {
		return nil
	}
	if err = j.card.CheckUpdate(ctx, t.file); errors.Is(err, usim.ErrIrreversible) {
		return &fileFault{err}
	}
	return err
}

// checkAliases refuses two values for one file, as when a 2G SIM is given both
// the USIM's EF.IMSI and its own.
func (j *job) checkAliases() error {
	seen := map[apdu.Path]*target{}
	for _, t := range j.targets {
		if first := seen[t.path]; first != nil && !first.want.equal(t.want) {
			return fmt.Errorf("%s is given two values: they are one file on this card", t.name())
		}
		seen[t.path] = t
	}
	return nil
}

// planKeys adds the vendor's key files, unless the card has the keys already.
func (j *job) planKeys(ctx context.Context) (err error) {
	if j.keys, err = j.profile.keys.resolve(j.profile); err != nil {
		return err
	}
	model, err := identify(ctx, j.card, j.atr, j.ring.opts.Vendors)
	if err != nil {
		return err
	}
	j.report.Model = model.Name
	app, err := j.card.Resolve(ctx, ef.USIM)
	if err != nil {
		return err
	}
	j.apps = []apdu.Path{app}
	var files []*target
	for _, f := range model.KeyFiles {
		t := &target{file: file{f.Path, true}, stage: stageKeys}
		switch err := j.locate(ctx, t); {
		case f.Optional && errors.Is(err, apdu.ErrFileNotFound):
			continue
		case err != nil:
			return fmt.Errorf("find the keys of a %s: %w", model.Name, err)
		case t.info.Structure != fcp.Transparent || t.info.Size < f.MinSize:
			return fmt.Errorf("%w: it looks like a %s, but %s is not a file of at least %d bytes", ErrUnknownCard, model.Name, t.name(), f.MinSize)
		}
		t.compute = func(current content) (content, error) { return f.target(t.info.Size, current, j.keys), nil }
		if files = append(files, t); t.path.InApplication() && !slices.Contains(j.apps, t.path.Root()) {
			j.apps = append(j.apps, t.path.Root())
		}
	}
	if !j.dryRun || model.alwaysChecksSQN {
		if _, err := j.proveKeys(ctx); err != nil || j.report.KeysProved {
			return err
		}
	}
	for _, t := range files {
		if err := j.examine(ctx, t); err != nil {
			return err
		}
	}
	return nil
}

// proveKeys returns the first application that does not authenticate with the
// keys, or else sets KeysProved.
func (j *job) proveKeys(ctx context.Context) (failed apdu.Path, err error) {
	var usimSQN uint64
	for i, app := range j.apps {
		ok, sqn, err := authenticates(ctx, j.ring, app, j.keys)
		if !ok {
			return app, err
		}
		if i == 0 {
			usimSQN = sqn
		}
	}
	j.report.KeysProved, j.report.SQN = true, usimSQN
	return failed, nil
}

// result describes the job as it stands.
func (j *job) result() *Result {
	r := j.report
	r.ICCID, r.Changes = j.iccid, []Change{}
	for _, t := range j.changes() {
		r.Changes = append(r.Changes, Change{t.path, t.need, t.old == nil && !t.locked, t.differences()})
	}
	return &r
}

func (t *target) differences() []Difference {
	switch {
	case t.spec == nil && t.locked:
		return []Difference{{Path: t.path, Field: "keys", Old: notRead, New: masked}}
	case t.spec == nil:
		return []Difference{{Path: t.path, Field: "keys", Old: masked, New: masked}}
	case t.old != nil:
		return diffContent(t.file, t.info.Structure, t.old, t.want)
	}
	var diffs []Difference
	for i, data := range t.want {
		if t.spec.Records != nil && t.spec.Records[i+1] == nil {
			continue
		}
		d := Difference{Path: t.path, Old: notRead, New: t.hex(data)}
		if v, ok := decoded(t.file, data); ok {
			d.New = showValue(v)
		}
		if t.info.Structure.HasRecords() {
			d.Record = i + 1
		}
		diffs = append(diffs, d)
	}
	return diffs
}
