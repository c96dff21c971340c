package provision

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/keyfile"
	"github.com/uicc/uicc/usim"
)

// ErrNotStored means that a card accepted a write and does not show it: a file
// reads back otherwise, or AUTHENTICATE fails with the new keys.
var ErrNotStored = usim.ErrNotStored

// Apply makes a card match a profile. Before its first write it checks every value,
// file, size and access condition, presents the keys that are needed, and saves
// what it will overwrite. It then writes only what differs, reads that back, and
// proves new keys with AUTHENTICATE. Its error is an [*ApplyError].
//
// For a profile with keys, t must tell the ATR, by which cards are known; see [apdu.LinkOf].
func Apply(ctx context.Context, t apdu.Transmitter, p *Profile, opts Options) (*Result, error) {
	j := newJob(newKeyring(usim.New(t), opts), atrOf(t), p)
	j.marksUnfinished = opts.BackupDir != ""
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
	markFinished(append(j.undone, j.report.Backup)...)
	return j.result(), nil
}

// prepare does all that is left to do before the first write.
func (j *job) prepare(ctx context.Context) error {
	// No try is spent on a job that a missing key would stop later.
	if err := j.gatherPINs(ctx); err != nil {
		return err
	}
	for _, t := range j.changes() {
		if t.need.IsNever() {
			continue // locked, and perhaps right already
		}
		if err := j.ring.keys.CanMeet(ctx, t.path, t.need); err != nil {
			return fmt.Errorf("update %s: %w", t.name(), err)
		}
	}
	if err := j.verifyPINs(ctx); err != nil {
		return err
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
	return j.saveBackup()
}

// write writes and checks everything, stage by stage.
func (j *job) write(ctx context.Context) error {
	if err := j.writeAccessRules(ctx); err != nil {
		return err
	}
	if err := j.activateFiles(ctx); err != nil {
		return err
	}
	changes := j.changes()
	for i, t := range changes {
		if t.stage > stageKeys {
			if err := j.requireProof(ctx); err != nil {
				return err
			}
		}
		j.ring.opts.progress(t.path, i, len(changes))
		var err error
		if t.send != nil {
			err = j.sendKeys(ctx, t, i == 0 || changes[i-1].send == nil)
		} else if t.creation != asItIs {
			err = j.create(ctx, t)
		} else if t.life != keepLife {
			err = j.storeWithLife(ctx, t)
		} else {
			err = j.store(ctx, t, t.old, t.want)
		}
		if err != nil {
			return err
		}
		t.state = written
		if t.spec != nil && keyfile.IsVendors(t.path) {
			j.report.KeysProved = false // the profile may have changed the algorithm or its rules
		}
	}
	if err := j.requireProof(ctx); err != nil {
		return err
	}
	if err := j.checkLinks(ctx, changes); err != nil {
		return err
	}
	if err := j.checkChanges(ctx); err != nil {
		return err
	}
	return j.writePINs(ctx)
}

// sendKeys lets a vendor write a key file with its own commands. Some cards forget the
// ADM key when a directory is selected, and then ignore those commands without a word.
// So before the first such file the key is presented again.
func (j *job) sendKeys(ctx context.Context, t *target, isFirst bool) error {
	if isFirst {
		if _, err := j.card.Select(ctx, apdu.MF()); err != nil {
			return err
		}
		j.ring.keys.Forget()
		if err := j.ring.keys.Meet(ctx, apdu.MF(), t.need); err != nil {
			return err
		}
	}
	lease, err := j.card.Hold(ctx)
	if err != nil {
		return err
	}
	defer lease.Release()
	masking := apdu.TransmitterFunc(func(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
		cmd.Secret = true
		return lease.Transmit(ctx, cmd)
	})
	t.state = uncertain
	if err := t.send(ctx, masking, j.keys); err != nil {
		return fmt.Errorf("update %s: %w", t.name(), err)
	}
	return nil
}

// admKey returns the condition that the card's ADM key meets.
func (j *job) admKey() fcp.Condition { return fcp.Key(cmp.Or(j.ring.keys.ADMKey, apdu.ADM1)) }

// checkLinks reads again each file that a write to another may have changed. Cards
// link the files that DF.GSM and the USIM have in common.
func (j *job) checkLinks(ctx context.Context, changes []*target) error {
	for _, t := range j.targets {
		if t.old == nil || t.spec == nil || t.life == deactivate {
			continue
		}
		i := slices.IndexFunc(changes, func(c *target) bool {
			return c.want != nil && c.path.ID() == t.path.ID() && c.info.Size == t.info.Size && !c.want.equal(t.want)
		})
		if i < 0 {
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
