package ef

import (
	"errors"
	"fmt"
	"iter"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// ErrUntyped is the error of decoding or encoding a file whose coding is not
// known. Its bytes can still be read and written.
var ErrUntyped = errors.New("no coding is known for this file")

// Short names for the tables of the catalogue.
const (
	directory   = fcp.Directory
	transparent = fcp.Transparent
	linear      = fcp.LinearFixed
	cyclic      = fcp.Cyclic
	berTLV      = fcp.BERTLV
)

// An Entry is what the standards say about a file or directory. A card need
// not have the file, and its FCP has the last word on SFI, structure and size.
type Entry struct {
	name      string
	about     string
	id        apdu.FileID
	aid       string // of an application: its RID and application code
	structure fcp.Structure
	sfi       apdu.SFI
	size      int
	mandatory bool
	secret    bool        // wherever the file is; those of the catalogue are in package keyfile
	extension apdu.FileID // the file beside this one that continues its numbers
	coding    anyCoding
	ownCoding bool // a user's, which may depend on the card in any way
	children  []Entry

	// Set on the first use of the catalogue, or when a user defines the file.
	custom bool
	parent *Entry
	path   apdu.Path
}

// Name returns the file's own name, such as "EF.IMSI".
func (e *Entry) Name() string { return e.name }

// FullName returns the name with its directories, such as "ADF.USIM/EF.IMSI",
// "DF.GSM/EF.IMSI" or "MF/EF.ICCID".
func (e *Entry) FullName() string {
	parent := e.linked().parent
	if parent == nil || parent == MF && e.structure == directory {
		return e.name
	}
	return parent.FullName() + "/" + e.name
}

// String returns the full name.
func (e *Entry) String() string { return e.FullName() }

// Description says in a few words what the file holds.
func (e *Entry) Description() string { return e.about }

// Path returns where the file is. An application is given by the first seven
// bytes of its AID, which are the same on every card.
func (e *Entry) Path() apdu.Path { return e.linked().path }

// SFI returns the short file identifier that the standard fixes, or 0.
func (e *Entry) SFI() apdu.SFI { return e.sfi }

// Structure returns the structure of the file, or says that it is a directory.
func (e *Entry) Structure() fcp.Structure { return e.structure }

// Mandatory reports whether the standard demands the file wherever its
// directory exists.
func (e *Entry) Mandatory() bool { return e.mandatory }

// Size returns the size that the standard fixes for a transparent file or for
// one record, or 0 if the issuer chooses it.
func (e *Entry) Size() int { return e.size }

// Secret reports whether the file holds keys or passwords, so that its bytes
// belong in no log or trace. Decoded values hide the keys.
func (e *Entry) Secret() bool { return e.secret || IsSecret(e.Path()) }

// Typed reports whether Decode and Patch know the file's coding.
func (e *Entry) Typed() bool { return e.coding != nil }

// Children returns the files and directories directly in a directory.
// Applications are not children of the MF.
func (e *Entry) Children() iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for i := range e.children {
			if !yield(&e.children[i]) {
				return
			}
		}
	}
}

// Decode returns the value of a transparent file or of one record. The value
// marshals to the JSON that Patch takes.
func (e *Entry) Decode(data []byte) (any, error) {
	if e.coding == nil {
		return nil, e.failed("decode", ErrUntyped)
	}
	v, err := e.coding.decodeAny(data)
	if err != nil {
		return nil, e.failed("decode", err)
	}
	return v, nil
}

// Patch applies a JSON value to the current bytes of a transparent file or of
// one record, and returns as many new bytes. Current may be empty if the file
// has a fixed Size.
//
// Keys that the value leaves out keep what current has, and an unknown key is
// an error. A list replaces the whole list, and null is the empty value. Any
// number or boolean may be given as a string. If current cannot be decoded,
// the value must replace whatever is at fault.
func (e *Entry) Patch(current, json []byte) ([]byte, error) {
	current, err := e.room(current)
	if err == nil {
		current, err = e.coding.patch(current, json)
	}
	if err != nil {
		return nil, e.failed("encode", err)
	}
	return current, nil
}

// Check returns the error that Patch would give for a JSON value whatever the
// card holds: an unknown key or name, a wrong type, bad digits. It does not
// judge whether the value fits, or whether it is complete.
func (e *Entry) Check(json []byte) error {
	err := ErrUntyped
	if e.coding != nil {
		err = e.coding.check(json, !e.ownCoding)
	}
	if err != nil {
		return e.failed("encode", err)
	}
	return nil
}

// room returns the bytes that an encoding starts from.
func (e *Entry) room(current []byte) ([]byte, error) {
	switch {
	case e.coding == nil:
		return nil, ErrUntyped
	case len(current) > 0:
		return current, nil
	case e.size > 0:
		return blank(e.size), nil
	}
	return nil, errors.New("its size differs from card to card: give the current content")
}

func (e *Entry) failed(doing string, err error) error {
	return fmt.Errorf("%s %s: %w", doing, e.name, err)
}
