// Package catalogue is the table of the files that the standards define, which
// package ef presents to users.
//
// A row gives its coding by name and points to no code. So package usim, which
// looks up rows on every read, makes a program link no coding that it does not use.
package catalogue

import (
	"strings"
	"sync"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// Short names for the tables.
const (
	directory   = fcp.Directory
	transparent = fcp.Transparent
	linear      = fcp.LinearFixed
	cyclic      = fcp.Cyclic
	berTLV      = fcp.BERTLV
)

// A File is a row of the catalogue: what the standards say about a file or directory.
type File struct {
	ID        apdu.FileID
	Name      string
	Structure fcp.Structure
	SFI       apdu.SFI
	Size      int // of a transparent file or one record; 0 if the issuer chooses it
	Mandatory bool
	Extension apdu.FileID // the file beside this one that continues its numbers
	Coding    string      // a key of the table in usim/ef/codings.go; "" if none is known
	Children  []File
	About     string

	// The tables leave these out. They are set before any row is handed out.
	Parent *File
	Path   apdu.Path
	Maker  string // "" for a file of the standards
}

// The part of an application's AID that is the same on every card: its RID and application code.
const (
	usimAID = "\xA0\x00\x00\x00\x87\x10\x02"
	isimAID = "\xA0\x00\x00\x00\x87\x10\x04"
)

var (
	mf   = File{ID: apdu.MasterFile, Name: "MF", Structure: directory, Mandatory: true, Children: mfFiles, About: "Master file: the root directory"}
	usim = File{Name: "ADF.USIM", Structure: directory, Children: usimFiles, About: "The application for 3G, 4G and 5G networks"}
	isim = File{Name: "ADF.ISIM", Structure: directory, Children: isimFiles, About: "The application for IMS: voice and messages over IP"}
)

var (
	indexOnce  sync.Once
	all        []*File
	byFullName map[string]*File
)

// index gives every row its parent and path, and lists it.
func index() {
	var add func(f *File, path apdu.Path)
	add = func(f *File, path apdu.Path) {
		f.Path = path
		all = append(all, f)
		byFullName[f.FullName()] = f
		for i := range f.Children {
			child := &f.Children[i]
			child.Parent = f
			add(child, path.Child(child.ID))
		}
	}
	byFullName = map[string]*File{}
	add(&mf, apdu.MF())
	add(&usim, apdu.ADF(apdu.AID(usimAID)))
	add(&isim, apdu.ADF(apdu.AID(isimAID)))
	indexMakersRows(&mf, sysmocomMF)
	indexMakersRows(&usim, sysmocomUSIM)
	indexMakersRows(&isim, sysmocomISIM)
}

// All returns every row, each directory before what is in it.
func All() []*File {
	indexOnce.Do(index)
	return all
}

// ByFullName returns the row whose FullName is exactly name, or nil.
func ByFullName(name string) *File {
	indexOnce.Do(index)
	return byFullName[name]
}

// MF returns the root directory. The applications are not among its children.
func MF() *File { return ByFullName("MF") }

// USIM returns ADF.USIM.
func USIM() *File { return ByFullName("ADF.USIM") }

// ISIM returns ADF.ISIM.
func ISIM() *File { return ByFullName("ADF.ISIM") }

// Telecom returns DF.TELECOM.
func Telecom() *File { return ByFullName("DF.TELECOM") }

// GSM returns DF.GSM.
func GSM() *File { return ByFullName("DF.GSM") }

// ByPath returns the row at a path, or nil. An application's AID may be whole.
func ByPath(path apdu.Path) *File {
	f, rest := Nearest(path)
	if len(rest) > 0 {
		return nil
	}
	return f
}

// Nearest returns the last row along a path, if any, and the identifiers that follow it.
func Nearest(path apdu.Path) (f *File, rest []apdu.FileID) {
	rest = path.IDs()
	switch aid := string(path.AID()); {
	case strings.HasPrefix(aid, usimAID):
		f = USIM()
	case strings.HasPrefix(aid, isimAID):
		f = ISIM()
	case aid == "":
		f = MF()
	default:
		return nil, rest
	}
	for ; len(rest) > 0; rest = rest[1:] {
		child := f.Child(rest[0])
		if child == nil {
			break
		}
		f = child
	}
	return f, rest
}

// Child returns the row with an identifier directly in directory f, or nil.
func (f *File) Child(id apdu.FileID) *File {
	for i := range f.Children {
		if f.Children[i].ID == id {
			return &f.Children[i]
		}
	}
	return nil
}

// FullName returns the name with its directories. A directory in the MF goes without "MF/".
func (f *File) FullName() string {
	if f.Parent == nil || f.Parent == &mf && f.Structure == directory {
		return f.Name
	}
	return f.Parent.FullName() + "/" + f.Name
}

// Twin returns the file of a 2G SIM that has the purpose of f, a file of the
// USIM, and the same kind of value. It returns nil if there is none, or if f is nil.
func (f *File) Twin() *File {
	if f == nil || f.Coding == "" || !strings.HasPrefix(string(f.Path.AID()), usimAID) {
		return nil
	}
	name, coding := f.Name, f.Coding
	switch name {
	case "EF.ARR":
		return nil // the rules of other files
	case "EF.AD":
		coding = "gsmAdminData"
	case "EF.PSLOCI":
		name = "EF.LOCIGPRS"
	case "EF.EXT5":
		name = "EF.EXT1"
	case "EF.CCP2":
		name = "EF.ECCP"
	}
	for _, dir := range [...]*File{GSM(), Telecom()} {
		if twin := ByFullName(dir.Name + "/" + name); twin != nil && twin.Coding == coding {
			return twin
		}
	}
	return nil
}
