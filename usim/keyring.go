package usim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// A Keyring holds the values of a card's PINs and ADM keys, and presents those that a
// file needs, in the directory that owns them:
//
//	keys := usim.NewKeyring(card)
//	keys.Add(apdu.ADM1, adm)
//	err := keys.Do(ctx, func() error { return usim.Write(ctx, card, ef.SPN, name) })
//
// It presents nothing unless the values at hand meet the file's whole rule, and then the
// fewest that do. Where a PIN or an ADM key would do, it takes the PIN, which can be
// unblocked. It never presents a value again that the card has refused, or to which the
// answer was lost.
//
// Set the fields before the first call. A Keyring is then safe for concurrent use. The
// functions in its fields may use the card, but not the Keyring.
type Keyring struct {
	// Lookup, if not nil, gives the values that were not added, from a store such as the
	// environment. It returns the zero PIN if it has none.
	Lookup func(Key) (apdu.PIN, error)
	// Ask, if not nil, is the last resort, such as a prompt. It is called only for a key
	// that is about to be presented, and once for each. It returns the zero PIN if it has none.
	Ask func(context.Context, Key) (apdu.PIN, error)
	// Guard, if not nil, decides whether a value is presented, which it does by calling
	// send. It can keep a record of tries that outlasts the Keyring.
	Guard func(ctx context.Context, key Key, value apdu.PIN, send func() error) error
	// AllowLastTry presents a value even if a wrong one would or might block the key.
	AllowLastTry bool

	// ADMKey, if not 0, is the reference of your ADM key. That key is presented in place
	// of a guess: on a 2G SIM, whose access levels are no references, and where the rules
	// cannot be read. A reference other than ADM1 to ADM10, such as 05 or 11, takes the
	// place of every ADM key that a rule names. A card with an [ADMReference] gets its
	// key there and nowhere else.
	ADMKey apdu.KeyRef

	card  *Card
	noADM bool
	state *keyringState // shared with the results of WithoutADM
}

type keyringState struct {
	sync.Mutex
	anywhere map[apdu.KeyRef]apdu.PIN // from Add
	within   map[Key]apdu.PIN         // from AddIn
	asked    map[Key]apdu.PIN         // the zero PIN where Ask had none
	refused  map[keyValue]bool

	// What is known of the card since its last reset.
	resets      uint64
	verified    map[Key]bool // global keys only: selecting another application undoes a local one
	directories map[apdu.Path]*fcp.FCP
	statuses    map[Key]PINStatus // by the directory that was asked
}

type keyValue struct {
	ref   apdu.KeyRef
	value apdu.PIN
}

func (s *keyringState) forgetCard() {
	s.verified, s.directories, s.statuses = map[Key]bool{}, map[apdu.Path]*fcp.FCP{}, map[Key]PINStatus{}
}

// NewKeyring returns a Keyring for a card, without values. It sends nothing.
func NewKeyring(card *Card) *Keyring {
	state := &keyringState{
		anywhere: map[apdu.KeyRef]apdu.PIN{}, within: map[Key]apdu.PIN{}, asked: map[Key]apdu.PIN{}, refused: map[keyValue]bool{},
	}
	state.forgetCard()
	return &Keyring{card: card, state: state}
}

// Add gives the value of a key. For a local key such as PIN2, the value goes to whichever
// directory owns the key of the file in hand, unless [Keyring.AddIn] gives that another.
func (k *Keyring) Add(ref apdu.KeyRef, value apdu.PIN) {
	k.state.Lock()
	defer k.state.Unlock()
	k.state.anywhere[ref] = value
}

// AddIn gives the value that a local key has in one directory or application and below it,
// as when DF.TELECOM has a PIN2 of its own. The value is presented nowhere else.
func (k *Keyring) AddIn(dir File, ref apdu.KeyRef, value apdu.PIN) {
	k.state.Lock()
	defer k.state.Unlock()
	k.state.within[Key{ref, dir.Path()}] = value
}

// Forget makes the Keyring forget which keys it has seen verified, so that it presents
// them again. It still knows which values the card has refused.
func (k *Keyring) Forget() {
	k.state.Lock()
	defer k.state.Unlock()
	k.state.forgetCard()
}

// WithoutADM returns a view of k that neither presents an ADM key nor asks for one, as a
// dry run needs. The two share their values and what they learn.
func (k *Keyring) WithoutADM() *Keyring {
	view := *k
	view.noADM = true
	return &view
}

// Do calls op. If op fails with an [AccessError], Do presents the keys that the error
// names and calls op again. So op must be safe to repeat, as a single call of the Card
// is: what the card has refused has changed nothing. Do goes on while each refusal is a new
// one, as when a typed write needs one key to read and another to update, up to four.
//
// If the values at hand are not enough, the error is a [MissingKeyError]. A nil Keyring
// only calls op.
func (k *Keyring) Do(ctx context.Context, op func() error) error {
	const maxRefusals = 4
	var answered []*AccessError
	for {
		err := op()
		refusal, ok := errors.AsType[*AccessError](err)
		if k == nil || !ok || refusal.Need.IsNever() || len(answered) == maxRefusals {
			return err
		}
		if slices.ContainsFunc(answered, func(e *AccessError) bool { return e.Path == refusal.Path && e.Need.Equal(refusal.Need) }) {
			return err // the keys did not help
		}
		answered = append(answered, refusal)
		presented, keyErr := k.meet(ctx, demand{path: refusal.Path, need: refusal.Need, refusal: err})
		if keyErr != nil || !presented {
			return cmp.Or(keyErr, err)
		}
	}
}

// doUpdate is Do for an update of file. If the card refuses and does not show the file's
// rule, it presents what [Keyring.Need] guesses, and calls op once more.
func (k *Keyring) doUpdate(ctx context.Context, file File, op func() error) error {
	var answer error
	err := k.Do(ctx, func() error {
		answer = op()
		return answer
	})
	if _, hasRule := errors.AsType[*AccessError](answer); k == nil || hasRule || !errors.Is(answer, apdu.ErrSecurity) {
		return err
	}
	need, keyErr := k.Need(ctx, file, fcp.Update)
	if keyErr != nil {
		return keyErr
	}
	path, keyErr := k.card.Resolve(ctx, file)
	if keyErr != nil {
		return keyErr
	}
	presented, keyErr := k.meet(ctx, demand{path: path, need: need})
	if keyErr != nil || !presented {
		return cmp.Or(keyErr, err)
	}
	return op()
}

// Present presents what an operation on a file needs, before the card asks for it. A local
// key then holds until another application is selected.
func (k *Keyring) Present(ctx context.Context, file File, op fcp.Operation) error {
	need, err := k.Need(ctx, file, op)
	if err != nil {
		return err
	}
	if err := k.Meet(ctx, file, need); err != nil {
		return &fileError{"present the keys of", file, err}
	}
	return nil
}

// Need is [Card.Need] with a guess for a card that keeps its rules to itself: the ADM key
// if its value is at hand, and otherwise nothing, which leaves the matter to the card.
func (k *Keyring) Need(ctx context.Context, file File, op fcp.Operation) (fcp.Condition, error) {
	need, err := k.card.Need(ctx, file, op)
	if ignoreRefusal(err) != nil {
		return need, err
	}
	keysCanMeetIt := need.Satisfied(func(apdu.KeyRef) bool { return true })
	if err == nil && (need.Known() || keysCanMeetIt) {
		return need, nil
	}
	k.state.Lock()
	defer k.state.Unlock()
	adm := cmp.Or(k.ADMKey, apdu.ADM1)
	if value, err := k.valueOf(Key{Ref: adm}); value.IsZero() {
		return fcp.Always(), err
	}
	return fcp.Key(adm), nil
}

// Meet presents keys until a condition holds for a file. It leaves out those that it has
// seen verified or disabled since the last reset.
func (k *Keyring) Meet(ctx context.Context, file File, need fcp.Condition) error {
	path, err := k.card.Resolve(ctx, file)
	if err == nil {
		_, err = k.meet(ctx, demand{path: path, need: need})
	}
	return err
}

// CanMeet returns a [MissingKeyError] if [Keyring.Meet] would. It may call Ask, and spends
// no try: use it to see that a job has all its keys before any is presented.
func (k *Keyring) CanMeet(ctx context.Context, file File, need fcp.Condition) error {
	path, err := k.card.Resolve(ctx, file)
	if err != nil {
		return err
	}
	k.state.Lock()
	defer k.state.Unlock()
	_, err = k.choose(ctx, demand{path: path, need: need})
	return err
}

func (k *Keyring) meet(ctx context.Context, d demand) (presented bool, err error) {
	k.state.Lock()
	defer k.state.Unlock()
	chosen, err := k.choose(ctx, d)
	if err != nil {
		return false, err
	}
	for _, c := range chosen {
		if err := k.present(ctx, c); err != nil {
			k.state.forgetCard()
			return false, err
		}
	}
	return len(chosen) > 0, nil
}

func (k *Keyring) present(ctx context.Context, c *candidate) error {
	var options []PINOption
	if k.AllowLastTry {
		options = append(options, AllowLastTry)
	}
	if c.adm {
		options = append(options, AsADMKey)
	}
	send := func() error {
		err := k.card.PresentIn(ctx, c.directory(), apdu.VerifyPIN{Key: c.Ref, PIN: c.value}, options...)
		if MayHaveCostATry(err) {
			k.state.refused[keyValue{c.Ref, c.value}] = true
		}
		if err == nil && !c.Ref.IsLocal() {
			k.state.verified[c.Key] = true
		}
		return err
	}
	if k.Guard == nil {
		return send()
	}
	return k.Guard(ctx, c.Key, c.value, send)
}

// valueOf returns the value at hand for a key, or the zero PIN.
func (k *Keyring) valueOf(key Key) (value apdu.PIN, err error) {
	var nearest Key
	for given := range k.state.within {
		if given.Ref == key.Ref && given.Owner.Contains(key.Owner) && (nearest.Ref == 0 || nearest.Owner.Contains(given.Owner)) {
			nearest = given
		}
	}
	value = cmp.Or(k.state.within[nearest], k.state.anywhere[key.Ref])
	if value.IsZero() && k.Lookup != nil {
		if value, err = k.Lookup(key); err != nil {
			return apdu.PIN{}, err
		}
	}
	return cmp.Or(value, k.state.asked[key]), nil
}

// MayHaveCostATry reports whether the error of a PIN operation means that the value was
// wrong, or that it may have been: the card's answer was lost.
func MayHaveCostATry(err error) bool {
	if _, ok := errors.AsType[*PINError](err); ok {
		return errors.Is(err, apdu.ErrWrongPIN)
	}
	return err != nil && !apdu.Refused(err)
}

// ErrMissingKey is what a [MissingKeyError] matches.
var ErrMissingKey = errors.New("not given")

// A MissingKeyError says that the values of a [Keyring] do not meet a rule, so that none
// was presented. It matches [ErrMissingKey].
type MissingKeyError struct {
	Need fcp.Condition
	// Keys are those of the rule that have no value, or only one that the card has refused.
	Keys []Key
	// Err is the card's refusal, or nil if no operation was tried.
	Err error

	refusedBefore *Key
}

func (e *MissingKeyError) Error() string {
	text := fmt.Sprintf("it needs %v, which is %v", e.Need, ErrMissingKey)
	if e.Err != nil {
		text = e.Err.Error()
	}
	if e.refusedBefore != nil {
		text += fmt.Sprintf(" (the value of %v may have cost a try before, so it was not sent again)", *e.refusedBefore)
	}
	return text
}

// Unwrap returns the card's refusal.
func (e *MissingKeyError) Unwrap() error { return e.Err }

// Is reports whether target is [ErrMissingKey].
func (e *MissingKeyError) Is(target error) bool { return target == ErrMissingKey }
