package main

import (
	"context"
	"errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
)

// onFileOrTwin is onFile for work that only reads. On a card whose USIM cannot be
// selected, it takes the file's twin in DF.GSM or DF.TELECOM, and says so.
func (a *app) onFileOrTwin(name string, work func(context.Context, *usim.Card, cardFile) error) (action, error) {
	return a.onPath(name, func(ctx context.Context, card *usim.Card, path apdu.Path) error {
		file, err := statFile(ctx, card, path)
		if twinPath, ok := usim.TwinToRead(path, err); ok {
			if twin, twinErr := statFile(ctx, card, twinPath); !errors.Is(twinErr, apdu.ErrFileNotFound) {
				a.notef("The USIM cannot be selected, so %v is read in its place.", twin)
				file, err = twin, twinErr
			}
		}
		if err != nil {
			return err
		}
		return work(ctx, card, file)
	})
}
