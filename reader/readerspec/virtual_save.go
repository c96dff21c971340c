package readerspec

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// connectAndSave returns a connection whose Close writes the card to file, if the
// card has changed. A failed command can change it too, as a wrong PIN does.
//
// With atOnce, a change is in the file before its command is answered, as it is in a
// physical card, and a change that cannot be saved fails its command.
func connectAndSave(card *virtual.Card, file string, atOnce bool) (*reader.Conn, error) {
	saved, err := card.Image().Encode()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	save := func() error {
		image := card.Image()
		now, err := image.Encode()
		if err != nil || bytes.Equal(now, saved) {
			return err
		}
		// The file is replaced, not written, so the system would not heed its mode.
		if info, err := os.Stat(file); err == nil && info.Mode().Perm()&0o222 == 0 {
			return fmt.Errorf("save card image: %s is read-only: %w", file, fs.ErrPermission)
		}
		if err = image.WriteFile(file); err == nil {
			saved = now
		}
		return err
	}
	if atOnce {
		return reader.New(savingDriver{card.Connect().Driver().(transactingDriver), save}), nil
	}
	return afterClose(card.Connect(), func(err error) error { return errors.Join(err, save()) }), nil
}

// A savingDriver calls save after each command that may have changed the card.
type savingDriver struct {
	transactingDriver
	save func() error
}

func (d savingDriver) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	reply, err := d.transactingDriver.Exchange(ctx, command)
	if err != nil || len(command) < 2 {
		return reply, err
	}
	switch apdu.Instruction(command[1]) {
	case apdu.InsSelect, apdu.InsReadBinary, apdu.InsReadRecord, apdu.InsGetResponse:
		return reply, nil
	}
	if err := d.save(); err != nil {
		return nil, err
	}
	return reply, nil
}
