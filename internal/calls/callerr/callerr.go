// Package callerr words the two errors that any call to a card may end in, as package apdu
// words its own.
package callerr

import (
	"fmt"

	"github.com/uicc/uicc/apdu"
)

// BadArgument returns an error that matches apdu.ErrArgument, and any that format wraps with %w.
func BadArgument(format string, args ...any) error {
	return fmt.Errorf("%w: %w", apdu.ErrArgument, fmt.Errorf(format, args...))
}

// BadResponse returns an error that matches apdu.ErrMalformed.
func BadResponse(format string, args ...any) error {
	return fmt.Errorf("%w response: %s", apdu.ErrMalformed, fmt.Sprintf(format, args...))
}
