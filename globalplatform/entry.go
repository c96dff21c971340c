package globalplatform

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/text/codefmt"
	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// An Entry is something in the card's registry (tables 11-36 and 11-37). What the card
// does not tell is empty.
type Entry struct {
	AID        apdu.AID
	Kind       Kind
	LifeCycle  byte // which State puts in words
	Privileges Privileges
	// Domain is the security domain that the entry belongs to.
	Domain apdu.AID
	// LoadFile is where an application's code is.
	LoadFile apdu.AID
	// Version and Modules are those of a load file. A module is the code of an applet.
	Version string
	Modules []apdu.AID
}

// A Kind says what an [Entry] is.
type Kind string

// The kinds of entries.
const (
	KindIssuerDomain Kind = "issuer-security-domain"
	KindDomain       Kind = "security-domain"
	KindApplication  Kind = "application"
	KindLoadFile     Kind = "load-file"
)

func (e Entry) isDomain() bool { return e.Kind == KindIssuerDomain || e.Kind == KindDomain }

// State names the life cycle state (11.1.1), such as "selectable", or gives it in hexadecimal.
func (e Entry) State() string {
	const locked, selectable = 0x83, 0x07
	names := map[byte]string{0x03: "installed", selectable: "selectable"}
	switch {
	case e.Kind == KindIssuerDomain:
		names = map[byte]string{0x01: "op-ready", 0x07: "initialized", 0x0F: "secured", 0x7F: "card-locked", 0xFF: "terminated"}
	case e.Kind == KindLoadFile:
		names = map[byte]string{0x01: "loaded"}
	case e.LifeCycle&locked == locked:
		return "locked"
	case e.Kind == KindDomain:
		names[0x0F] = "personalized"
	case e.LifeCycle&selectable == selectable: // the other bits are the application's own
		return names[selectable]
	}
	if name, ok := names[e.LifeCycle]; ok {
		return name
	}
	return fmt.Sprintf("%02X", e.LifeCycle)
}

// Privileges are the three bytes of 11.1.2, with the first as the highest.
type Privileges uint32

const privilegeDomain Privileges = 0x800000

// privilegeNames starts at the highest bit.
var privilegeNames = []string{
	"security-domain", "dap-verification", "delegated-management", "card-lock", "card-terminate", "card-reset", "cvm-management", "mandated-dap",
	"trusted-path", "authorized-management", "token-management", "global-delete", "global-lock", "global-registry", "final-application", "global-service",
	"receipt-generation", "ciphered-load", "contactless-activation", "contactless-self-activation",
}

// ParsePrivileges reads names as [Privileges.Names] gives them.
func ParsePrivileges(names ...string) (p Privileges, err error) {
	for _, name := range names {
		i := slices.Index(privilegeNames, strings.ToLower(name))
		if i < 0 {
			return 0, callerr.BadArgument("%.40q is no privilege%s", name, suggest.Hint(name, slices.Values(privilegeNames)))
		}
		p |= privilegeDomain >> i
	}
	return p, nil
}

// Names returns a name, such as "card-reset", for each privilege of tables 11-7 to 11-9.
func (p Privileges) Names() (names []string) {
	for i, name := range privilegeNames {
		if p&(privilegeDomain>>i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// String joins the names with commas.
func (p Privileges) String() string { return strings.Join(p.Names(), ",") }

// Format prints the code under numeric verbs such as %06X, and otherwise what String returns.
func (p Privileges) Format(f fmt.State, verb rune) { codefmt.Format(f, verb, uint32(p), p.String) }

// bytes uses one byte where that will do, as a card of version 2.1.1 takes no more.
func (p Privileges) bytes() []byte {
	b := binary.BigEndian.AppendUint32(nil, uint32(p))[1:]
	if b[1] == 0 && b[2] == 0 {
		return b[:1]
	}
	return b
}

func privilegesOf(b []byte) Privileges {
	var word [4]byte
	copy(word[1:], b)
	return Privileges(binary.BigEndian.Uint32(word[:]))
}

// parseEntries reads the responses to GET STATUS.
func parseEntries(data []byte) (entries []Entry, err error) {
	r := tlv.NewReader(data)
	for r.Next() {
		if r.Tag() != gpwire.TagEntry {
			return nil, callerr.BadResponse("an entry has the tag %v", r.Tag())
		}
		e, err := parseEntry(r.Enter())
		if err != nil {
			return nil, err
		}
		entries = append(entries, e)
	}
	if r.Err() != nil {
		return nil, callerr.BadResponse("%v", r.Err())
	}
	return entries, nil
}

func parseEntry(r tlv.Reader) (e Entry, err error) {
	for r.Next() {
		switch v := slices.Clip(r.Value()); r.Tag() {
		case gpwire.TagAID:
			e.AID = v
		case gpwire.TagLifeCycle: // a contactless card adds a second byte
			if len(v) > 0 {
				e.LifeCycle = v[0]
			}
		case gpwire.TagPrivileges:
			e.Privileges = privilegesOf(v)
		case gpwire.TagLoadFile:
			e.LoadFile = v
		case gpwire.TagDomain:
			e.Domain = v
		case gpwire.TagVersion:
			e.Version = dotted(v)
		case gpwire.TagModule:
			e.Modules = append(e.Modules, v)
		}
	}
	switch {
	case r.Err() != nil:
		return e, callerr.BadResponse("%v", r.Err())
	case len(e.AID) == 0:
		return e, callerr.BadResponse("an entry has no AID")
	}
	return e, nil
}

// parseUntaggedEntries reads the older format, without modules (version 2.1.1, table 9-22).
func parseUntaggedEntries(data []byte) (entries []Entry, err error) {
	for len(data) > 0 {
		aid, rest, _ := gpwire.CutField(data)
		if len(aid) == 0 || len(rest) < 2 {
			return nil, callerr.BadResponse("entry %d is cut short", len(entries)+1)
		}
		entries, data = append(entries, Entry{AID: aid, LifeCycle: rest[0], Privileges: privilegesOf(rest[1:2])}), rest[2:]
	}
	return entries, nil
}
