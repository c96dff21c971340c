package provision

import (
	"context"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/attach"
)

// The built-in card of package virtual has any ATR, and is told by a file in its MF.
const (
	virtualKey     apdu.FileID = 0x2FE8 // a flag, K, then OP or OPc
	virtualProduct apdu.FileID = 0x2FE9
	virtualName                = "uicc-virtual/1"
	virtualOPc                 = 0x01
)

func isVirtualCard(ctx context.Context, card *usim.Card) (bool, error) {
	product, err := card.ReadBinary(ctx, apdu.MF(virtualProduct))
	if err != nil && !apdu.Refused(err) {
		return false, err
	}
	return string(product) == virtualName, nil
}

func virtualModel() *Model {
	put := func(content []byte, keys Keys) {
		content[0] = virtualOPc
		copy(content[1:], slices.Concat(keys.K(), keys.OPc()))
	}
	return &Model{
		Name:            "virtual card",
		KeyFiles:        []KeyFile{{Path: apdu.MF(virtualKey), MinSize: 1 + 2*keySize, Put: put}},
		MaxSQNStep:      attach.MaxSQNStep,
		alwaysChecksSQN: true,
		otherFiles:      []apdu.Path{apdu.MF(virtualProduct)},
	}
}
