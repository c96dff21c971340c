// Package cardtype is the table of the programmable cards that are known: their names,
// their ATRs and the reference of their ADM key.
package cardtype

import (
	"encoding/hex"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
)

// A Type is a family of cards that take their keys in one way.
type Type struct {
	Name    string   // as a user gives it
	Aliases []string // other names, among them pySim's
	Model   string   // in messages
	// ADMKey, if not 0, is the reference at which the ADM key is presented, in class A0.
	ADMKey apdu.KeyRef

	atrs   []string // in hexadecimal, each with 15 historical bytes and a check byte
	toldBy evidence
}

// An evidence is how much of an ATR shows that a card is of a type.
type evidence int

const (
	historicalBytes evidence = iota // which are the same under every protocol
	wholeATR                        // other makers' cards have much the same one
	nothing                         // an operator's card has the very same one
)

// The known types.
var (
	SJA2 = &Type{Name: "sysmoisim-sja2", Aliases: []string{"sja2"}, Model: "sysmoISIM-SJA2", atrs: []string{
		"3b9f96801f878031e073fe211b674a4c753034054ba9",
		"3b9f96801f878031e073fe211b674a4c7531330251b2",
		"3b9f96801f878031e073fe211b674a4c5275310451d5",
	}}
	SJA5 = &Type{Name: "sysmoisim-sja5", Aliases: []string{"sja5"}, Model: "sysmoISIM-SJA5", atrs: []string{
		"3b9f96801f878031e073fe211b674a357530350251cc",
		"3b9f96801f878031e073fe211b674a357530350259c4",
		"3b9f96801f878031e073fe211b674a357530350265f8",
	}}
	SJS1 = &Type{Name: "sysmousim-sjs1", Aliases: []string{"sjs1"}, Model: "sysmoUSIM-SJS1",
		atrs: []string{"3b9f96801fc78031a073be21136743200718000001a5"}}
	Gialer = &Type{Name: "gialer", Aliases: []string{"gialersim"}, Model: "Gialer card", ADMKey: 0x0C,
		atrs: []string{"3b9f95801fc78031a073b6a10067cf3215ca9cd70920"}, toldBy: wholeATR}
	Fairwaves = &Type{Name: "fairwaves", Aliases: []string{"fairwaves-sim"}, Model: "Fairwaves card", ADMKey: 0x11,
		atrs: []string{"3b9f96801fc78031a073be21136744220610000001a9"}, toldBy: wholeATR}
	Grcard = &Type{Name: "grcard", Aliases: []string{"opencells-sim"}, Model: "Grcard USIM",
		atrs: []string{"3b9f95801fc38031e073fe21135786810286984418a8"}, toldBy: nothing}
)

// All returns every type.
func All() []*Type { return []*Type{SJA2, SJA5, SJS1, Gialer, Fairwaves, Grcard} }

// ByName returns the type with a name or alias, in any letter case, or nil.
func ByName(name string) *Type {
	name = strings.ToLower(name)
	for _, t := range All() {
		if t.Name == name || slices.Contains(t.Aliases, name) {
			return t
		}
	}
	return nil
}

// ByATR returns the type that an ATR shows a card to be of, or nil.
func ByATR(atr []byte) *Type {
	for _, t := range All() {
		if t.toldBy == historicalBytes && t.Admits(atr) || t.toldBy == wholeATR && t.hasATR(atr) {
			return t
		}
	}
	return nil
}

const checkDigits, historicalDigits = 2, 30

// hasATR compares all of an ATR, except a check byte that the link has dropped.
func (t *Type) hasATR(atr []byte) bool {
	text := hex.EncodeToString(atr)
	return slices.ContainsFunc(t.atrs, func(own string) bool { return text == own || text == own[:len(own)-checkDigits] })
}

// Admits reports whether an ATR has the historical bytes of the type. Its check byte
// may be wrong or missing.
func (t *Type) Admits(atr []byte) bool {
	text := hex.EncodeToString(atr)
	return slices.ContainsFunc(t.atrs, func(own string) bool {
		historical := own[len(own)-checkDigits-historicalDigits:][:historicalDigits]
		return strings.HasSuffix(text, historical) || strings.HasSuffix(text[:max(len(text)-checkDigits, 0)], historical)
	})
}

// IsSysmoISIM reports whether t is an SJA2 or SJA5, which have the same files of their
// maker's. t may be nil.
func (t *Type) IsSysmoISIM() bool { return t == SJA2 || t == SJA5 }
