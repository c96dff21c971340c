// Package sms codes the short messages that carry secured packets: their user data with
// concatenation (TS 23.048, clause 6), the SMS-DELIVER and SMS-SUBMIT around it
// (TS 23.040), and the toolkit's objects around those.
package sms

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// The first byte of a message, and the fields that send it to the card.
const (
	typeBits      = 0x03
	typeDeliver   = 0x00
	typeSubmit    = 0x01
	hasHeader     = 0x40 // TP-UDHI
	validityShift = 3    // TP-VPF

	protocolDownload = 0x7F // TP-PID: (U)SIM data download
	codingClass2Data = 0xF6 // TP-DCS: 8-bit data for the card
	timeLen          = 7
)

// The toolkit's tags (TS 101 220, 7.2) and devices (TS 102 223, 8.7).
const (
	tagProactive = 0xD0
	tagDownload  = 0xD1
	tagDetails   = 0x01
	tagDevices   = 0x02
	tagAlpha     = 0x05
	tagAddress   = 0x06
	tagTPDU      = 0x0B

	deviceUICC    = 0x81
	deviceNetwork = 0x83

	typeSendShortMessage = 0x13
)

// A Message is what matters of an SMS-DELIVER or SMS-SUBMIT with 8-bit data.
type Message struct {
	// Address is the other party as the message codes it: a count of digits, a type, the digits.
	Address []byte
	// UserData starts with its header.
	UserData []byte
}

// Deliver returns the SMS-DELIVER, stamped with a time in UTC.
func (m Message) Deliver(at time.Time) []byte {
	digits := at.UTC().Format("060102150405") + "00"
	var stamp [timeLen]byte
	for i := range stamp {
		stamp[i] = (digits[2*i+1]-'0')<<4 | (digits[2*i] - '0')
	}
	return m.encode([]byte{typeDeliver | hasHeader}, protocolDownload, stamp[:])
}

// Submit returns the SMS-SUBMIT that sends the message to a card.
func (m Message) Submit() []byte { return m.submit(protocolDownload) }

func (m Message) submit(protocol byte) []byte {
	const reference = 0 // the sender's equipment sets it
	return m.encode([]byte{typeSubmit | hasHeader, reference}, protocol, nil)
}

func (m Message) encode(start []byte, protocol byte, stamp []byte) []byte {
	return slices.Concat(start, m.Address, []byte{protocol, codingClass2Data}, stamp, []byte{byte(len(m.UserData))}, m.UserData)
}

// Download returns the data of the ENVELOPE that gives a card an SMS-DELIVER. The service
// centre, a type and digits, may be nil.
func Download(deliver, serviceCentre []byte) []byte {
	objects := tlv.AppendComprehension(nil, tagDevices, true, []byte{deviceNetwork, deviceUICC})
	if serviceCentre != nil {
		objects = tlv.AppendComprehension(objects, tagAddress, false, serviceCentre)
	}
	return tlv.Append(nil, tagDownload, tlv.AppendComprehension(objects, tagTPDU, true, deliver))
}

// SendCommand returns the proactive SEND SHORT MESSAGE with which a card sends the message,
// unseen by the user (TS 102 223, 6.6.9).
func (m Message) SendCommand() []byte {
	const number, noPacking, ordinaryProtocol = 1, 0, 0
	objects := tlv.AppendComprehension(nil, tagDetails, true, []byte{number, typeSendShortMessage, noPacking})
	objects = tlv.AppendComprehension(objects, tagDevices, true, []byte{deviceUICC, deviceNetwork})
	objects = tlv.AppendComprehension(objects, tagAlpha, false, nil)
	return tlv.Append(nil, tagProactive, tlv.AppendComprehension(objects, tagTPDU, true, m.submit(ordinaryProtocol)))
}

// IsDownload reports whether the data of an ENVELOPE starts as an SMS-PP download does.
func IsDownload(envelope []byte) bool { return len(envelope) > 0 && envelope[0] == tagDownload }

// IsWhole reports whether all of a toolkit object is there.
func IsWhole(object []byte) bool {
	_, length, header, err := tlv.ParseHeader(object)
	return err == nil && length <= len(object)-header
}

// SendCommandStartLen is the most bytes that IsSendCommand looks at.
const SendCommandStartLen = 7

// IsSendCommand reports whether the response to FETCH starts as SEND SHORT MESSAGE does.
func IsSendCommand(command []byte) bool {
	const typeAt = 3 // after the tag and length of the details, and the command's number
	tag, _, header, err := tlv.ParseHeader(command)
	return err == nil && tag == tagProactive && len(command) > header+typeAt && command[header+typeAt] == typeSendShortMessage
}

// ParseObject returns the message in an SMS-PP download or a SEND SHORT MESSAGE, and where in
// that object its user data starts. The user data is taken to have a header whatever the
// message says, as a card cannot always announce one (TS 23.048, 6.1).
func ParseObject(object []byte) (m Message, userDataAt int, err error) {
	tag, length, header, _ := tlv.ParseHeader(object)
	if !IsWhole(object) || tag != tagDownload && tag != tagProactive {
		return m, 0, malformed("it is not in a whole toolkit object")
	}
	for r := tlv.NewComprehensionReader(object[header : header+length]); r.Next(); {
		if r.Tag() == tagTPDU {
			m, err = parseTPDU(r.Value())
			return m, bytes.Index(object, r.Value()) + len(r.Value()) - len(m.UserData), err
		}
	}
	return m, 0, malformed("the toolkit object has none")
}

// ParseSent returns the message among the objects of a SEND SHORT MESSAGE.
func ParseSent(objects []byte) (Message, error) {
	m, _, err := ParseObject(tlv.Append(nil, tagProactive, objects))
	return m, err
}

func parseTPDU(pdu []byte) (Message, error) {
	const shortest = 3
	if len(pdu) < shortest || pdu[0]&typeBits > typeSubmit {
		return Message{}, malformed("it is no SMS-DELIVER or SMS-SUBMIT")
	}
	addressAt, stampLen := 1, timeLen
	if pdu[0]&typeBits == typeSubmit {
		addressAt, stampLen = 2, [...]int{0, timeLen, 1, timeLen}[pdu[0]>>validityShift&3]
	}
	protocolAt := addressAt + 2 + (int(pdu[addressAt])+1)/2
	dataAt := protocolAt + 2 + stampLen + 1
	if dataAt > len(pdu) || int(pdu[dataAt-1]) != len(pdu)-dataAt {
		return Message{}, malformed("its length and its bytes do not agree")
	}
	return Message{Address: pdu[addressAt:protocolAt], UserData: pdu[dataAt:]}, nil
}

func malformed(why string) error { return fmt.Errorf("%w short message: %s", apdu.ErrMalformed, why) }
