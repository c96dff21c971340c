// Package keyfile says which files hold keys or passwords. The catalogue, traces,
// recordings, dumps, diffs and plans all go by its one table.
//
// It knows nothing of the catalogue, so a program that asks links no coding.
package keyfile

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/cards/selection"
)

// Is reports whether the file at path holds keys or passwords.
func Is(path apdu.Path) bool { return path.Depth() > 0 && at(path).MayHoldKeys() }

// IsVendors reports whether the file at path is one in which a card's maker keeps
// keys that last, such as K. A dump leaves out the content of such a file.
func IsVendors(path apdu.Path) bool { return path.Depth() > 0 && at(path).mayBeVendors() }

// IsSetting reports whether the file at path is one of those that, on a sysmoISIM, hold
// settings or counters and no key. Traces mask it like the rest, as they do not know the card.
func IsSetting(path apdu.Path) bool {
	if path.Parent() == apdu.MF(SysmocomSystem) {
		return slices.Contains(sysmocomSettings[:], path.ID())
	}
	return path.InApplication() && path.Depth() == 1 && path.ID() == sysmocomSQN
}

// A File is as much as is known of an EF. A trace may show only part of its path.
type File struct {
	// Dir is the directory that holds the file. Unless Rooted, only its last
	// identifiers are known.
	Dir    apdu.Path
	Rooted bool
	// The file has an ID, an SFI or both.
	ID    apdu.FileID
	HasID bool
	SFI   apdu.SFI
}

func at(path apdu.Path) File {
	return File{Dir: path.Parent(), Rooted: true, ID: path.ID(), HasID: true}
}

// MayHoldKeys reports whether f is a key file, or is known too little to rule that out.
func (f File) MayHoldKeys() bool {
	return !f.HasID && f.SFI == 0 || f.mayBeVendors() || slices.ContainsFunc(standardFiles[:], f.mayBe)
}

func (f File) mayBeVendors() bool {
	return f.Dir.ID() == SysmocomSystem || slices.ContainsFunc(vendorFiles[:], f.mayBe)
}

func (f File) mayBe(r row) bool {
	if f.HasID {
		return f.ID == r.id && f.mayBeIn(r.dir, true)
	}
	return f.SFI == r.sfi && f.mayBeIn(r.dir, false)
}

// mayBeIn reports whether f may be in a directory. With orBelow it may be further
// down, as some cards select the EFs of the parent by identifier too.
func (f File) mayBeIn(dir apdu.FileID, orBelow bool) bool {
	ids := f.Dir.IDs()
	if !f.Rooted && (orBelow || len(ids) == 0) || dir == anywhere {
		return true
	}
	isim := apdu.ADF(apdu.AID{0xA0, 0x00, 0x00, 0x00, 0x87, 0x10, 0x04})
	switch dir {
	case inUSIM, inISIM:
		if f.Dir.InApplication() {
			return isim.Contains(f.Dir) == (dir == inISIM) && (orBelow || len(ids) == 0)
		}
		// Some cards let an ADF be selected as if it were a DF.
		return len(ids) > 0 && !selection.IsStandardDF(ids[0]) && (orBelow || f.Dir.ID()>>8 != 0x5F)
	case dfGSM:
		return slices.Contains(ids, dfGSM) || slices.Contains(ids, dfDCS)
	}
	return f.Dir.ID() == dir || orBelow && slices.Contains(ids, dir)
}
