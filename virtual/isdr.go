package virtual

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/tlv"
)

// What the ISD-R tells of its chip.
const (
	testEID    = "89001012012341234012345678901224"
	testServer = "smdp.example.com"
	testSMDS   = "smds.example.com"
	testIssuer = "0414 F54172BDF98A95D65CBEB88A38A1C11D800A85C3" // the test issuer of SGP.26

	isdrFCI = "6F1F 8410 A0000005591010FFFFFFFF8900000100 A504 9F6501FF E005 8203020200"

	// euiccInfo2 has the versions, the free memory, USIM, ISIM and Milenage, and test profiles.
	euiccInfo2 = "8103020100 8203020200 8303010000 840C 810100 8203040000 83022000 85020368 88020410" +
		"A916" + testIssuer + "AA16" + testIssuer + "0403000000 0C00"

	// refreshCommand is REFRESH with a UICC reset (TS 102 223, 6.6.13).
	refreshCommand = "\xD0\x09\x81\x03\x01\x01\x04\x82\x02\x81\x82"
)

// An isdr is the applet that makes the built-in card an eUICC (GSMA SGP.22).
type isdr struct {
	host *Host
	// saved is the lasting state. It is nil until the first change, so that reading
	// leaves the card's image alone.
	saved *isdrState
}

// loadISDR installs the ISD-R on the built-in card, on a dump of it, and on a card whose
// image has its state. It runs once the files are loaded.
func (c *Card) loadISDR() (err error) {
	r, aid := new(isdr), apdu.AID(es10.AID)
	if i := c.stateIndex(aid); i >= 0 {
		if r.saved, err = parseISDRState(c.states[i].State[isdrStateName].Bytes()); err != nil {
			return err
		}
	}
	isBuiltin := string(c.mf.content(efProduct)) == productName && c.mf.content(efICCID) != nil
	if r.saved == nil && !isBuiltin || c.gsm || c.applet(aid) != nil {
		return nil
	}
	if err := c.install(Applet{AID: aid, Select: r.selected, Start: r.start}); err != nil {
		return err
	}
	c.isdr, r.host.applet.standIn = r, true
	return nil
}

// start withdraws a REFRESH, whose purpose the reset has served.
func (r *isdr) start(h *Host) {
	r.host = h
	t := &h.card.toolkit
	if r.saved != nil && r.saved.refreshing {
		t.commands = slices.DeleteFunc(t.commands, func(command []byte) bool { return string(command) == refreshCommand })
		r.saved.refreshing = false
	}
}

// selected starts a session, which gathers the blocks of each request.
func (r *isdr) selected(*Host, apdu.Command) (*Session, apdu.Response) {
	const maxRequest = 1024
	var request []byte
	var blocks int
	process := func(cmd apdu.Command) apdu.Response {
		gathered, next := request, blocks
		if request, blocks = nil, 0; cmd.P2 == 0 {
			gathered, next = nil, 0
		}
		switch gathered = append(gathered, cmd.Data...); {
		case cmd.INS != apdu.InsStoreData:
			return status(apdu.StatusUnknownInstruction)
		case onBasicChannel(cmd).CLA != apdu.ClassUICC:
			return status(apdu.StatusUnknownClass)
		case cmd.P1 != es10.MoreBlocks && cmd.P1 != es10.LastBlock, int(cmd.P2) != next:
			return status(apdu.StatusIncorrectP1P2)
		case len(gathered) > maxRequest:
			return status(apdu.StatusNoSpace)
		case cmd.P1 == es10.LastBlock:
			return r.answer(gathered)
		}
		request, blocks = gathered, next+1
		return success(nil)
	}
	return &Session{Process: process}, success(unhex(isdrFCI))
}

// answer runs a whole request.
func (r *isdr) answer(request []byte) apdu.Response {
	function, length, header, err := tlv.ParseHeader(request)
	if err != nil || header+length != len(request) {
		return status(apdu.StatusWrongData)
	}
	state, content := r.state(), request[header:]
	var response []byte // stays nil if the content makes no sense
	switch function {
	case es10.GetEID:
		if tags, _ := tlv.Find(content, es10.TagTagList); bytes.Equal(tags, []byte{byte(es10.TagEID)}) {
			response = tlv.Append(nil, es10.TagEID, unhex(testEID))
		}
	case es10.GetEUICCInfo2:
		response = unhex(euiccInfo2)
	case es10.GetConfiguredAddresses:
		response = tlv.Append(tlv.Append(nil, es10.TagDefaultSMDP, []byte(testServer)), es10.TagRootSMDS, []byte(testSMDS))
	case es10.GetProfilesInfo:
		response = state.listProfiles(content)
	case es10.ListNotification:
		response = state.listNotifications(content)
	case es10.EnableProfile, es10.DisableProfile:
		response = r.switchProfile(state, content, function == es10.EnableProfile)
	case es10.DeleteProfile:
		response = r.deleteProfile(state, content)
	case es10.SetNickname:
		response = r.setNickname(state, content)
	case es10.RemoveNotification:
		response = r.removeNotification(state, content)
	default:
		return status(apdu.StatusDataNotFound)
	}
	if response == nil {
		return status(apdu.StatusWrongData)
	}
	return success(tlv.Append(nil, function, response))
}

func es10Result(code int) []byte { return es10.AppendInteger(nil, es10.TagResult, code) }

// listProfiles heeds the search criterion and the list of tags, if there are any.
func (s *isdrState) listProfiles(request []byte) []byte {
	criterion, _ := tlv.Find(request, es10.TagIdentifier)
	tags, noTags := tlv.Find(request, es10.TagTagList)
	var list []byte
	for _, p := range s.Profiles {
		var info []byte
		fits := len(criterion) == 0
		for r := tlv.NewReader(p.objects()); r.Next(); {
			fits = fits || bytes.Equal(r.Raw(), criterion)
			if tag := r.Raw()[:len(r.Tag().String())/2]; noTags != nil || bytes.Contains(tags, tag) {
				info = append(info, r.Raw()...)
			}
		}
		if fits {
			list = tlv.Append(list, es10.TagProfile, info)
		}
	}
	return tlv.Append(nil, es10.TagList, list)
}

// listNotifications heeds the filter of events, if there is one.
func (s *isdrState) listNotifications(request []byte) []byte {
	events, noFilter := tlv.Find(request, es10.TagEvent)
	var list []byte
	for _, n := range s.Notifications {
		if noFilter != nil || slices.Contains(es10.Bits(events), n.Event) {
			list = tlv.Append(list, es10.TagNotification, n.objects())
		}
	}
	return tlv.Append(nil, es10.TagList, list)
}

// switchProfile takes effect at once, where a physical card that sends REFRESH waits for
// the reset.
func (r *isdr) switchProfile(s *isdrState, request []byte, enable bool) []byte {
	identifier, _ := tlv.Find(request, es10.TagIdentifier)
	refresh, _ := tlv.Find(request, es10.TagRefresh)
	card, p := r.host.card, s.named(identifier)
	switch {
	case len(identifier) == 0 || len(refresh) != 1:
		return nil
	case p == nil:
		return es10Result(es10.ResultNotFound)
	case p.Enabled == enable:
		return es10Result(es10.ResultWrongState)
	case card.toolkit.fetched || card.proactivePending():
		return es10Result(es10.ResultBusy)
	}
	if old := s.enabled(); old != nil {
		old.Enabled = false
		s.notify(es10.EventDisable, old)
	}
	if p.Enabled = enable; enable {
		s.notify(es10.EventEnable, p)
	}
	result := r.save(s)
	if r.saved == s {
		card.changeSubscription(s.enabled())
		s.refreshing = refresh[0] != 0 && card.profiled && r.host.QueueProactive([]byte(refreshCommand)) == nil
	}
	return result
}

func (r *isdr) deleteProfile(s *isdrState, identifier []byte) []byte {
	p := s.named(identifier)
	switch {
	case len(identifier) == 0:
		return nil
	case p == nil:
		return es10Result(es10.ResultNotFound)
	case p.Enabled:
		return es10Result(es10.ResultWrongState)
	}
	s.notify(es10.EventDelete, p)
	s.Profiles = slices.DeleteFunc(s.Profiles, func(other *isdrProfile) bool { return other == p })
	return r.save(s)
}

func (r *isdr) setNickname(s *isdrState, request []byte) []byte {
	iccid, _ := tlv.Find(request, es10.TagICCID)
	nickname, err := tlv.Find(request, es10.TagNickname)
	p := s.named(tlv.Append(nil, es10.TagICCID, iccid))
	switch {
	case err != nil || len(nickname) > es10.MaxNickname || !utf8.Valid(nickname):
		return nil
	case p == nil:
		return es10Result(es10.ResultNotFound)
	}
	p.Nickname = string(nickname)
	return r.save(s)
}

func (r *isdr) removeNotification(s *isdrState, request []byte) []byte {
	value, _ := tlv.Find(request, es10.TagSequence)
	sequence, ok := es10.Integer(value)
	i := slices.IndexFunc(s.Notifications, func(n isdrNotification) bool { return n.Sequence == sequence })
	switch {
	case !ok:
		return nil
	case i < 0:
		return es10Result(es10.ResultNotFound)
	}
	s.Notifications = slices.Delete(s.Notifications, i, i+1)
	return r.save(s)
}
