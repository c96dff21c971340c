package provision

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	pkgerrors "github.com/pkg/errors"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/disk/backupname"
	"github.com/uicc/uicc/usim/ef"
)

// ErrOtherCard means that a backup was made of another card than the one in the
// reader, which would become its clone. See [Options.AllowOtherCard].
var ErrOtherCard = errors.New("the backup is of another card")

// checkOwner refuses a backup of another card.
func (j *job) checkOwner() error {
	if j.profile.backupOf == nil || j.restoresOwnBackup() || j.ring.opts.AllowOtherCard {
		return nil
	}
	describe := func(iccids ...string) string {
		known := slices.DeleteFunc(slices.Clone(iccids), func(iccid string) bool { return iccid == "" })
		if len(known) == 0 {
			return "no ICCID"
		}
		return "the ICCID " + strings.Join(known, " or ")
	}
	return fmt.Errorf("%w: that card has %s, and this one has %s", ErrOtherCard, describe(j.profile.backupOf...), describe(j.iccid))
}

func (j *job) restoresOwnBackup() bool { return slices.Contains(j.profile.backupOf, j.iccid) }

// saveBackup keeps what the job will overwrite. It never replaces a backup.
func (j *job) saveBackup() error {
	backup := j.newBackup()
	continued, err := j.continueUnfinished(backup)
	if err != nil {
		return fmt.Errorf("look for an interrupted run: %w", err)
	}
	hasContent := len(backup.Applets) > 0
	for _, f := range backup.Files {
		if contentOf(&f) != nil || f.FCP != nil {
			hasContent = true
		} else {
			j.report.Unsaved = append(j.report.Unsaved, f.Path)
		}
	}
	if tell := j.ring.opts.Unsaved; tell != nil && len(j.report.Unsaved) > 0 {
		tell(slices.Clone(j.report.Unsaved))
	}
	if !hasContent {
		return nil
	}
	j.report.Previous = backup
	if j.ring.opts.BackupDir == "" {
		return nil
	}
	name := filepath.Join(j.ring.opts.BackupDir, backupname.New(j.iccid))
	if err := j.writeBackup(name, backup); err != nil {
		return fmt.Errorf("save what the card holds: %w", err)
	}
	j.report.Backup = name
	markFinished(continued...)
	return nil
}

func (j *job) writeBackup(name string, backup *cardimage.Image) error {
	if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		return pkgerrors.WithStack(err)
	}
	if !j.marksUnfinished {
		return backup.WriteFile(name)
	}
	// The mark comes first, so that a crash cannot leave the backup without it.
	if err := markUnfinished(name); err != nil {
		return err
	}
	err := backup.WriteFile(name)
	if err != nil {
		markFinished(name)
	}
	return err
}

// newBackup returns what the files that are to change hold. One that the card never
// reads out is listed without content.
func (j *job) newBackup() *cardimage.Image {
	backup := &cardimage.Image{ATR: j.atr, BackupOf: []string{j.iccid}, Applets: j.aram.backup()}
	for _, t := range j.changes() {
		if backup.File(t.path) != nil || t.creation == toCreate {
			continue
		}
		saved := cardimage.File{Path: t.path, Secret: t.secret && !ef.IsSecret(t.path)}
		if entry := ef.ByPath(t.path); entry != nil {
			saved.Name = entry.Name()
		}
		if t.old != nil || t.life != keepLife {
			saved.FCP, _ = t.info.MarshalBinary() // it has the life cycle
		}
		if t.old != nil {
			t.old.storeIn(&saved, t.info.Structure)
		}
		backup.Files = append(backup.Files, saved)
		if t.path == ef.ICCID.Path() && t.want != nil {
			iccid, _ := ef.ICCID.Decode(t.want[0]) // empty if the card will have none
			backup.BackupOf = append(backup.BackupOf, iccid)
		}
	}
	return backup
}
