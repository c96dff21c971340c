package virtual

import (
	"bytes"
	"crypto/sha256"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

const (
	maxAccessRules = 64
	rulesPiece     = 255 // of the answer to GET DATA
)

// aramApplet is an ARA-M that takes rules without a key, as those of programmable cards do.
func aramApplet(aid apdu.AID) Applet {
	return Applet{AID: aid, Select: func(h *Host, _ apdu.Command) (*Session, apdu.Response) {
		m := &aramSession{host: h}
		return &Session{Process: m.process, Outgoing: isGetData}, success(nil)
	}}
}

func isGetData(header apdu.Command) bool {
	return header.INS == apdu.InsGetData && !header.CLA.IsSecured()
}

// An aramSession is an ARA-M on one logical channel.
type aramSession struct {
	host   *Host
	unsent []byte // of the answer to GET DATA [All]
}

func (m *aramSession) process(cmd apdu.Command) apdu.Response {
	switch {
	case cmd.CLA&apdu.ClassUICC == 0 || cmd.CLA.IsSecured() || cmd.CLA.IsGSM():
		return status(apdu.StatusUnknownClass)
	case cmd.INS == apdu.InsGetData:
		return m.getData(gpwire.DataTag(cmd))
	case cmd.INS != apdu.InsStoreData:
		return status(apdu.StatusUnknownInstruction)
	case cmd.P1 != gpwire.OneObject || cmd.P2 != 0:
		return status(apdu.StatusIncorrectP1P2)
	}
	m.unsent = nil
	return status(m.storeData(cmd.Data))
}

func (m *aramSession) getData(tag tlv.Tag) apdu.Response {
	const refreshTagSize = 8
	switch tag {
	case gpwire.TagRefresh: // which follows the rules
		sum := sha256.Sum256(allRules(m.rules()))
		return success(tlv.Append(nil, tag, sum[:refreshTagSize]))
	case gpwire.TagAllRules:
		m.unsent = allRules(m.rules())
	case gpwire.TagNextRules:
		if len(m.unsent) == 0 {
			return status(apdu.StatusConditionsNotSatisfied)
		}
	default:
		return status(apdu.StatusIncorrectP1P2)
	}
	piece := m.unsent[:min(len(m.unsent), rulesPiece)]
	m.unsent = m.unsent[len(piece):]
	return success(piece)
}

func allRules(rules [][]byte) []byte {
	return tlv.Append(nil, gpwire.TagAllRules, slices.Concat(rules...))
}

// rules returns each REF-AR-DO.
func (m *aramSession) rules() (rules [][]byte) {
	stored := m.host.State(gpwire.RulesState)
	_, start, err := gpwire.RulesHeader(stored)
	if err != nil {
		return nil
	}
	for r := tlv.NewReader(stored[start:]); r.Next(); {
		rules = append(rules, r.Raw())
	}
	return rules
}

func (m *aramSession) storeData(data []byte) apdu.Status {
	r := tlv.NewReader(data)
	if !r.Next() || len(r.Raw()) != len(data) {
		return apdu.StatusWrongData
	}
	switch r.Tag() {
	case gpwire.TagStoreRule:
		return m.storeRule(r.Value())
	case gpwire.TagDeleteRules:
		return m.deleteRules(r.Value())
	case gpwire.TagUpdateRefresh:
		return apdu.StatusOK
	}
	return apdu.StatusWrongData
}

func referenceOf(rule []byte) []byte {
	reference, _ := tlv.Find(rule, gpwire.TagRule, gpwire.TagReference)
	return reference
}

func (m *aramSession) storeRule(rule []byte) apdu.Status {
	_, malformed := tlv.Format(rule)
	_, noAccess := tlv.Find(rule, gpwire.TagRule, gpwire.TagAccess)
	if r := tlv.NewReader(rule); malformed != nil || noAccess != nil || len(referenceOf(rule)) == 0 || !r.Next() || len(r.Raw()) != len(rule) {
		return apdu.StatusWrongData
	}
	old := m.rules()
	rules := slices.DeleteFunc(slices.Clone(old), func(other []byte) bool { return bytes.Equal(referenceOf(other), referenceOf(rule)) })
	if len(rules) >= maxAccessRules {
		return apdu.StatusNoSpace
	}
	if sw := m.save(append(rules, rule)); sw != apdu.StatusOK || len(rules) == len(old) {
		return sw
	}
	return gpwire.StatusReplaced
}

// deleteRules takes all rules, those for an applet, those with a reference, or one whole rule.
func (m *aramSession) deleteRules(which []byte) apdu.Status {
	if len(which) == 0 {
		return m.save(nil)
	}
	old := m.rules()
	rules := slices.DeleteFunc(slices.Clone(old), func(rule []byte) bool {
		reference := referenceOf(rule)
		applet := tlv.NewReader(reference)
		return bytes.Equal(which, rule) || bytes.Equal(which, tlv.Append(nil, gpwire.TagReference, reference)) ||
			applet.Next() && bytes.Equal(which, applet.Raw())
	})
	if len(rules) == len(old) {
		return apdu.StatusDataNotFound
	}
	return m.save(rules)
}

func (m *aramSession) save(rules [][]byte) apdu.Status {
	if len(rules) == 0 {
		return keep(m.host, gpwire.RulesState, nil)
	}
	return keep(m.host, gpwire.RulesState, allRules(rules))
}

// keep stores a value of an applet's state.
func keep(h *Host, name string, value []byte) apdu.Status {
	if h.SetState(name, value) != nil {
		return apdu.StatusNoSpace
	}
	return apdu.StatusOK
}
