package provision

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/globalplatform/aram"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/provision/internal/profilefile"
)

// aramPath stands for the ARA-M's rules wherever a result lists files.
func aramPath() apdu.Path { return apdu.ADF(apdu.AID(gpwire.ARAMAID)) }

// An aramSpec is what a profile says of the ARA-M. The zero value says nothing.
type aramSpec struct {
	stated []*valuetree.Node // rules that the card is to have, among any others
	saved  []byte            // of a backup: all the rules that the card is to have
}

// savedRules returns what a backup has of the ARA-M.
func savedRules(img *cardimage.Image) aramSpec {
	for _, applet := range img.Applets {
		if len(img.BackupOf) > 0 && bytes.Equal(applet.AID, aramPath().AID()) {
			return aramSpec{saved: applet.State[gpwire.RulesState].Bytes()}
		}
	}
	return aramSpec{}
}

func (s aramSpec) isZero() bool { return len(s.stated)+len(s.saved) == 0 }

func (s aramSpec) variables(use func(string, int)) {
	for _, rule := range s.stated {
		profilefile.EachVariable(rule, use)
	}
}

// check finds the faults that show without a card, once all variables have values.
func (s aramSpec) check(p *Profile) error {
	if p.isOpen(s) {
		return nil
	}
	_, err := s.rules(p)
	return err
}

func (s aramSpec) rules(p *Profile) (rules []aram.Rule, err error) {
	if len(s.saved) > 0 {
		return aram.Decode(s.saved)
	}
	for _, node := range s.stated {
		rule, err := statedRule(p, node)
		if err == nil && slices.ContainsFunc(rules, rule.SameSubject) {
			err = errors.New("an earlier rule has the same hash, package and AID")
		}
		if err != nil {
			return nil, errorAt(node.Line, "access rule: %w", err)
		}
		rules = append(rules, rule)
	}
	return rules, nil
}

func statedRule(p *Profile, node *valuetree.Node) (aram.Rule, error) {
	if err := profilefile.CheckSize(node, p.lookup); err != nil {
		return aram.Rule{}, err
	}
	text := func(key string) string {
		if v := node.Get(key); v != nil {
			return profilefile.Expand(v.Text, p.lookup)
		}
		return ""
	}
	return aram.Text{
		Hash: text("hash"), Package: text("package"), AID: text("aid"), APDU: text("apdu"), NFC: text("nfc"), Permissions: text("permissions"),
	}.Rule()
}

// An aramStep is a job's work on the ARA-M. The zero value has none.
type aramStep struct {
	edit      func(old []aram.Rule) []aram.Rule
	old, want []aram.Rule
	state     writeState
}

func (s *aramStep) changes() bool { return !aram.Compare(s.old, s.want).IsZero() }

// planAccessRules reads the card's rules, if the profile has any.
func (j *job) planAccessRules(ctx context.Context) error {
	spec, step := j.profile.aram, &j.aram
	if spec.isZero() {
		return nil
	}
	rules, err := spec.rules(j.profile)
	if err != nil {
		return err
	}
	step.edit = func(old []aram.Rule) []aram.Rule {
		if len(spec.saved) > 0 {
			return rules
		}
		return aram.Merge(old, rules...)
	}
	return globalplatform.OnSpareChannel(ctx, j.card, func(t apdu.Transmitter) (err error) {
		step.old, err = aram.List(ctx, t)
		step.want = step.edit(step.old)
		return err
	})
}

// writeAccessRules comes before the files, so that a card with a locked ARA-M gets no identity.
func (j *job) writeAccessRules(ctx context.Context) error {
	if !j.aram.changes() {
		return nil
	}
	return globalplatform.OnSpareChannel(ctx, j.card, func(t apdu.Transmitter) error {
		j.aram.state = uncertain
		_, err := aram.Update(ctx, t, j.aram.edit)
		if err == nil {
			j.aram.state = written
		}
		return err
	})
}

// report returns the step as one Change, or none.
func (s *aramStep) report() []Change {
	const field = "access rule"
	c, change := Change{Path: aramPath(), Need: fcp.Always()}, aram.Compare(s.old, s.want)
	for _, r := range change.Removed {
		c.Differences = append(c.Differences, Difference{Path: c.Path, Field: field, Old: r.String(), New: absent})
	}
	for _, r := range change.Added {
		c.Differences = append(c.Differences, Difference{Path: c.Path, Field: field, Old: absent, New: r.String()})
	}
	if change.IsZero() {
		return []Change{}
	}
	return []Change{c}
}

// backup returns the old rules for a card image, if they are to change.
func (s *aramStep) backup() []cardimage.Applet {
	if !s.changes() {
		return nil
	}
	state := map[string]cardimage.Secret{gpwire.RulesState: cardimage.NewSecret(aram.Encode(s.old))}
	return []cardimage.Applet{{AID: aramPath().AID(), State: state}}
}

// relationTo says for the rules what [job.relationTo] asks of each file of an interrupted run.
func (s *aramStep) relationTo(earlier *cardimage.Image) (finishes, undoes, touched bool) {
	saved := savedRules(earlier)
	if saved.isZero() {
		return true, true, false
	}
	original, err := aram.Decode(saved.saved)
	if err != nil || s.edit == nil {
		return false, false, false
	}
	return aram.Compare(s.edit(original), s.want).IsZero(), aram.Compare(original, s.want).IsZero(), !aram.Compare(original, s.old).IsZero()
}
