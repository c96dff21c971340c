package main

import (
	"fmt"

	"github.com/uicc/uicc/internal/text/hextext"
)

// hexBytes is bytes that print in upper-case hexadecimal, also in JSON. A
// pointer to it is a flag value that takes hex as people type it.
type hexBytes []byte

func (h hexBytes) String() string               { return fmt.Sprintf("%X", []byte(h)) }
func (h hexBytes) MarshalText() ([]byte, error) { return []byte(h.String()), nil }
func (hexBytes) Type() string                   { return "HEX" }

func (h *hexBytes) Set(s string) (err error) {
	*h, err = hextext.Decode(s)
	return err
}
