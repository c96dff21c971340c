package provision

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/cards/cardtype"
	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// ErrWrongCardType means that a card's ATR or files contradict [Options.CardType].
var ErrWrongCardType = errors.New("the card is not of the named type")

// A CardType names a family of cards whose keys can be written; see [Options.CardType].
type CardType string

// The built-in types. Their recipes have run on no physical card.
const (
	SysmoISIMSJA2 CardType = "sysmoisim-sja2"
	SysmoISIMSJA5 CardType = "sysmoisim-sja5"
	SysmoUSIMSJS1 CardType = "sysmousim-sjs1"
	Gialer        CardType = "gialer"
	Fairwaves     CardType = "fairwaves"
	Grcard        CardType = "grcard" // must be named, as an operator's card has the same ATR
)

// CardTypes returns the built-in types.
func CardTypes() (types []CardType) {
	for _, t := range cardtype.All() {
		types = append(types, CardType(t.Name))
	}
	return types
}

// ParseCardType reads the name of a type in any letter case. It also takes "sja2", "sja5",
// "sjs1" and the names that pySim has for these cards.
func ParseCardType(name string) (CardType, error) {
	t, err := CardType(name).lookUp()
	if err != nil {
		return "", err
	}
	return CardType(t.Name), nil
}

// lookUp does not repeat a wrong name, which may be a key in the wrong place.
func (name CardType) lookUp() (*cardtype.Type, error) {
	if t := cardtype.ByName(string(name)); t != nil {
		return t, nil
	}
	return nil, fmt.Errorf("%w: the card types are %s", apdu.ErrArgument, prose.Join(CardTypes(), ", "))
}

// modelOf returns the model of a built-in type, or nil for nil.
func modelOf(t *cardtype.Type) (m *Model) {
	switch t {
	case cardtype.SJA2, cardtype.SJA5:
		m = sjaModel()
	case cardtype.SJS1:
		m = sjs1Model()
	case cardtype.Gialer:
		m = gialerModel()
	case cardtype.Fairwaves:
		m = fairwavesModel()
	case cardtype.Grcard:
		m = grcardModel()
	default:
		return nil
	}
	m.Name, m.ADMKey, m.builtin = t.Model, t.ADMKey, t
	return m
}

// confirm returns the model of a named type, unless the card contradicts it. It presents no key.
func (name CardType) confirm(ctx context.Context, card *usim.Card, atr []byte) (*Model, error) {
	t, err := name.lookUp()
	if err != nil {
		return nil, err
	}
	if other := cardtype.ByATR(atr); other != nil && other != t {
		return nil, fmt.Errorf("%w, %s: its ATR is that of a %s", ErrWrongCardType, t.Name, other.Model)
	} else if len(atr) > 0 && !t.Admits(atr) {
		return nil, fmt.Errorf("%w, %s: no %s is known to have its ATR, %X", ErrWrongCardType, t.Name, t.Model, atr)
	}
	m := modelOf(t)
	err = m.findRequiredFiles(ctx, card)
	if _, fromCard := errors.AsType[apdu.Status](err); fromCard || errors.Is(err, apdu.ErrFileNotFound) || errors.Is(err, ErrUnknownCard) {
		return nil, fmt.Errorf("%w, %s: %v", ErrWrongCardType, t.Name, err)
	}
	return m, err
}

// findRequiredFiles fails unless the card has each key file that is not optional.
func (m *Model) findRequiredFiles(ctx context.Context, card *usim.Card) error {
	for _, f := range m.KeyFiles {
		if f.Optional || f.Send != nil {
			continue
		}
		info, err := card.Stat(ctx, f.Path)
		if err == nil {
			err = f.checkShape(ef.Name(f.Path), info)
		}
		if err != nil {
			return err
		}
	}
	return m.findSentFiles(ctx, card)
}

// unknownCard explains why no model was found for a card with an ATR, which may be nil.
func unknownCard(atr []byte) error {
	switch {
	case len(atr) == 0:
		return fmt.Errorf("%w: the link gives no ATR to tell its model by, so its type must be named", ErrUnknownCard)
	case cardtype.Grcard.Admits(atr):
		return fmt.Errorf("%w: its ATR is that of a %s and also of an operator's card, so the type %s must be named",
			ErrUnknownCard, cardtype.Grcard.Model, Grcard)
	}
	return fmt.Errorf("%w: its ATR is %X, and the known types are %s", ErrUnknownCard, atr, prose.Join(CardTypes(), ", "))
}
