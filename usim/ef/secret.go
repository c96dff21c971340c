package ef

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/cards/keyfile"
)

// IsSecret reports whether the file at path holds keys or passwords, so that its
// bytes belong in no log or trace. It knows the files of the catalogue, and those
// in which the common programmable cards keep K, OPc and PINs.
func IsSecret(path apdu.Path) bool { return keyfile.Is(path) }
