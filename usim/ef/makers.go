package ef

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/internal/catalogue"
	"iter"
)

// Maker returns "sysmocom" for a file that only the sysmoISIM-SJA2 and SJA5 have, and ""
// for a file of the standards. [ParsePath] and [Lookup] know such a file by name. [All],
// [ByPath] and [Name] leave it out, as its path may mean anything on another card.
func (e *Entry) Maker() string { return e.row().Maker }

// MakersFile returns the entry of a maker's own file at a path, or nil. It holds only for
// that maker's cards; see [ByPathOn].
func MakersFile(path apdu.Path) *Entry { return entryOf(catalogue.MakersByPath(path)) }

// MakersFiles returns the entries of makers' own files, each directory before what is in it.
func MakersFiles() iter.Seq[*Entry] { return entriesOf(catalogue.MakersRows) }

// ByPathOn is [ByPath] for the card with an ATR, and so also finds its maker's own files.
func ByPathOn(atr []byte, path apdu.Path) *Entry { return entryOf(catalogue.ByPathOn(atr, path)) }

// makersRowBelow returns the maker's file of that name anywhere below a path, or nil.
func makersRowBelow(dir apdu.Path, name string) *catalogue.File {
	for _, f := range catalogue.MakersRows() {
		if isCalled(f, name) && f.Path.Depth() > dir.Depth() && (dir == apdu.MF() || catalogue.ByPath(dir) == f.Parent || dir == f.Parent.Path) {
			return f
		}
	}
	return nil
}

// withAIDOf returns path with the AID that dir has, if dir is in an application.
func withAIDOf(dir, path apdu.Path) apdu.Path {
	if dir.InApplication() {
		return path.WithAID(dir.AID())
	}
	return path
}
