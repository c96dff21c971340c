package readerspec

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

func virtualDriver() (settings, opener) {
	var own virtual.Options
	known := settings{"protocol": choiceSetting(&own.Protocol, protocols)}
	return known, func(_ context.Context, file string, opts Options) (*reader.Conn, error) {
		if file == "" {
			return virtual.New(own).Connect(), nil
		}
		image, err := cardimage.ReadFile(file)
		if err != nil {
			return nil, err
		}
		card, err := virtual.Load(image, own)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		if opts.Save {
			return connectAndSave(card, file)
		}
		return card.Connect(), nil
	}
}

// connectAndSave returns a connection whose Close writes the card to file, if the
// card has changed. A failed command can change it too, as a wrong PIN does.
func connectAndSave(card *virtual.Card, file string) (*reader.Conn, error) {
	loaded, err := card.Image().Encode()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	save := func() error {
		image := card.Image()
		if now, err := image.Encode(); err != nil || bytes.Equal(now, loaded) {
			return err
		}
		return image.WriteFile(file)
	}
	return afterClose(card.Connect(), func(err error) error { return errors.Join(err, save()) }), nil
}
