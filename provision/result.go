package provision

import (
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// A Result is what [Apply] has changed on a card, or what [Plan] would.
type Result struct {
	ICCID   string   `json:"iccid,omitempty"` // before any change
	Changes []Change `json:"changes"`         // in the order of writing
	Skipped []Skip   `json:"skipped,omitempty"`
	// PINs are the PINs that change, after all files.
	PINs []PINChange `json:"pins,omitempty"`
	// Findings are those of [CheckCard] that the changes cause. They stop nothing.
	Findings []Finding `json:"findings,omitempty"`

	// Model is the kind of card, if the profile has keys.
	Model string `json:"model,omitempty"`
	// KeysProved says that the card has authenticated with the profile's keys.
	KeysProved bool `json:"keys_proved,omitempty"`
	// SQN is then the highest sequence number that the USIM has accepted. A network needs
	// no resynchronisation if it starts at NextSQN or above, and not above MaxSQN. That
	// is 0 where no such limit is known.
	SQN     uint64 `json:"sqn,omitempty"`
	NextSQN uint64 `json:"next_sqn,omitempty"`
	MaxSQN  uint64 `json:"max_sqn,omitempty"`

	// Previous is what the changed files held, or nil if nothing was to be saved.
	// [ImageProfile] of it undoes the changes. Backup is its file, if it has one.
	// If this run has finished an interrupted one that had the same BackupDir, they
	// undo both.
	Previous *cardimage.Image `json:"-"`
	Backup   string           `json:"backup,omitempty"`
	// Unsaved are the changed files that Previous cannot restore, as the card never reads
	// them out.
	Unsaved []apdu.Path `json:"unsaved,omitempty"`
	// Interrupted are the backups of interrupted runs that Previous does not include. They
	// had other values, or were on another card with the same ICCID.
	Interrupted []string `json:"interrupted,omitempty"`
}

// A Change is one file that differs from the profile. The access rules count as one, whose
// path is the AID of the ARA-M.
type Change struct {
	Path apdu.Path     `json:"path"`
	Need fcp.Condition `json:"need"` // to write it
	// WriteOnly says that the card never reads the file out, so that it is neither
	// saved nor read back.
	WriteOnly   bool         `json:"write_only,omitempty"`
	Differences []Difference `json:"differences"`
	// Created says that the file is created, or enlarged to the size in a backup. No backup undoes that.
	Created bool `json:"created,omitempty"`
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
	// PINs may have changed, in whole or in part.
	PINs []PINChange
	// Previous and Backup are as in a [Result]. Without a BackupDir, keep
	// Previous: that of a second run has only what that run overwrites.
	Previous *cardimage.Image
	Backup   string
	Err      error
}

func (e *ApplyError) Error() string {
	if len(e.Written)+len(e.Uncertain)+len(e.PINs) == 0 {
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
	for _, pin := range e.PINs {
		text += "\nperhaps changed: " + pin.Key.String()
	}
	if e.Backup != "" {
		text += "\nthe old content is in " + e.Backup
	}
	return text
}

func (e *ApplyError) Unwrap() error { return e.Err }

// result describes the job as it stands.
func (j *job) result() *Result {
	r := j.report
	r.ICCID, r.Changes = j.iccid, j.aram.report()
	for _, t := range j.changes() {
		r.Changes = append(r.Changes, Change{t.path, t.need, t.old == nil && !t.locked && t.life == keepLife, t.withCreation(t.withLifeDifference(t.differences())), t.creation != asItIs})
	}
	r.PINs = j.pinChanges((*pinStep).changes)
	return &r
}

// failure describes a job that err has ended.
func (j *job) failure(err error) error {
	e := &ApplyError{Previous: j.report.Previous, Backup: j.report.Backup, Err: err}
	e.PINs = j.pinChanges(func(s *pinStep) bool { return s.touched })
	lists := [...]*[]apdu.Path{unwritten: &e.Unwritten, uncertain: &e.Uncertain, written: &e.Written}
	if j.aram.changes() {
		*lists[j.aram.state] = []apdu.Path{aramPath()}
	}
	for _, t := range j.changes() {
		*lists[t.state] = append(*lists[t.state], t.path)
	}
	return e
}
