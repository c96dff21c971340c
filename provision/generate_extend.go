package provision

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/text/textfile"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/series"
	"github.com/uicc/uicc/usim/ef"
)

// startFrom begins with a list that exists. Its rows and columns stay as they are, since
// a journal depends on them.
func (g *generator) startFrom(name string) error {
	switch info, err := os.Stat(name); {
	case err != nil:
		return errors.Unwrap(err)
	case !info.Mode().IsRegular() || info.Size() > maxTableBytes:
		return fmt.Errorf("not a file of at most %d MiB", maxTableBytes>>20)
	case hasHardLinks(name):
		return errors.New("the list is a hard link, and its other name would not get the new rows")
	}
	raw, err := os.ReadFile(name)
	if err != nil {
		return errors.Unwrap(err)
	}
	t, err := ReadTable(bytes.NewReader(raw), ReadOptions{})
	if err != nil {
		return err
	}
	if err := g.takeForm(t); err != nil {
		return err
	}
	if err := g.takeRows(t); err != nil {
		return err
	}
	g.warnOfEmptyCells(t)
	return g.takeText(raw)
}

// takeForm sees that the list has a column for all that a new row must say.
func (g *generator) takeForm(t *Table) error {
	var isCSV bool
	if g.form, isCSV = t.sheet.Form(); !isCSV {
		return errors.New("only a CSV file with a header can be extended, not a delivery file or a user_db.csv")
	}
	has := t.sheet.Has
	if !has(column.IMSI) || !has(column.K) || !has(column.OP) && !has(column.OPc) {
		return errors.New("only a list with the columns imsi, ki, and opc or op can be extended")
	}
	for _, name := range []string{column.ICCID, column.MSISDN} {
		if g.numbers[name] != nil && !has(name) {
			return fmt.Errorf("the list has no column %s, and gains none: start another list", name)
		} else if g.numbers[name] == nil && has(name) {
			g.numbers[name] = series.After(name)
		}
	}
	return nil
}

// takeRows learns the list's identities and its OP.
func (g *generator) takeRows(t *Table) error {
	g.report.Rows = t.Len()
	network := g.opts.PLMN.MCC + g.opts.PLMN.MNC
	listsNetwork := false
	var ops []string // at most two
	for row := range t.Rows() {
		for name, s := range g.numbers {
			value, _ := row.lookup(name)
			s.Avoid(value, "the list")
		}
		if imsi, _ := row.lookup(column.IMSI); strings.HasPrefix(imsi, network) {
			listsNetwork = true
			if n := mncLengthOf(row); n != 0 && n != len(g.opts.PLMN.MNC) {
				return &TableError{Row: row.number, Err: fmt.Errorf("this IMSI has an MNC of %d digits, unlike %v", n, g.opts.PLMN)}
			}
		}
		if op, _ := row.lookup(column.OP); op != "" && len(ops) < 2 && !slices.Contains(ops, op) {
			ops = append(ops, op)
		}
	}
	if !listsNetwork && g.opts.FirstMSIN == "" {
		return fmt.Errorf("no IMSI of the list is of the network %v; to add that network, give its first MSIN", g.opts.PLMN)
	}
	for name, s := range g.numbers {
		if name != column.IMSI && !s.HasOrigin() {
			delete(g.numbers, name) // the column is empty, and stays so
		}
	}
	return g.chooseOP(t, ops)
}

// mncLengthOf returns what a row says of its MNC's length, or 0.
func mncLengthOf(row Row) int {
	n, _ := strconv.Atoi(row.Value(column.MNCLength))
	plmn, _ := ef.ParsePLMN(row.Value(column.PLMN))
	return cmp.Or(n, len(row.Value(column.MNC)), len(plmn.MNC))
}

// chooseOP holds the options against some of the list's OPs.
func (g *generator) chooseOP(t *Table, ops []string) error {
	if len(ops) == 1 {
		op, _ := keyOfCell(ops[0])
		if g.op != nil && *g.op != op {
			return errors.New("the list has another OP than the one that is given")
		}
		g.op = &op
	}
	switch {
	case g.op != nil:
	case len(ops) > 1:
		return errors.New("the list has several OPs: give the one for the new rows")
	case g.opts.SharedOP || !t.sheet.Has(column.OPc):
		return errors.New("the list has no OP for the new rows to share: give one")
	}
	return nil
}

func (g *generator) warnOfEmptyCells(t *Table) {
	var empty []string
	for _, name := range g.form.Names {
		_, isPart := splitIMSI{}.part(name)
		isKey := name == column.K || name == column.OPc || name == column.OP && g.op != nil
		if name != "" && !isPart && !isKey && g.numbers[name] == nil {
			empty = append(empty, name)
		}
	}
	if empty != nil {
		g.report.Warnings = append(g.report.Warnings, fmt.Sprintf("the rows after row %d have nothing in the columns %s",
			t.sheet.Number(t.Len()-1), strings.Join(empty, ", ")))
	}
}

// takeText keeps the bytes of the file. The new rows are ASCII, which suits every code page.
func (g *generator) takeText(raw []byte) error {
	g.text, g.form.LineEnd = bytes.TrimRight(raw, "\x1A"), "\n"
	if bytes.Contains(raw, []byte("\r\n")) {
		g.form.LineEnd = "\r\n"
	}
	if bytes.IndexByte(raw, 0) >= 0 {
		text, err := textfile.Read(bytes.NewReader(raw), textfile.Options{Limit: maxTableBytes})
		if err != nil {
			return err
		}
		g.text = []byte("\uFEFF" + text.Content) // the mark tells a spreadsheet that this is UTF-8
		g.report.Warnings = append(g.report.Warnings, "the list was UTF-16 or UTF-32, and is saved as UTF-8")
	}
	if last := g.text[len(g.text)-1]; last != '\n' && last != '\r' {
		g.text = append(g.text, g.form.LineEnd...)
	}
	return nil
}
