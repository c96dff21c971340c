package findings

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"

	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/usim/ef"
)

// This file has the rules that hold for every required file: it is there, it is active,
// it decodes, and it is not empty.

// lacksUSIM reports whether the subscription is the one in DF.GSM.
func (c *checker) lacksUSIM() bool {
	state := c.file(ef.USIM).State
	return state == Missing || state == Deactivated
}

func (c *checker) checkApplication() {
	if c.lacksUSIM() {
		c.report("no_usim", ef.USIM, isError, "The card has no usable USIM, without which no LTE or 5G network admits it: take another card for those.")
	}
}

func (c *checker) subscriptionFiles() []requirement {
	if c.lacksUSIM() {
		return gsmFiles()
	}
	return usimFiles()
}

// requires reports whether the card is known to need a file.
func (c *checker) requires(r requirement) bool {
	if c.file(r.app).State != Usable || r.app == dfGSM() && !c.lacksUSIM() {
		return false
	}
	if !r.isOptional() && r.when.unless == 0 {
		return true
	}
	services, _ := valueOf(c, r.table())
	isOff := func(n int) bool { return !services.Has(n) }
	return isOff(r.when.unless) && !slices.ContainsFunc(r.when.all, isOff) &&
		(r.when.any == nil || slices.ContainsFunc(r.when.any, services.Has))
}

// isSound reports whether checkFile would find nothing, whether or not the file is required.
func (c *checker) isSound(r requirement) bool {
	f := c.peek(r.file)
	return f.State == Usable && !isEmpty(r.file, f) && len(undecodable(r.file, f)) == 0
}

func (c *checker) checkFile(r requirement) {
	if !c.requires(r) {
		return
	}
	name, severity := nameOf(r.file), isEssential(r.file)
	reason, switchOff := c.reasonFor(r)
	f, dir := c.file(r.file), directoryOf(r.file)
	var found *Finding
	switch {
	case f.State == Missing:
		found = c.report("missing_file", r.file, severity, "%s, but %s is missing", reason, name)
	case f.State == Deactivated && c.peek(dir).State == Deactivated:
		found = c.report("deactivated_file", r.file, severity, "%s, but the directory of %s is deactivated", reason, name)
	case f.State == Deactivated:
		c.report("deactivated_file", r.file, severity, "%s, but %s is deactivated.", reason, name).Remedy = "uicc activate " + name
		return
	case isEmpty(r.file, f) && isAmong(r.file, ef.RoutingIndicator.Entry):
		c.report("empty_file", r.file, isWarning, "%s, but %s is empty, and a 5G phone needs a digit there, if only 0.", reason, name).fixByWriting("0")
		return
	case isEmpty(r.file, f):
		// A card whose identity is an NAI has none. For the others a phone has a default.
		severity = severity && (r.file.Name() == "EF.SUPI_NAI" || hasNoBytes(f))
		found = c.report("empty_file", r.file, severity, "%s, but %s is empty", reason, name)
	default:
		c.checkDecoding(r.file)
		return
	}
	if found.Remedy = switchOff; switchOff == "" {
		found.Text += ": ask the card's maker, or take another card"
	}
	found.Text += "."
}

// reasonFor says why a file is required, and returns the command that ends that, if any does.
func (c *checker) reasonFor(r requirement) (reason, switchOff string) {
	if !r.isOptional() {
		return fmt.Sprintf("%s always needs the file", r.app.Name()), ""
	}
	services, _ := valueOf(c, r.table())
	var described, settings []string
	for n, name := range services.All() {
		if slices.Contains(r.when.all, n) || slices.Contains(r.when.any, n) {
			described = append(described, fmt.Sprintf("%d (%s)", n, name))
		}
		// The last of several that are all needed is the one that says least besides.
		if slices.Contains(r.when.any, n) || r.when.all != nil && n == r.when.all[len(r.when.all)-1] {
			settings = append(settings, name+": false")
		}
	}
	format := "Service %s is on in %s"
	if len(described) > 1 {
		format = "Services %s are on in %s"
	}
	return fmt.Sprintf(format, prose.Join(described, " and "), r.table().Name()), WriteCommand(r.table().Entry, 0, "{"+prose.Join(settings, ", ")+"}")
}

func hasNoBytes(f File) bool { return f.Content != nil && len(bytes.Join(f.Content, nil)) == 0 }

// isEmpty reports whether a file lacks a value that it needs.
func isEmpty(file *ef.Entry, f File) bool {
	if !hasContentToJudge(file) {
		return false
	}
	holdsSomething := func(data []byte) bool {
		value, err := file.Decode(data)
		switch v := value.(type) {
		case ef.ServiceProvider:
			return v.Name != ""
		case []string:
			return len(v) > 0
		}
		return err != nil || !reflect.ValueOf(value).IsZero()
	}
	return hasNoBytes(f) || needsValue(file) && f.Content != nil && !slices.ContainsFunc(f.Content, holdsSomething)
}

// A decodingFault is why a file, or its record with this index, has no value.
type decodingFault struct {
	index int
	err   error
}

func undecodable(file *ef.Entry, f File) (faults []decodingFault) {
	if !hasContentToJudge(file) {
		return nil
	}
	for i, data := range f.Content {
		if _, err := file.Decode(data); err != nil {
			faults = append(faults, decodingFault{i, err})
		}
	}
	return faults
}

func (c *checker) checkDecoding(file *ef.Entry) {
	f := c.file(file)
	for _, fault := range undecodable(file, f) {
		place, record := nameOf(file), 0
		if file.Structure().HasRecords() {
			record = fault.index + 1
			place = fmt.Sprintf("Record %d of %s", record, place)
		}
		found := c.report("undecodable", file, isEssential(file), "%s holds what a phone cannot read (%v): ", place, fault.err)
		found.Record = record
		if value := neutralValue(file, f.Content[fault.index]); value != "" {
			found.Text += "reset it, or write the right value."
			found.fixByWriting("%s", value)
		} else {
			found.Text += "no value fits, so ask the card's maker, or take another card."
		}
	}
}

// neutralValue returns a value that says nothing and can replace data, or "".
func neutralValue(file *ef.Entry, data []byte) string {
	for _, value := range []struct{ typed, json string }{{"null", "null"}, {"0", `"0"`}} {
		if reset, err := file.Patch(data, []byte(value.json)); err == nil {
			if _, err := file.Decode(reset); err == nil {
				return value.typed
			}
		}
	}
	return ""
}
