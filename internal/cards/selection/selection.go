// Package selection works out which file a SELECT names (TS 102 221, 8.4), for
// those who follow a card's selection without seeing its files.
package selection

import (
	"encoding/binary"

	"github.com/uicc/uicc/apdu"
)

const (
	maxAIDLen = 16
	// maxDepth bounds the paths that a run of commands can build.
	maxDepth = 16
)

// A Place is a directory. Unless it is Rooted, only the last identifiers of its
// path are known, and the zero Place is not known at all.
type Place struct {
	Path   apdu.Path
	Rooted bool
}

// At returns the place whose whole path is known.
func At(path apdu.Path) Place { return Place{path, true} }

// A Target is the directory Dir or, if IsEF, the file ID in it. IsEF goes by the
// identifier alone, so the card may yet describe that file as a directory.
type Target struct {
	Dir  Place
	ID   apdu.FileID
	IsEF bool
}

// Path returns as much of the target's path as is known.
func (t Target) Path() apdu.Path {
	if t.IsEF {
		return t.Dir.Path.Child(t.ID)
	}
	return t.Dir.Path
}

// Resolve returns what a SELECT with this P1 and data names, given the current
// directory and what '7FFF' stands for. If the command names nothing, the status is
// that of a card's refusal.
func Resolve(dir, application Place, by apdu.Selection, data []byte) (Target, apdu.Status) {
	switch {
	case by == apdu.ByAID && len(data) > 0 && len(data) <= maxAIDLen:
		return Target{Dir: At(apdu.ADF(data))}, apdu.StatusOK
	case by == apdu.ByParent && dir == At(apdu.MF()):
		return Target{}, apdu.StatusFileNotFound
	case by == apdu.ByParent:
		return Target{Dir: Place{dir.Path.Parent(), dir.Rooted}}, apdu.StatusOK
	case by == apdu.ByID && len(data) == 0:
		return Target{Dir: At(apdu.MF())}, apdu.StatusOK
	case by == apdu.ByAID, len(data) == 0, len(data)%2 != 0, len(data) > 2 && (by == apdu.ByID || by == apdu.ByChild):
		return Target{}, apdu.StatusInconsistentLc
	case by == apdu.ByPath:
		dir = At(apdu.MF())
	case by == apdu.ByID:
		dir = dir.holderOf(apdu.FileID(binary.BigEndian.Uint16(data)))
	case by != apdu.ByChild && by != apdu.ByRelativePath:
		return Target{}, apdu.StatusIncorrectP1P2
	}
	if dir.Path.Depth()+len(data)/2 > maxDepth {
		return Target{}, apdu.StatusFileNotFound
	}
	for ; len(data) > 0; data = data[2:] {
		switch id := apdu.FileID(binary.BigEndian.Uint16(data)); {
		case id == apdu.MasterFile:
			dir = At(apdu.MF())
		case id == apdu.CurrentADF:
			dir = application
		case len(data) > 2 || by == apdu.ByChild || IsDirectory(id):
			dir.Path = dir.Path.Child(id)
		default:
			return Target{Dir: dir, ID: id, IsEF: true}, apdu.StatusOK
		}
	}
	return Target{Dir: dir}, apdu.StatusOK
}

// holderOf returns the directory in which selection by identifier finds a file. The
// first byte of an identifier gives its level (TS 102 221, 8.6).
func (p Place) holderOf(id apdu.FileID) Place {
	switch {
	case IsStandardDF(id):
		return At(apdu.MF())
	case id>>8 == 0x7F || id == DFSysmocom:
		p.Path = p.Path.Root()
	case id>>8 == 0x5F && p.Path.ID()>>8 == 0x5F:
		p.Path = p.Path.Parent()
	}
	return p
}

// DFSysmocom is the directory of sysmocom's cards, whose identifier breaks the rule.
const DFSysmocom apdu.FileID = 0xA515

// IsStandardDF reports DF.TELECOM, DF.GSM and their like, which are in the MF and
// are never an application in disguise.
func IsStandardDF(id apdu.FileID) bool { return id >= 0x7F10 && id <= 0x7F2F }

// IsDirectory goes by the first byte of the identifier (TS 102 221, 8.6).
func IsDirectory(id apdu.FileID) bool { return id>>8 == 0x7F || id>>8 == 0x5F || id == DFSysmocom }
