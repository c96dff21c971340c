package virtual

import (
	"bytes"
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// Life cycle states (11.1.1).
const (
	stateLoaded     = 0x01
	stateSelectable = 0x07
	stateSecured    = 0x0F
)

// tagRegistry holds the entries in the state, so that an empty registry is a value too.
const tagRegistry tlv.Tag = 0xA0

// A registryEntry is a load file or an application that the security domain manages. The
// card keeps no code.
type registryEntry struct {
	aid        apdu.AID
	lifeCycle  byte
	privileges []byte
	loadFile   apdu.AID // of an application
	version    []byte   // of a load file
	modules    [][]byte // of a load file, or the one of an application
}

func (e registryEntry) isLoadFile() bool { return e.lifeCycle == stateLoaded }

// applet returns the code of an application. That of an ARA-M is the card's own, and any
// other can only be selected.
func (e registryEntry) applet() Applet {
	if len(e.modules) == 1 && string(e.modules[0]) == gpwire.ARAMAID {
		return aramApplet(e.aid)
	}
	session := &Session{Process: func(apdu.Command) apdu.Response { return status(apdu.StatusUnknownInstruction) }}
	return Applet{AID: e.aid, Select: func(*Host, apdu.Command) (*Session, apdu.Response) { return session, success(nil) }}
}

// object codes table 11-36 or 11-37.
func (e registryEntry) object(withModules bool) []byte {
	b := tlv.Append(tlv.Append(nil, gpwire.TagAID, e.aid), gpwire.TagLifeCycle, []byte{e.lifeCycle})
	if e.isLoadFile() {
		b = tlv.Append(b, gpwire.TagVersion, e.version)
	} else {
		var privileges [3]byte
		copy(privileges[:], e.privileges)
		b = tlv.Append(b, gpwire.TagPrivileges, privileges[:])
	}
	if e.loadFile != nil {
		b = tlv.Append(b, gpwire.TagLoadFile, e.loadFile)
	}
	for _, module := range e.modules {
		if withModules {
			b = tlv.Append(b, gpwire.TagModule, module)
		}
	}
	return tlv.Append(nil, gpwire.TagEntry, tlv.Append(b, gpwire.TagDomain, []byte(gpwire.IssuerDomainAID)))
}

// registryOf returns the entries in the state, or else those of an ARA-M.
func registryOf(h *Host) (entries []registryEntry, err error) {
	stored := h.State(stateRegistry)
	if stored == nil {
		aid := []byte(gpwire.ARAMAID)
		file := aid[: len(aid)-1 : len(aid)-1]
		return []registryEntry{
			{aid: file, lifeCycle: stateLoaded, version: []byte{1, 0}, modules: [][]byte{aid}},
			{aid: aid, lifeCycle: stateSelectable, loadFile: file, modules: [][]byte{aid}},
		}, nil
	}
	all, err := tlv.Find(stored, tagRegistry)
	r := tlv.NewReader(all)
	for r.Next() {
		entries = append(entries, parseRegistryEntry(r.Enter()))
	}
	if err != nil || r.Err() != nil || slices.ContainsFunc(entries, func(e registryEntry) bool { return !gpwire.IsWholeAID(e.aid) }) {
		return nil, errors.New(`the security domain's "registry" is damaged`)
	}
	return entries, nil
}

func parseRegistryEntry(r tlv.Reader) (e registryEntry) {
	for r.Next() {
		switch v := r.Value(); {
		case r.Tag() == gpwire.TagAID:
			e.aid = v
		case r.Tag() == gpwire.TagLifeCycle && len(v) == 1:
			e.lifeCycle = v[0]
		case r.Tag() == gpwire.TagPrivileges:
			e.privileges = v
		case r.Tag() == gpwire.TagLoadFile:
			e.loadFile = v
		case r.Tag() == gpwire.TagVersion:
			e.version = v
		case r.Tag() == gpwire.TagModule:
			e.modules = append(e.modules, v)
		}
	}
	return e
}

// managed returns what the security domain has loaded and installed, and the card still has.
func (d *domainSession) managed() []registryEntry {
	entries, _ := registryOf(d.host) // checked when the card was loaded
	return slices.DeleteFunc(entries, func(e registryEntry) bool { return !e.isLoadFile() && d.host.card.applet(e.aid) == nil })
}

// everything adds to managed the applications that came with the card, such as the USIM.
func (d *domainSession) everything() []registryEntry {
	entries := d.managed()
	for _, aid := range d.host.Applications() {
		if entryIndex(entries, aid) < 0 && !bytes.Equal(aid, d.host.applet.AID) {
			entries = append(entries, registryEntry{aid: aid, lifeCycle: stateSelectable})
		}
	}
	return entries
}

func entryIndex(entries []registryEntry, aid []byte) int {
	return slices.IndexFunc(entries, func(e registryEntry) bool { return bytes.Equal(e.aid, aid) })
}

func (d *domainSession) saveRegistry(entries []registryEntry) apdu.Status {
	var all []byte
	for _, e := range entries {
		all = append(all, e.object(true)...)
	}
	return keep(d.host, stateRegistry, tlv.Append(nil, tagRegistry, all))
}

// getStatus is GET STATUS (11.4). unlisted is what the command before it has left.
func (d *domainSession) getStatus(cmd apdu.Command, unlisted [][]byte) apdu.Response {
	search, err := tlv.Find(cmd.Data, gpwire.TagAID)
	switch parts := []byte{gpwire.OfIssuerDomain, gpwire.OfApplications, gpwire.OfLoadFiles, gpwire.OfModules}; {
	case !slices.Contains(parts, cmd.P1) || cmd.P2&^gpwire.NextOccurrence != gpwire.Tagged:
		return status(apdu.StatusIncorrectP1P2)
	case err != nil:
		return status(apdu.StatusWrongData)
	case cmd.P2&gpwire.NextOccurrence == 0:
		unlisted = d.matching(cmd.P1, search)
	case len(unlisted) == 0:
		return status(apdu.StatusConditionsNotSatisfied)
	}
	if len(unlisted) == 0 {
		return status(apdu.StatusDataNotFound)
	}
	r := success(nil)
	for i, object := range unlisted {
		if i > 0 && len(r.Data)+len(object) > d.channel.ResponseRoom(apdu.MaxShortNe) {
			d.unlisted, r.SW = unlisted[i:], gpwire.StatusMore
			break
		}
		r.Data = append(r.Data, object...)
	}
	return r
}

// matching returns the entries in one part of the registry whose AID starts with search.
func (d *domainSession) matching(part byte, search []byte) (objects [][]byte) {
	if part == gpwire.OfIssuerDomain {
		privileges := []byte{0x9E, 0xFE, 0x80} // what 6.6.2 gives it at first
		return [][]byte{registryEntry{aid: d.host.applet.AID, lifeCycle: stateSecured, privileges: privileges}.object(false)}
	}
	for _, e := range d.everything() {
		if e.isLoadFile() == (part != gpwire.OfApplications) && bytes.HasPrefix(e.aid, search) {
			objects = append(objects, e.object(part == gpwire.OfModules))
		}
	}
	return objects
}
