// Package findings has the rules that say what would keep a card off a network. The
// same rules judge a whole card, in [All], and a change to it, in [Caused].
package findings

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/ef"
)

// A Finding is one fault of a card.
type Finding struct {
	Rule    string // the kind of fault
	File    *ef.Entry
	Record  int // from 1, or 0 for the whole file
	IsError bool
	Text    string
	Remedy  string // a command line, or "" if Text says what to do
}

// isSameFault leaves out the texts, which quote values that a change may replace.
func (f Finding) isSameFault(g Finding) bool {
	return f.Rule == g.Rule && f.File.Path() == g.File.Path() && f.Record == g.Record && f.IsError == g.IsError
}

// A rule looks for one group of faults.
type rule struct {
	// dependsOn are the files whose change can cause such a fault. One of the USIM
	// stands for its twin in DF.GSM too.
	dependsOn []*ef.Entry
	check     func(*checker)
}

// usimRules and isimRules are apart so that each application is selected once.
func usimRules() []rule {
	imsi, ad, ust := ef.IMSI.Entry, ef.AD.Entry, ef.UST.Entry
	return []rule{
		{[]*ef.Entry{imsi, ust}, (*checker).checkIMSI},
		{[]*ef.Entry{ad}, (*checker).checkMNCLength},
		{[]*ef.Entry{imsi, ad, ef.FPLMN.Entry}, (*checker).checkForbidden},
		{[]*ef.Entry{imsi, ad, ust, ef.EHPLMN.Entry}, (*checker).checkEquivalents},
		{[]*ef.Entry{ef.ACC.Entry}, (*checker).checkAccessClass},
		{[]*ef.Entry{ust, ef.SUCICalcInfo.Entry, cardsSUCIFile().Entry}, (*checker).checkSUCI},
		{[]*ef.Entry{imsi}, (*checker).checkIMSICopy},
		{[]*ef.Entry{ad}, (*checker).checkMNCLengthCopy},
	}
}

func isimRules() []rule {
	imsi, ad := ef.IMSI.Entry, ef.AD.Entry
	return []rule{
		{[]*ef.Entry{imsi, ad, ef.IMPI.Entry}, (*checker).checkPrivateIdentity},
		{[]*ef.Entry{imsi, ad, ef.IMPU.Entry}, (*checker).checkPublicIdentities},
		{[]*ef.Entry{imsi, ad, ef.Domain.Entry}, (*checker).checkDomain},
	}
}

// All returns every fault of a card. The error is that of a link or a PIN that failed.
func All(ctx context.Context, card *Card) ([]Finding, error) {
	c := &checker{ctx: ctx, card: card, asksCard: true}
	c.checkApplication()
	for _, r := range c.subscriptionFiles() {
		c.checkFile(r)
	}
	for _, r := range usimRules() {
		r.check(c)
	}
	for _, r := range isimFiles() {
		c.checkFile(r)
	}
	for _, r := range isimRules() {
		r.check(c)
	}
	return append(c.unreadFindings(), c.found...), card.err
}

// A Change gives the files that differ between two states of a card, by their paths in the
// catalogue. The card may be in either state. A file that one side leaves out is read from it.
type Change struct {
	Before, After map[apdu.Path]File
	// IsPlanned says that the card is still as Before.
	IsPlanned bool
}

func (ch Change) touches(file *ef.Entry) bool {
	_, touched := ch.Before[file.Path()]
	if twin := file.Twin(); !touched && twin != nil {
		_, touched = ch.Before[twin.Path()]
	}
	return touched
}

// Caused returns the faults that a card has after a change and not before. It reads only
// the files that bear on the changed ones. What the card does not read out is a warning.
// The error is that of a link that failed.
func Caused(ctx context.Context, card *Card, change Change) ([]Finding, error) {
	before := &checker{ctx: ctx, card: card, given: change.Before}
	after := &checker{ctx: ctx, card: card, given: change.After, isPlanned: change.IsPlanned}
	var caused []Finding
	compare := func(check func(*checker)) {
		before.found, after.found = nil, nil
		if check(after); after.found != nil {
			check(before)
		}
		for _, f := range after.found {
			if !slices.ContainsFunc(before.found, f.isSameFault) && !slices.ContainsFunc(caused, f.isSameFault) {
				caused = append(caused, f)
			}
		}
	}
	for _, r := range slices.Concat(usimFiles(), gsmFiles(), isimFiles()) {
		_, fileChanges := change.Before[r.file.Path()]
		_, tableChanges := change.Before[r.table().Path()]
		switch {
		case fileChanges && after.isSound(r): // whatever the service table says
		case fileChanges, tableChanges && r.isOptional() && !before.requires(r):
			compare(func(c *checker) { c.checkFile(r) })
		}
	}
	for _, r := range slices.Concat(usimRules(), isimRules()) {
		if slices.ContainsFunc(r.dependsOn, change.touches) {
			compare(r.check)
		}
	}
	for _, f := range after.unreadFindings() {
		f.IsError = false
		caused = append(caused, f)
	}
	return caused, card.err
}

// A checker runs rules on one state of a card.
type checker struct {
	ctx       context.Context
	card      *Card
	given     map[apdu.Path]File // in place of the card's
	isPlanned bool               // the given files are not on the card yet
	asksCard  bool               // for more than its files

	found  []Finding
	unread []*ef.Entry // that a rule has asked for
}

// The two severities, as arguments of report.
const isError, isWarning = true, false

// report adds a finding, and returns it for a remedy to be set.
func (c *checker) report(rule string, file *ef.Entry, severity bool, format string, args ...any) *Finding {
	c.found = append(c.found, Finding{Rule: rule, File: file, IsError: severity, Text: fmt.Sprintf(format, args...)})
	return &c.found[len(c.found)-1]
}

// fixByWriting makes it the remedy to write a value to the finding's file or record.
func (f *Finding) fixByWriting(format string, args ...any) {
	f.Remedy = WriteCommand(f.File, f.Record, fmt.Sprintf(format, args...))
}

// WriteCommand returns the command line that writes a value. The value must hold no
// text from a card that a shell could take for more than text.
func WriteCommand(file *ef.Entry, record int, value string) string {
	command := "uicc write " + nameOf(file)
	if record > 0 {
		command += fmt.Sprintf(" --number %d", record)
	}
	if strings.ContainsAny(value, " [{") {
		value = "'" + value + "'"
	}
	return command + " " + value
}

func nameOf(file *ef.Entry) string { return ef.Name(file.Path()) }

// named returns a file of the catalogue, or nil.
func named(fullName string) *ef.Entry {
	path, err := ef.ParsePath(fullName)
	if err != nil {
		return nil
	}
	return ef.ByPath(path)
}
