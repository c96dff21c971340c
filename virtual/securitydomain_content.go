package virtual

import (
	"bytes"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/capfile"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// maxRegistry is how many load files and applications the security domain has room for.
const maxRegistry = 128

// A loading is a load file that has not all arrived. It is lost with the session.
type loading struct {
	aid    apdu.AID
	blocks int
	data   []byte
}

// install is INSTALL (11.5), in the two roles that put an applet on the card.
func (d *domainSession) install(cmd apdu.Command) apdu.Status {
	const loadFields, installFields = 5, 6
	fields, _ := gpwire.Fields(cmd.Data)
	switch {
	case cmd.P2 != 0 || cmd.P1 != gpwire.ForLoad && cmd.P1 != gpwire.ForInstall|gpwire.ForSelectable:
		return apdu.StatusIncorrectP1P2
	case cmd.P1 == gpwire.ForLoad && len(fields) == loadFields:
		return d.installForLoad(fields[0], fields[1])
	case cmd.P1 != gpwire.ForLoad && len(fields) == installFields:
		return d.installApplication(registryEntry{
			loadFile: fields[0], modules: fields[1:2], aid: fields[2], privileges: fields[3], lifeCycle: stateSelectable,
		}, fields[4])
	}
	return apdu.StatusWrongData
}

// admit checks that the registry has room for a new AID.
func (d *domainSession) admit(aid apdu.AID) apdu.Status {
	switch {
	case !gpwire.IsWholeAID(aid):
		return apdu.StatusWrongData
	case entryIndex(d.everything(), aid) >= 0 || d.host.card.applet(aid) != nil:
		return apdu.StatusConditionsNotSatisfied
	case len(d.managed()) >= maxRegistry:
		return apdu.StatusNoSpace
	}
	return apdu.StatusOK
}

func (d *domainSession) installForLoad(aid, domain apdu.AID) apdu.Status {
	if len(domain) > 0 && !bytes.Equal(domain, d.host.applet.AID) {
		return apdu.StatusDataNotFound
	}
	sw := d.admit(aid)
	if sw == apdu.StatusOK {
		d.loading = &loading{aid: aid}
	}
	return sw
}

// load is LOAD (11.6).
func (d *domainSession) load(cmd apdu.Command, l *loading) apdu.Status {
	switch {
	case l == nil:
		return apdu.StatusConditionsNotSatisfied
	case cmd.P1&^gpwire.LastBlock != 0 || int(cmd.P2) != l.blocks:
		return apdu.StatusIncorrectP1P2
	}
	if l.blocks, l.data = l.blocks+1, append(l.data, cmd.Data...); cmd.P1 != gpwire.LastBlock {
		d.loading = l
		return apdu.StatusOK
	}
	code, _ := tlv.Find(l.data, gpwire.TagLoadFile)
	file, err := capfile.Parse(code)
	if err != nil || !bytes.Equal(file.AID, l.aid) {
		return apdu.StatusWrongData
	}
	if sw := d.admit(l.aid); sw != apdu.StatusOK { // another channel may have been faster
		return sw
	}
	e := registryEntry{aid: l.aid, lifeCycle: stateLoaded, version: []byte{file.Major, file.Minor}}
	for _, aid := range file.Applets {
		e.modules = append(e.modules, aid)
	}
	return d.saveRegistry(append(d.managed(), e))
}

func (d *domainSession) installApplication(e registryEntry, parameters []byte) apdu.Status {
	entries := d.managed()
	i := entryIndex(entries, e.loadFile)
	_, noParameters := tlv.Find(parameters, gpwire.TagParameters)
	_, malformed := tlv.Format(parameters)
	switch {
	case i < 0 || !entries[i].isLoadFile() || !slices.ContainsFunc(entries[i].modules, func(m []byte) bool { return bytes.Equal(m, e.modules[0]) }):
		return apdu.StatusDataNotFound
	case len(e.privileges) != 1 && len(e.privileges) != 3, noParameters != nil, malformed != nil:
		return apdu.StatusWrongData
	}
	sw := d.admit(e.aid)
	if sw == apdu.StatusOK {
		sw = d.saveRegistry(append(entries, e))
	}
	if sw == apdu.StatusOK {
		d.host.card.installStandIn(e.applet()) // admit has seen that the AID is free
	}
	return sw
}

// delete is DELETE (11.2). What came with the card stays.
func (d *domainSession) delete(cmd apdu.Command) apdu.Status {
	aid, err := tlv.Find(cmd.Data, gpwire.TagAID)
	switch {
	case cmd.P1 != 0 || cmd.P2&^gpwire.WithRelated != 0:
		return apdu.StatusIncorrectP1P2
	case err != nil || !gpwire.IsWholeAID(aid):
		return apdu.StatusWrongData
	case entryIndex(d.everything(), aid) < 0 && !bytes.Equal(aid, d.host.applet.AID):
		return apdu.StatusDataNotFound
	}
	var doomed, kept []registryEntry
	for _, e := range d.managed() {
		if bytes.Equal(e.aid, aid) || bytes.Equal(e.loadFile, aid) {
			doomed = append(doomed, e)
		} else {
			kept = append(kept, e)
		}
	}
	if len(doomed) == 0 || len(doomed) > 1 && cmd.P2 != gpwire.WithRelated || slices.ContainsFunc(doomed, d.isSelected) {
		return apdu.StatusConditionsNotSatisfied
	}
	sw := d.saveRegistry(kept)
	for _, e := range doomed {
		if sw == apdu.StatusOK && !e.isLoadFile() {
			_ = d.host.Uninstall(e.aid) // managed has seen that it is installed
		}
	}
	return sw
}

// isSelected reports whether an application is in use on any logical channel.
func (d *domainSession) isSelected(e registryEntry) bool {
	return slices.ContainsFunc(d.host.card.channels[:], func(ch channel) bool {
		return ch.app != nil && bytes.Equal(ch.app.path.AID(), e.aid)
	})
}
