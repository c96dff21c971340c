package provision

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/ef"
)

// requireProof fails unless the card authenticates with the profile's keys, if it has any.
func (j *job) requireProof(ctx context.Context) error {
	if j.profile.keys == nil || j.report.KeysProved {
		return nil
	}
	app, err := j.proveKeys(ctx)
	if err == nil && !j.report.KeysProved {
		err = fmt.Errorf("prove the keys in %s: %w: it may have Milenage constants other than the standard's", ef.Name(app), ErrNotStored)
	}
	return err
}

// proveKeys returns the first application that does not authenticate with the
// keys. If there is none, it sets KeysProved and the sequence numbers of the report.
func (j *job) proveKeys(ctx context.Context) (failed apdu.Path, err error) {
	var ofUSIM attach.Proof
	for i, app := range j.apps {
		p, err := j.proveKeysIn(ctx, app)
		if !p.HasKeys {
			return app, err
		}
		if i == 0 {
			ofUSIM = p
		}
	}
	if err := j.reportSQN(ctx, ofUSIM); err != nil {
		return failed, err
	}
	j.report.KeysProved = true
	return failed, nil
}

// proveKeysIn takes a card that refuses to authenticate for one that lacks the keys: it
// has none yet, or another algorithm.
func (j *job) proveKeysIn(ctx context.Context, app apdu.Path) (p attach.Proof, err error) {
	err = j.ring.keys.WithoutADM().Do(ctx, func() (err error) {
		p, err = attach.ProveKeys(ctx, j.card, app, j.keys.Milenage())
		return err
	})
	if isRefusal(err) && !errors.Is(err, apdu.ErrSecurity) && !errors.Is(err, errors.ErrUnsupported) {
		return attach.Proof{}, nil
	}
	return p, err
}
