package aram

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
)

// Text is a rule as people write it, in a profile or on the command line. Bytes are in
// hexadecimal. With Hash alone it is the rule of [CarrierPrivileges].
type Text struct {
	// Hash is required: that of the certificate, or "any".
	Hash    string `json:"hash"`
	Package string `json:"package,omitempty"`
	// AID is that of an applet, "any", "default" or "none". Empty means FFFFFFFFFFFF.
	AID string `json:"aid"`
	// APDU is "always", which empty means too, "never", "none", or filters of 8 bytes each.
	APDU string `json:"apdu"`
	// NFC is "always", "never", or "none", which empty means too.
	NFC string `json:"nfc,omitempty"`
	// Permissions is 8 bytes or "none". Empty means 0000000000000001 for the AID
	// FFFFFFFFFFFF, and otherwise none.
	Permissions string `json:"permissions"`
}

const wordAny, wordNone = "any", "none"

var (
	scopeWords  = map[string]Scope{wordAny: AnyApplet, "default": DefaultApplet, wordNone: NoApplet}
	accessWords = map[string]Access{wordNone: Unstated, "never": Never, "always": Always}
)

// Rule returns the rule that t describes, once it has passed [Rule.Validate].
func (t Text) Rule() (Rule, error) {
	r := Rule{Package: t.Package}
	for _, read := range []func(*Rule) error{t.readHash, t.readAID, t.readAPDU, t.readNFC, t.readPermissions} {
		if err := read(&r); err != nil {
			return Rule{}, err
		}
	}
	return r, r.Validate()
}

func (t Text) readHash(r *Rule) (err error) {
	if strings.EqualFold(t.Hash, wordAny) {
		return nil
	}
	if r.Hash, err = apdu.ParseHex(t.Hash); err != nil || len(r.Hash) == 0 {
		return callerr.BadArgument(`the hash is that of the app's certificate in hexadecimal, or "any"`)
	}
	return nil
}

func (t Text) readAID(r *Rule) (err error) {
	if scope, ok := scopeWords[strings.ToLower(t.AID)]; ok {
		r.Scope = scope
	} else if t.AID == "" {
		r.AID = apdu.AID(carrierAID)
	} else if r.AID, err = apdu.ParseHex(t.AID); err != nil {
		return callerr.BadArgument(`the AID is in hexadecimal, or "any", "default" or "none"`)
	}
	return nil
}

func (t Text) readAPDU(r *Rule) error {
	var ok bool
	if r.APDU, ok = accessWords[strings.ToLower(cmp.Or(t.APDU, "always"))]; !ok {
		b, _ := apdu.ParseHex(t.APDU)
		if r.Filters = filtersOf(b); r.Filters == nil {
			return callerr.BadArgument(`apdu is "always", "never", "none", or filters of 8 bytes each: a header and its mask`)
		}
	}
	return nil
}

func (t Text) readNFC(r *Rule) error {
	var ok bool
	if r.NFC, ok = accessWords[strings.ToLower(cmp.Or(t.NFC, wordNone))]; !ok {
		return callerr.BadArgument(`nfc is "always", "never" or "none"`)
	}
	return nil
}

func (t Text) readPermissions(r *Rule) (err error) {
	switch {
	case t.Permissions == "" && string(r.AID) == carrierAID:
		r.Permissions = []byte(carrierPermissions)
	case t.Permissions != "" && !strings.EqualFold(t.Permissions, wordNone):
		if r.Permissions, err = apdu.ParseHex(t.Permissions); err != nil {
			return callerr.BadArgument(`the permissions are 8 bytes in hexadecimal, or "none"`)
		}
	}
	return nil
}

// Text returns r as people write it, without the data objects that this package does not know.
func (r Rule) Text() Text {
	hex := func(b []byte) string { return fmt.Sprintf("%X", b) }
	t := Text{
		Hash: cmp.Or(hex(r.Hash), wordAny), Package: r.Package, AID: cmp.Or(wordFor(scopeWords, r.Scope), hex(r.AID)),
		APDU: cmp.Or(hex(filterBytes(r.Filters)), wordFor(accessWords, r.APDU)), Permissions: cmp.Or(hex(r.Permissions), wordNone),
	}
	if r.NFC != Unstated {
		t.NFC = wordFor(accessWords, r.NFC)
	}
	return t
}

func wordFor[T comparable](words map[string]T, value T) string {
	for word, v := range words {
		if v == value {
			return word
		}
	}
	return ""
}

// String returns r on one line, as a profile would have it.
func (r Rule) String() string {
	t := r.Text()
	var fields []string
	for _, f := range [][2]string{{"hash", t.Hash}, {"package", t.Package}, {"aid", t.AID}, {"apdu", t.APDU}, {"nfc", t.NFC}, {"permissions", t.Permissions}} {
		if f[1] != "" {
			fields = append(fields, f[0]+": "+f[1])
		}
	}
	return "{" + strings.Join(fields, ", ") + "}"
}
