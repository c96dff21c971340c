package virtual

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// defaultRules are for a file whose rules are not in the image.
func (f *file) defaultRules() fcp.Rules {
	open := fcp.Read
	if f.entry != nil && f.entry.Writable {
		open |= fcp.Update | fcp.Increase
	}
	return fcp.Rules{
		{Operations: open, Condition: fcp.Always()},
		{Operations: (fcp.Update | fcp.Deactivate | fcp.Activate | fcp.Increase) &^ open, Condition: fcp.Key(apdu.ADM1)},
	}
}

// lacksRecord reports whether the image leaves out a record, or has a gap in its place.
func (f *file) lacksRecord(number int) bool {
	inGap := f.entry != nil && f.entry.Gaps
	return (inGap || !f.written && number*f.info.RecordLength > f.known) && f.record(number)[0] == erased
}

func (c *Card) linkAll() {
	for _, f := range c.files {
		f.arr = nil
		c.link(f)
	}
}

// link finds the EF.ARR that f refers to (TS 102 221, 9.2.7). The search goes on
// from an ADF to the MF, since real cards have such references.
func (c *Card) link(f *file) {
	id := f.info.Security.Reference.File
	for dir := f.parent; id != 0 && dir != nil && f.arr == nil; dir = dir.parent {
		if arr := dir.find(id); arr != nil && arr.info.Structure == fcp.LinearFixed {
			f.arr = arr
		}
	}
}

// rules returns the access rules of f. None, which allow nothing, stand for rules
// that cannot be determined (TS 102 221, 9.2.0).
func (c *Card) rules(ch *channel, f *file) fcp.Rules {
	if c.opensToTerminal(f) {
		return fcp.Rules{
			{Operations: fcp.Read, Condition: fcp.Key(apdu.PIN1)},
			{Operations: fcp.Update | fcp.Deactivate | fcp.Activate, Condition: fcp.Key(apdu.ADM1)},
		}
	}
	security, arr := &f.info.Security, f.arr
	if security.Reference.File == 0 {
		return security.Rules
	}
	if arr.content() == nil {
		return f.defaultRules()
	}
	number := security.Reference.Record
	if len(security.Reference.BySE) > 0 {
		number = security.Reference.RecordFor(c.environment(ch.app))
	}
	if number < 1 || number > arr.info.Records {
		return nil
	}
	if arr.lacksRecord(number) {
		return f.defaultRules()
	}
	if arr.ruleCache == nil {
		arr.ruleCache = make([]fcp.Rules, arr.info.Records)
	}
	cached := &arr.ruleCache[number-1]
	if *cached == nil {
		*cached, _ = fcp.ParseRules(arr.record(number))
	}
	return *cached
}

// permits checks the life cycle and the access rules of f for one operation.
func (c *Card) permits(ch *channel, f *file, op fcp.Operation) apdu.Status {
	for g := f; g != nil; g = g.parent {
		switch g.info.LifeCycle.State() {
		case fcp.Terminated:
			return apdu.StatusConditionsNotSatisfied
		case fcp.Deactivated:
			usable := op == fcp.Activate || op == fcp.Delete || g.info.GSM.UsableWhenDeactivated && op&(fcp.Read|fcp.Update) != 0
			if g != f || !usable {
				return apdu.StatusDataInvalidated
			}
		}
	}
	if f.info.LifeCycle == fcp.Initialization && !f.isDirectory() { // created so, and not yet activated
		return apdu.StatusOK
	}
	if !c.rules(ch, f).Need(op).Satisfied(func(key apdu.KeyRef) bool { return ch.privileged || c.granted(key, f) }) {
		return apdu.StatusSecurityNotSatisfied
	}
	return apdu.StatusOK
}

// target returns the EF that a command acts on, if it has one of the structures
// and allows the operation. A valid SFI selects its file, even if the command then
// fails (TS 102 221, 8.4.3).
func (c *Card) target(ch *channel, sfi apdu.SFI, op fcp.Operation, structures ...fcp.Structure) (*file, apdu.Status) {
	if sfi != 0 {
		f := ch.df.bySFI(sfi)
		switch {
		case sfi > apdu.MaxSFI || c.gsm:
			return nil, apdu.StatusIncorrectP1P2
		case f == nil || c.hidden(f):
			return nil, apdu.StatusFileNotFound
		case c.taken(f, ch):
			return nil, apdu.StatusConditionsNotSatisfied
		}
		ch.enter(f)
	}
	if ch.ef == nil {
		return nil, apdu.StatusNoEFSelected
	}
	for _, s := range structures {
		if s == ch.ef.info.Structure {
			return ch.ef, c.permits(ch, ch.ef, op)
		}
	}
	return nil, apdu.StatusWrongStructure
}

// setLifeCycle is DEACTIVATE FILE and ACTIVATE FILE (TS 102 221, 11.1.14 and 11.1.15).
func (c *Card) setLifeCycle(ch *channel, cmd apdu.Command) apdu.Response {
	op, state := fcp.Activate, fcp.Activated
	if cmd.INS == apdu.InsDeactivateFile {
		op, state = fcp.Deactivate, fcp.Deactivated
	}
	f, sw := ch.ef, apdu.StatusOK
	switch by := apdu.Selection(cmd.P1); {
	case cmd.P2 != 0 || by != apdu.ByID && by != apdu.ByPath && by != apdu.ByRelativePath:
		sw = apdu.StatusIncorrectP1P2
	case by != apdu.ByID || len(cmd.Data) > 0:
		f, sw = c.locate(ch, by, cmd.Data)
	case f == nil:
		sw = apdu.StatusNoEFSelected
	}
	if sw == apdu.StatusOK && f.isDirectory() {
		sw = apdu.StatusWrongStructure
	}
	if sw == apdu.StatusOK {
		sw = c.permits(ch, f, op)
	}
	if sw != apdu.StatusOK {
		return status(sw)
	}
	if f.info.LifeCycle.State() != state {
		f.info.LifeCycle, f.relived = state, true
		f.encode()
	}
	if len(cmd.Data) > 0 {
		ch.enter(f)
	}
	return success(nil)
}
