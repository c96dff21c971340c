package provision

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/text/spelling"
	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/journal"
	"github.com/uicc/uicc/provision/internal/profilefile"
	"github.com/uicc/uicc/provision/internal/sheet"
	"github.com/uicc/uicc/usim/ef"
)

// A roster is a table as a profile reads it: who each row is. It never changes.
type roster struct {
	profile   *Profile
	table     *Table
	variables []string // that the rows fill
	derived   []string // the variables that the profile can derive

	// The files that the rows fill with an identity; nil if there is none.
	iccidFile, imsiFile *fileSpec
	matching            bool // a card's ICCID chooses its row

	ids             []journal.Identity
	byICCID, byIMSI map[string]int
	// checked has, while the rows are added, the values with which each file was last checked.
	checked map[*fileSpec]string
}

// Check finds what would go wrong in a batch, as far as it can without a card: a
// variable without a column, an empty cell, a value that its file cannot take, and
// two rows that come to one IMSI or ICCID. The error joins a [*TableError] for each
// of the first ten rows at fault.
func (p *Profile) Check(t *Table) error {
	_, err := newRoster(p, t)
	return err
}

func newRoster(p *Profile, t *Table) (*roster, error) {
	withColumns := *p
	withColumns.columns = t.Columns()
	p = &withColumns
	r := &roster{profile: p, table: t, variables: p.Variables(),
		derived: slices.DeleteFunc(p.variableNames(), func(name string) bool { return !p.derives(name) }),
		ids:     make([]journal.Identity, t.Len()), byICCID: make(map[string]int, t.Len()), byIMSI: make(map[string]int, t.Len())}
	if err := r.checkColumns(); err != nil {
		return nil, err
	}
	if err := r.findIdentityFiles(); err != nil {
		return nil, err
	}
	perRow := &Profile{files: slices.DeleteFunc(slices.Clone(p.files), func(f *fileSpec) bool { return !p.isOpen(f) }), values: p.values,
		pins: p.pins, derivation: p.derivation}
	if p.isOpen(p.keys) {
		perRow.keys = p.keys
	}
	r.checked = map[*fileSpec]string{}
	var faults []error
	for i := 0; i < t.Len() && len(faults) < maxFaults; i++ {
		if err := r.addRow(i, perRow); err != nil {
			faults = append(faults, err)
		}
	}
	for i := 0; r.matching && i < t.Len() && len(faults) < maxFaults; i++ {
		if other, ok := r.withoutCheckDigit(r.ids[i].ICCID); ok {
			faults = append(faults, &TableError{r.number(i), column.ICCID, fmt.Errorf("%w, but for the check digit", sheet.DuplicateOf(r.number(other)))})
		}
	}
	if faults != nil {
		return nil, errors.Join(faults...)
	}
	return r, nil
}

func (r *roster) checkColumns() error {
	columns := r.table.Columns()
	for _, name := range r.variables {
		if !slices.Contains(columns, name) {
			hint := suggest.Hint(name, slices.Values(spelling.OfAll(columns)))
			if hint == "" || column.KindOf(name) != nil { // op is no typo for opc
				hint = "; its columns are " + strings.Join(spelling.OfAll(columns), ", ")
			}
			if name == column.MNCLength && r.profile.derivation != nil {
				hint = "; the length of the MNC is never guessed, so give mnc_length the value 2 or 3"
			}
			return errorAt(r.profile.variableLines()[name], "the table has no column for ${%s}%s", spelling.Of(name), hint)
		}
	}
	for _, name := range columns {
		if r.profile.isSet(name) {
			return fmt.Errorf("${%s} has both a value and a column: remove one", spelling.Of(name))
		}
	}
	return nil
}

// warnings names the keys that the table has and no card would get. Where ICCIDs
// choose the rows, the table may be the vendor's, whose keys the cards have.
func (r *roster) warnings() []string {
	if r.matching || !r.table.sheet.Has(column.K) || slices.Contains(r.variables, column.K) {
		return nil
	}
	return []string{"the profile does not use the column ki, so no card gets its row's key: add keys: {k: ${ki}, opc: ${opc}}"}
}

func (r *roster) findIdentityFiles() error {
	for _, f := range r.profile.files {
		isICCID := f.Entry == ef.ICCID.Entry
		if !isICCID && f.Entry != ef.IMSI.Entry && f.Entry != ef.IMSI.Twin() || !f.hasContent() {
			continue
		}
		switch {
		case !r.profile.isOpen(f) && r.table.Len() > 1 && !r.isErased(f):
			return errorAt(f.Line, "%s would be the same on every card: take it from a column, as in ${imsi} or ${iccid}", f.Name())
		case !r.profile.isOpen(f):
		case isICCID:
			r.iccidFile = f
		case r.imsiFile == nil || f.Entry == ef.IMSI.Entry:
			r.imsiFile = f
		}
	}
	r.matching = r.iccidFile == nil && r.table.sheet.Has(column.ICCID)
	if !r.matching && r.markFile() == nil {
		return errors.New("nothing tells the cards apart: add an iccid column, or have the profile write EF.IMSI or EF.ICCID from a column")
	}
	return nil
}

func (r *roster) isErased(f *fileSpec) bool {
	id, err := identifierOf(f, r.profile)
	return f.Whole != nil && err == nil && id == ""
}

// markFile returns the file by which a card is known; see [Batch.newMark].
func (r *roster) markFile() *fileSpec {
	if r.imsiFile != nil {
		return r.imsiFile
	}
	return r.iccidFile
}

// byMarkFile returns the row of each identity that markFile is to hold.
func (r *roster) byMarkFile() map[string]int {
	if r.imsiFile != nil {
		return r.byIMSI
	}
	return r.byICCID
}

// identifierOf returns the ICCID or IMSI that a profile puts in a file.
func identifierOf(f *fileSpec, p *Profile) (string, error) {
	if f == nil || f.Whole == nil {
		return "", nil
	}
	// Nearly every value is plain digits of the usual length, which decode to themselves.
	const iccidDigits = 19
	if id := profilefile.Expand(f.Whole.Text, p.lookup); column.IsDigits(id) {
		if isICCID := f.Entry == ef.ICCID.Entry; isICCID && len(id) == iccidDigits || !isICCID && len(id) == column.IMSIDigits {
			return id, nil
		}
	}
	data, err := f.encode(f.Whole, p, blank(f.Entry.Size()))
	if err != nil {
		return "", err
	}
	return ef.Transparent[string]{Entry: f.Entry}.Decode(data)
}

// addRow checks a row against the parts of the profile that have variables.
func (r *roster) addRow(i int, perRow *Profile) (err error) {
	row := r.table.row(i)
	needed := r.variables
	if r.matching {
		needed = append([]string{column.ICCID}, needed...)
	}
	p := perRow.forRow(row)
	if err := p.checkDerived(r.derived); err != nil {
		return &TableError{row.number, "", fmt.Errorf("profile %w", err)}
	}
	for _, name := range needed {
		if err := column.CheckUsable(p.lookup(name)); err != nil {
			return &TableError{row.number, name, err}
		}
	}
	for _, pin := range p.pins {
		if _, err := pin.value(p); err != nil {
			return &TableError{row.number, r.columnsOf(pin), fmt.Errorf("profile %w", err)}
		}
	}
	for _, f := range p.files {
		if f == r.iccidFile || f == r.imsiFile {
			continue // register checks these
		}
		if err := r.checkFile(f, p); err != nil {
			return &TableError{row.number, r.columnsOf(f), fmt.Errorf("profile %w", err)}
		}
	}
	if p.keys != nil {
		if _, err := p.keys.decode(p); err != nil {
			return &TableError{row.number, r.columnsOf(p.keys), fmt.Errorf("profile %w", err)}
		}
	}
	id := &r.ids[i]
	if id.ICCID, err = r.register(i, r.iccidFile, p, r.byICCID); err != nil {
		return err
	}
	if r.matching {
		id.ICCID, _ = row.lookup(column.ICCID)
		r.byICCID[id.ICCID] = i
	}
	id.IMSI, err = r.register(i, r.imsiFile, p, r.byIMSI)
	return err
}

// checkFile skips a file whose values are those of the row before, as a network's are.
func (r *roster) checkFile(f *fileSpec, p *Profile) error {
	var values strings.Builder
	f.variables(func(name string, _ int) {
		if values.Len() <= profilefile.MaxBytes { // the check refuses more
			values.WriteString(p.lookup(name) + "\n")
		}
	})
	if values.Len() <= profilefile.MaxBytes && r.checked[f] == values.String() && values.Len() > 0 {
		return nil
	}
	err := f.check(p)
	if err == nil {
		r.checked[f] = values.String()
	}
	return err
}

// register returns the identity that a row puts in f, which must be its alone.
func (r *roster) register(row int, f *fileSpec, p *Profile, rows map[string]int) (string, error) {
	if f == nil {
		return "", nil
	}
	id, err := identifierOf(f, p)
	if first, taken := rows[id]; err == nil && taken {
		err = fmt.Errorf("%s is %w", f.Name(), sheet.DuplicateOf(r.number(first)))
	} else if err == nil && id == "" {
		err = fmt.Errorf("%s is empty", f.Name())
	}
	if err != nil {
		return "", &TableError{r.number(row), r.columnsOf(f), err}
	}
	rows[id] = row
	return id, nil
}

// columnsOf names the columns that a part of the profile reads.
func (r *roster) columnsOf(t template) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(r.variables), func(variable string) bool {
		return !uses(t, func(name string) bool { return slices.Contains(r.profile.inputsOf(name), variable) })
	}), " or ")
}

// number returns a row's number in the spreadsheet.
func (r *roster) number(row int) int { return r.table.sheet.Number(row) }

// find returns a row that has part of an identity, or -1, and whether it has all.
func (r *roster) find(id journal.Identity) (row int, exact bool) {
	if row, ok := r.byIMSI[id.IMSI]; ok {
		return row, r.ids[row] == id
	}
	if row, ok := r.byICCID[id.ICCID]; ok {
		return row, r.ids[row] == id
	}
	return -1, false
}

// findCard returns the row that has a card's ICCID. Vendors' lists may lack the
// check digit.
func (r *roster) findCard(iccid string) (row int, ok bool) {
	if row, ok = r.byICCID[iccid]; !ok && r.matching {
		return r.withoutCheckDigit(iccid)
	}
	return row, ok
}

// withoutCheckDigit returns the row that has all of an ICCID but its check digit.
func (r *roster) withoutCheckDigit(iccid string) (row int, ok bool) {
	row, ok = r.byICCID[iccid[:max(len(iccid)-1, 0)]]
	return row, ok && ef.ValidICCID(iccid)
}
