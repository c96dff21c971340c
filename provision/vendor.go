package provision

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// ErrUnknownCard means that a profile has keys and no [Vendor] knows the card.
var ErrUnknownCard = errors.New("it is not known where this card keeps its keys")

// A Vendor knows where some models of card keep K and OPc, which no standard says.
// The sysmoISIM-SJA2 and SJA5, the sysmoUSIM-SJS1 and the virtual card are built in.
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

	alwaysChecksSQN bool // so a stale challenge leaves no trace
}

// A KeyFile is a transparent file that holds keys or chooses the algorithm. It is
// checked, saved, written and read back like a file of the profile, as a secret.
type KeyFile struct {
	Path     apdu.Path
	Optional bool // a card may lack the file
	MinSize  int  // a card whose file is smaller is refused
	// Put stores the keys for Milenage in content: a copy of what the file holds,
	// or zeros if the card never reads it out.
	Put func(content []byte, keys Keys)
}

// identify finds the model of a card.
func identify(ctx context.Context, card *usim.Card, atr []byte, vendors []Vendor) (*Model, error) {
	for _, vendor := range slices.Concat(vendors, []Vendor{sysmocom{}, virtualVendor{}}) {
		if model, err := vendor.Identify(ctx, card, atr); model != nil || err != nil {
			return model, err
		}
	}
	if len(atr) == 0 {
		return nil, fmt.Errorf("%w: the link gives no ATR to tell its model by", ErrUnknownCard)
	}
	return nil, fmt.Errorf("%w: its ATR is %X, and the known models are %s, %s and %s", ErrUnknownCard, atr, sja2, sja5, sjs1)
}

// The models of sysmocom. Their files are as that company's own programs, pySim
// and sysmo-usim-tool, use them.
const (
	sja2 = "sysmoISIM-SJA2"
	sja5 = "sysmoISIM-SJA5"
	sjs1 = "sysmoUSIM-SJS1"

	// In each application of an SJA2 or SJA5, and in its system directory.
	sjaKey    apdu.FileID = 0xAF20
	sjaKey2G  apdu.FileID = 0xAF22
	sjaSQN    apdu.FileID = 0xAF30
	sjaSystem apdu.FileID = 0xA515
	sjaSIMKey apdu.FileID = 0x6F20

	// The first byte of those key files. K and OP or OPc follow.
	sjaAlgorithm = 0x0F
	sjaMilenage  = 0x04
	sjaTUAK      = 0x06
	sjaOPc       = 0x10
	sjaShortRES  = 0x40 // under TUAK, a long key instead

	dfGSM          apdu.FileID = 0x7F20
	sjs1K          apdu.FileID = 0x00FF // in DF.GSM
	sjs1OP         apdu.FileID = 0x00F7 // in DF.GSM: a flag, then OP or OPc
	sjs1Auth       apdu.FileID = 0x7FCC
	sjs1Algorithms apdu.FileID = 0x6F00 // in sjs1Auth: for 2G, then for 3G
	sjs1Milenage               = 0x01
	sjs1OPc                    = 0x01
)

type sysmocom struct{}

// sysmocomModel tells a card by the historical bytes of its ATR, which are the same
// under every protocol.
func sysmocomModel(atr []byte) string {
	parsed, err := reader.ParseATR(atr)
	if err != nil {
		return ""
	}
	const sja = "8031E073FE211B674A"
	switch fmt.Sprintf("%X", parsed.Historical) {
	case sja + "4C753034054B", sja + "4C7531330251", sja + "4C5275310451":
		return sja2
	case sja + "357530350251", sja + "357530350259", sja + "357530350265":
		return sja5
	case "8031A073BE21136743200718000001":
		return sjs1
	}
	return ""
}

func (sysmocom) Identify(_ context.Context, _ *usim.Card, atr []byte) (*Model, error) {
	const size = 1 + 2*keySize
	// The algorithm for 2G is the operator's choice, and stays.
	put2G := func(content []byte, keys Keys) {
		if content[0]&sjaAlgorithm == 0 {
			content[0] |= sjaMilenage
		}
		content[0] |= sjaOPc
		copy(content[1:], slices.Concat(keys.K(), keys.OPc()))
	}
	put3G := func(content []byte, keys Keys) {
		if content[0]&sjaAlgorithm == sjaTUAK {
			content[0] &^= sjaShortRES
			copy(content[size:], blank(len(content)-size)) // the rest of the old key
		}
		content[0] &^= sjaAlgorithm
		put2G(content, keys)
	}
	switch name := sysmocomModel(atr); name {
	case sja2, sja5:
		return &Model{Name: name, KeyFiles: []KeyFile{
			{apdu.MF(sjaSystem, sjaSIMKey), true, size, put2G},
			{ef.ISIM.Path().Child(sjaKey2G), true, size, put2G},
			{ef.USIM.Path().Child(sjaKey2G), true, size, put2G},
			{ef.ISIM.Path().Child(sjaKey), true, size, put3G},
			{ef.USIM.Path().Child(sjaKey), false, size, put3G},
		}}, nil
	case sjs1:
		return &Model{Name: name, KeyFiles: []KeyFile{
			{apdu.MF(sjs1Auth, sjs1Algorithms), true, 2, func(content []byte, _ Keys) {
				content[1] = sjs1Milenage
				if content[0] == 0 {
					content[0] = sjs1Milenage
				}
			}},
			{apdu.MF(dfGSM, sjs1OP), false, 1 + keySize, func(content []byte, keys Keys) {
				content[0] = sjs1OPc
				copy(content[1:], keys.OPc())
			}},
			{apdu.MF(dfGSM, sjs1K), false, keySize, func(content []byte, keys Keys) { copy(content, keys.K()) }},
		}}, nil
	}
	return nil, nil
}

// The files of the built-in card of package virtual, both in the MF.
const (
	virtualKey     apdu.FileID = 0x2FE8 // a flag, K, then OP or OPc
	virtualProduct apdu.FileID = 0x2FE9
	virtualName                = "uicc-virtual/1"
	virtualOPc                 = 0x01
)

type virtualVendor struct{}

func (virtualVendor) Identify(ctx context.Context, card *usim.Card, _ []byte) (*Model, error) {
	product, err := card.ReadBinary(ctx, apdu.MF(virtualProduct))
	if err != nil && !isRefusal(err) {
		return nil, err
	}
	if string(product) != virtualName {
		return nil, nil
	}
	put := func(content []byte, keys Keys) {
		content[0] = virtualOPc
		copy(content[1:], slices.Concat(keys.K(), keys.OPc()))
	}
	return &Model{Name: "virtual card", KeyFiles: []KeyFile{{apdu.MF(virtualKey), false, 1 + 2*keySize, put}}, alwaysChecksSQN: true}, nil
}

// vendorFiles returns the files below a root that a dump, which has got as far as
// img, needs so that a virtual card made from it takes keys like the original.
func vendorFiles(img *cardimage.Image, root apdu.Path) []apdu.Path {
	model, entry := sysmocomModel(img.ATR), ef.ByPath(root)
	switch {
	case model == "" && entry == ef.MF:
		return []apdu.Path{apdu.MF(virtualKey), apdu.MF(virtualProduct)}
	case model == sjs1 && entry == ef.MF:
		return []apdu.Path{apdu.MF(dfGSM, sjs1OP), apdu.MF(dfGSM, sjs1K), apdu.MF(sjs1Auth), apdu.MF(sjs1Auth, sjs1Algorithms)}
	case model == "" || model == sjs1 || entry == nil:
		return nil
	case entry == ef.MF:
		return []apdu.Path{apdu.MF(sjaSystem), apdu.MF(sjaSystem, sjaSIMKey)}
	}
	return []apdu.Path{root.Child(sjaKey), root.Child(sjaKey2G), root.Child(sjaSQN)}
}

// target returns what the file should hold. current is nil if it is unknown.
func (f KeyFile) target(size int, current content, keys Keys) content {
	data := make([]byte, size)
	if current != nil {
		data = bytes.Clone(current[0])
	}
	f.Put(data, keys)
	return content{data}
}
