package provision

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
)

// ReadOptions say how [ReadProfile] and [ReadTable] read a file.
type ReadOptions struct {
	// Encoding names the code page of a file that is not Unicode, such as
	// "windows-1251". Empty means Windows-1252, with a warning.
	Encoding string
}

// Options say how to treat cards. The zero value presents no PIN.
type Options struct {
	// PINs are the PINs and ADM keys that may be presented. One is presented
	// only if a file needs it, and never again after the card has refused it.
	PINs map[apdu.KeyRef]apdu.PIN
	// LocalPINs are the values that a local key has in one directory, in place of that in
	// PINs: for a card whose DF.TELECOM has another PIN2 than its USIM.
	LocalPINs map[usim.Key]apdu.PIN
	// ADMKey, if not 0, is the reference of the ADM key in PINs, such as 05 on some 2G
	// SIMs. See [usim.Keyring] for the rules that it then meets.
	ADMKey apdu.KeyRef
	// Ask, if not nil, is called once for a key that is needed and not in PINs.
	// It returns the zero PIN if it has none.
	Ask func(ctx context.Context, key apdu.KeyRef) (apdu.PIN, error)
	// AllowLastTry presents a value even if a wrong one would block the key.
	AllowLastTry bool
	// TryBothPINs settles an [ErrPINInDoubt] by presenting the profile's value, and if that
	// is wrong the given one. The right value restores the counter; two wrong ones cost two
	// tries. A PIN with fewer than three is left alone.
	TryBothPINs bool
	// AllowOtherCard applies a backup to a card with another ICCID than the one that it
	// was made of. Without it, that is [ErrOtherCard].
	AllowOtherCard bool
	// Retry lets a batch present, once more, a key that its journal shows a card
	// to have refused. Set it after correcting the key.
	Retry bool

	// BackupDir is where what a card held is saved before it is overwritten, in a
	// new file each time. If it is empty, [Apply] keeps that only in its
	// [Result], and a [Batch] uses the journal's name with ".backups" added.
	BackupDir string
	// Vendors are asked, before the built-in ones, where a card keeps its keys.
	Vendors []Vendor
	// CardType, if not empty, says what the card is, and no Vendor is asked. It is for a
	// [Grcard], and for a link that gives no ATR. A card whose ATR or files contradict it
	// is [ErrWrongCardType] before any ADM key is presented.
	CardType CardType
	// MakersFiles makes [Dump] look for all of a sysmoISIM's own files, and read those
	// that hold no key. They need the ADM key.
	MakersFiles bool
	// Unsaved, if not nil, is called before the first write to a card with the files whose
	// old content is about to be lost, as the card never reads it out. The readers of a
	// batch may call it at the same time.
	Unsaved func(files []apdu.Path)

	// Progress, if not nil, is called before each file that [Dump] looks for or
	// that is written. The readers of a batch may call it at the same time.
	Progress func(Progress)
}

// Progress says how far the work on one card has got.
type Progress struct {
	Path        apdu.Path // the file in hand
	Done, Total int       // files
}

func (o Options) progress(path apdu.Path, done, total int) {
	if o.Progress != nil {
		o.Progress(Progress{path, done, total})
	}
}

// An optionError is a fault in the options of a call.
type optionError struct{ error }

func (optionError) Is(target error) bool { return target == apdu.ErrArgument }

func badOption(format string, args ...any) error { return optionError{fmt.Errorf(format, args...)} }
