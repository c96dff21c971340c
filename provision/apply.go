package provision

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	pkgerrors "github.com/pkg/errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// ErrNotStored means that a card accepted a write and does not show it: a file
// reads back otherwise, or AUTHENTICATE fails with the new keys.
var ErrNotStored = usim.ErrNotStored

// A Result is what [Apply] has changed on a card, or what [Plan] would.
type Result struct {
	ICCID   string   `json:"iccid,omitempty"` // before any change
	Changes []Change `json:"changes"`         // in the order of writing
	Skipped []Skip   `json:"skipped,omitempty"`

	// Model is the kind of card, if the profile has keys.
	Model string `json:"model,omitempty"`
	// KeysProved says that the card has authenticated with the profile's keys.
	KeysProved bool `json:"keys_proved,omitempty"`
	// SQN is then the highest sequence number that the USIM has accepted. A network
	// that starts above it needs no resynchronisation.
	SQN uint64 `json:"sqn,omitempty"`

	// Previous is what the changed files held, or nil if nothing was to be saved.
	// [ImageProfile] of it undoes the changes. Backup is its file, if it has one.
	Previous *cardimage.Image `json:"-"`
	Backup   string           `json:"backup,omitempty"`
}

// A Change is one file that differs from the profile.
type Change struct {
	Path apdu.Path     `json:"path"`
	Need fcp.Condition `json:"need"` // to write it
	// WriteOnly says that the card never reads the file out, so that it is neither
	// saved nor read back.
	WriteOnly   bool         `json:"write_only,omitempty"`
	Differences []Difference `json:"differences"`
}

// A Skip is a file of the profile that is left alone, as it does not suit the card.
type Skip struct {
	Path   apdu.Path `json:"path"`
	Reason string    `json:"reason"`
}

// An ApplyError says how far [Apply] got. Running it again finishes the job.
type ApplyError struct {
	Written   []apdu.Path // and read back
	Uncertain []apdu.Path // may hold the old content, the new, or some of each
	Unwritten []apdu.Path // empty if the card was refused before the plan was complete
	// Previous and Backup are as in a [Result]. Keep them: those of a second run
	// have only what that run overwrites.
	Previous *cardimage.Image
	Backup   string
	Err      error
}

func (e *ApplyError) Error() string {
	if len(e.Written)+len(e.Uncertain) == 0 {
		return e.Err.Error() + "\nnothing was written"
	}
	text := e.Err.Error()
	for i, paths := range [][]apdu.Path{e.Written, e.Uncertain, e.Unwritten} {
		var names []string
		for _, path := range paths {
			names = append(names, ef.Name(path))
		}
		if names != nil {
			text += "\n" + [...]string{"written", "perhaps written", "not written"}[i] + ": " + strings.Join(names, ", ")
		}
	}
	if e.Backup != "" {
		text += "\nthe old content is in " + e.Backup
	}
	return text
}

func (e *ApplyError) Unwrap() error { return e.Err }

// Apply makes a card match a profile. Before its first write it checks every value,
// file, size and access condition, presents the keys that are needed, and saves
// what it will overwrite. It then writes only what differs, reads that back, and
// proves new keys with AUTHENTICATE. Its error is an [*ApplyError].
//
// Pass the [*reader.Conn] itself for a profile with keys: cards are told by their ATR.
func Apply(ctx context.Context, t apdu.Transmitter, p *Profile, opts Options) (*Result, error) {
	j := newJob(newKeyring(usim.New(t), opts), atrOf(t), p)
	if err := j.plan(ctx); err != nil {
		return nil, &ApplyError{Err: err}
	}
	err := j.prepare(ctx)
	if err == nil {
		err = j.write(ctx)
	}
	if err != nil {
		return nil, j.failure(err)
	}
	return j.result(), nil
}

func (j *job) failure(err error) error {
	e := &ApplyError{Previous: j.report.Previous, Backup: j.report.Backup, Err: err}
	lists := [...]*[]apdu.Path{unwritten: &e.Unwritten, uncertain: &e.Uncertain, written: &e.Written}
	for _, t := range j.changes() {
		*lists[t.state] = append(*lists[t.state], t.path)
	}
	return e
}

// prepare does all that is left to do before the first write.
func (j *job) prepare(ctx context.Context) error {
	// No try is spent on a job that a missing key would stop later.
	for _, t := range j.changes() {
		if t.need.IsNever() {
			continue // locked, and perhaps right already
		}
		if err := j.ring.keys.CanMeet(ctx, t.path, t.need); err != nil {
			return fmt.Errorf("update %s: %w", t.name(), err)
		}
	}
	for _, t := range j.targets {
		if !t.locked {
			continue
		}
		err := j.read(ctx, t, true)
		if err == nil {
			t.locked = false
			t.want, err = t.compute(t.old)
		}
		if err == nil && t.changes() {
			err = j.checkUpdate(ctx, t)
		}
		if err != nil {
			return err
		}
	}
	for _, t := range j.changes() {
		if err := j.ring.keys.Meet(ctx, t.path, t.need); err != nil {
			return err
		}
	}
	return j.save()
}

// save keeps what the job will overwrite. It never replaces a backup, so that of an
// interrupted run, which has every original, outlives the run that finishes it.
func (j *job) save() error {
	previous := &cardimage.Image{ATR: j.atr}
	for _, t := range j.changes() {
		if t.old == nil || previous.File(t.path) != nil {
			continue
		}
		saved := cardimage.File{Path: t.path}
		if entry := ef.ByPath(t.path); entry != nil {
			saved.Name = entry.Name()
		}
		saved.FCP, _ = t.info.MarshalBinary() // a backup restores without it
		t.old.storeIn(&saved, t.info.Structure)
		previous.Files = append(previous.Files, saved)
	}
	if previous.Files == nil {
		return nil
	}
	j.report.Previous = previous
	dir := j.ring.opts.BackupDir
	if dir == "" {
		return nil
	}
	// Blank cards share an ICCID, and several readers a clock.
	name := filepath.Join(dir, fmt.Sprintf("%s-%s-%.6s.json",
		cmp.Or(j.iccid, "card"), time.Now().UTC().Format("20060102T150405.000000Z"), rand.Text()))
	err := pkgerrors.WithStack(os.MkdirAll(dir, 0o700))
	if err == nil {
		err = previous.WriteFile(name)
	}
	if err != nil {
		return fmt.Errorf("save what the card holds: %w", err)
	}
	j.report.Backup = name
	return nil
}

// write writes and checks everything, stage by stage.
func (j *job) write(ctx context.Context) error {
	changes := j.changes()
	for i, t := range changes {
		if t.stage > stageKeys {
			if err := j.requireKeys(ctx); err != nil {
				return err
			}
		}
		j.ring.opts.progress(t.path, i, len(changes))
		if err := j.store(ctx, t, t.old, t.want); err != nil {
			return err
		}
		t.state = written
	}
	if err := j.requireKeys(ctx); err != nil {
		return err
	}
	return j.checkLinks(ctx, changes)
}

// requireKeys proves the profile's keys, unless that has been done.
func (j *job) requireKeys(ctx context.Context) error {
	if j.profile.keys == nil || j.report.KeysProved {
		return nil
	}
	app, err := j.proveKeys(ctx)
	if err == nil && !j.report.KeysProved {
		err = fmt.Errorf("prove the keys in %s: %w: it may have Milenage constants other than the standard's", ef.Name(app), ErrNotStored)
	}
	return err
}

// checkLinks reads again each file that a write to another may have changed. Cards
// link the files that DF.GSM and the USIM have in common.
func (j *job) checkLinks(ctx context.Context, changes []*target) error {
	for _, t := range j.targets {
		i := slices.IndexFunc(changes, func(c *target) bool {
			return c.path.ID() == t.path.ID() && c.info.Size == t.info.Size && !c.want.equal(t.want)
		})
		if i < 0 || t.old == nil || t.spec == nil {
			continue
		}
		err := j.ring.with(ctx, t.path, true, func() error {
			now, err := readContent(ctx, j.card, t.file, t.info.Structure)
			if err == nil && !now.equal(t.want) {
				t.state, t.forced = uncertain, true
				err = fmt.Errorf("read back %s: %w: it is the same file as %s, so give both one value", t.name(), ErrNotStored, changes[i].name())
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
