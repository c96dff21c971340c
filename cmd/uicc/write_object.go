package main

import (
	"context"
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim"
)

// writeObject sets or deletes one object of a BER-TLV file.
func (a *app) writeObject(ctx context.Context, card *usim.Card, file cardFile, w write) error {
	if !w.raw && file.typed() {
		return a.writeObjectsValue(ctx, card, file, w)
	}
	tag, value, ok := splitObject(w.data)
	if !ok || w.partial || w.number != 0 {
		return usagef("%v is a BER-TLV file: give --hex and one whole object, or a tag alone to delete it", file)
	}
	var old, want usim.Content
	if value != nil {
		want = usim.Content{tlv.Append(nil, tag, value)}
	}
	err := a.doWithAccess(ctx, func() error {
		held, err := card.RetrieveData(ctx, file, tag)
		if errors.Is(err, apdu.ErrDataNotFound) {
			return nil
		} else if err == nil {
			old = usim.Content{tlv.Append(nil, tag, held)}
		}
		return err
	})
	if err != nil {
		return err
	}
	c := change{Path: file.path, Name: file.String(), Changed: !old.Equal(want)}
	if !file.Secret() {
		c.Old, c.New = slices.Concat(old...), slices.Concat(want...)
	}
	c.Differences = changedFields(card, file, 0, slices.Concat(old...), slices.Concat(want...))
	return a.commit(c, w.dryRun, func() error {
		return card.WriteContent(ctx, file, old, want, usim.WriteOptions{Keys: a.keyring(true)})
	})
}

// splitObject takes apart one whole object, or a tag alone, whose value is nil.
func splitObject(b []byte) (tag tlv.Tag, value []byte, ok bool) {
	if tag, length, header, err := tlv.ParseHeader(b); err == nil {
		return tag, b[header:], length == len(b)-header
	}
	tag, _, _, err := tlv.ParseHeader(slices.Concat(b, []byte{0}))
	return tag, nil, err == nil && len(tlv.AppendHeader(nil, tag, 0)) == len(b)+1
}
