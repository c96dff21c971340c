package provision

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
)

// A run that finishes an interrupted one overwrites only what is left, so its own
// backup would undo only part of the change. Therefore an empty file with this suffix
// stands beside a backup until its run has finished, and the next run on the card takes
// the originals from there into its own backup.
const unfinishedSuffix = ".unfinished"

func markUnfinished(backup string) error { return os.WriteFile(backup+unfinishedSuffix, nil, 0o600) }

func markFinished(backups ...string) {
	for _, backup := range backups {
		if backup != "" {
			_ = os.Remove(backup + unfinishedSuffix) // a mark that stays costs only a remark
		}
	}
}

// unfinishedBackups returns the files of interrupted runs, the newest of a card first.
func unfinishedBackups(dir string) (names []string, err error) {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, nil // if a backup is needed, writing it says what is wrong
	}
	entries, err := os.ReadDir(dir)
	for _, entry := range slices.Backward(entries) {
		if name, marked := strings.CutSuffix(entry.Name(), unfinishedSuffix); marked {
			names = append(names, filepath.Join(dir, name))
		}
	}
	return names, err
}

// continueUnfinished puts into backup the originals that interrupted runs on this card
// have saved, and returns the files that it took them from.
func (j *job) continueUnfinished(backup *cardimage.Image) (continued []string, err error) {
	if !j.marksUnfinished {
		return nil, nil
	}
	names, err := unfinishedBackups(j.ring.opts.BackupDir)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		earlier, err := cardimage.ReadFile(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		if !slices.Contains(earlier.BackupOf, j.iccid) {
			continue
		}
		switch j.relationTo(earlier) {
		case finishesRun:
			takeOriginals(backup, earlier)
			continued = append(continued, name)
		case undoesRun:
			j.undone = append(j.undone, name)
		case unsureOfRun:
			j.report.Interrupted = append(j.report.Interrupted, name)
		}
	}
	return continued, nil
}

func takeOriginals(backup, earlier *cardimage.Image) {
	if len(earlier.Applets) > 0 {
		backup.Applets = earlier.Applets
	}
	for _, original := range earlier.Files {
		if f := backup.File(original.Path); f != nil && contentOf(&original) == nil && original.FCP != nil {
			f.FCP = original.FCP // that run activated the file, and did not get to its content
		} else if f != nil {
			*f = original
		} else {
			backup.Files = append(backup.Files, original)
		}
	}
	backup.BackupOf = slices.Compact(slices.Sorted(slices.Values(slices.Concat(backup.BackupOf, earlier.BackupOf))))
}

// A relation is what a job has to do with an interrupted run on a card with the same
// ICCID. Blank cards share one, so only the content can tell.
type relation int

const (
	untouchedByRun relation = iota // the card has nothing of that run
	finishesRun                    // each file is on its way from the backup to this job's value
	undoesRun                      // this job restores the backup
	unsureOfRun                    // it is another card, or the run had other values
)

func (j *job) relationTo(earlier *cardimage.Image) relation {
	finishes, undoes, touched := j.aram.relationTo(earlier)
	for _, f := range earlier.Files {
		original, t := contentOf(&f), j.targetAt(f.Path)
		if deactivated, _ := savedAsDeactivated(&f); deactivated && j.findsActive(f.Path) {
			undoes, touched = undoes && t != nil && t.life == deactivate, true
		}
		switch {
		case j.report.KeysProved && j.model.isKeyFile(f.Path):
			undoes, touched = false, true
		case original == nil:
		case t == nil || t.old == nil:
			return unsureOfRun
		default:
			finishes = finishes && t.isOnItsWayFrom(original)
			undoes = undoes && t.want.equal(original)
			touched = touched || !t.old.equal(original)
		}
	}
	switch {
	case undoes && touched:
		return undoesRun
	case !finishes:
		return unsureOfRun
	case touched:
		return finishesRun
	}
	return untouchedByRun
}

// isOnItsWayFrom reports whether every part of the file is either original or wanted.
func (t *target) isOnItsWayFrom(original [][]byte) bool {
	if t.info.Structure != fcp.Transparent {
		return !slices.ContainsFunc(t.old, func(item []byte) bool {
			isItem := func(other []byte) bool { return bytes.Equal(item, other) }
			return !slices.ContainsFunc(original, isItem) && !slices.ContainsFunc(t.want, isItem)
		})
	}
	now := t.old[0]
	if len(original) != 1 || len(original[0]) != len(now) {
		return false
	}
	// A write goes from the start of a file to its end.
	written := 0
	for written < len(now) && now[written] == t.want[0][written] {
		written++
	}
	return bytes.Equal(now[written:], original[0][written:])
}
