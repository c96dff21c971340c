package provision

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/disk/backupname"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// SaveFiles writes files that are about to be deleted or shrunk to a new backup in dir, and
// returns its name. Call it from usim.LossOptions.Save. [Apply] of that backup brings the
// files back, on that card alone.
func SaveFiles(ctx context.Context, card *usim.Card, dir string, files []usim.SavedFile) (name string, err error) {
	if dir == "" {
		return "", errors.New("save the files: no directory is given")
	}
	iccid, err := readICCID(ctx, card)
	if err != nil {
		return "", err
	}
	backup := &cardimage.Image{ATR: atrOf(card), BackupOf: []string{iccid}}
	for _, f := range files {
		saved, err := imageFileOf(f)
		if err != nil {
			return "", fmt.Errorf("save %v: %w", f, err)
		}
		backup.Files = append(backup.Files, saved)
		if f.At == ef.ICCID.Path() && iccid != "" {
			backup.BackupOf = append(backup.BackupOf, "") // which the card is about to have
		}
	}
	name = filepath.Join(dir, backupname.New(iccid))
	if err = os.MkdirAll(dir, 0o700); err == nil {
		err = backup.WriteFile(name)
	}
	if err != nil {
		return "", err
	}
	return name, nil
}

func imageFileOf(f usim.SavedFile) (saved cardimage.File, err error) {
	saved = cardimage.File{Path: f.At, Secret: f.Masked && f.Content != nil && !ef.IsSecret(f.At), Recreate: f.FCP != nil}
	saved.Status, _ = errors.AsType[apdu.Status](f.Err)
	if entry := ef.ByPath(f.At); entry != nil {
		saved.Name = entry.Name()
	}
	if f.FCP == nil {
		return saved, nil
	}
	if f.Content != nil {
		content(f.Content).storeIn(&saved, f.FCP.Structure)
	}
	saved.FCP, err = f.FCP.MarshalBinary()
	return saved, err
}
