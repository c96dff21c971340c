package provision

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/disk/atomicfile"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/journal"
	"github.com/uicc/uicc/provision/internal/series"
	"github.com/uicc/uicc/provision/internal/sheet"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
)

// GenerateOptions say which subscribers [Generate] makes.
type GenerateOptions struct {
	PLMN  ef.PLMN
	Count int

	// FirstMSIN is the part of the first IMSI after the MNC, with or without its leading
	// zeros. If it is empty, the IMSIs follow the highest that is in use, or start at 1.
	FirstMSIN string
	// FirstICCID, with its check digit, adds a column of consecutive ICCIDs.
	FirstICCID string
	// FirstMSISDN, with its country code, adds a column of consecutive telephone numbers.
	FirstMSISDN string

	// SharedOP derives each OPc from one OP, which goes into the list too. Without it
	// each subscriber has a random OPc.
	SharedOP bool
	// OP, if not nil, is that OP, and implies SharedOP. Otherwise it is random.
	OP *aka.Key

	// Extend adds the rows to a list that exists. They go on from its highest IMSI, ICCID
	// and MSISDN, under its OP if it has one.
	Extend bool
}

// A GenerateResult says what [Generate] has written.
type GenerateResult struct {
	FirstIMSI string   `json:"first_imsi"`
	LastIMSI  string   `json:"last_imsi"`
	Added     int      `json:"added"`
	Rows      int      `json:"rows"` // that the list has in all
	Warnings  []string `json:"warnings,omitempty"`
}

// Validate finds the faults that show without a file. Its error matches apdu.ErrArgument.
func (o GenerateOptions) Validate() error {
	plmn, err := ef.ParsePLMN(o.PLMN.String())
	switch {
	case err != nil || plmn != o.PLMN || !column.IsDigits(plmn.MCC+plmn.MNC):
		return badOption("the network is an MCC of 3 digits and an MNC of 2 or 3, such as 001-01")
	case plmn.MCC[0] == '0' && plmn.MCC[1] != '0':
		// Such an IMSI that has lost its zero would pass for one of 14 digits.
		return badOption("no network has the MCC %s; that for tests is 001", plmn.MCC)
	case o.Count < 1 || o.Count > sheet.MaxRows:
		return badOption("the count is from 1 to %d", sheet.MaxRows)
	}
	_, err = o.newSeries()
	return err
}

// newSeries returns the series that the options ask for, by column.
func (o GenerateOptions) newSeries() (all map[string]*series.Series, err error) {
	all = map[string]*series.Series{}
	all[column.IMSI], err = series.IMSIs(o.PLMN, o.FirstMSIN, o.Count)
	if err == nil && o.FirstICCID != "" {
		all[column.ICCID], err = series.ICCIDs(o.FirstICCID, o.Count)
	}
	if err == nil && o.FirstMSISDN != "" {
		all[column.MSISDN], err = series.MSISDNs(o.FirstMSISDN, o.Count)
	}
	if err != nil {
		return nil, optionError{err}
	}
	return all, nil
}

// Generate writes a list of subscribers for [ReadTable], with consecutive IMSIs of 15
// digits and keys from crypto/rand. The file has mode 0600. If it exists, the error
// matches [fs.ErrExist], unless the options say to extend it.
//
// No identity is made that the list has, or that a journal or the results beside it show
// as given to a card. The file appears or changes in one step, so a crash leaves either
// all the new rows or none, and a batch that has begun on the list carries on.
func Generate(name string, opts GenerateOptions) (*GenerateResult, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	release, err := journal.Guard(followLink(name))
	if errors.Is(err, journal.ErrBusy) {
		return nil, fmt.Errorf("%s is being written by another program: try again", name)
	} else if err != nil {
		return nil, fmt.Errorf("write %s: %w", name, cmp.Or(errors.Unwrap(errors.Unwrap(err)), err))
	}
	defer release()

	g := &generator{opts: opts, op: opts.OP}
	g.numbers, _ = opts.newSeries()
	if opts.Extend {
		err = g.startFrom(name)
	} else {
		err = g.startNew(name)
	}
	if err == nil {
		err = g.avoidGivenOut(name)
	}
	if err == nil {
		err = g.addRows()
	}
	if err == nil && opts.Extend {
		err = g.checkExtended()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	g.warnOfOtherLists(name)
	if err := atomicfile.Write(name, g.text); err != nil {
		return nil, err
	}
	return &g.report, nil
}

// A generator makes the text of a list.
type generator struct {
	opts    GenerateOptions
	form    sheet.Form
	numbers map[string]*series.Series // by column
	op      *aka.Key                  // nil if each row has a random OPc
	text    []byte
	report  GenerateResult
}

// startNew begins a list with its header.
func (g *generator) startNew(name string) error {
	if _, err := os.Lstat(name); err == nil {
		return fmt.Errorf("%w, and its keys may be on cards", fs.ErrExist)
	}
	if g.op == nil && g.opts.SharedOP {
		g.op = new(randomKey())
	}
	g.form = sheet.Form{Separator: ',', LineEnd: "\n"}
	for _, name := range []string{column.ICCID, column.IMSI, column.MNCLength, column.MSISDN, column.K, column.OP, column.OPc} {
		isUnused := (name == column.ICCID || name == column.MSISDN) && g.numbers[name] == nil || name == column.OP && g.op == nil
		if !isUnused {
			g.form.Names = append(g.form.Names, name)
		}
	}
	g.text = g.form.AppendRow(nil, func(name string) string { return strings.Replace(name, column.MNCLength, "mnc_length", 1) })
	return nil
}

func randomKey() (key aka.Key) {
	rand.Read(key[:]) // it never fails
	return key
}

// addRows appends the new subscribers.
func (g *generator) addRows() error {
	for _, s := range g.numbers {
		if err := s.Start(g.opts.Count); err != nil {
			return err
		}
	}
	if g.report.Added, g.report.Rows = g.opts.Count, g.report.Rows+g.opts.Count; g.report.Rows > sheet.MaxRows {
		return fmt.Errorf("a list has at most %d rows: start another", sheet.MaxRows)
	}
	imsis := g.numbers[column.IMSI]
	g.report.FirstIMSI, g.report.LastIMSI = imsis.Value(0), imsis.Value(g.opts.Count-1)
	for i := range g.opts.Count {
		before := len(g.text)
		g.text = g.form.AppendRow(g.text, g.subscriber(i))
		if i > 0 {
			continue
		}
		const roomForQuotes = 1024 // around the few keys that look like numbers
		size := int64(before) + int64(len(g.text)-before)*int64(g.opts.Count) + roomForQuotes
		if size > maxTableBytes {
			return fmt.Errorf("a list has at most %d MiB: make fewer rows", maxTableBytes>>20)
		}
		g.text = append(make([]byte, 0, size), g.text...)
	}
	return nil
}

// subscriber draws the keys of a new row, and returns its cells.
func (g *generator) subscriber(i int) func(name string) string {
	k, opc := randomKey(), randomKey()
	if g.op != nil {
		opc = aka.OPc(k, *g.op)
	}
	return func(name string) string {
		switch {
		case g.numbers[name] != nil:
			return g.numbers[name].Value(i)
		case name == column.K:
			return fmt.Sprintf("%X", k[:])
		case name == column.OPc:
			return fmt.Sprintf("%X", opc[:])
		case name == column.OP && g.op != nil:
			return fmt.Sprintf("%X", g.op[:])
		case name == column.MNCLength:
			return strconv.Itoa(len(g.opts.PLMN.MNC))
		}
		msin := g.numbers[column.IMSI].Value(i)[mccDigits+len(g.opts.PLMN.MNC):]
		value, _ := splitIMSI{g.opts.PLMN, msin}.part(name)
		return value
	}
}

// checkExtended reads the list back, as a batch will.
func (g *generator) checkExtended() error {
	t, err := ReadTable(bytes.NewReader(g.text), ReadOptions{})
	if err == nil && t.Len() != g.report.Rows {
		err = fmt.Errorf("it would have %d rows, not %d", t.Len(), g.report.Rows)
	}
	if err != nil {
		return fmt.Errorf("the new rows do not suit this list, so it stays as it is: %w", err)
	}
	return nil
}
