package sms

import (
	"bytes"
	"fmt"
	"math"
	"slices"
)

// A Kind is the element of a user data header that announces a secured packet.
type Kind byte

// The kinds of packet (TS 23.048, 6.2 and 6.4).
const (
	Command  Kind = 0x70
	Response Kind = 0x71
)

// MaxUserData is the most that one message carries, its header included.
const MaxUserData = 140

// The elements that number the messages of a series, with a reference of one byte or two.
const (
	elementSeries     = 0x00
	elementWideSeries = 0x08
)

// Whole returns a packet behind the header of a single message, whatever its length.
func Whole(kind Kind, packet []byte) []byte { return append([]byte{2, byte(kind), 0}, packet...) }

// Split returns the user data of the messages that carry a packet. If it takes more than
// one, they are numbered under the reference.
func Split(kind Kind, packet []byte, reference byte) ([][]byte, error) {
	if whole := Whole(kind, packet); len(whole) <= MaxUserData {
		return [][]byte{whole}, nil
	}
	const headerLen, kindLen = 6, 2
	announced := append([]byte{byte(kind), 0}, packet...) // the first header ends with the kind
	parts := slices.Collect(slices.Chunk(announced, MaxUserData-headerLen))
	if len(parts) > math.MaxUint8 {
		return nil, fmt.Errorf("a packet of %d bytes does not fit in %d messages", len(packet), math.MaxUint8)
	}
	for i, part := range parts {
		parts[i] = append([]byte{headerLen - 1, elementSeries, 3, reference, byte(len(parts)), byte(i + 1)}, part...)
	}
	parts[0][0] += kindLen
	return parts, nil
}

// A Part is the user data of one message.
type Part struct {
	Kind          Kind // 0 unless a packet starts here
	Reference     int
	Number, Total int // from 1; both are 1 for a single message
	Data          []byte
}

// ParsePart reads user data that starts with a header.
func ParsePart(userData []byte) (Part, error) {
	if len(userData) == 0 || int(userData[0]) >= len(userData) {
		return Part{}, malformed("its header is longer than its user data")
	}
	end := 1 + int(userData[0])
	p := Part{Number: 1, Total: 1, Data: userData[end:]}
	for header := userData[1:end]; len(header) > 0; {
		if len(header) < 2 || int(header[1]) > len(header)-2 {
			return Part{}, malformed("an element is longer than its header")
		}
		element, value := header[0], header[2:2+int(header[1])]
		header = header[2+len(value):]
		switch {
		case (Kind(element) == Command || Kind(element) == Response) && len(value) == 0:
			p.Kind = Kind(element)
		case element == elementSeries && len(value) == 3:
			p.Reference, p.Total, p.Number = int(value[0]), int(value[1]), int(value[2])
		case element == elementWideSeries && len(value) == 4:
			p.Reference, p.Total, p.Number = int(value[0])<<8|int(value[1]), int(value[2]), int(value[3])
		}
	}
	if p.Number < 1 || p.Number > p.Total {
		return Part{}, malformed("its number is outside its series")
	}
	return p, nil
}

// MayHold reports whether p starts a packet of a kind, or may continue one.
func (p Part) MayHold(kind Kind) bool {
	return p.Kind == kind || p.Kind == 0 && p.Number > 1
}

// A Joiner puts together one series of messages at a time, in any order.
type Joiner struct {
	parts []Part // by number; the zero Part for one that has not come
}

// Add takes a part. Once its series is whole, it returns the packet and its kind, which
// is 0 if the series holds none. A part of another series starts anew.
func (j *Joiner) Add(p Part) (kind Kind, packet []byte, whole bool) {
	ofAnother := func(other Part) bool { return other.Total != 0 && other.Reference != p.Reference }
	if len(j.parts) != p.Total || slices.ContainsFunc(j.parts, ofAnother) {
		j.parts = make([]Part, p.Total)
	}
	p.Data = bytes.Clone(p.Data)
	j.parts[p.Number-1] = p
	if slices.ContainsFunc(j.parts, func(other Part) bool { return other.Total == 0 }) {
		return 0, nil, false
	}
	for _, part := range j.parts {
		packet = append(packet, part.Data...)
	}
	kind, j.parts = j.parts[0].Kind, nil
	return kind, packet, true
}
