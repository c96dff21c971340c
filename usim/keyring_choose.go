package usim

import (
	"context"
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/keychoice"
	"github.com/uicc/uicc/usim/ef"
)

// A demand is a condition that is to hold for a file.
type demand struct {
	path    apdu.Path
	need    fcp.Condition
	refusal error // if the card has just shown that need does not hold
}

// A candidate is a key that could help to meet a demand.
type candidate struct {
	Key
	named    []apdu.KeyRef // what the rule calls it
	adm      bool
	holds    bool // it is verified or disabled
	unusable bool // it is blocked, or the card does not know it

	value         apdu.PIN // zero if there is none to present
	refusedBefore bool
	askable       bool
}

// satisfy reports whether need holds once the candidates that pass a test are presented.
func satisfy(need fcp.Condition, candidates []*candidate, presented func(*candidate) bool) bool {
	return need.Satisfied(func(ref apdu.KeyRef) bool {
		return slices.ContainsFunc(candidates, func(c *candidate) bool {
			return slices.Contains(c.named, ref) && (c.holds || presented(c))
		})
	})
}

func isMet(need fcp.Condition, candidates []*candidate) bool {
	return satisfy(need, candidates, func(*candidate) bool { return false })
}

// choose returns the keys to present for a demand, each with its value. It spends no try.
func (k *Keyring) choose(ctx context.Context, d demand) ([]*candidate, error) {
	if resets := k.card.Link().Resets; resets != k.state.resets {
		k.state.resets = resets
		k.state.forgetCard()
	}
	candidates, err := k.candidates(ctx, d)
	if err == nil && d.refusal != nil && isMet(d.need, candidates) {
		k.state.forgetCard() // the card has contradicted what was known of it
		candidates, err = k.candidates(ctx, d)
	}
	if err != nil || isMet(d.need, candidates) {
		return nil, err
	}
	for _, c := range candidates {
		if err := k.findValue(c); err != nil {
			return nil, err
		}
	}
	if chosen := fewest(d.need, candidates, func(c *candidate) bool { return !c.value.IsZero() }); chosen != nil {
		return chosen, nil
	}
	return k.chooseByAsking(ctx, d, candidates)
}

// chooseByAsking asks for the values of the best choice, and chooses again after each.
func (k *Keyring) chooseByAsking(ctx context.Context, d demand, candidates []*candidate) ([]*candidate, error) {
	for {
		chosen := fewest(d.need, candidates, func(c *candidate) bool { return !c.value.IsZero() || c.askable })
		if chosen == nil {
			return nil, missingKeys(d, candidates)
		}
		i := slices.IndexFunc(chosen, func(c *candidate) bool { return c.value.IsZero() })
		if i < 0 {
			return chosen, nil
		}
		value, err := k.Ask(ctx, chosen[i].Key)
		if err != nil {
			return nil, err
		}
		k.state.asked[chosen[i].Key] = value
		if err := k.findValue(chosen[i]); err != nil {
			return nil, err
		}
	}
}

func missingKeys(d demand, candidates []*candidate) error {
	e := &MissingKeyError{Need: d.need, Err: d.refusal}
	for _, c := range candidates {
		if !c.holds && c.value.IsZero() {
			e.Keys = append(e.Keys, c.Key)
		}
		if c.refusedBefore {
			e.refusedBefore = &c.Key
		}
	}
	return e
}

// findValue sets what a candidate could be presented with.
func (k *Keyring) findValue(c *candidate) (err error) {
	if c.holds || c.adm && k.noADM {
		return nil
	}
	if c.value, err = k.valueOf(c.Key); err != nil {
		return err
	}
	_, asked := k.state.asked[c.Key]
	c.askable = c.value.IsZero() && k.Ask != nil && !asked
	if c.refusedBefore = k.state.refused[keyValue{c.Ref, c.value}]; c.refusedBefore {
		c.value = apdu.PIN{}
	}
	return nil
}

// fewest returns the available candidates that need cannot do without, or nil if they are
// not enough.
func fewest(need fcp.Condition, candidates []*candidate, available func(*candidate) bool) []*candidate {
	keys := slices.DeleteFunc(slices.Clone(candidates), func(c *candidate) bool { return c.holds || !available(c) })
	chosen, _ := keychoice.Fewest(keys, (*candidate).drawbacks, func(some []*candidate) bool {
		return satisfy(need, candidates, func(c *candidate) bool { return slices.Contains(some, c) })
	})
	return chosen
}

func (c *candidate) drawbacks() keychoice.Drawbacks {
	return keychoice.Drawbacks{Unusable: c.unusable, ADM: c.adm, MustAsk: c.value.IsZero()}
}

// candidates returns the keys that a demand names, with their state on the card.
func (k *Keyring) candidates(ctx context.Context, d demand) (all []*candidate, err error) {
	for _, named := range d.need.Keys() {
		key, err := k.keyFor(ctx, d.path, named)
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(all, func(c *candidate) bool { return c.Key == key }); i >= 0 {
			all[i].named = append(all[i].named, named)
			continue
		}
		all = append(all, &candidate{
			Key: key, named: []apdu.KeyRef{named}, adm: key.Ref.IsADM() || key.Ref == k.ADMKey, holds: k.state.verified[key],
		})
	}
	if isMet(d.need, all) {
		return all, nil
	}
	for _, c := range all {
		dir := d.path.Root() // each application says whether it uses the universal PIN
		if c.Ref.IsLocal() {
			dir = c.Owner
		}
		switch {
		case len(all) > 1:
			err = k.readStatus(ctx, dir, c)
		case d.refusal == nil && !c.adm: // the only key of a refusal is plainly not disabled
			err = k.readDisabled(ctx, dir, c)
		}
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// readStatus finds whether a key is disabled or blocked. Cards ask for their ADM keys
// whatever they list.
func (k *Keyring) readStatus(ctx context.Context, dir apdu.Path, c *candidate) error {
	status, known := k.state.statuses[Key{c.Ref, dir}]
	if !known {
		var err error
		switch status, err = k.card.PINStatusIn(ctx, dir, c.Ref); {
		case errors.Is(err, apdu.ErrDataNotFound):
			status = PINStatus{Required: true, Tries: 0}
		case apdu.Refused(err):
			status = PINStatus{Required: true, Tries: apdu.TriesUnknown}
		case err != nil:
			return err
		}
		k.state.statuses[Key{c.Ref, dir}] = status
	}
	c.holds, c.unusable = c.holds || !status.Required && !c.adm, status.Tries == 0
	return nil
}

// readDisabled is readStatus without the counter, which matters only where there is a choice.
func (k *Keyring) readDisabled(ctx context.Context, dir apdu.Path, c *candidate) error {
	info, err := k.directory(ctx, dir)
	if err != nil {
		return err
	}
	status, listed := info.PIN(c.Ref)
	c.holds = c.holds || listed && !status.Required()
	return nil
}

// directory returns the FCP of a directory, which is empty if the card refuses to give it.
func (k *Keyring) directory(ctx context.Context, path apdu.Path) (*fcp.FCP, error) {
	if info := k.state.directories[path]; info != nil {
		return info, nil
	}
	info, err := k.card.Stat(ctx, path)
	if apdu.Refused(err) {
		info, err = new(fcp.FCP), nil
	}
	k.state.directories[path] = info
	return info, err
}

// keyFor returns the key to present where the rule of a file names a reference.
func (k *Keyring) keyFor(ctx context.Context, file apdu.Path, ref apdu.KeyRef) (key Key, err error) {
	key.Ref = ref
	if own := k.card.admReference().Ref; own != 0 && (ref.IsADM() || ref == own || ref == k.ADMKey) {
		key.Ref, err = k.nameOfADMKey(own)
		return key, err
	}
	if ref.IsADM() && k.ADMKey != 0 && k.ADMKey != ref {
		replace := !k.ADMKey.IsADM()
		if !replace {
			mf, err := k.directory(ctx, apdu.MF())
			if err != nil {
				return key, err
			}
			replace = mf.Format == fcp.FormatGSM
		}
		if replace {
			key.Ref = k.ADMKey
		}
	}
	if key.Ref.IsLocal() {
		key.Owner, err = k.ownerOf(ctx, file, key.Ref)
	}
	return key, err
}

// ownerOf returns the directory whose local key a file's rule means: the nearest above
// the file whose FCP lists the key (TS 102 221, 9.4.3), or else the file's application.
// The MF counts only for its own files, as its key gives no access to DF.TELECOM.
func (k *Keyring) ownerOf(ctx context.Context, file apdu.Path, ref apdu.KeyRef) (apdu.Path, error) {
	for dir := file.Parent(); file.Depth() > 0; dir = dir.Parent() {
		if dir.Depth() == 0 && (dir.InApplication() || file.Depth() > 1) {
			break
		}
		info, err := k.directory(ctx, dir)
		if err != nil {
			return dir, err
		}
		if info.Format == fcp.FormatGSM {
			return apdu.MF(), nil // a 2G SIM has one CHV2
		}
		if _, listed := info.PIN(ref); listed {
			return dir, nil
		}
		if dir.Depth() == 0 {
			break
		}
	}
	if file.InApplication() {
		return file.Root(), nil
	}
	if ref.IsADM() {
		return file.Parent(), nil
	}
	// Cards whose DF.TELECOM lists no PIN2 mean that of the USIM.
	app, err := k.card.Resolve(ctx, ef.USIM)
	if err != nil {
		return app, err
	}
	info, err := k.directory(ctx, app)
	if err == nil && info.Structure != fcp.Directory {
		return file.Parent(), nil
	}
	return app, err
}
