package provision

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/aka"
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
	var ofUSIM proof
	for i, app := range j.apps {
		p, err := j.challenge(ctx, app)
		if p.accepted {
			// A sysmocom card is sold set to skip one check. It tells its number after that.
			p, err = j.challenge(ctx, app)
		}
		if !p.hasKeys {
			return app, err
		}
		if i == 0 {
			ofUSIM = p
		}
	}
	// The low bits are an index, and only those above it count up (TS 33.102, C.1.2 and C.3.2).
	const indexBits = 1<<5 - 1
	r := &j.report
	r.KeysProved, r.SQN, r.NextSQN = true, ofUSIM.sqn, min(ofUSIM.sqn|indexBits, aka.MaxSQN-1)+1
	if j.model.MaxSQNStep != 0 && !ofUSIM.accepted {
		r.MaxSQN = r.SQN + min(j.model.MaxSQNStep, aka.MaxSQN-r.SQN)
	}
	return failed, nil
}

// A proof is what one AUTHENTICATE shows.
type proof struct {
	hasKeys  bool
	accepted bool   // the card took the challenge for fresh, and so has not told sqn
	sqn      uint64 // the highest that the card has accepted
}

// challenge sends one AUTHENTICATE.
//
// The challenge has sequence number 0, which is never fresh, and never further ahead
// than a card allows. A card with the keys answers with a request to resynchronise that
// only they can sign (TS 33.102, 6.3.3), and uses up no number that the network will
// want. A card that checks no sequence numbers answers with RES.
func (j *job) challenge(ctx context.Context, app apdu.Path) (proof, error) {
	milenage := aka.New(aka.Key(j.keys.K()), aka.Key(j.keys.OPc()))
	vector, err := milenage.Challenge(0, [2]byte{0x80, 0x00})
	if err != nil {
		return proof{}, err
	}
	var answer apdu.AuthResult
	err = j.ring.keys.WithoutADM().Do(ctx, func() (err error) {
		answer, err = j.card.Authenticate(ctx, app, vector.RAND[:], vector.AUTN[:])
		return err
	})
	const shortestRES = 4 // a card can be set to cut RES (TS 33.102, 6.3.7)
	switch {
	case isRefusal(err) && !errors.Is(err, apdu.ErrSecurity) && !errors.Is(err, errors.ErrUnsupported):
		return proof{}, nil // a card without keys, or with another algorithm
	case err != nil:
		return proof{}, err
	case answer.Outcome == apdu.AuthSyncFailure:
		sqn, err := milenage.ResolveAUTS(vector.RAND, answer.AUTS)
		return proof{hasKeys: err == nil, sqn: sqn}, nil
	case answer.Outcome == apdu.AuthSuccess && len(answer.RES) >= shortestRES && bytes.HasPrefix(vector.RES[:], answer.RES):
		return proof{hasKeys: true, accepted: true}, nil
	}
	return proof{}, nil
}
