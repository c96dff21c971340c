package provision

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// findModel identifies the card. Only a profile with keys needs it to be known.
func (j *job) findModel(ctx context.Context) (err error) {
	j.model, err = j.ring.opts.identify(ctx, j.card, j.atr)
	if err != nil && (j.profile.keys != nil || j.ring.opts.CardType != "" || !apdu.Refused(err)) {
		return err
	}
	return nil
}

// requireModel fails for a card whose keys cannot be written.
func (j *job) requireModel(ctx context.Context) error {
	if j.model != nil && j.ring.opts.CardType != "" {
		return nil // its files have been looked for
	} else if j.model != nil {
		return j.model.findSentFiles(ctx, j.card)
	}
	switch isVirtual, err := isVirtualCard(ctx, j.card); {
	case err != nil:
		return err
	case isVirtual:
		j.model = virtualModel()
		return nil
	}
	return unknownCard(j.atr)
}

// planKeys adds the model's key files, unless the card has the keys already.
func (j *job) planKeys(ctx context.Context) (err error) {
	if j.keys, err = j.profile.keys.resolve(j.profile); err != nil {
		return err
	}
	if err := j.requireModel(ctx); err != nil {
		return err
	}
	j.report.Model = j.model.Name
	targets, err := j.locateKeyFiles(ctx)
	if err != nil {
		return err
	}
	if !j.dryRun || j.model.alwaysChecksSQN {
		if _, err := j.proveKeys(ctx); err != nil || j.report.KeysProved {
			return err
		}
	}
	for _, t := range targets {
		if j.joinProfilesValue(t); t.send != nil {
			j.targets = append(j.targets, t)
		} else if err := j.addTarget(ctx, t); err != nil {
			return err
		}
	}
	return nil
}

// locateKeyFiles returns the key files that the card has, and notes the applications
// that are to authenticate with the keys: the USIM, and any other with a key file.
func (j *job) locateKeyFiles(ctx context.Context) (targets []*target, err error) {
	app, err := j.card.Resolve(ctx, ef.USIM)
	if err != nil {
		return nil, err
	}
	j.apps = []apdu.Path{app}
	for _, f := range j.model.KeyFiles {
		t, err := j.locateKeyFile(ctx, f)
		if f.Optional && errors.Is(err, apdu.ErrFileNotFound) {
			continue
		} else if err != nil {
			return nil, fmt.Errorf("find the keys of a %s: %w", j.model.Name, err)
		}
		targets = append(targets, t)
		if t.path.InApplication() && !slices.Contains(j.apps, t.path.Root()) {
			j.apps = append(j.apps, t.path.Root())
		}
	}
	return targets, nil
}

func (j *job) locateKeyFile(ctx context.Context, f KeyFile) (t *target, err error) {
	t = &target{file: file{path: f.Path, secret: true}, stage: stageKeys}
	switch {
	case f.Send != nil && f.Put == nil && f.PutRecords == nil:
		t.send, t.need = f.Send, j.admKey()
		t.path, err = j.card.Resolve(ctx, f.Path)
		return t, err
	case f.Send != nil || (f.Put == nil) == (f.PutRecords == nil):
		return nil, fmt.Errorf("%w: the KeyFile %s needs exactly one of Put, PutRecords and Send", apdu.ErrArgument, t.name())
	}
	if err := j.locate(ctx, t); err != nil {
		return nil, err
	}
	t.compute = func(current content) (content, error) { return f.withKeys(t.info, current, j.keys), nil }
	return t, f.checkShape(t.name(), t.info)
}

// checkShape refuses a file that Put or PutRecords does not expect.
func (f KeyFile) checkShape(name string, info *fcp.FCP) error {
	switch {
	case f.Put != nil && (info.Structure != fcp.Transparent || info.Size < f.MinSize):
		return fmt.Errorf("%w: %s is not a file of at least %d bytes", ErrUnknownCard, name, f.MinSize)
	case f.PutRecords != nil && (info.Structure != fcp.LinearFixed || info.RecordLength < f.MinSize || info.Records < f.MinRecords):
		return fmt.Errorf("%w: %s is not a file of at least %d records of %d bytes", ErrUnknownCard, name, f.MinRecords, f.MinSize)
	}
	return nil
}

// withKeys returns what the file should hold. current is nil if it is unknown.
func (f KeyFile) withKeys(info *fcp.FCP, current content, keys Keys) content {
	items, size := 1, info.Size
	if f.PutRecords != nil {
		items, size = info.Records, info.RecordLength
	}
	want := make(content, items)
	for i := range want {
		if want[i] = make([]byte, size); i < len(current) {
			want[i] = slices.Clone(current[i])
		}
	}
	if f.PutRecords != nil {
		f.PutRecords(want, keys)
	} else {
		f.Put(want[0], keys)
	}
	return want
}
