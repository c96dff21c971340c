package provision

import (
	"cmp"
	"context"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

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
	// send, if not nil, is a vendor's way to write the file. There is no info or compute then.
	send func(context.Context, apdu.Transmitter, Keys) error

	old, want content       // old is nil if the card has not read the file out
	locked    bool          // old is unknown until an ADM key is presented
	forced    bool          // to be written even if it is right already
	need      fcp.Condition // to write the file, and to change its life cycle
	creation  creation
	life      lifeChange
	lifeNeed  fcp.Condition // for that alone
	state     writeState
}

type writeState int

const (
	unwritten writeState = iota
	uncertain
	written
)

func (t *target) name() string { return cmp.Or(t.ownName(), ef.Name(t.path)) }

// changes reports whether the file is to be written.
func (t *target) changes() bool {
	return t.forced || t.life != keepLife || t.old == nil || !t.old.equal(t.want)
}

// stageOf returns the stage of a profile's file. entry may be nil.
func stageOf(entry *ef.Entry) stage {
	switch {
	case entry == nil:
		return stageFiles
	case entry.Name() == ef.IMSI.Name():
		return stageIMSI
	case entry.Name() == ef.ARR.Name(), entry.Name() == ef.DIR.Name():
		return stageAccess
	}
	return stageFiles
}

// differences describes the change to the file.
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
		d := Difference{Path: t.path, Name: t.ownName(), Old: notRead, New: t.hex(data)}
		// Of a maker's file, most fields will keep a value that is not known yet.
		if v, ok := decoded(t.file, data); ok && t.own == nil {
			d.New = showValue(v)
		}
		if t.info.Structure.HasRecords() {
			d.Record = i + 1
		}
		diffs = append(diffs, d)
	}
	return diffs
}
