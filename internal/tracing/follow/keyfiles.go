package follow

import "github.com/uicc/uicc/internal/cards/keyfile"

// secret reports whether f is, or may be, a key file.
func (f File) secret() bool { return keyfile.File(f).MayHoldKeys() }
