package readerspec

import (
	"context"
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
			return connectAndSave(card, file, opts.saveAtOnce)
		}
		return card.Connect(), nil
	}
}
