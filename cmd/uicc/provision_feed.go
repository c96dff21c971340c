package main

import (
	"context"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// feeds returns a feed for each reader.
func (r *batchRun) feeds(batch *provision.Batch, table *provision.Table, rehearsal bool) (feeds []provision.Feed, err error) {
	for _, spec := range r.specs() {
		var feed provision.Feed
		if rehearsal && !isReplay(spec) {
			feed, err = r.a.rehearsalCards(spec, table, batch.ByICCID())
		} else {
			feed, err = r.a.cards(spec)
		}
		if err != nil {
			return nil, err
		}
		feeds = append(feeds, feed)
	}
	return feeds, nil
}

// rehearsalCards is a feed of one virtual card for each row: a copy of an image, or
// of the built-in card, as the table says that the real one will be.
func (a *app) rehearsalCards(text string, table *provision.Table, byICCID bool) (provision.Feed, error) {
	spec, err := a.parseSpec(text)
	if err != nil {
		return nil, err
	}
	file := spec.File()
	protocol, _ := spec.Protocol()
	original := virtual.New(virtual.Options{}).Image()
	if file != "" {
		if original, err = cardimage.ReadFile(file); err != nil {
			return nil, err
		}
	}
	nextRow, stop := iter.Pull(table.Rows())
	a.atExit(func() error { stop(); return nil })
	return func(context.Context) (*reader.Conn, error) {
		row, ok := nextRow()
		if !ok {
			return nil, io.EOF
		}
		image := original.Clone()
		if f := image.File(ef.ICCID.Path()); f != nil && byICCID {
			var err error
			if f.Data, err = ef.ICCID.Encode(row.Value("iccid"), nil); err != nil {
				return nil, fmt.Errorf("row %d: %w", row.Number(), err)
			}
		}
		for key, pin := range row.PINs() {
			setPIN(image, key, pin)
		}
		card, err := virtual.Load(image, virtual.Options{Protocol: protocol})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		conn := card.Connect()
		return conn, a.tracing.attach(a, conn)
	}, nil
}

func setPIN(image *cardimage.Image, key apdu.KeyRef, pin apdu.PIN) {
	value := cardimage.NewSecret(pin.Bytes())
	if !slices.ContainsFunc(image.PINs, func(p cardimage.PIN) bool { return p.Key == key }) {
		image.PINs = append(image.PINs, cardimage.PIN{Key: key})
	}
	for i := range image.PINs {
		if image.PINs[i].Key == key {
			image.PINs[i].Value = value
		}
	}
}
