package ef

import (
	"iter"
	"slices"
	"sync"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// The roots of the catalogue.
var (
	MF   = &Entry{fullName: "MF"}
	USIM = &Entry{fullName: "ADF.USIM"}
	ISIM = &Entry{fullName: "ADF.ISIM"}
)

// The index is built on first use, so that only a program that uses it links all the codings.
var (
	indexOnce     sync.Once
	entryByRow    map[*catalogue.File]*Entry
	codingsByName map[string]anyCoding
)

func buildIndex() {
	codingsByName = allCodings()
	entryByRow = map[*catalogue.File]*Entry{}
	for _, row := range slices.Concat(catalogue.All(), catalogue.MakersRows()) {
		e := &Entry{fullName: row.FullName()}
		if row.Coding != "" {
			e.newCoding = codingsByName[row.Coding].constructor()
		}
		entryByRow[row] = e
	}
	for _, e := range append(variables(), sysmocomVariables()...) {
		entryByRow[e.row()] = e
	}
}

// entryOf returns the one Entry of a row of the catalogue, or nil for nil.
func entryOf(row *catalogue.File) *Entry {
	indexOnce.Do(buildIndex)
	return entryByRow[row]
}

// codingNamed returns the coding that a row of the catalogue names, or nil for "".
func codingNamed(name string) anyCoding {
	indexOnce.Do(buildIndex)
	return codingsByName[name]
}

// All returns the whole catalogue, each directory before what is in it.
func All() iter.Seq[*Entry] { return entriesOf(catalogue.All) }

func entriesOf(rows func() []*catalogue.File) iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for _, row := range rows() {
			if !yield(entryOf(row)) {
				return
			}
		}
	}
}

// ByPath returns the entry at a path, or nil if the catalogue has none. An
// application's AID may be whole.
func ByPath(path apdu.Path) *Entry { return entryOf(catalogue.ByPath(path)) }

// Children returns the files and directories directly in a directory.
// Applications are not children of the MF.
func (e *Entry) Children() iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		children := e.row().Children
		for i := range children {
			if !yield(entryOf(&children[i])) {
				return
			}
		}
	}
}

// Twin returns the file of a 2G SIM that has the purpose and the kind of value of
// a file of the USIM: DF.GSM/EF.IMSI for ADF.USIM/EF.IMSI, DF.TELECOM/EF.SMS for
// ADF.USIM/EF.SMS. It returns nil if there is none, as for EF.UST, or if e is
// nil.
func (e *Entry) Twin() *Entry {
	if e == nil {
		return nil
	}
	return entryOf(e.row().Twin())
}
