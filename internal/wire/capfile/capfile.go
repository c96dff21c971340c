// Package capfile reads the code of a Java Card package, in the compact format of chapter 6
// of the Java Card Virtual Machine Specification. It checks the structure, not the bytecode.
package capfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/gpwire"
)

// The tags of the components.
const (
	tagHeader = 1 + iota
	tagDirectory
	tagApplet
	tagImport
	tagConstantPool
	tagClass
	tagMethod
	tagStaticField
	tagRefLocation
	tagExport
	tagDescriptor
)

type component struct {
	tag      byte
	name     string // of its file, without ".cap"
	optional bool
}

// loadOrder lists the components that go to a card.
var loadOrder = [...]component{
	{tagHeader, "Header", false},
	{tagDirectory, "Directory", false},
	{tagImport, "Import", false},
	{tagApplet, "Applet", true},
	{tagClass, "Class", false},
	{tagMethod, "Method", false},
	{tagStaticField, "StaticField", false},
	{tagExport, "Export", true},
	{tagConstantPool, "ConstantPool", false},
	{tagRefLocation, "RefLocation", false},
	{tagDescriptor, "Descriptor", true},
}

const (
	prefixSize = 3 // a component's tag and size
	magic      = "\xDE\xCA\xFF\xED"
)

// A Package is a package and its version.
type Package struct {
	AID          apdu.AID
	Major, Minor byte
}

// A File is the components of one package.
type File struct {
	Package
	Imports []Package
	Applets []apdu.AID
	// Code is the components, one after another: the load file data block.
	Code []byte
}

// IsCode reports whether b starts as [File.Code] does.
func IsCode(b []byte) bool {
	return len(b) > prefixSize && b[0] == tagHeader && bytes.HasPrefix(b[prefixSize:], []byte(magic))
}

// components holds what follows the prefix of each component, by tag. It is nil for
// one that is absent.
type components [tagDescriptor + 1][]byte

// Parse checks a load file data block. The result refers to code.
func Parse(code []byte) (*File, error) {
	if !IsCode(code) {
		return nil, errors.New("it does not start with the Header component of a Java Card package")
	}
	parts, err := split(code)
	if err != nil {
		return nil, err
	}
	f := &File{Code: code}
	for _, read := range []func(*components) error{f.readHeader, checkDirectory, f.readImports, f.readApplets} {
		if err := read(parts); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func split(code []byte) (*components, error) {
	var parts components
	for len(code) > 0 {
		tag := code[0]
		i := slices.IndexFunc(loadOrder[:], func(c component) bool { return c.tag == tag })
		switch {
		case i < 0:
			return nil, fmt.Errorf("it has a component with the tag %d, which is not supported", tag)
		case parts[tag] != nil:
			return nil, fmt.Errorf("it has two %s components", loadOrder[i].name)
		case len(code) < prefixSize || len(code) < statedSize(code):
			return nil, fmt.Errorf("its %s component is cut short", loadOrder[i].name)
		}
		parts[tag], code = code[prefixSize:statedSize(code)], code[statedSize(code):]
	}
	return &parts, nil
}

// statedSize returns the size that the component at the start of b claims, with its prefix.
func statedSize(b []byte) int { return prefixSize + int(binary.BigEndian.Uint16(b[1:])) }

func damaged(name string) error { return fmt.Errorf("its %s component is damaged", name) }

func (f *File) readHeader(parts *components) error {
	const (
		minor, major, flags, start = 4, 5, 6, 7 // offsets
		hasExport, hasApplet       = 0x02, 0x04
		extended                   = 0x08
	)
	header := parts[tagHeader]
	switch {
	case len(header) < start:
		return damaged("Header")
	case header[major] != 2 || header[minor] > 3:
		return fmt.Errorf("its format is version %d.%d, and only those up to 2.3 are supported", header[major], header[minor])
	case header[flags]&extended != 0:
		return errors.New("it has the extended format, which is not supported: convert it to the compact one")
	case header[flags]&hasApplet != 0 && parts[tagApplet] == nil:
		return errors.New("it has no Applet component, though its header says so")
	case header[flags]&hasExport != 0 && parts[tagExport] == nil:
		return errors.New("it has no Export component, though its header says so")
	}
	var ok bool
	if f.Package, _, ok = cutPackage(header[start:]); !ok {
		return damaged("Header")
	}
	return nil
}

// checkDirectory compares each component with its size in the Directory, which finds a
// missing one and one from another build. The Descriptor need not be loaded.
func checkDirectory(parts *components) error {
	for _, c := range loadOrder {
		if parts[c.tag] == nil && !c.optional {
			return fmt.Errorf("it has no %s component", c.name)
		}
	}
	sizes := parts[tagDirectory]
	if len(sizes) < 2*tagDescriptor {
		return damaged("Directory")
	}
	for _, c := range loadOrder {
		size, want := len(parts[c.tag]), int(binary.BigEndian.Uint16(sizes[2*(c.tag-1):]))
		if size != want && (c.tag != tagDescriptor || size != 0) {
			return fmt.Errorf("its %s component has %d bytes, but its directory says %d", c.name, size, want)
		}
	}
	return nil
}

func cutPackage(b []byte) (p Package, rest []byte, ok bool) {
	if len(b) < 2 {
		return p, nil, false
	}
	p.Minor, p.Major = b[0], b[1]
	p.AID, rest, ok = gpwire.CutField(b[2:])
	return p, rest, ok && gpwire.IsWholeAID(p.AID)
}

// eachItem reads a count and as many items, which must be all of b.
func eachItem(b []byte, cut func([]byte) (rest []byte, ok bool)) bool {
	if len(b) == 0 {
		return false
	}
	count, rest, ok := b[0], b[1:], true
	for ; count > 0 && ok; count-- {
		rest, ok = cut(rest)
	}
	return ok && len(rest) == 0
}

func (f *File) readImports(parts *components) error {
	if !eachItem(parts[tagImport], func(b []byte) ([]byte, bool) {
		p, rest, ok := cutPackage(b)
		f.Imports = append(f.Imports, p)
		return rest, ok
	}) {
		return damaged("Import")
	}
	return nil
}

func (f *File) readApplets(parts *components) error {
	const offsetSize = 2 // of an applet's install method
	if parts[tagApplet] != nil && !eachItem(parts[tagApplet], func(b []byte) ([]byte, bool) {
		aid, rest, ok := gpwire.CutField(b)
		if !ok || !gpwire.IsWholeAID(aid) || len(rest) < offsetSize {
			return nil, false
		}
		f.Applets = append(f.Applets, aid)
		return rest[offsetSize:], int(binary.BigEndian.Uint16(rest)) < len(parts[tagMethod])
	}) {
		return damaged("Applet")
	}
	return nil
}
