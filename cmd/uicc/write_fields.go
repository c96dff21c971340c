package main

import (
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
)

// changedFields compares the old and new bytes of a transparent file, a record or a data
// object, as diff and apply do. Nil bytes are an object that is absent.
func changedFields(card *usim.Card, file cardFile, record int, old, data []byte) []provision.Difference {
	if record == usim.PreviousRecord { // the oldest record goes, and the new one is the first
		record, old = 1, nil
	}
	imageWith := func(data []byte) *cardimage.Image {
		f := cardimage.File{Path: file.path, Secret: file.Secret()}
		switch {
		case file.Structure == fcp.Transparent:
			f.Data = data
		case file.Structure != fcp.BERTLV:
			f.Records = append(make([][]byte, record-1), data)
		case len(data) > 0:
			f.Objects = [][]byte{data}
		default:
			f.Objects = [][]byte{}
		}
		return &cardimage.Image{ATR: card.Link().ATR, Files: []cardimage.File{f}}
	}
	return provision.Diff(imageWith(old), imageWith(data))
}
