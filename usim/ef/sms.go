package ef

import (
	"errors"
	"fmt"
	"slices"
)

// A MessageStatus says what became of a stored message (TS 31.102, 4.2.25).
type MessageStatus string

// The states of a record of EF.SMS. The last three are messages that were sent
// with a request for a status report.
const (
	MessageFree           MessageStatus = ""
	MessageRead           MessageStatus = "read"
	MessageUnread         MessageStatus = "unread"
	MessageUnsent         MessageStatus = "unsent"
	MessageSent           MessageStatus = "sent"
	MessageReportAwaited  MessageStatus = "report_awaited"
	MessageReportReceived MessageStatus = "report_received"
	MessageReportStored   MessageStatus = "report_stored" // in EF.SMSR
)

// A ShortMessage is a record of EF.SMS (TS 31.102, 4.2.25). The zero value is a
// free record.
type ShortMessage struct {
	Status        MessageStatus `json:"status,omitempty"`
	ServiceCentre string        `json:"service_centre,omitempty"`
	PDU           Hex           `json:"pdu,omitempty"` // the TPDU of TS 23.040
}

// Bits of the status byte.
const (
	messageUsed  = 0x01
	messageState = 0x07
	messageSent  = 0x05
	messageAll   = 0x1F // with the two bits that only a sent message has
)

func messageStatus() coding[MessageStatus] {
	return enum(messageAll, []MessageStatus{
		0x01: MessageRead, 0x03: MessageUnread, 0x07: MessageUnsent, messageSent: MessageSent,
		0x0D: MessageReportAwaited, 0x15: MessageReportReceived, 0x1D: MessageReportStored,
	})
}

func shortMessage() coding[ShortMessage] {
	return resetIfEmpty(coding[ShortMessage]{decodeMessage, encodeMessage}, initialBytes{start: "\x00"})
}

func decodeMessage(b []byte) (v ShortMessage, err error) {
	status := b[0]
	if status&messageUsed == 0 {
		return v, nil // whatever a deleted message left behind
	}
	if status&messageState != messageSent {
		status &= messageState
	}
	v.Status, _ = messageStatus().decode([]byte{status})
	if isBlank(b[1:]) {
		return v, nil
	}
	length := int(b[1]) % unused
	if 2+length > len(b) {
		err = tooShort(b, 2+length)
		return v, fieldErrors{{"service_centre", err}, {"pdu", err}}
	}
	pdu := b[2+length:]
	v.PDU = slices.Clone(pdu[:max(len(trimPadding(pdu)), min(len(pdu), tpduLength(pdu)))])
	if v.ServiceCentre, err = address().decode(b[1:][:1+length]); err != nil {
		return v, fieldErrors{{"service_centre", err}}
	}
	return v, nil
}

func encodeMessage(v ShortMessage, old []byte) ([]byte, error) {
	if v.Status == MessageFree {
		return nil, contentDependentError{errors.New("status is missing; to free the record, write null")}
	}
	b, err := messageStatus().encode(v.Status, paddedCopy(old, 1)[:1])
	if err != nil {
		return nil, fieldError{"status", err}
	}
	centre := []byte{0}
	if was, err := decodeMessage(paddedCopy(old, 2)); err == nil && was.ServiceCentre == v.ServiceCentre && v.ServiceCentre != "" {
		centre = old[1:][:1+old[1]]
	} else if v.ServiceCentre != "" {
		if centre, err = address().encode(v.ServiceCentre, nil); err != nil {
			return nil, fieldError{"service_centre", err}
		}
	}
	b = slices.Concat(b, centre, v.PDU)
	if n := tpduLength(v.PDU); n > len(v.PDU) && len(b) < len(old) { // the padding would pass for its end
		return nil, fieldError{"pdu", fmt.Errorf("it announces %d bytes and has %d", n, len(v.PDU))}
	}
	const longest = 176 // a longest address and TPDU, whose last byte is not stored
	if len(old) == longest && len(b) == longest+1 && len(centre) == numberSize {
		b = b[:longest]
	}
	return b, nil
}

// tpduLength returns the length of an SMS-DELIVER or SMS-SUBMIT (TS 23.040,
// 9.2.2), whose last bytes may look like padding, and 0 for anything else.
func tpduLength(pdu []byte) int {
	const (
		typeBits        = 0x03
		deliver, submit = 0, 1
		timeSize        = 7
	)
	if len(pdu) < 3 {
		return 0
	}
	var addressAt, timeLength int
	switch pdu[0] & typeBits {
	case deliver:
		addressAt, timeLength = 1, timeSize
	case submit:
		addressAt, timeLength = 2, [...]int{0, timeSize, 1, timeSize}[pdu[0]>>3&3]
	default:
		return 0
	}
	schemeAt := addressAt + 2 + (int(pdu[addressAt])+1)/2 + 1
	lengthAt := schemeAt + 1 + timeLength
	if lengthAt >= len(trimPadding(pdu)) {
		return 0
	}
	length := int(pdu[lengthAt])
	if countsSeptets(pdu[schemeAt]) {
		length = (7*length + 7) / 8
	}
	return lengthAt + 1 + length
}

// countsSeptets reports whether a data coding scheme is the GSM alphabet,
// uncompressed (TS 23.038, clause 4).
func countsSeptets(scheme byte) bool {
	switch group := scheme >> 4; {
	case group < 0x8:
		alphabet := scheme >> 2 & 3
		return scheme&0x20 == 0 && (alphabet == 0 || alphabet == 3)
	case group == 0xF:
		return scheme&0x04 == 0
	default:
		return group != 0xE
	}
}

// SMSParameters is a record of EF.SMSP (TS 31.102, 4.2.27). A parameter that is
// empty or nil is absent.
type SMSParameters struct {
	Name            string `json:"name,omitempty"`
	ServiceCentre   string `json:"service_centre,omitempty" ef:"main"`
	Destination     string `json:"destination,omitempty"`
	Protocol        *int   `json:"protocol,omitempty"`    // TP-PID; 0 for an ordinary message
	DataCoding      *int   `json:"data_coding,omitempty"` // TP-DCS; 0 for the GSM alphabet
	ValidityMinutes *int   `json:"validity_minutes,omitempty"`
}

const smsParametersSize = 28

func smsParameters() coding[SMSParameters] {
	return layout(smsParametersSize, func(v *SMSParameters) []fieldPlace {
		const from = -smsParametersSize
		return []fieldPlace{
			fieldAt(0, from, &v.Name, alpha()),
			fieldAt(from, toEnd, &v.Destination, unlessAbsent(0x01, 1, numberSize, destination())),
			fieldAt(from, toEnd, &v.ServiceCentre, unlessAbsent(0x02, 13, numberSize, address())),
			fieldAt(from, toEnd, &v.Protocol, unlessAbsent(0x04, 25, 1, pointer(oneByteNumber()))),
			fieldAt(from, toEnd, &v.DataCoding, unlessAbsent(0x08, 26, 1, pointer(oneByteNumber()))),
			fieldAt(from, toEnd, &v.ValidityMinutes, unlessAbsent(0x10, 27, 1, pointer(validity()))),
		}
	})
}

// unlessAbsent is the coding of one parameter of EF.SMSP, in size bytes at an
// offset. The parameter is absent if the bit given is set in the first byte.
func unlessAbsent[T any](absent byte, offset, size int, c coding[T]) coding[T] {
	return fixedSize(offset+size,
		func(b []byte) (v T, err error) {
			if b[0]&absent != 0 {
				return v, nil
			}
			return c.decode(b[offset:])
		},
		func(v T, b []byte) error {
			setBits(&b[0], absent, isEmpty(v))
			return c.overwrite(v, b[offset:])
		})
}

// destination is a number whose length counts digits (TS 23.040, 9.1.2.5).
func destination() coding[string] {
	return resetIfEmpty(coding[string]{
		decode: func(b []byte) (string, error) {
			count := int(b[0]) % unused
			if count > maxDigits {
				return "", fmt.Errorf("it announces %d digits, and the most is %d", count, maxDigits)
			}
			if count > 0 && b[1]&typeMask == typeAlphanumeric {
				return "", errors.New("it is a name, not a number")
			}
			return readAddress(b[1], b[2:][:(count+1)/2])
		},
		encode: func(number string, _ []byte) ([]byte, error) {
			b, count, err := writeAddress(number)
			return append([]byte{byte(count)}, b...), err
		},
	}, initialBytes{})
}

// validity is a relative validity period in minutes (TS 23.040, 9.2.3.12.1).
func validity() coding[int] {
	return convertedTo(oneByteNumber(),
		func(code int) (int, error) { return validityMinutes(code), nil },
		func(minutes int) (int, error) {
			code := 0
			for code < unused && validityMinutes(code) < minutes {
				code++
			}
			if validityMinutes(code) != minutes {
				return 0, fmt.Errorf("%d cannot be stored; a period close to it is %d", minutes, validityMinutes(code))
			}
			return code, nil
		})
}

func validityMinutes(code int) int {
	const hour, day, week = 60, 24 * 60, 7 * 24 * 60
	switch {
	case code <= 143:
		return (code + 1) * 5
	case code <= 167:
		return 12*hour + (code-143)*30
	case code <= 196:
		return (code - 166) * day
	}
	return (code - 192) * week
}

// SMSStatus is the content of EF.SMSS (TS 31.102, 4.2.28).
type SMSStatus struct {
	LastReference int  `json:"last_reference"` // TP-MR of the last message sent
	MemoryFull    bool `json:"memory_full"`    // the network waits to hear that there is room again
}

func smsStatus() coding[SMSStatus] {
	return layout(2, func(v *SMSStatus) []fieldPlace {
		return []fieldPlace{fieldAt(0, 1, &v.LastReference, oneByteNumber()), fieldAt(1, 2, &v.MemoryFull, bitIs(0x01, false))}
	})
}

// report is a record of EF.SMSR (TS 31.102, 4.2.32).
type report struct {
	Message int `json:"message_record,omitempty"`
	PDU     Hex `json:"pdu,omitempty"`
}

func statusReport() coding[report] {
	return resetIfEmpty(layout(1, func(v *report) []fieldPlace {
		return []fieldPlace{fieldAt(0, 1, &v.Message, recordNumber(0)), fieldAt(1, toEnd, &v.PDU, paddedHex())}
	}), initialBytes{start: "\x00"})
}

// Cell broadcast identifiers (TS 31.102, 4.2.14 and 4.2.22). They are behind
// pointers because 0 is one.
func broadcastIDs() coding[[]*int] {
	return fileList(2, resetIfEmpty(pointer(twoByteNumber()), initialBytes{}))
}

func broadcastRanges() coding[[]*Range] {
	return fileList(4, resetIfEmpty(pointer(numberRange(2)), initialBytes{}))
}
