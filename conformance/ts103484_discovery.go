package conformance

import (
	"bytes"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim/ef"
)

// The requirements that every list of endpoints tests.
const endpointList = "RQ01_0102 RQ01_0201 RQ01_0207 RQ01_0212"

// secureChannelInATR is TS 103 484-2, 6.1.1.1.
func secureChannelInATR(t *T) {
	if len(t.Info().ATR) == 0 {
		t.Skip("the link does not show the ATR")
	}
	requireSecureChannel(t)

	t.Step("1").Reset()
	step := t.Step("2", "RQ01_0205", "RQ05_0001")
	atr, err := reader.ParseATR(t.Info().ATR)
	step.Must(err)
	step.Check(atr.SecureChannel(), "b8 and b4 set in the first TB after T=15, which is %02X", atr.Features)
}

// noEndpoints is TS 103 484-2, 6.2.1.1.
func noEndpoints(t *T) {
	s, iccid := newSimulator(t), readICCID(t)

	s.send(at("2", "RQ02_0201 RQ06_0003"), sc.Manage{}).Expect(0x62F3)
	r := s.listInOneBlock(at("4", endpointList, "RQ01_0311 RQ06_0007 RQ06_0010 RQ06_0011 RQ06_0012"))
	if n := len(s.endpointsIn(r, iccid)); n != 0 {
		t.Skip("it is for a card with no endpoint, and this one has %d", n)
	}
}

// oneEndpoint is TS 103 484-2, 6.2.1.2.
func oneEndpoint(t *T) {
	s, iccid := newSimulator(t), readICCID(t)

	s.send(at("2", "RQ02_0201 RQ06_0003"), sc.Manage{}).Expect(0x62F3)
	r := s.listInOneBlock(at("4", endpointList, "RQ01_0103 RQ01_0216 RQ01_0305 RQ01_0306 RQ01_0307 RQ01_0308 RQ01_0309",
		"RQ01_0311 RQ01_0312 RQ01_0313 RQ02_0206 RQ06_0007 RQ06_0008 RQ06_0011 RQ06_0012 RQ06_0013 RQ06_0014 RQ06_0015 RQ06_0016"))
	if n := len(s.endpointsIn(r, iccid)); n != 1 {
		t.Skip("it is for a card with one endpoint, and this one has %d", n)
	}
}

// severalEndpoints is TS 103 484-2, 6.2.1.3.
func severalEndpoints(t *T) {
	s, iccid := newSimulator(t), readICCID(t)

	s.send(at("2", "RQ02_0201 RQ06_0003"), sc.Manage{}).Expect(0x62F3)
	r := s.listInOneBlock(at("4", endpointList, "RQ06_0007 RQ06_0008 RQ06_0010"))
	if n := len(s.endpointsIn(r, iccid)); n < 2 {
		t.Skip("it is for a card with several endpoints, and this one has %d", n)
	}
}

// endpointsInBlocks is TS 103 484-2, 6.2.1.4.
func endpointsInBlocks(t *T) {
	s, iccid := newSimulator(t), readICCID(t)

	s.send(at("2", "RQ02_0201 RQ06_0003"), sc.Manage{}).Expect(0x62F3)
	r := s.send(at("4", endpointList, "RQ06_0006 RQ06_0008 RQ06_0009"), sc.Manage{Block: sc.FirstResponse})
	if _, err := tlv.Find(r.Data, tagTemplate); err == nil && len(r.Data) <= fullBlock && r.SW.OK() {
		t.Skip("the card's endpoints fit in one block")
	}
	r.Check(isFullBlock(r), "255 bytes and 62F1 (more data available)")
	s.endpointsIn(s.restOfList(at("6", endpointList, "RQ06_0007 RQ06_0008 RQ06_0009"), r), iccid)
}

const tagTemplate tlv.Tag = 0x73

// fullBlock is the size of a block of response data that another follows (RQ06_0009).
const fullBlock = 255

func readICCID(t *T) []byte {
	step := t.setup()
	step.Select(ef.ICCID)
	return step.Do(apdu.ReadBinary{Length: iccidLength}).Data
}

func isFullBlock(r Reply) bool { return len(r.Data) == fullBlock && (r.SW == 0x62F1 || r.SW == 0x62F2) }

// listInOneBlock fetches the endpoints, and skips a card on which they need more.
func (s *simulator) listInOneBlock(p point) Reply {
	r := s.send(p, sc.Manage{Block: sc.FirstResponse})
	if _, err := tlv.Find(r.Data, tagTemplate); err != nil && isFullBlock(r) {
		s.t.Skip("the card's endpoints do not fit in one block")
	}
	return endsNormally(r).Check(len(r.Data) <= fullBlock, "at most 255 bytes")
}

// restOfList fetches the blocks after r, and returns the last with the data of all.
func (s *simulator) restOfList(p point, r Reply) Reply {
	const longestList = 8192
	data := r.Data
	for isFullBlock(r) && len(data) < longestList {
		r = s.send(p, sc.Manage{Block: sc.NextResponse})
		data = slices.Concat(data, r.Data)
	}
	endsNormally(r).Check(len(r.Data) <= fullBlock, "at most 255 bytes")
	r.Data = data
	return r
}

// endpointsIn checks a list against tables 6.2.1.2.3.1 to 6.2.1.2.3.3, and returns
// the AIDs. An endpoint of a kind that the text does not test is left out.
func (s *simulator) endpointsIn(r Reply, iccid []byte) (aids []apdu.AID) {
	tag, length, header, err := tlv.ParseHeader(r.Data)
	r.Check(err == nil && tag == tagTemplate && header+length == len(r.Data), "one object with tag 73")
	list := tlv.NewReader(r.Data[header:])
	r.Check(list.Next() && list.Tag() == 0x81 && bytes.Equal(list.Value(), iccid), "first tag 81 with the content of EF.ICCID, %X", iccid)
	others := 0
	for list.Next() {
		const aidAt, shortestAID, longestAID = 7, 5, 16
		v := list.Value()
		r.Check(list.Tag() == 0x82 && len(v) >= aidAt, "endpoints with tag 82")
		e := sc.Endpoint{Type: v[0], Transports: v[1], ChannelTypes: v[2], Agreements: sc.Agreement(v[3]), AID: v[aidAt:]}
		r.Check(e.Type == 0x01 || e.Type == 0x02, "endpoint type 01 or 02")
		if !e.Usable() || e.Agreements&sc.PreShared == 0 {
			others++
			continue
		}
		hasTLS := e.ChannelTypes&0x01 != 0
		r.Check(e.Transports <= 0x0F && e.Agreements <= 0x0F, "0X for the transports and for the key agreements")
		r.Check(hasTLS || v[5] == 0xFF && v[6] == 0xFF, "port FFFF for an endpoint without TLS")
		r.Check(len(e.AID) >= shortestAID && len(e.AID) <= longestAID, "an AID as the identifier of each endpoint")
		aids = append(aids, e.AID)
	}
	r.Check(list.Err() == nil, "well-formed objects")
	if others > 0 && len(aids) == 0 && !s.hasKey() {
		s.t.Skip("the card has only other kinds of endpoint than the one that is tested")
	}
	r.Check(others == 0 || len(aids) > 0, "an application endpoint (02) for APDUs (b1), with Secured APDU (b3) and a strong pre-shared key (b2)")
	return aids
}
