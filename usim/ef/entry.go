package ef

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// ErrUntyped is the error of decoding or encoding a file whose coding is not
// known. Its bytes can still be read and written.
var ErrUntyped = errors.New("no coding is known for this file")

// An Entry is what the standards say about a file or directory. A card need
// not have the file, and its FCP has the last word on SFI, structure and size.
type Entry struct {
	// An entry has either the full name of a row of the catalogue, or a row of its
	// own, if it was made by At or from a Definition.
	fullName string
	ownRow   *catalogue.File

	// newCoding is a func() coding[T], or nil for a file without a coding.
	newCoding any

	// newTwinCoding is the same for the file's twin, if that has another coding.
	newTwinCoding any

	ownCoding anyCoding // from a Definition, so it may depend on the card in any way
	secret    bool      // wherever the file is; those of the catalogue are in package keyfile
}

// row returns what is known about the file, apart from its coding.
func (e *Entry) row() *catalogue.File {
	switch {
	case e.ownRow != nil:
		return e.ownRow
	case e.fullName == "":
		return &catalogue.File{}
	}
	return catalogue.ByFullName(e.fullName)
}

// anyCoding returns the file's coding for a caller that does not know its type, or nil.
func (e *Entry) anyCoding() anyCoding {
	if e.ownCoding != nil {
		return e.ownCoding
	}
	return codingNamed(e.row().Coding)
}

// Name returns the file's own name, such as "EF.IMSI".
func (e *Entry) Name() string { return e.row().Name }

// FullName returns the name with its directories, such as "ADF.USIM/EF.IMSI",
// "DF.GSM/EF.IMSI" or "MF/EF.ICCID".
func (e *Entry) FullName() string { return e.row().FullName() }

// String returns the full name.
func (e *Entry) String() string { return e.FullName() }

// Description says in a few words what the file holds.
func (e *Entry) Description() string { return e.row().About }

// Path returns where the file is. An application is given by the first seven
// bytes of its AID, which are the same on every card.
func (e *Entry) Path() apdu.Path { return e.row().Path }

// SFI returns the short file identifier that the standard fixes, or 0.
func (e *Entry) SFI() apdu.SFI { return e.row().SFI }

// Structure returns the structure of the file, or says that it is a directory.
func (e *Entry) Structure() fcp.Structure { return e.row().Structure }

// Mandatory reports whether the standard demands the file wherever its
// directory exists.
func (e *Entry) Mandatory() bool { return e.row().Mandatory }

// Size returns the size that the standard fixes for a transparent file or for
// one record, or 0 if the issuer chooses it.
func (e *Entry) Size() int { return e.row().Size }

// Secret reports whether the file holds keys or passwords, so that its bytes
// belong in no log or trace. Decoded values hide the keys.
func (e *Entry) Secret() bool { return e.secret || IsSecret(e.Path()) }

// Typed reports whether Decode and Patch know the file's coding.
func (e *Entry) Typed() bool { return e.newCoding != nil }

// Decode returns the value of a transparent file, of one record, or of the data
// objects of a BER-TLV file, joined. The value marshals to the JSON that Patch takes.
func (e *Entry) Decode(data []byte) (any, error) {
	if !e.Typed() {
		return nil, e.wrapError("decode", ErrUntyped)
	}
	v, err := e.anyCoding().decodeAny(data)
	if err != nil {
		return nil, e.wrapError("decode", err)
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
// nothing of it is kept, and the value must give the fields at fault.
func (e *Entry) Patch(current, json []byte) ([]byte, error) {
	current, err := e.startingBytes(current)
	var value *valuetree.Node
	if err == nil {
		value, err = valuetree.ParseJSON(json)
	}
	if err == nil {
		current, err = e.anyCoding().patch(current, value)
	}
	if err != nil {
		return nil, e.wrapError("encode", err)
	}
	return current, nil
}

// Check returns the error that Patch would give for a JSON value whatever the
// card holds: an unknown key or name, a wrong type, bad digits. It does not
// judge whether the value fits, or whether it is complete.
func (e *Entry) Check(json []byte) error {
	if !e.Typed() {
		return e.wrapError("encode", ErrUntyped)
	}
	value, err := valuetree.ParseJSON(json)
	if err == nil {
		err = e.anyCoding().check(value, e.ownCoding == nil)
	}
	if err != nil {
		return e.wrapError("encode", err)
	}
	return nil
}

// startingBytes returns the bytes that an encoding starts from.
func (e *Entry) startingBytes(current []byte) ([]byte, error) {
	switch {
	case !e.Typed():
		return nil, ErrUntyped
	case len(current) > 0:
		return current, nil
	case e.row().Size > 0:
		return blank(e.row().Size), nil
	}
	return nil, errors.New("its size differs from card to card: give the current content")
}

func (e *Entry) wrapError(doing string, err error) error {
	return fmt.Errorf("%s %s: %w", doing, e.row().Name, err)
}
