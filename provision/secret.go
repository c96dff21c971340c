package provision

import (
	"context"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// The content of a file stays out of traces, differences and errors if
//
//   - [ef.IsSecret] knows the file,
//   - it is a KeyFile of the card's [Model],
//   - a profile fills it from a secret variable,
//   - an image marks it, as a backup does for any of these reasons, or
//   - no standard describes it and no PIN lets it be read: it is then likely a key.
//
// None of this depends on which keys have been presented.

// isSecretOnCard applies the rules that need the card, before the file is read.
func isSecretOnCard(ctx context.Context, card *usim.Card, model *Model, path apdu.Path) (bool, error) {
	if ef.IsSecret(path) || model.isKeyFile(path) {
		return true, nil
	}
	if ef.ByPath(path) != nil {
		return false, nil
	}
	need, err := card.Need(ctx, path, fcp.Read)
	if apdu.Refused(err) {
		return false, nil // the card keeps its rules to itself
	}
	return !pinsSuffice(need), err
}

// isSecretInImage applies the rules to a file of an image. f may be nil.
func isSecretInImage(img *cardimage.Image, f *cardimage.File) bool {
	switch {
	case f == nil:
		return false
	case f.Secret || ef.IsSecret(f.Path):
		return true
	case ef.ByPath(f.Path) != nil:
		return false
	}
	info, err := fcp.Parse(f.FCP)
	if err != nil {
		return false
	}
	need, err := info.Need(fcp.Read, fcp.SE01, func(id apdu.FileID, record int) ([]byte, error) {
		return ruleInImage(img, f.Path.Parent(), id, record)
	})
	return err == nil && !pinsSuffice(need)
}

// ruleInImage looks for a record of EF.ARR from a directory upwards (TS 102 221, 9.2.7).
func ruleInImage(img *cardimage.Image, dir apdu.Path, id apdu.FileID, record int) ([]byte, error) {
	arr := img.File(dir.Child(id))
	switch {
	case arr != nil && record <= len(arr.Records):
		return arr.Records[record-1], nil
	case arr != nil || dir == apdu.MF():
		return nil, fcp.ErrNoRules
	}
	return ruleInImage(img, dir.Parent(), id, record)
}

func pinsSuffice(need fcp.Condition) bool {
	return need.Satisfied(func(key apdu.KeyRef) bool { return !key.IsADM() })
}
