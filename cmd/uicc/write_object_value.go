package main

import (
	"context"
	"maps"
	"slices"

	"github.com/uicc/uicc/usim"
)

// writeObjectsValue gives a BER-TLV file a typed value, which may change several objects.
func (a *app) writeObjectsValue(ctx context.Context, card *usim.Card, file cardFile, w write) error {
	if w.number != 0 {
		return usagef("%v is a BER-TLV file, so it takes no --number", file)
	}
	old, err := withAccess(ctx, a, func() (usim.Content, error) { return card.ReadContent(ctx, file) })
	if err != nil {
		return err
	}
	objects, err := file.entry.PatchObjects(old, w.value)
	if err != nil {
		return err
	}
	want := usim.Content(objects)
	c := change{Path: file.path, Name: file.String(), Changed: !maps.EqualFunc(old.ByTag(), want.ByTag(), slices.Equal)}
	if !file.Secret() {
		c.Old, c.New = slices.Concat(old...), slices.Concat(want...)
	}
	had, wanted := old.ByTag(), want.ByTag()
	for _, tag := range slices.Sorted(maps.Keys(slices.Concat(old, want).ByTag())) {
		c.Differences = append(c.Differences, changedFields(card, file, 0, had[tag], wanted[tag])...)
	}
	return a.commit(c, w.dryRun, func() error {
		return card.WriteContent(ctx, file, old, want, usim.WriteOptions{Keys: a.keyring(true)})
	})
}
