package provision

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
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
	if err := j.checkChanges(ctx); err != nil {
		return nil, err
	}
	return j.result(), nil
}

// A job is the work of making one card match a profile. It has three steps: plan, which
// needs no ADM key; prepare, which presents keys and saves a backup; and write.
type job struct {
	card    *usim.Card
	ring    *keyring
	atr     []byte
	profile *Profile
	dryRun  bool
	// marksUnfinished makes the job's backup one that a later run can continue. A
	// batch has its journal for that.
	marksUnfinished bool

	iccid   string
	model   *Model    // nil if no vendor knows the card
	targets []*target // in the order of writing
	keys    Keys
	apps    []apdu.Path // that are to have the keys
	aram    aramStep
	undone  []string // the backups of interrupted runs that the job restores
	pins    []*pinStep
	report  Result

	rowIdentity string // in a batch, what the card of the row is known by
}

func newJob(ring *keyring, atr []byte, p *Profile) *job {
	return &job{card: ring.card, ring: ring, atr: atr, profile: p}
}

// changes returns the targets that are to be written.
func (j *job) changes() []*target {
	return slices.DeleteFunc(slices.Clone(j.targets), func(t *target) bool { return !t.changes() })
}

// targetAt returns the target for a file, or nil.
func (j *job) targetAt(path apdu.Path) *target {
	if i := slices.IndexFunc(j.targets, func(t *target) bool { return t.path == path }); i >= 0 {
		return j.targets[i]
	}
	return nil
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
	if err := j.checkOwner(); err != nil {
		return err
	}
	if err := j.ring.openSetPIN1(ctx, j.profile.newPIN1(), j.pinNote(apdu.PIN1)); err != nil {
		return err
	}
	if err := j.planAccessRules(ctx); err != nil {
		return err
	}
	if err := j.findModel(ctx); err != nil {
		return err
	}
	if err := j.planFiles(ctx); err != nil {
		return err
	}
	if j.profile.keys != nil {
		if err := j.planKeys(ctx); err != nil {
			return err
		}
	}
	if err := j.planPINs(ctx); err != nil {
		return err
	}
	j.sort()
	return j.checkAliases()
}

// sort puts the targets in the order of their stages.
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
