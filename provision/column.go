package provision

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/usim/ef"
)

// The columns that a batch itself reads.
const (
	columnICCID = "iccid"
	columnIMSI  = "imsi"
	columnK     = "ki"
	columnADM   = "adm"
	columnPIN1  = "pin1"
	columnPIN2  = "pin2"
)

// masked stands for a secret in everything that is printed.
const masked = "********"

// A columnKind is a column whose meaning is known.
type columnKind struct {
	name    string
	aliases string // other headings, as foldName gives them, between spaces
	unique  bool
	// clean checks a cell that is not empty and returns its one spelling.
	// Its errors never quote the cell: columns may have been swapped.
	clean func(cell string) (string, error)
}

var columnKinds = [...]columnKind{
	{columnICCID, " icc iccidnumber iccidno simiccid cardiccid simnumber simserial simserialnumber ", true, cleanICCID},
	{columnIMSI, " imsi1 imsinumber simimsi ", true, cleanIMSI},
	{columnK, " k key ki1 kikey keyki kkey authkey authenticationkey subscriberkey ", true, cleanKey},
	{"opc", " opc1 opckey keyopc ", false, cleanKey},
	{"op", " opkey ", false, cleanKey},
	{columnADM, " adm1 admkey adm1key admpin pinadm pinadm1 adminkey adminpin ", false, cleanADM},
	{"adm2", " adm2key ", false, cleanADM},
	{"adm3", " adm3key ", false, cleanADM},
	{"adm4", " adm4key ", false, cleanADM},
	{columnPIN1, " pin chv1 ", false, digitsBetween(4, 8)},
	{columnPIN2, " chv2 ", false, digitsBetween(4, 8)},
	{"puk1", " puk ", false, nil},
	{"puk2", "", false, nil},
	{"mcc", "", false, digitsBetween(3, 3)},
	{"mnc", "", false, digitsBetween(2, 3)},
	{"msin", "", false, digitsBetween(1, 10)},
	{"msisdn", " isdn phonenumber ", true, cleanNumber},
	{"smsp", "", false, nil},
	{"acc", " accessclass accesscontrolclass ", false, cleanAccessClass},
	{"spn", " serviceprovidername ", false, nil},
	{"impi", "", true, nil},
	{"impu", "", true, nil},
}

// foldName reduces a heading or variable to its letters and digits, in lower case.
func foldName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// kindOf returns the kind that a heading names, or nil. "Ki (hex)" is "ki".
func kindOf(heading string) *columnKind {
	name := foldName(heading)
	if short, ok := strings.CutSuffix(name, "hex"); ok && short != "" {
		name = short
	}
	for i := range columnKinds {
		if kind := &columnKinds[i]; name == kind.name || strings.Contains(kind.aliases, " "+name+" ") {
			return kind
		}
	}
	return nil
}

// canonicalName returns the one name of all spellings of a heading or variable.
func canonicalName(name string) string {
	if kind := kindOf(name); kind != nil {
		return kind.name
	}
	return foldName(name)
}

// isSecret judges a value by its canonical name, and by whether it looks like a key.
func isSecret(name, value string) bool { return isSecretName(name) || looksLikeKey(value) }

func looksLikeKey(value string) bool {
	if len(value) < 2*keySize {
		return false
	}
	digits := hextext.Digits(value)
	return len(digits) >= 2*keySize && len(digits)%keySize == 0 && hextext.IsDigits(digits)
}

func isSecretName(name string) bool {
	for _, prefix := range []string{"adm", "pin", "puk", "chv", "kic", "kid", "kik", "opc", "top", "scp"} {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}
	for _, part := range []string{"key", "secret", "pass", "psk", "scp0", "scp8"} {
		if strings.Contains(name, part) {
			return true
		}
	}
	return name == columnK || name == "op"
}

// cleanValue checks a cell or variable of any kind, known or nil.
func cleanValue(kind *columnKind, cell string) (string, error) {
	if cell == "" {
		return "", nil
	}
	if isScientific(cell) {
		return "", errors.New("a spreadsheet turned this into scientific notation and its digits are lost" + reimport)
	}
	switch cell {
	case "#N/A", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#DIV/0!", "#NULL!":
		return "", errors.New("holds a spreadsheet's error in place of a value")
	}
	if kind == nil || kind.clean == nil {
		return cell, nil
	}
	// An apostrophe in front is how people keep a spreadsheet from reading a number.
	if rest, ok := strings.CutPrefix(cell, "'"); ok && rest != "" {
		cell = strings.TrimSuffix(rest, "'")
	}
	return kind.clean(cell)
}

// checkUsable refuses a cell or variable that cannot be meant for a card.
func checkUsable(value string) error {
	switch {
	case value == "":
		return errors.New("the value is empty")
	case strings.ContainsFunc(value, unicode.IsControl):
		return errors.New("the value has a line break, a tab or another control character in it")
	}
	return nil
}

const reimport = ": import the original again with this column as text"

// isScientific recognises 8.96529E+19, also with a decimal comma.
func isScientific(cell string) bool {
	const longest = 24 // 17 digits, a point and an exponent
	if len(cell) > longest {
		return false
	}
	i := max(strings.IndexByte(cell, 'E'), strings.IndexByte(cell, 'e'))
	if i < 1 {
		return false
	}
	exponent, signed := strings.CutPrefix(cell[i+1:], "+")
	if point := strings.IndexAny(cell[:i], ".,"); point >= 0 {
		return isDigits(cell[:point]) && isDigits(cell[point+1:i]) && isDigits(exponent)
	}
	return signed && isDigits(cell[:i]) && isDigits(exponent)
}

// spreadsheetDigits is how many digits of a number a spreadsheet keeps.
const spreadsheetDigits = 15

func cleanICCID(cell string) (string, error) {
	id := strings.ToUpper(without(cell, "-"))
	if len(id) <= 20 {
		id = strings.TrimRight(id, "F")
	}
	switch {
	case !hextext.IsDigits(id):
		return "", errors.New("an ICCID has digits only" + numberHint(id))
	case len(id) < 18 || len(id) > 20:
		return "", fmt.Errorf("an ICCID has 18 to 20 digits, not %d", len(id))
	case isDigits(id) && strings.Trim(id[spreadsheetDigits:], "0") == "" && !ef.ValidICCID(id):
		return "", errors.New("ends in zeros and fails the Luhn check, so a spreadsheet rounded it to 15 digits" + reimport)
	}
	return id, nil
}

func cleanIMSI(cell string) (string, error) {
	imsi := without(cell, "-")
	switch n := len(imsi); {
	case !isDigits(imsi):
		return "", errors.New("an IMSI has digits only" + numberHint(imsi))
	case n < 6 || n > 15:
		return "", fmt.Errorf("an IMSI has 15 digits, not %d", n)
	case n < 14 && imsi[0] != '0', n == 14 && (imsi[0] == '1' || imsi[0] == '8'): // no MCC starts with 1 or 8
		return "", fmt.Errorf("an IMSI has 15 digits, not %d; a spreadsheet drops leading zeros%s", n, reimport)
	}
	return imsi, nil
}

func cleanKey(cell string) (string, error) {
	key := hextext.Digits(cell)
	switch {
	case !hextext.IsDigits(key):
		return "", errors.New("a key has hexadecimal digits only" + numberHint(key))
	case len(key) < 32 && isDigits(key):
		return "", fmt.Errorf("a key has 32 hexadecimal digits, not %d; a spreadsheet drops leading zeros%s", len(key), reimport)
	case len(key) != 32:
		return "", fmt.Errorf("a key has 32 hexadecimal digits, not %d", len(key))
	}
	// Round test keys, such as 1 and 31 zeros, have no digits to lose.
	if kept := len(strings.TrimRight(key, "0")); isDigits(key) && key[0] != '0' && kept > 12 && kept <= spreadsheetDigits {
		return "", errors.New("ends in zeros after 15 digits, so a spreadsheet rounded it" + reimport)
	}
	return key, nil
}

func cleanADM(cell string) (string, error) {
	if n := len(cell); (n <= 8 || n == 16) && hextext.IsDigits(cell) {
		return cell, nil // the usual forms, at a tenth of the cost
	}
	_, err := apdu.ParseADM(cell)
	return cell, err
}

func cleanNumber(cell string) (string, error) {
	number := without(cell, "-()")
	if !isDigits(strings.TrimPrefix(number, "+")) {
		return "", errors.New("a telephone number has digits only, after an optional +" + numberHint(number))
	}
	return number, nil
}

func cleanAccessClass(cell string) (string, error) {
	if acc := hextext.Digits(cell); len(acc) == 4 && hextext.IsDigits(acc) {
		return acc, nil
	}
	return "", errors.New("an access class has 4 hexadecimal digits; a spreadsheet drops leading zeros" + reimport)
}

func digitsBetween(least, most int) func(string) (string, error) {
	return func(cell string) (string, error) {
		switch {
		case !isDigits(cell):
			return "", errors.New("takes digits only" + numberHint(cell))
		case len(cell) < least:
			return "", fmt.Errorf("takes at least %d digits, not %d; a spreadsheet drops leading zeros%s", least, len(cell), reimport)
		case len(cell) > most:
			return "", fmt.Errorf("takes at most %d digits, not %d", most, len(cell))
		}
		return cell, nil
	}
}

// numberHint explains a cell that has a decimal point or thousands separators.
func numberHint(cell string) string {
	if isDigits(without(cell, ".,'’")) {
		return "; a spreadsheet formatted this as a number" + reimport
	}
	return ""
}

// without removes blanks and the given characters.
func without(s, chars string) string {
	if hextext.IsDigits(s) {
		return s
	}
	return strings.Map(func(r rune) rune {
		if isBlank(r) || strings.ContainsRune(chars, r) {
			return -1
		}
		return r
	}, s)
}

func isDigits(s string) bool {
	for i := range len(s) {
		if s[i]-'0' > 9 {
			return false
		}
	}
	return s != ""
}
