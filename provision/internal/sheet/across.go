package sheet

import (
	"fmt"
	"strings"

	"github.com/uicc/uicc/provision/internal/column"
)

const admDigits = 8 // of an ADM key in decimal

// A columnCheck finds the faults that show only across the rows of a column.
type columnCheck struct {
	kind              *column.Kind
	rowOf             map[string]int32 // each value of a unique column
	repeatedK         *Fault           // the first
	shortest, longest struct{ digits, row int }
}

func newColumnCheck(kind *column.Kind, rows int) columnCheck {
	c := columnCheck{kind: kind}
	if kind != nil && kind.Unique {
		c.rowOf = make(map[string]int32, rows)
	}
	return c
}

// add takes in a checked value that is not empty.
func (c *columnCheck) add(value string, row int) error {
	if n := len(value); c.isEquallyLong(value) {
		if c.shortest.row == 0 || n < c.shortest.digits {
			c.shortest.digits, c.shortest.row = n, row
		}
		if n > c.longest.digits {
			c.longest.digits, c.longest.row = n, row
		}
	}
	if !c.kind.Unique {
		return nil
	}
	first, repeated := c.rowOf[value]
	switch {
	case !repeated:
		c.rowOf[value] = int32(row)
	case c.kind.Name != column.K:
		return DuplicateOf(int(first))
	case c.repeatedK == nil:
		c.repeatedK = &Fault{row, column.K, DuplicateOf(int(first))}
	}
	return nil
}

// isEquallyLong reports whether a value is a number that has as many digits in every
// row, unless it has lost its leading zeros.
func (c *columnCheck) isEquallyLong(value string) bool {
	name := c.kind.Name
	return (name == column.IMSI || name == column.MSIN || c.isADM() && len(value) <= admDigits) && column.IsDigits(value)
}

func (c *columnCheck) isADM() bool { return strings.HasPrefix(c.kind.Name, column.ADM) }

// DuplicateOf is the fault of a value that another row has.
func DuplicateOf(row int) error { return fmt.Errorf("a duplicate of row %d", row) }

// fault returns what is wrong with the column as a whole, or nil.
func (c *columnCheck) fault() *Fault {
	// One K for all cards is a laboratory's choice; one K for two of them is a slip.
	if c.repeatedK != nil && len(c.rowOf) > 1 {
		return c.repeatedK
	}
	if c.shortest.digits < c.longest.digits {
		return &Fault{c.shortest.row, c.kind.Name, fmt.Errorf("has %d digits where row %d has %d; a spreadsheet drops leading zeros%s",
			c.shortest.digits, c.longest.row, c.longest.digits, column.Reimport)}
	}
	return nil
}

// warning returns what is doubtful about a column without a fault, or "".
func (c *columnCheck) warning() string {
	if c.repeatedK != nil {
		return "every row has the same " + column.K
	}
	if n := c.longest.digits; n > 0 && n < admDigits && c.isADM() {
		return fmt.Sprintf("row %d, column %s: has %d digits where %d are usual; a spreadsheet drops leading zeros, and a wrong key costs a try",
			c.longest.row, c.kind.Name, n, admDigits)
	}
	return ""
}
