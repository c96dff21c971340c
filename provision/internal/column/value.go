package column

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/usim/ef"
)

// Unwrap removes what surrounds a value without being part of it: blanks, and the
// ="..." that keeps it text in a spreadsheet.
func Unwrap(cell string) string {
	if n := len(cell); n == 0 || hextext.IsDigits(cell[:1]) && hextext.IsDigits(cell[n-1:]) && norm.NFC.QuickSpanString(cell) == n {
		return cell
	}
	cell = Trim(cell)
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		cell = Trim(strings.ReplaceAll(cell[2:len(cell)-1], `""`, `"`))
	}
	return norm.NFC.String(strings.ReplaceAll(cell, "\u00A0", " "))
}

// Trim removes white space and invisible marks from both ends.
func Trim(cell string) string {
	return strings.TrimFunc(cell, isBlank)
}

// isBlank reports white space, and the invisible marks that pasted text carries.
func isBlank(r rune) bool {
	return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
}

// Clean checks a cell of any kind, known or nil, and returns its one spelling.
func Clean(kind *Kind, cell string) (string, error) {
	if cell == "" {
		return "", nil
	}
	if isScientific(cell) {
		return "", errors.New("a spreadsheet turned this into scientific notation and its digits are lost" + Reimport)
	}
	if IsSpreadsheetError(cell) {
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

// CleanVariable checks a value that is given outside any list, as a cell is checked.
func CleanVariable(name, value string) (string, error) {
	value, err := Clean(KindOf(name), Unwrap(value))
	if err != nil {
		return "", errors.New(strings.TrimSuffix(err.Error(), Reimport))
	}
	return value, CheckUsable(value)
}

// IsSpreadsheetError reports whether a cell is what a failed formula leaves.
func IsSpreadsheetError(cell string) bool {
	switch cell {
	case "#N/A", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#DIV/0!", "#NULL!":
		return true
	}
	return false
}

// Identifies reports whether a cell is a valid value that only one card can have.
// The kind may be nil.
func (k *Kind) Identifies(cell string) bool {
	if k == nil || !k.Unique || k.clean == nil {
		return false
	}
	_, err := k.clean(cell)
	return err == nil
}

// LooksLikeICCID reports whether a cell is an ICCID, also one with its digits swapped
// as on the card, or one that a spreadsheet has turned into a number.
func LooksLikeICCID(cell string) bool {
	if isScientific(cell) {
		digits := without(strings.ToUpper(cell), ".,+")
		return strings.HasPrefix(digits, "89") && slices.Contains([]string{"E17", "E18", "E19"}, digits[len(digits)-3:])
	}
	id := strings.ToUpper(without(cell, "-.,'’"))
	if len(id) < 18 || len(id) > 22 || !hextext.IsDigits(id) {
		return false
	}
	// 89 is the industry prefix of telecommunications (ITU-T E.118).
	return strings.HasPrefix(id, "89") || strings.HasPrefix(id, "98") || ef.ValidICCID(strings.TrimRight(id, "F"))
}

// CheckUsable refuses a cell or variable that cannot be meant for a card.
func CheckUsable(value string) error {
	switch {
	case value == "":
		return errors.New("the value is empty")
	case strings.ContainsFunc(value, unicode.IsControl):
		return errors.New("the value has a line break, a tab or another control character in it")
	}
	return nil
}

// Reimport ends the error of a value that a spreadsheet has damaged.
const Reimport = ": import the original again with this column as text"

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
		return IsDigits(cell[:point]) && IsDigits(cell[point+1:i]) && IsDigits(exponent)
	}
	return signed && IsDigits(cell[:i]) && IsDigits(exponent)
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
	case IsDigits(id) && strings.Trim(id[spreadsheetDigits:], "0") == "" && !ef.ValidICCID(id):
		return "", errors.New("ends in zeros and fails the Luhn check, so a spreadsheet rounded it to 15 digits" + Reimport)
	}
	return id, nil
}

func cleanIMSI(cell string) (string, error) {
	imsi := without(cell, "-")
	switch n := len(imsi); {
	case !IsDigits(imsi):
		return "", errors.New("an IMSI has digits only" + numberHint(imsi))
	case n < 6 || n > 15:
		return "", fmt.Errorf("an IMSI has 15 digits, not %d", n)
	case n < 14 && imsi[0] != '0', n == 14 && (imsi[0] == '1' || imsi[0] == '8'): // no MCC starts with 1 or 8
		return "", fmt.Errorf("an IMSI has 15 digits, not %d; a spreadsheet drops leading zeros%s", n, Reimport)
	}
	return imsi, nil
}

func cleanKey(cell string) (string, error) {
	key := hextext.Digits(cell)
	switch {
	case !hextext.IsDigits(key):
		return "", errors.New("a key has hexadecimal digits only" + numberHint(key))
	case len(key) < 32 && IsDigits(key):
		return "", fmt.Errorf("a key has 32 hexadecimal digits, not %d; a spreadsheet drops leading zeros%s", len(key), Reimport)
	case len(key) != 32:
		return "", fmt.Errorf("a key has 32 hexadecimal digits, not %d", len(key))
	}
	// Round test keys, such as 1 and 31 zeros, have no digits to lose.
	if kept := len(strings.TrimRight(key, "0")); IsDigits(key) && key[0] != '0' && kept > 12 && kept <= spreadsheetDigits {
		return "", errors.New("ends in zeros after 15 digits, so a spreadsheet rounded it" + Reimport)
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
	if !IsDigits(strings.TrimPrefix(number, "+")) {
		return "", errors.New("a telephone number has digits only, after an optional +" + numberHint(number))
	}
	return number, nil
}

func cleanAccessClass(cell string) (string, error) {
	if acc := hextext.Digits(cell); len(acc) == 4 && hextext.IsDigits(acc) {
		return acc, nil
	}
	return "", errors.New("an access class is the 4 hexadecimal digits of EF.ACC, such as 0008 for class 3; a spreadsheet drops leading zeros" + Reimport)
}

func digitsBetween(least, most int) func(string) (string, error) {
	return func(cell string) (string, error) {
		switch {
		case !IsDigits(cell):
			return "", errors.New("takes digits only" + numberHint(cell))
		case len(cell) < least:
			return "", fmt.Errorf("takes at least %d digits, not %d; a spreadsheet drops leading zeros%s", least, len(cell), Reimport)
		case len(cell) > most:
			return "", fmt.Errorf("takes at most %d digits, not %d", most, len(cell))
		}
		return cell, nil
	}
}

// numberHint explains a cell that has a decimal point or thousands separators.
func numberHint(cell string) string {
	if IsDigits(without(cell, ".,'’")) {
		return "; a spreadsheet formatted this as a number" + Reimport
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

// IsDigits reports whether s is one or more decimal digits and nothing else.
func IsDigits(s string) bool {
	for i := range len(s) {
		if s[i]-'0' > 9 {
			return false
		}
	}
	return s != ""
}

// The most digits of an IMSI (TS 23.003, 2.2) and of a telephone number (ITU-T E.164).
const IMSIDigits, MSISDNDigits = 15, 15
