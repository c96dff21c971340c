// Package column knows the columns of a list of subscribers: the headings that mean
// the same, how a value is checked, and which values may be shown. A profile's
// variables follow the same rules.
package column

import (
	"slices"
	"strings"
	"unicode"

	"github.com/uicc/uicc/internal/text/hextext"
)

// The names of the columns that code refers to.
const (
	ICCID = "iccid"
	IMSI  = "imsi"
	MSIN  = "msin"
	K     = "ki"
	OP    = "op"
	OPc   = "opc"
	ADM   = "adm"
	PIN1  = "pin1"
	PIN2  = "pin2"
	ACC   = "acc"

	MCC       = "mcc"
	MNC       = "mnc"
	MNCLength = "mnclength"
	PLMN      = "plmn"
	MSISDN    = "msisdn"
)

// A Kind is a column whose meaning is known.
type Kind struct {
	Name    string
	aliases string // other headings, as fold gives them, between spaces
	Unique  bool   // no two rows may have one value
	// clean checks a cell that is not empty and returns its one spelling.
	// Its errors never quote the cell: columns may have been swapped.
	clean func(cell string) (string, error)
}

var kinds = [...]Kind{
	{ICCID, " icc iccidnumber iccidno simiccid cardiccid simnumber simserial simserialnumber ", true, cleanICCID},
	{IMSI, " imsi1 imsinumber simimsi ", true, cleanIMSI},
	{K, " k key ki1 kikey keyki kkey authkey authenticationkey subscriberkey ", true, cleanKey},
	{OPc, " opc1 opckey keyopc ", false, cleanKey},
	{OP, " opkey ", false, cleanKey},
	{ADM, " adm1 admkey adm1key admpin pinadm pinadm1 adminkey adminpin ", false, cleanADM},
	{"adm2", " adm2key ", false, cleanADM},
	{"adm3", " adm3key ", false, cleanADM},
	{"adm4", " adm4key ", false, cleanADM},
	{PIN1, " pin chv1 ", false, digitsBetween(4, 8)},
	{PIN2, " chv2 ", false, digitsBetween(4, 8)},
	{"puk1", " puk ", false, nil},
	{"puk2", "", false, nil},
	{MCC, "", false, digitsBetween(3, 3)},
	{MNC, "", false, digitsBetween(2, 3)},
	{MSIN, "", false, digitsBetween(1, 10)},
	{MSISDN, " isdn phonenumber ", true, cleanNumber},
	{"smsp", "", false, nil},
	{ACC, " accessclass accesscontrol accesscontrolclass ", false, cleanAccessClass},
	{"spn", " serviceprovidername ", false, nil},
	{"impi", "", true, nil},
	{"impu", "", true, nil},
}

// public lists the only columns whose cells may be shown. No list of secret headings
// could be complete: vendors write "SIM PIN", "Code ADM" and "Geheimzahl".
var public = []string{
	ICCID, IMSI, MSIN, ACC, MCC, MNC, MNCLength, PLMN, MSISDN, "smsp", "smsc", "spn", "impi", "impu", "domain",
	"name", "label", "apn", "dnn", "auth", "optype", "amf", "sqn", "qci", "ipalloc", "row", "status",
}

// fold reduces a heading or variable to its letters and digits, in lower case.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// KindOf returns the kind that a heading names, or nil. "Ki (hex)" is "ki".
func KindOf(heading string) *Kind {
	name := fold(heading)
	if short, ok := strings.CutSuffix(name, "hex"); ok && short != "" {
		name = short
	}
	for i := range kinds {
		if kind := &kinds[i]; name == kind.Name || strings.Contains(kind.aliases, " "+name+" ") {
			return kind
		}
	}
	return nil
}

// Name returns the one name of all spellings of a heading or variable.
func Name(heading string) string {
	if kind := KindOf(heading); kind != nil {
		return kind.Name
	}
	return fold(heading)
}

// MayShow reports whether a cell of the named column is known to be no secret.
func MayShow(name, cell string) bool { return slices.Contains(public, name) && !LooksLikeKey(cell) }

// IsSecret reports whether a variable seems to be a PIN or key, by its name or its
// value. A file that it is written to is then secret too.
func IsSecret(name, value string) bool {
	for _, prefix := range []string{"kic", "kid", "kik", "eki", "opc", "top", "scp"} {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}
	for _, part := range []string{"adm", "pin", "puk", "chv", "key", "secret", "pass", "psk", "scp0", "scp8"} {
		if strings.Contains(name, part) {
			return true
		}
	}
	return name == K || name == OP || LooksLikeKey(value)
}

// LooksLikeKey reports whether a value is 32, 48, 64 or more hexadecimal digits.
func LooksLikeKey(value string) bool {
	const shortest, step = 32, 16
	if len(value) < shortest {
		return false
	}
	digits := hextext.Digits(value)
	return len(digits) >= shortest && len(digits)%step == 0 && hextext.IsDigits(digits)
}
