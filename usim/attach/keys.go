package attach

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"math"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
)

const (
	// NextSQN asks [Authenticate] for the lowest sequence number that is sure to be fresh.
	NextSQN uint64 = math.MaxUint64
	// MaxSQNStep is how far above its own number a card lets a challenge be, if it has the
	// limit of TS 33.102, C.3.2. A sysmoISIM has.
	MaxSQNStep uint64 = 1 << 33
)

// ErrTooFarAhead means that a challenge was not sent, because its sequence number is
// more than [MaxSQNStep] above the card's.
var ErrTooFarAhead = errors.New("the sequence number is too far ahead")

// A Proof is what a card's answer to a challenge shows.
type Proof struct {
	// HasKeys says that the card's RES or AUTS was made with the keys. A card that has
	// them under another algorithm, or other constants, counts as not having them.
	HasKeys bool
	// Sent is the sequence number of the challenge, and Outcome what the card made of it.
	Sent    uint64
	Outcome apdu.AuthOutcome
	// SQN is the highest number that the card has accepted, if SQNKnown. A card without
	// the keys does not tell it, nor does one that checks no sequence numbers.
	SQN      uint64
	SQNKnown bool
}

// NextSQN returns the lowest sequence number that is fresh for the card, whichever it has
// seen before. It is the one to give a network.
func (p Proof) NextSQN() uint64 {
	// The low bits are an index, and only those above it count up (TS 33.102, C.1.2 and C.3.2).
	const indexBits = 1<<5 - 1
	return min(p.SQN|indexBits, aka.MaxSQN-1) + 1
}

// ProveKeys finds out whether an application, ef.USIM or ef.ISIM, has these keys, and
// what its sequence number is. Other keys are no error: check the Proof's HasKeys. An
// error means that the card gave no answer to judge.
//
// It uses up no sequence number. Its challenge has the number 0, which is never fresh, so a
// card with the keys asks to resynchronise, and signs that with them (TS 33.102, 6.3.3).
// A new sysmoISIM skips the check of one challenge, and this takes that turn.
func ProveKeys(ctx context.Context, card *usim.Card, app usim.File, keys *aka.Milenage) (Proof, error) {
	proof, err := challenge(ctx, card, app, keys, 0)
	if proof.HasKeys && !proof.SQNKnown { // the card may have skipped just one check
		return challenge(ctx, card, app, keys, 0)
	}
	return proof, err
}

// Authenticate is [ProveKeys] and then, if the card has the keys, a challenge with the
// number sqn or [NextSQN]. A card that accepts it has used that number up, so a network
// that is behind it must resynchronise.
//
// It does not send a number more than [MaxSQNStep] above the card's. A card with that limit
// would refuse it, and one without would lose the numbers in between for good. The
// error then matches [ErrTooFarAhead], and comes with the Proof of ProveKeys.
func Authenticate(ctx context.Context, card *usim.Card, app usim.File, keys *aka.Milenage, sqn uint64) (Proof, error) {
	if sqn > aka.MaxSQN && sqn != NextSQN {
		return Proof{}, fmt.Errorf("%w: the sequence number %d has more than 48 bits", apdu.ErrArgument, sqn)
	}
	before, err := ProveKeys(ctx, card, app, keys)
	switch {
	case !before.HasKeys:
		return before, err
	case sqn == NextSQN:
		sqn = before.NextSQN()
	case before.SQNKnown && sqn > before.SQN+MaxSQNStep:
		return before, fmt.Errorf("%w: %d is more than 2^33 above the card's %d, so it was not sent", ErrTooFarAhead, sqn, before.SQN)
	}
	proof, err := challenge(ctx, card, app, keys, sqn)
	if proof.HasKeys && proof.Outcome == apdu.AuthSuccess && before.SQNKnown {
		proof.SQN, proof.SQNKnown = max(before.SQN, sqn), true
	}
	return proof, err
}

// challenge sends one AUTHENTICATE and judges the answer.
func challenge(ctx context.Context, card *usim.Card, app usim.File, keys *aka.Milenage, sqn uint64) (Proof, error) {
	vector, err := keys.Challenge(sqn, [2]byte{0x80, 0x00}) // the AMF of LTE and 5G
	if err != nil {
		return Proof{}, err
	}
	answer, err := card.Authenticate(ctx, app, vector.RAND[:], vector.AUTN[:])
	if err != nil {
		return Proof{}, err
	}
	proof := Proof{Sent: sqn, Outcome: answer.Outcome}
	switch answer.Outcome {
	case apdu.AuthSyncFailure:
		proof.SQN, err = keys.ResolveAUTS(vector.RAND, answer.AUTS)
		proof.HasKeys, proof.SQNKnown = err == nil, err == nil
	case apdu.AuthSuccess: // a card can be set to cut RES, to no less than 4 bytes (TS 33.102, 6.3.7)
		expected := vector.RES[:min(len(answer.RES), len(vector.RES))]
		proof.HasKeys = subtle.ConstantTimeCompare(answer.RES, expected) == 1
	}
	return proof, nil
}
