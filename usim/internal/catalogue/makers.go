package catalogue

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/cards/cardtype"
)

// A maker's own files have rows too. Each has a Parent, but no row of the standards lists
// it among its Children, so only ByFullName and the functions here find it.

var makersRows []*File

func indexMakersRows(dir *File, rows []File) {
	for i := range rows {
		f := &rows[i]
		f.Maker, f.Parent, f.Path = Sysmocom, dir, dir.Path.Child(f.ID)
		makersRows = append(makersRows, f)
		byFullName[f.FullName()] = f
		indexMakersRows(f, f.Children)
	}
}

// MakersRows returns the rows of makers' own files, each directory before what is in it.
func MakersRows() []*File {
	indexOnce.Do(index)
	return makersRows
}

// MakersByPath returns the row of a maker's own file, or nil. An application's AID may be whole.
func MakersByPath(path apdu.Path) *File {
	rows := MakersRows()
	if i := slices.IndexFunc(rows, func(f *File) bool { return f.Path.Depth() == path.Depth() && f.Path.Contains(path) }); i >= 0 {
		return rows[i]
	}
	return nil
}

// MakerOf returns the maker whose rows hold for the card with an ATR, or "".
func MakerOf(atr []byte) string {
	if cardtype.ByATR(atr).IsSysmoISIM() {
		return Sysmocom
	}
	return ""
}

// ByPathOn is ByPath, and also finds the own files of the card with an ATR.
func ByPathOn(atr []byte, path apdu.Path) *File {
	if f := MakersByPath(path); f != nil && f.Maker == MakerOf(atr) {
		return f
	}
	return ByPath(path)
}
