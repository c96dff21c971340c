package provision

import (
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/sheet"
)

// masked stands for a secret in everything that is printed.
const masked = "********"

// A Row is one card of a [Table]. It prints, and marshals as a JSON object,
// with its secrets masked.
type Row struct {
	number  int
	columns []sheet.Column
	cell    func(sheet.Column) string // a function, which no printing can look into
}

// Number returns the row's number as a spreadsheet shows it.
func (r Row) Number() int { return r.number }

// Value returns a cell, secret or not, by any spelling of its column's name.
// It is empty if there is no such column.
func (r Row) Value(name string) string {
	value, ok := r.lookup(name)
	if !ok {
		value, _ = r.lookup(column.Name(name))
	}
	return value
}

// lookup returns a cell by its column's canonical name.
func (r Row) lookup(name string) (value string, ok bool) {
	for _, c := range r.columns {
		if c.Name == name {
			return r.cell(c), true
		}
	}
	return "", false
}

// PINs returns the keys in the columns adm, adm2 to adm4, pin1 and pin2.
func (r Row) PINs() map[apdu.KeyRef]apdu.PIN {
	keys := map[apdu.KeyRef]apdu.PIN{}
	for name, key := range map[string]apdu.KeyRef{
		column.ADM: apdu.ADM1, "adm2": apdu.ADM2, "adm3": apdu.ADM3, "adm4": apdu.ADM4, column.PIN1: apdu.PIN1, column.PIN2: apdu.PIN2,
	} {
		parse := apdu.ParsePIN
		if key.IsADM() {
			parse = apdu.ParseADM
		}
		if cell, _ := r.lookup(name); cell != "" {
			keys[key], _ = parse(cell) // ReadTable has accepted it
		}
	}
	return keys
}

// Masked returns the cells in the order of [Table.Columns], with asterisks for
// all but those of columns that are known to be public, such as iccid and imsi.
func (r Row) Masked() []string {
	shown := make([]string, len(r.columns))
	for i, c := range r.columns {
		if shown[i] = r.cell(c); shown[i] != "" && !column.MayShow(c.Name, shown[i]) {
			shown[i] = masked
		}
	}
	return shown
}

func (r Row) String() string { return fmt.Sprintf("row %d %q", r.number, r.Masked()) }

// MarshalJSON encodes what [Row.Masked] returns, under the names of the columns.
func (r Row) MarshalJSON() ([]byte, error) {
	const usualCell = 32
	b := append(make([]byte, 0, usualCell*len(r.columns)), '{')
	for i, cell := range r.Masked() {
		if i > 0 {
			b = append(b, ',')
		}
		b = valuetree.AppendString(append(valuetree.AppendString(b, r.columns[i].Name), ':'), cell)
	}
	return append(b, '}'), nil
}
