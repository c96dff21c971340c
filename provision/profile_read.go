package provision

import (
	"errors"
	"io"
	"strings"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/disk/backupname"
	"github.com/uicc/uicc/internal/text/textfile"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/profilefile"
	"github.com/uicc/uicc/provision/internal/sheet"
)

// ReadProfile reads a profile of at most 1 MiB in the format "uicc-profile/1",
// or a card image, which it takes as [ImageProfile] does. It checks every value
// as far as it can without a card. A fault in a profile is a [*ProfileError].
//
// Pass the [*os.File] itself for a backup: one without the key "backup_of" says only
// by its name which card it is of.
func ReadProfile(r io.Reader, opts ReadOptions) (*Profile, error) {
	text, err := textfile.Read(r, textfile.Options{Limit: cardimage.MaxSize, Encoding: opts.Encoding})
	if err != nil {
		return nil, err
	}
	if strings.HasPrefix(strings.TrimSpace(text.Content), "{") && strings.Contains(text.Content, `"uicc-image/`) {
		img, err := cardimage.Parse([]byte(text.Content))
		if err != nil {
			return nil, err
		}
		if file, ok := r.(interface{ Name() string }); ok && len(img.BackupOf) == 0 {
			img.BackupOf = backupname.ICCIDs(file.Name())
		}
		return ImageProfile(img), nil
	}
	parsed, err := profilefile.Parse(text.Content)
	if err != nil && !startsProfile(text.Content) && isList(text.Content) {
		return nil, errorAt(1, "this is a list of subscribers, not a profile, which starts with format: uicc-profile/1")
	} else if err != nil {
		return nil, asProfileErrors(err)
	}
	p := &Profile{keys: (*keySpec)(parsed.Keys), derivation: parsed.Derivation, warnings: encodingWarnings(text)}
	for _, pin := range parsed.PINs {
		p.pins = append(p.pins, (*pinSpec)(pin))
	}
	p.aram.stated = parsed.AccessRules
	for _, f := range parsed.Files {
		p.files = append(p.files, &fileSpec{File: *f})
	}
	if err := p.check(); err != nil {
		return nil, err
	}
	return p, nil
}

// startsProfile reports whether a text has the line that a profile starts with.
func startsProfile(text string) bool {
	const line = "format: uicc-profile/"
	return strings.HasPrefix(text, line) || strings.Contains(text, "\n"+line)
}

// isList reports whether a text is a sound list of IMSIs or ICCIDs.
func isList(text string) bool {
	list, faults := sheet.Parse(text)
	return faults == nil && (list.Has(column.IMSI) || list.Has(column.ICCID))
}

// asProfileErrors gives each of the parser's faults the type that callers know.
func asProfileErrors(err error) error {
	switch err := err.(type) {
	case *profilefile.Error:
		return &ProfileError{err.Line, err.Err}
	case interface{ Unwrap() []error }:
		var faults []error
		for _, fault := range err.Unwrap() {
			faults = append(faults, asProfileErrors(fault))
		}
		return errors.Join(faults...)
	}
	return err
}
