package scwire

import (
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/tlv"
)

// Sessions is how many session numbers there are.
const Sessions = 4

// P1 of TRANSACT DATA (table 11.30). The session number is also in these bits
// of the response to Start.
const (
	SessionShift = 6
	HasData      = 0x04
	Abort        = 0x02
	Retransmit   = 0x01
)

// The status '92XX' (table 11.33).
const (
	Ongoing   = 0x9200
	Resend    = 0x10
	Proactive = 0x08
	Pending   = 0x01
	Flags     = 0xFF // all of SW2

	statusSessionShift = 1
)

// Status returns '92XX' with a session number and no flag.
func Status(session uint8) uint16 { return Ongoing | uint16(session)<<statusSessionShift }

// StatusSession returns the session number in SW2.
func StatusSession(sw2 byte) uint8 { return sw2 >> statusSessionShift % Sessions }

const (
	tagBlock tlv.Tag = 0x80
	tagBlob  tlv.Tag = 0x81

	// MaxBlocks is how many blocks of a command P2 can count.
	MaxBlocks = 256
	// MaxBlob is the longest ciphertext that we take. The longest APDU needs
	// 304 bytes; the rest is for padding that hides a length (RQ03_0003).
	MaxBlob = 1024

	longestShort = 127 // the longest value with a length of one byte
)

// A Layout says how a blob is cut into blocks.
type Layout struct {
	Field int // bytes in the data field of each TRANSACT DATA
	Value int // of these, bytes of the blob
}

// NewLayout returns the layout for a container size, which counts the whole
// data field, or with isValue only the value in it.
func NewLayout(container int, isValue bool) (Layout, error) {
	l := Layout{Field: container, Value: container - 2}
	if isValue {
		l = Layout{Field: container + 2, Value: container}
	}
	if l.Value > longestShort { // the length takes a second byte
		if isValue {
			l.Field++
		} else if l.Value--; l.Value <= longestShort {
			return Layout{}, fmt.Errorf("container size %d has no valid coding", container)
		}
	}
	if l.Value < 1 || l.Field > MaxField || container > MaxField {
		limits := "3 to 255"
		if isValue {
			limits = "1 to 252"
		}
		return Layout{}, fmt.Errorf("container size %d is not from %s", container, limits)
	}
	return l, nil
}

// Blocks returns how many blocks carry a ciphertext of n bytes.
func (l Layout) Blocks(n int) int {
	var header [4]byte
	return (len(tlv.AppendHeader(header[:0], tagBlob, n)) + n + l.Value - 1) / l.Value
}

// Cut puts a ciphertext under tag '81' and returns the data fields that carry
// it, the last one filled with 00 (RQ03_0012 to RQ03_0015).
func (l Layout) Cut(ciphertext []byte) [][]byte {
	blob := tlv.Append(make([]byte, 0, len(ciphertext)+4), tagBlob, ciphertext)
	fields := make([][]byte, l.Blocks(len(ciphertext)))
	all := make([]byte, len(fields)*l.Field)
	for i := range fields {
		field := all[i*l.Field:][:l.Field:l.Field]
		header := tlv.AppendHeader(field[:0], tagBlock, l.Value)
		blob = blob[copy(field[len(header):], blob):]
		fields[i] = field
	}
	return fields
}

// ErrBlock marks a data field that is not a block of the agreed size. An
// Assembler that refuses one is unchanged, so the block can be sent again.
var ErrBlock = errors.New("not a block of the agreed size")

// An Assembler joins the blocks of one blob.
type Assembler struct {
	Layout Layout
	blob   []byte
}

// Reset forgets the blocks so far.
func (a *Assembler) Reset() { a.blob = nil }

// Add takes the next data field. With the last it returns the ciphertext,
// which is the caller's, and starts afresh.
func (a *Assembler) Add(field []byte) (ciphertext []byte, done bool, err error) {
	tag, length, n, err := tlv.ParseHeader(field)
	if err != nil || tag != tagBlock || length != a.Layout.Value || len(field) != a.Layout.Field || n+length != len(field) {
		return nil, false, fmt.Errorf("%d bytes are %w, %d", len(field), ErrBlock, a.Layout.Field)
	}
	a.blob = append(a.blob, field[n:]...)

	const longestHeader = 4
	tag, length, n, err = tlv.ParseHeader(a.blob)
	switch {
	case errors.Is(err, tlv.ErrTruncated) && len(a.blob) < longestHeader:
		return nil, false, nil
	case err != nil || tag != tagBlob:
		err = errors.New("the blocks do not start with a blob")
	case length > MaxBlob:
		err = fmt.Errorf("a blob of %d bytes is over the limit of %d", length, MaxBlob)
	case len(a.blob) < n+length:
		return nil, false, nil
	case slices.ContainsFunc(a.blob[n+length:], func(b byte) bool { return b != 0 }):
		err = errors.New("the last block is not filled with 00")
	default:
		ciphertext, done = a.blob[n:n+length], true
	}
	a.Reset()
	return ciphertext, done, err
}
