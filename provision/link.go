package provision

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// A readerDescriber tells which reader it goes through, as a [*reader.Conn] does.
// A caller's own Transmitter may have this method without being an [apdu.Linker].
type readerDescriber interface{ Info() reader.Info }

// atrOf returns a copy of the card's answer to reset, or nil if t does not tell it.
func atrOf(t apdu.Transmitter) []byte {
	atr := apdu.LinkOf(t).ATR
	if len(atr) == 0 {
		atr = readerInfoOf(t).ATR
	}
	return slices.Clone(atr)
}

// readerInfoOf returns the zero Info if t does not describe its reader.
func readerInfoOf(t apdu.Transmitter) reader.Info {
	if describer, ok := t.(readerDescriber); ok {
		return describer.Info()
	}
	return reader.Info{}
}
