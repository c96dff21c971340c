package ef

import (
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/value/valuetree"
)

// setNumber stores a number as a person typed it in v, which is of any integer type.
func setNumber(v reflect.Value, text string) error {
	if err := refuseLeadingZeros(text); err != nil {
		return err
	}
	digits, base := strings.ToLower(strings.TrimSpace(text)), 10
	if rest, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = rest, 16
	} else if whole, fraction, _ := strings.Cut(digits, "."); fraction == "0" {
		digits = whole // as a spreadsheet writes it
	}
	var err error
	if v.CanInt() {
		var n int64
		n, err = strconv.ParseInt(digits, base, v.Type().Bits())
		v.SetInt(n)
	} else {
		var n uint64
		n, err = strconv.ParseUint(digits, base, v.Type().Bits())
		v.SetUint(n)
	}
	if errors.Is(err, strconv.ErrRange) {
		return fmt.Errorf("%s is out of range", quote(text))
	} else if err != nil {
		return fmt.Errorf("%s is not a whole number, such as 12 or 0x0C", quote(text))
	}
	return nil
}

// refuseLeadingZeros refuses a number such as 0010, which may be meant as bytes.
// Two digits such as 09 pass, as they mean the same either way.
func refuseLeadingZeros(text string) error {
	digits := strings.TrimSuffix(strings.TrimSpace(text), ".0")
	if len(digits) <= 2 || digits[0] != '0' || !isDecimal(digits) {
		return nil
	}
	return fmt.Errorf("%s looks like bytes, but this is one number: write it without leading zeros, and with 0x if it is hexadecimal", quote(text))
}

// choiceNumber reads the number that stands for one of some choices, which are
// listed by their numbers. It reports false if text is no number.
func choiceNumber[S ~string](text string, names []S) (n int, ok bool, err error) {
	if digits, hex := strings.CutPrefix(strings.ToLower(text), "0x"); hex {
		n, err := strconv.ParseUint(digits, 16, 8)
		return int(n), err == nil, nil
	}
	if n, err = strconv.Atoi(text); err != nil {
		return 0, false, nil
	}
	// The standards give the choices in hexadecimal, so somebody who writes 80 for
	// the mode in EF.AD hardly means the reserved byte 50.
	hasName := func(n int) bool { return n >= 0 && n < len(names) && names[n] != "" }
	if asHex, err := strconv.ParseUint(text, 16, 8); err == nil && hasName(int(asHex)) && !hasName(n) {
		return 0, true, fmt.Errorf("%s is taken as decimal, which has no meaning here: write %s for the byte %[1]s, or 0x%02[3]X for that number",
			text, names[asHex], n)
	}
	return n, true, refuseLeadingZeros(text)
}

// A numberSetFile is the coding of a file whose value is a list of the numbers
// that have their bit set. Vendors give such a file as its bytes, so in JSON one
// value with exactly two hexadecimal digits for each byte is those bytes.
type numberSetFile struct {
	coding[[]int]
	size    int
	example string // the same content as a list and as bytes
}

func (f numberSetFile) patch(current []byte, n *valuetree.Node) ([]byte, error) {
	data, err := f.bytesOf(n)
	switch {
	case err != nil:
		return nil, err
	case data == nil:
		return f.coding.patch(current, n)
	case len(current) < len(data):
		return nil, tooShort(current, len(data))
	}
	return append(data, current[len(data):]...), nil
}

func (f numberSetFile) check(n *valuetree.Node, encode bool) error {
	if data, err := f.bytesOf(n); data != nil || err != nil {
		return err
	}
	return f.coding.check(n, encode)
}

// bytesOf returns the bytes that n gives, or nil if it gives numbers. No number
// in a set has more than two digits, so anything between the two is an error.
func (f numberSetFile) bytesOf(n *valuetree.Node) ([]byte, error) {
	digits := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(n.Text)), "0x")
	if n.Kind == valuetree.Scalar && len(digits) == 2*f.size && hextext.IsDigits(digits) {
		return hextext.Decode(digits)
	}
	for _, element := range elementsOf(n) {
		if digits := hextext.Digits(element.Text); len(digits) > 2 && hextext.IsDigits(digits) {
			return nil, fmt.Errorf("%s could be numbers or bytes: write a list of numbers, or the file's %d hexadecimal digits alone and without spaces, as in %s",
				quote(element.Text), 2*f.size, f.example)
		}
	}
	return nil, nil
}
