package qmi

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// The states of a card, and the type of an application, in a card status.
const (
	cardAbsent  = 0
	cardPresent = 1
	typeUSIM    = 2
)

// A cardStatus is the state of each logical slot, from the first.
type cardStatus []slotState

type slotState struct {
	state, fault byte
	applications []apdu.AID
	// usim is the one that the modem uses, or else the first, or nil.
	usim apdu.AID
	// primary and secondary say that the modem's subscription of that rank is on this card.
	primary, secondary bool
}

func parseCardStatus(m message) (status cardStatus, ok bool) {
	d := m.field(tagOptional)
	primary, _, secondary, _ := d.uint16(), d.uint16(), d.uint16(), d.uint16() // between them, those of CDMA
	for slot := range uint16(d.byte()) {
		s := slotState{state: d.byte(), primary: primary>>8 == slot, secondary: secondary>>8 == slot}
		d.bytes(3) // the universal PIN
		s.fault = d.byte()
		for i := range uint16(d.byte()) {
			appType := d.byte()
			d.bytes(5) // its state and personalisation
			aid := d.counted8()
			d.bytes(7) // its PINs
			inUse := slot<<8|i == primary || slot<<8|i == secondary
			if appType == typeUSIM && len(aid) <= modemcard.MaxAID && (s.usim == nil || inUse) {
				s.usim = aid
			}
			s.applications = append(s.applications, aid)
		}
		status = append(status, s)
	}
	return status, !d.short
}

// slot returns the state of a slot. One that the modem lacks is empty.
func (c cardStatus) slot(number byte) slotState {
	if int(number) > len(c) {
		return slotState{state: cardAbsent}
	}
	return c[number-1]
}

// endsSession reports whether the card has lost its power, or an application, since an
// earlier state, which may be nil. A changed PIN state is no such news.
func (s slotState) endsSession(before *slotState) bool {
	if before == nil || before.state != cardPresent {
		return before == nil && s.state != cardPresent
	}
	return s.state != cardPresent || slices.ContainsFunc(before.applications, func(old apdu.AID) bool {
		return !slices.ContainsFunc(s.applications, func(aid apdu.AID) bool { return bytes.Equal(aid, old) })
	})
}

// cardFaults says why a card is in the state "error".
var cardFaults = map[byte]string{
	1: "it is powered down", 2: "it stopped answering", 3: "it gave no ATR", 4: "it needs another voltage",
	5: "it has parity errors", 6: "it may have been removed", 7: "it reports a technical problem",
}

// check fails unless the slot has a card that works.
func (c cardStatus) check(number byte) error {
	s, why := c.slot(number), "is empty"
	switch {
	case s.state == cardPresent:
		return nil
	case int(number) > len(c):
		why = "is not one of the modem's"
	case s.state != cardAbsent && cardFaults[s.fault] != "":
		why = "has no working card: " + cardFaults[s.fault]
	case s.state != cardAbsent:
		why = "has no working card"
	}
	if other := slices.IndexFunc(c, func(s slotState) bool { return s.state == cardPresent }); other >= 0 {
		why += fmt.Sprintf(" (there is a card in slot=%d)", other+1)
	}
	return fmt.Errorf("%w: slot %d %s", reader.ErrNoCard, number, why)
}

// slotState fails unless our slot has a card. A modem that will not tell is taken to have
// one, and to use the first slot.
func (c *client) slotState(ctx context.Context) (slotState, error) {
	reply, err := c.do(ctx, call{op: getCardStatus})
	if modemcard.Declined(err) {
		return slotState{state: cardPresent, primary: c.slot == 1}, nil
	} else if err != nil {
		return slotState{}, err
	}
	status, ok := parseCardStatus(reply)
	if !ok {
		return slotState{}, malformed(getCardStatus)
	}
	return status.slot(c.slot), status.check(c.slot)
}

// atr returns the card's ATR, or nil if the modem does not give it.
func (c *client) atr(ctx context.Context) ([]byte, error) {
	reply, err := c.do(ctx, call{op: getATR, fields: []field{c.slotField()}})
	if !modemcard.Refused(err) {
		return reply.field(tagOptional).counted8(), err
	}
	reply, err = c.do(ctx, call{op: getSlotStatus})
	return atrInSlotStatus(reply, c.slot), ignoreRefusal(err)
}

// atrInSlotStatus returns the ATR of the physical slot that a logical one stands for, or nil.
func atrInSlotStatus(m message, logical byte) []byte {
	const tagSlots, tagDetails, active = 0x10, 0x11, 1
	slots, details := m.field(tagSlots), m.field(tagDetails)
	for range min(slots.byte(), details.byte()) {
		slots.uint32() // the card's state
		ours := slots.uint32() == active
		ours = slots.byte() == logical && ours
		slots.counted8() // the ICCID
		details.bytes(5) // the protocol, and the number of applications
		atr := details.counted8()
		details.byte() // whether it is an eUICC
		if ours {
			return atr
		}
	}
	return nil
}
