package ota

import (
	"cmp"
	"crypto/rand"
	"errors"
	"time"

	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/sms"
	"github.com/uicc/uicc/usim/ef"
)

// UserData returns the user data of each short message that carries p, with its header
// (TS 23.048, 6.2 and 6.3). An SMS centre sends it with the protocol identifier 7F, the data
// coding scheme F6 and the indicator of a header. A packet takes at most 255 messages.
func (p Packet) UserData(keys Keys) ([][]byte, error) {
	sealed, err := p.Seal(keys)
	if err != nil {
		return nil, err
	}
	reference := []byte{byte(p.Counter)} // a card must not join the messages of two packets
	if !p.SPI.HasCounter() {
		rand.Read(reference)
	}
	parts, err := sms.Split(sms.Command, sealed, reference[0])
	if err != nil {
		return nil, callerr.BadArgument("%w", err)
	}
	return parts, nil
}

// Submit returns each SMS-SUBMIT (TS 23.040) that sends p to the card of a subscriber's
// number, such as "+15555550123". It has no address of a service centre before it.
func (p Packet) Submit(keys Keys, to string) ([][]byte, error) {
	if to == "" {
		return nil, callerr.BadArgument("the subscriber's number is missing")
	}
	address, _, err := encodeAddresses(to, "")
	if err != nil {
		return nil, err
	}
	return p.wrapEach(keys, address, sms.Message.Submit)
}

// A Delivery says where the messages that a card is given come from. Some cards accept
// packets only from certain numbers.
type Delivery struct {
	// Originator is the sender's number. Empty means "1234".
	Originator string
	// ServiceCentre is the number of the SMS centre. If it is empty, it is left out.
	ServiceCentre string
	// Time is when the centre took the message. Zero means the start of the year 2000,
	// so that a recording can be replayed.
	Time time.Time
}

// Envelopes returns the data of each ENVELOPE that gives p to a card: an SMS-PP download
// with an SMS-DELIVER. [Send] sends them.
func (p Packet) Envelopes(keys Keys, d Delivery) ([][]byte, error) {
	originator, centre, err := encodeAddresses(cmp.Or(d.Originator, "1234"), d.ServiceCentre)
	if err != nil {
		return nil, err
	}
	if d.Time.IsZero() {
		d.Time = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	return p.wrapEach(keys, originator, func(m sms.Message) []byte { return sms.Download(m.Deliver(d.Time), centre) })
}

func (p Packet) wrapEach(keys Keys, address []byte, wrap func(sms.Message) []byte) ([][]byte, error) {
	parts, err := p.UserData(keys)
	for i, part := range parts {
		parts[i] = wrap(sms.Message{Address: address, UserData: part})
	}
	return parts, err
}

// encodeAddresses codes the other party of a message, with its count of digits, and a service
// centre, without its length. A record of EF.SMSP holds both in those codings.
func encodeAddresses(party, centre string) (partyBytes, centreBytes []byte, err error) {
	const recordLen, partyAt, centreAt = 28, 1, 13 // TS 31.102, 4.2.27
	record, err := ef.SMSP.Encode(ef.SMSParameters{Destination: party, ServiceCentre: centre}, make([]byte, recordLen))
	if err != nil {
		return nil, nil, callerr.BadArgument("a number is not valid: %w", errors.Unwrap(err))
	}
	if centre != "" {
		centreBytes = record[centreAt+1:][:record[centreAt]]
	}
	return record[partyAt:][:2+(record[partyAt]+1)/2], centreBytes, nil
}
