package provision

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/cards/keyfile"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/ef"
)

// This file has what is special about the own files of a sysmoISIM; see [ef.Entry.Maker].

// ownFile returns the entry of the maker's own file at a path, or nil. m may be nil.
func (m *Model) ownFile(path apdu.Path) *ef.Entry {
	if m == nil || !m.builtin.IsSysmoISIM() {
		return nil
	}
	return ef.MakersFile(path)
}

// ownName returns the name of a maker's own file, and "" for any other.
func (f file) ownName() string {
	if f.own == nil {
		return ""
	}
	return f.own.Name()
}

// isMakers reports whether the profile means a maker's file, and not just bytes at a path.
func (f *fileSpec) isMakers() bool { return f.Entry != nil && f.Entry.Maker() != "" }

// takeAsMakersFile refuses a maker's file on another card. On the right one, it lets the
// differences show the file's fields.
func (j *job) takeAsMakersFile(t *target) error {
	own := j.model.ownFile(t.path)
	switch {
	case t.spec.isMakers() && own == nil:
		return faultf("%s is a file of the sysmoISIM-SJA2 and SJA5, and this card is not known to be one: %w", t.spec.Name(), apdu.ErrFileNotFound)
	case keyfile.IsSetting(t.path) && j.profile.usesSecret(t.spec): // its fields are not masked
	case t.spec.isMakers() || t.spec.image != nil:
		t.own = own
	}
	return nil
}

// joinProfilesValue makes one target of a key file and of the profile's value for it, if
// there is one. The value is applied over the new keys.
func (j *job) joinProfilesValue(t *target) {
	given := j.targetAt(t.path)
	if given == nil || given.spec == nil || !given.spec.isMakers() || given.life != keepLife {
		return
	}
	j.targets = slices.DeleteFunc(j.targets, func(other *target) bool { return other == given })
	withKeys := t.compute
	t.spec, t.own = given.spec, given.own
	t.compute = func(current content) (content, error) {
		current, err := withKeys(current)
		if err != nil {
			return nil, err
		}
		return given.compute(current)
	}
}

// hiddenKeysDiffer reports whether two versions of a maker's file differ in more than their
// values show. shown is the value of b, in which each key stands for "as it is".
func (f file) hiddenKeysDiffer(a, b []byte, shown *valuetree.Node) bool {
	if f.own == nil || keyfile.IsSetting(f.path) {
		return false
	}
	patched, err := f.own.Patch(a, shown.JSON())
	return err != nil || !bytes.Equal(patched, b)
}

// ownFilesIn returns the maker's own files of the MF or of an application, with those below.
func (m *Model) ownFilesIn(root apdu.Path) (paths []apdu.Path) {
	for e := range ef.MakersFiles() {
		if m.ownFile(e.Path()) != nil && sameFile(e.Path().Root(), root) {
			paths = append(paths, e.Path().WithAID(root.AID()))
		}
	}
	return paths
}

// reportSQN sets the sequence numbers at which a network can start, from the USIM's proof.
func (j *job) reportSQN(ctx context.Context, proof attach.Proof) error {
	rules, err := j.sqnRules(ctx)
	if err != nil {
		return err
	}
	r := &j.report
	r.SQN, r.MaxSQN = proof.SQN, 0
	if proof.SQNKnown && rules.Check && rules.CheckDelta {
		r.MaxSQN = r.SQN + min(rules.MaxDelta, aka.MaxSQN-r.SQN)
	}
	proof.SQN |= 1<<rules.IndexBits - 1 // an index may have more bits than NextSQN allows for
	r.NextSQN = proof.NextSQN()
	return nil
}

// sqnRules returns the card's own rules if it reads them out as it stands, and otherwise
// those that its model is sold with. No key is presented for them.
func (j *job) sqnRules(ctx context.Context) (ef.SysmocomSQN, error) {
	asSold := ef.SysmocomSQN{Check: true, CheckDelta: j.model.MaxSQNStep != 0, MaxDelta: j.model.MaxSQNStep}
	path := ef.SysmocomUSIMSQN.Path()
	if j.model.ownFile(path) == nil {
		return asSold, nil
	}
	data, err := j.card.ReadBinary(ctx, path)
	if err != nil && !apdu.Refused(err) {
		return asSold, fmt.Errorf("find the card's limit on sequence numbers: %w", err)
	}
	if rules, decodeErr := ef.SysmocomUSIMSQN.Decode(data); err == nil && decodeErr == nil && len(data) > 0 {
		return rules, nil
	}
	return asSold, nil
}
