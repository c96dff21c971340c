// Package captest makes CAP files for tests. They have the structure of real ones, and no
// bytecode that would run.
package captest

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// The AIDs, in hexadecimal, that most tests use.
const (
	PackageAID = "F000000001"
	AppletAID  = "F00000000101"
)

// A Package says what a CAP file holds. AIDs are in hexadecimal.
type Package struct {
	AID              string
	Applets, Imports []string
	MethodSize       int
}

// Sample returns a package with one applet, whose code takes three LOAD commands.
func Sample() Package { return Package{AID: PackageAID, Applets: []string{AppletAID}, MethodSize: 500} }

// Names lists the components by their tags, from 1.
var Names = []string{"Header", "Directory", "Applet", "Import", "ConstantPool", "Class", "Method", "StaticField", "RefLocation", "Export", "Descriptor"}

// Components returns each component by its name.
func (p Package) Components() map[string][]byte {
	field := func(aid string) []byte { return append([]byte{byte(len(aid) / 2)}, testkit.Hex(aid)...) }
	bodies := map[string][]byte{
		"Header": append(testkit.Hex("DECAFFED 0102 00 0001"), field(p.AID)...), "Directory": make([]byte, 31),
		"Import": {byte(len(p.Imports))}, "ConstantPool": {0, 0}, "Class": make([]byte, 12),
		"Method": make([]byte, p.MethodSize), "StaticField": make([]byte, 10), "RefLocation": make([]byte, 4),
	}
	for _, aid := range p.Imports {
		bodies["Import"] = slices.Concat(bodies["Import"], []byte{0, 1}, field(aid))
	}
	if len(p.Applets) > 0 {
		bodies["Header"][6], bodies["Applet"] = 0x04, []byte{byte(len(p.Applets))}
	}
	for _, aid := range p.Applets {
		bodies["Applet"] = slices.Concat(bodies["Applet"], field(aid), []byte{0, 1})
	}
	for i, name := range Names {
		binary.BigEndian.PutUint16(bodies["Directory"][2*i:], uint16(len(bodies[name])))
	}
	for name, body := range bodies {
		tag := byte(1 + slices.Index(Names, name))
		bodies[name] = append(binary.BigEndian.AppendUint16([]byte{tag}, uint16(len(body))), body...)
	}
	return bodies
}

// Bytes returns the CAP file.
func (p Package) Bytes() []byte { return Archive(p.Components()) }

// Archive returns a CAP file of components, which are not compressed.
func Archive(components map[string][]byte) []byte {
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(components)) {
		w, _ := z.CreateHeader(&zip.FileHeader{Name: "example/javacard/" + name + ".cap"}) // memory does not fail
		w.Write(components[name])
	}
	z.Close()
	return b.Bytes()
}
