package virtual

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/tlv"
)

const (
	// isdrStateName is the value of the applet's state that holds an isdrState, as JSON.
	isdrStateName    = "euicc"
	maxNotifications = 32 // the oldest gives way
)

// An isdrState is what the ISD-R keeps in the card's image.
type isdrState struct {
	Profiles      []*isdrProfile     `json:"profiles"`
	Notifications []isdrNotification `json:"notifications"`
	LastSequence  int                `json:"last_sequence"`

	refreshing bool // the ISD-R has queued a REFRESH since the last reset
}

type isdrProfile struct {
	AID      []byte `json:"aid"`
	Enabled  bool   `json:"enabled"`
	Nickname string `json:"nickname"`
	Provider string `json:"provider"`
	Name     string `json:"name"`
	// Files has the content of its own files by path. While the profile is enabled, the
	// card's files count instead.
	Files map[string][]byte `json:"files"`
}

type isdrNotification struct {
	Sequence int    `json:"sequence"`
	Event    int    `json:"event"`
	ICCID    []byte `json:"iccid"`
}

// parseISDRState returns nil if there is no state.
func parseISDRState(data []byte) (*isdrState, error) {
	if data == nil {
		return nil, nil
	}
	s := new(isdrState)
	err := json.Unmarshal(data, s)
	if err == nil && !s.valid() {
		err = errors.New("a profile or a notification is impossible")
	}
	if err != nil {
		return nil, fmt.Errorf("the state of the ISD-R is damaged: %w", err)
	}
	return s, nil
}

func (s *isdrState) valid() bool {
	return s.LastSequence >= 0 && !slices.Contains(s.Profiles, nil) &&
		!slices.ContainsFunc(s.Notifications, func(n isdrNotification) bool {
			return n.Sequence < 0 || n.Event < es10.EventInstall || n.Event > es10.EventDelete
		})
}

// state returns a copy of the state, with the files of the enabled profile as they are.
func (r *isdr) state() *isdrState {
	card := r.host.card
	var s *isdrState
	if r.saved == nil {
		s = firstISDRState(card.mf.content(efICCID))
	} else {
		s = must(parseISDRState(must(json.Marshal(r.saved))))
		s.refreshing = r.saved.refreshing
	}
	if p := s.enabled(); p != nil {
		p.Files = card.subscription()
	}
	return s
}

// save makes s the lasting state, and returns the result of the request that changed it.
func (r *isdr) save(s *isdrState) []byte {
	if r.host.SetState(isdrStateName, must(json.Marshal(s))) != nil {
		return es10Result(es10.ResultUndefined)
	}
	r.saved = s
	return es10Result(es10.ResultOK)
}

func (s *isdrState) enabled() *isdrProfile {
	return firstThat(s.Profiles, func(p *isdrProfile) bool { return p.Enabled })
}

// named returns the profile that an object with its ICCID or AID names, or nil.
func (s *isdrState) named(identifier []byte) *isdrProfile {
	return firstThat(s.Profiles, func(p *isdrProfile) bool {
		return bytes.Equal(identifier, tlv.Append(nil, es10.TagICCID, p.iccid())) ||
			bytes.Equal(identifier, tlv.Append(nil, es10.TagAID, p.AID))
	})
}

func (s *isdrState) notify(event int, p *isdrProfile) {
	s.LastSequence++
	s.Notifications = append(s.Notifications, isdrNotification{s.LastSequence, event, p.iccid()})
	s.Notifications = s.Notifications[max(0, len(s.Notifications)-maxNotifications):]
}

func (p *isdrProfile) iccid() []byte { return es10.PadICCID(p.Files[iccidPath])[:es10.ICCIDSize] }

// objects returns the content of a ProfileInfo.
func (p *isdrProfile) objects() []byte {
	const operational = 2
	state := 0
	if p.Enabled {
		state = 1
	}
	b := tlv.Append(nil, es10.TagICCID, p.iccid())
	b = tlv.Append(b, es10.TagAID, p.AID)
	b = es10.AppendInteger(b, es10.TagState, state)
	if p.Nickname != "" {
		b = tlv.Append(b, es10.TagNickname, []byte(p.Nickname))
	}
	b = tlv.Append(b, es10.TagProvider, []byte(p.Provider))
	b = tlv.Append(b, es10.TagName, []byte(p.Name))
	return es10.AppendInteger(b, es10.TagClass, operational)
}

// objects returns the content of a NotificationMetadata.
func (n isdrNotification) objects() []byte {
	b := es10.AppendInteger(nil, es10.TagSequence, n.Sequence)
	b = tlv.Append(b, es10.TagEvent, []byte{byte(7 - n.Event), 0x80 >> n.Event}) // a BIT STRING
	b = tlv.Append(b, es10.TagAddress, []byte(testServer))
	return tlv.Append(b, es10.TagICCID, n.ICCID)
}
