package fcp

import (
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
)

// FCP is the file control parameters of one file. A field is zero where the
// card did not give it.
type FCP struct {
	Format    Format
	Structure Structure
	Shareable bool // may be selected on several logical channels at once
	Internal  bool // an EF that the card itself interprets
	LifeCycle LifeCycle

	// SFI is the short file identifier by which an EF can be addressed, or 0
	// if it has none. ImplicitSFI means that tag '88' is absent, so that SFI
	// is the low five bits of ID (TS 102 221, 11.1.1.4.8).
	SFI         apdu.SFI
	ImplicitSFI bool

	ID  apdu.FileID // optional for an ADF
	AID apdu.AID    // the DF name of an ADF

	Size         int // bytes of content in an EF
	TotalSize    int // bytes allocated, structural information included
	RecordLength int // of a linear fixed or cyclic EF
	Records      int // of a linear fixed or cyclic EF

	Security    Security
	PINs        []PINStatus // of a directory, in the card's order
	Proprietary Proprietary
	GSM         GSMDetails

	raw []byte // what Parse was given; never modified
}

// Clone returns a copy of f that can be changed without changing f.
func (f *FCP) Clone() *FCP {
	clone := *f
	clone.AID = slices.Clone(f.AID)
	clone.PINs = slices.Clone(f.PINs)
	clone.Security.Rules = slices.Clone(f.Security.Rules)
	clone.Security.Reference.BySE = slices.Clone(f.Security.Reference.BySE)
	clone.Proprietary.Power = slices.Clone(f.Proprietary.Power)
	clone.Proprietary.MinClock = slices.Clone(f.Proprietary.MinClock)
	return &clone
}

// A Format is one of the codings of a response to SELECT.
type Format uint8

// The formats that [Parse] recognises.
const (
	FormatFCP Format = iota // the '62' template of a UICC
	FormatFCI               // the '6F' template of an applet (ISO/IEC 7816-4)
	FormatGSM               // the fixed fields of a 2G SIM (TS 51.011, 9.2.1)
)

// String returns "FCP", "FCI" or "GSM".
func (f Format) String() string { return nameOf(f, "FCP", "FCI", "GSM") }

// A Structure says what kind of file it is (TS 102 221, table 11.5).
type Structure uint8

// The structures of files.
const (
	UnknownStructure Structure = iota // an EF of no given or a reserved structure
	Directory                         // the MF, a DF or an ADF
	Transparent
	LinearFixed
	Cyclic
	BERTLV
)

// String returns the standard's name, such as "linear fixed".
func (s Structure) String() string {
	return nameOf(s, "unknown", "directory", "transparent", "linear fixed", "cyclic", "BER-TLV")
}

// MarshalText returns the same name as String.
func (s Structure) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// HasRecords reports whether s is LinearFixed or Cyclic.
func (s Structure) HasRecords() bool { return s == LinearFixed || s == Cyclic }

func nameOf[T ~uint8](v T, names ...string) string {
	if int(v) < len(names) {
		return names[v]
	}
	return fmt.Sprintf("%02X", uint8(v))
}

// LifeCycle is the life cycle status integer (TS 102 221, table 11.7b). The
// last three states have several codings each: compare [LifeCycle.State].
type LifeCycle uint8

// The states of a file. Zero means that no information is given.
const (
	Creation       LifeCycle = 0x01
	Initialization LifeCycle = 0x03
	Deactivated    LifeCycle = 0x04
	Activated      LifeCycle = 0x05
	Terminated     LifeCycle = 0x0C
)

// State returns the constant for the state that l codes. Proprietary and
// reserved values are returned as they are.
func (l LifeCycle) State() LifeCycle {
	switch l &^ 0x03 {
	case Deactivated:
		return l &^ 0x02
	case Terminated:
		return Terminated
	}
	return l
}

// String returns the name of the state, such as "activated".
func (l LifeCycle) String() string {
	switch l.State() {
	case 0:
		return "not given"
	case Creation:
		return "creation"
	case Initialization:
		return "initialization"
	case Deactivated:
		return "deactivated"
	case Activated:
		return "activated"
	case Terminated:
		return "terminated"
	}
	if l > 0x0F {
		return fmt.Sprintf("proprietary (%02X)", uint8(l))
	}
	return fmt.Sprintf("reserved (%02X)", uint8(l))
}
