package provision

import (
	"context"
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/cards/cardtype"
	"github.com/uicc/uicc/usim"
)

// ErrUnknownCard means that a profile has keys and no [Vendor] knows the card.
var ErrUnknownCard = errors.New("it is not known where this card keeps its keys")

// A Vendor knows where some models of card keep K and OPc, which no standard says.
// Each [CardType] and the virtual card are built in.
//
// [Plan], [Apply] and [Dump] ask it about every card, so that its files stay secret
// even where a profile names them itself.
type Vendor interface {
	// Identify returns the model of a card, or nil if it is not this vendor's.
	// It must not change the card. atr is nil where the link gives none.
	Identify(ctx context.Context, card *usim.Card, atr []byte) (*Model, error)
}

// A Model is a kind of card.
type Model struct {
	Name string
	// KeyFiles are written in this order. A card that authenticates with the new
	// keys is taken to be finished, so the USIM's own file comes last.
	KeyFiles []KeyFile
	// ADMKey, if not 0, is the reference under which these cards keep their ADM key,
	// whatever their access rules say. The value that [Options] gives for ADM1 goes
	// there and to no other reference.
	ADMKey apdu.KeyRef
	// MaxSQNStep, if not 0, is how far above their highest sequence number these
	// cards accept one. It gives [Result.MaxSQN].
	MaxSQNStep uint64

	builtin         *cardtype.Type // nil for a Vendor's model, and for the virtual card
	alwaysChecksSQN bool           // so the challenge that proves keys changes nothing
	otherFiles      []apdu.Path    // that a virtual card made from a dump needs, besides KeyFiles
}

// A KeyFile is a file that holds keys or chooses the algorithm. Its content is secret.
// Set one of Put, PutRecords and Send. With the first two, the file is checked, saved,
// written and read back like a file of the profile.
type KeyFile struct {
	Path     apdu.Path
	Optional bool // a card may lack the file
	MinSize  int  // a card whose file, or record, is smaller is refused
	// Put stores the keys for Milenage in the content of a transparent file: a copy
	// of what the file holds, or zeros if the card never reads it out.
	Put func(content []byte, keys Keys)

	// PutRecords is Put for a linear fixed file. A card whose file has fewer than
	// MinRecords is refused.
	PutRecords func(records [][]byte, keys Keys)
	MinRecords int

	// Send writes the file with commands of its own, for a card that needs another class
	// or instruction. It selects the file, and returns an error if the card refuses.
	// Traces mask all that it sends and receives.
	//
	// The file is not looked for, saved or read back, so Optional and MinSize mean nothing.
	// Just before a run of such files, the MF is selected and the ADM key presented afresh;
	// no other command comes between the calls. After a pull, all are sent again.
	Send func(ctx context.Context, card apdu.Transmitter, keys Keys) error
}

// identify returns the model of a card, or nil, and tells the card where its ADM key goes.
// For a built-in type that is not named, it sends nothing.
func (o Options) identify(ctx context.Context, card *usim.Card, atr []byte) (*Model, error) {
	m, err := o.findModel(ctx, card, atr)
	if m != nil && m.ADMKey != 0 {
		card.SetADMReference(usim.ADMReference{Ref: m.ADMKey, ClassGSM: m.builtin != nil})
	}
	return m, err
}

func (o Options) findModel(ctx context.Context, card *usim.Card, atr []byte) (*Model, error) {
	if o.CardType != "" {
		return o.CardType.confirm(ctx, card, atr)
	}
	for _, vendor := range o.Vendors {
		if model, err := vendor.Identify(ctx, card, atr); model != nil || err != nil {
			return model, err
		}
	}
	return modelOf(cardtype.ByATR(atr)), nil
}

// isKeyFile reports whether path, whose AID may be whole, is one of the KeyFiles of m,
// which may be nil.
func (m *Model) isKeyFile(path apdu.Path) bool {
	return m != nil && slices.ContainsFunc(m.KeyFiles, func(f KeyFile) bool { return sameFile(f.Path, path) })
}

// sameFile reports whether two paths are equal but for how much of an AID they give.
func sameFile(a, b apdu.Path) bool {
	return a.Depth() == b.Depth() && (a.Contains(b) || b.Contains(a))
}
