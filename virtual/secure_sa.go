package virtual

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
	"github.com/uicc/uicc/tlv"
)

// maxSAs is how many Master SAs the card keeps, and how many Connection SAs
// (RQ01_0210). Anyone can ask for an SA, and only who has the key can end it. So
// when the card is full, the oldest that nobody has shown the key for gives way.
const maxSAs = 4

type masterSA struct {
	id          [16]byte
	secret      []byte
	endpoint    *endpoint
	key         *cardimage.EndpointKey
	dialect     seal.Dialect
	connections uint32 // made so far
	proven      bool   // a channel has been started from it since the latest reset
}

type connectionSA struct {
	master    *masterSA
	handshake seal.Handshake
	material  *seal.Material
	session   *secureSession // nil until it is started
}

func (sa *connectionSA) startedOn(ch apdu.Channel) bool {
	return sa.session != nil && sa.session.channel == ch
}

func agreementOf(key *cardimage.EndpointKey) byte { return cmp.Or(key.Agreement, scwire.PreShared) }

func (s *secureState) master(id [16]byte) *masterSA {
	return firstThat(s.masters, func(m *masterSA) bool { return m.id == id })
}

func (s *secureState) connection(id [16]byte) *connectionSA {
	return firstThat(s.connections, func(sa *connectionSA) bool { return sa.handshake.Connection == id })
}

func firstThat[T any](list []*T, match func(*T) bool) *T {
	if i := slices.IndexFunc(list, match); i >= 0 {
		return list[i]
	}
	return nil
}

func (s *secureState) endConnections(match func(*connectionSA) bool) {
	s.connections = slices.DeleteFunc(s.connections, func(sa *connectionSA) bool {
		if !match(sa) {
			return false
		}
		if clear(sa.material[:]); sa.session != nil {
			sa.session.sealer.Wipe()
			s.sessions[sa.session.number] = nil
		}
		return true
	})
}

func (s *secureState) endConnection(sa *connectionSA) {
	s.endConnections(func(o *connectionSA) bool { return o == sa })
}

// endMaster ends a Master SA with its Connection SAs (RQ01_0224).
func (s *secureState) endMaster(m *masterSA) {
	s.endConnections(func(sa *connectionSA) bool { return sa.master == m })
	s.masters = slices.DeleteFunc(s.masters, func(o *masterSA) bool { return o == m })
	clear(m.secret)
}

// endKey deletes a key that is used up, with all that derives from it (RQ01_0339).
func (s *secureState) endKey(e *endpoint, key *cardimage.EndpointKey) {
	for _, m := range slices.Clone(s.masters) {
		if m.key == key {
			s.endMaster(m)
		}
	}
	e.keys = slices.DeleteFunc(e.keys, func(k *cardimage.EndpointKey) bool { return k == key })
}

// establishMaster is TS 102 221, 11.1.20.3. Every rejection is 6400 (RQ02_0209).
func (c *Card) establishMaster(number apdu.Channel, r *scwire.Template) ([]byte, apdu.Status) {
	s := &c.secure
	field := func(tag tlv.Tag) []byte { return r.Value(tag, 1, scwire.MaxField) }
	offered, terminal, terminalApp := field(scwire.TagAgreement)[0], field(scwire.TagTerminal), field(scwire.TagTerminalApp)
	uicc, aid := field(scwire.TagUICC), field(scwire.TagUICCApp)
	e := s.endpointFor(aid)
	if r.Err() != nil || e == nil || !bytes.Equal(uicc, c.identifier()) {
		return nil, apdu.StatusExecutionError
	}
	fits := func(wanted, given []byte) bool { return len(wanted) == 0 || bytes.Equal(wanted, given) }
	key := firstThat(e.keys, func(k *cardimage.EndpointKey) bool {
		return agreementOf(k)&offered != 0 && fits(k.Terminal, terminal) && fits(k.TerminalApp, terminalApp)
	})
	if key == nil {
		return nil, apdu.StatusExecutionError
	}
	if key.MaxMasterSAs != 0 && key.MasterSAs >= key.MaxMasterSAs {
		s.endKey(e, key)
		return nil, apdu.StatusExecutionError
	}
	spare := firstThat(s.masters, func(m *masterSA) bool { return !m.proven })
	if len(s.masters) == maxSAs && spare == nil {
		return nil, apdu.StatusExecutionError
	}
	id, ok := c.random(16)
	if !ok {
		return nil, apdu.StatusTechnicalProblem
	}
	if e != s.platform && number != apdu.BasicChannel && !s.secured(number) && c.selectEndpoint(number, e) != apdu.StatusOK {
		return nil, apdu.StatusExecutionError
	}

	if len(s.masters) == maxSAs {
		s.endMaster(spare)
	}
	if key.MaxMasterSAs != 0 {
		key.MasterSAs++
	}
	agreement, psk := agreementOf(key), key.Value.Bytes()
	defer clear(psk)
	m := &masterSA{id: [16]byte(id), endpoint: e, key: key, dialect: s.dialect}
	m.secret = seal.MasterSecret(psk, agreement&scwire.ViaTLS != 0, slices.Concat(terminal, terminalApp, uicc, aid), m.id)
	s.masters = append(s.masters, m)
	if agreement != scwire.Certificate {
		agreement |= scwire.KeyExists
	}
	return scwire.Template{}.Add(scwire.TagAgreement, agreement).Add(scwire.TagMaster, id...).Bytes(), apdu.StatusOK
}

// establishConnection is TS 102 221, 11.1.20.4. It answers with all the
// algorithms that both ends have.
func (c *Card) establishConnection(r *scwire.Template) ([]byte, apdu.Status) {
	s := &c.secure
	h := seal.Handshake{
		Offer:  seal.ParseSuite(r.Value(scwire.TagSuite, 2, 2)),
		Master: r.Value16(scwire.TagMaster), Tnonce: r.Value16(scwire.TagTnonce),
	}
	m := s.master(h.Master)
	switch {
	case r.Err() != nil:
		return nil, apdu.StatusWrongData
	case m == nil:
		return nil, apdu.StatusAssociationExpired
	case m.key.MaxConnectionSAs != 0 && m.connections >= m.key.MaxConnectionSAs: // RQ01_0340
		s.endMaster(m)
		return nil, apdu.StatusAssociationExpired
	}
	h.Answer = h.Offer.Common(seal.Suite{Cipher: cmp.Or(m.endpoint.Ciphers, seal.All), Integrity: cmp.Or(m.endpoint.Integrity, seal.All)})
	if h.Answer.Empty() {
		return nil, apdu.StatusWrongData
	}
	spare := firstThat(s.connections, func(sa *connectionSA) bool { return sa.session == nil })
	if len(s.connections) == maxSAs && spare == nil {
		return nil, apdu.StatusNoSpace
	}
	random, ok := c.random(len(h.Connection) + len(h.Unonce))
	if !ok {
		return nil, apdu.StatusTechnicalProblem
	}

	if len(s.connections) == maxSAs {
		s.endConnection(spare)
	}
	h.Connection, h.Unonce = [16]byte(random), [16]byte(random[16:])
	sa := &connectionSA{master: m, handshake: h, material: h.Derive(m.secret)}
	s.connections = append(s.connections, sa)
	m.connections++
	mac := h.CSAMAC(sa.material)
	return scwire.Template{}.
		Add(scwire.TagSuite, h.Answer.Bytes()...).
		Add(scwire.TagConnection, h.Connection[:]...).
		Add(scwire.TagUnonce, h.Unonce[:]...).
		Add(scwire.TagCSAMAC, mac[:]...).Bytes(), apdu.StatusOK
}

// startSecureChannel is TS 102 221, 11.1.20.5.
func (c *Card) startSecureChannel(number apdu.Channel, r *scwire.Template) ([]byte, apdu.Status) {
	s := &c.secure
	suite, container := seal.ParseSuite(r.Value(scwire.TagSuite, 2, 2)), r.Value(scwire.TagContainer, 1, 1)[0]
	sa, mac := s.connection(r.Value16(scwire.TagConnection)), r.Value16(scwire.TagSSCMAC)
	switch {
	case r.Err() != nil:
		return nil, apdu.StatusWrongData
	case sa == nil:
		return nil, apdu.StatusAssociationExpired
	case (number == apdu.BasicChannel) != (sa.master.endpoint == s.platform): // TS 102 221, 8.9
		return nil, apdu.StatusConditionsNotSatisfied
	case sa.session != nil: // a second start would turn the counter back
		return nil, apdu.StatusConditionsNotSatisfied
	case !seal.Equal(mac, sa.handshake.SSCMAC(sa.material, suite)): // RQ02_0224
		s.endConnection(sa)
		return nil, apdu.StatusAuthenticationError
	}
	m := sa.master
	layout, err := scwire.NewLayout(int(container), m.dialect.ContainerIsValue)
	if err != nil || container > m.endpoint.maxContainer() || suite.Common(sa.handshake.Answer) != suite {
		return nil, apdu.StatusWrongData
	}
	sealer, err := seal.New(sa.material, suite, m.dialect, c.rand)
	if err != nil {
		return nil, apdu.StatusWrongData
	}
	if m.endpoint != s.platform {
		if sw := c.selectEndpoint(number, m.endpoint); sw != apdu.StatusOK {
			return nil, sw
		}
	}
	free := slices.Index(s.sessions[:], nil) // there are as many numbers as Connection SAs
	sa.session = &secureSession{
		number: uint8(free), channel: number, sealer: sealer,
		counter: m.dialect.FirstCounter(), command: scwire.Assembler{Layout: layout},
	}
	s.sessions[free], m.proven = sa, true
	return tlv.Append(nil, scwire.TagSession, []byte{byte(free) << scwire.SessionShift}), apdu.StatusOK
}

// terminate is TS 102 221, 11.1.20.6. If one MAC is wrong, nothing ends.
func (s *secureState) terminate(r *scwire.Template) apdu.Status {
	const size = 16 // of the identifier, and of the MAC after it
	masters, connections := r.All(scwire.TagMaster), r.All(scwire.TagConnection)
	all := slices.Concat(masters, connections)
	if r.Err() != nil || len(all) == 0 || len(masters) > 0 && len(all) > 1 ||
		slices.ContainsFunc(all, func(v []byte) bool { return len(v) != 2*size }) {
		return apdu.StatusWrongData
	}
	for _, v := range masters {
		if m := s.master([size]byte(v)); m != nil {
			if !seal.Equal([size]byte(v[size:]), m.dialect.Terminate(m.secret, m.id)) {
				return apdu.StatusAuthenticationError
			}
			s.endMaster(m)
		}
	}
	var named []*connectionSA
	for _, v := range connections {
		if sa := s.connection([size]byte(v)); sa != nil {
			if !seal.Equal([size]byte(v[size:]), sa.master.dialect.Terminate(sa.material.MACKey(), [size]byte(v))) {
				return apdu.StatusAuthenticationError
			}
			named = append(named, sa)
		}
	}
	s.endConnections(func(sa *connectionSA) bool { return slices.Contains(named, sa) })
	return apdu.StatusOK
}
