package tlv

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// A Tag is the bytes of a BER-TLV tag as on the wire, read as a big-endian
// number: 0x62, 0x5F50.
type Tag uint32

// The coding of tags and lengths (ISO/IEC 8825-1, 8.1.2 and 8.1.3).
const (
	constructedBit = 0x20 // in a tag's first byte
	tagNumberMask  = 0x1F // all set in the first byte: more bytes follow
	moreTagBit     = 0x80 // in a later byte: another follows
	longLengthBit  = 0x80 // the other bits count the length's bytes
	maxTagSize     = 4
	maxLength      = math.MaxInt32
)

// Constructed reports whether the tag announces a value made of objects.
func (t Tag) Constructed() bool { return t.first()&constructedBit != 0 }

// String returns the tag's bytes in hexadecimal.
func (t Tag) String() string { return fmt.Sprintf("%0*X", 2*t.size(), uint32(t)) }

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (t Tag) Format(state fmt.State, verb rune) { codefmt.Format(state, verb, uint32(t), t.String) }

// Valid reports whether the bytes of t are exactly one BER-TLV tag, and one
// that is not taken for padding.
func (t Tag) Valid() bool {
	var buf [maxTagSize + 1]byte
	tag, length, _, err := parseHeader(AppendHeader(buf[:0], t, 0))
	return err == nil && tag == t && length == 0
}

func (t Tag) size() int   { return max(1, (bits.Len32(uint32(t))+7)/8) }
func (t Tag) first() byte { return byte(t >> (8 * (t.size() - 1))) }

func isPadding(b byte) bool { return b == 0x00 || b == 0xFF }

// ParseHeader decodes the tag and length at the start of b, and counts the
// bytes that they take. The value need not be present yet. Padding is not
// skipped. If b ends inside the header, the error matches [ErrTruncated].
func ParseHeader(b []byte) (tag Tag, length, headerLen int, err error) {
	tag, length, headerLen, err = parseHeader(b)
	if err != nil {
		return 0, 0, 0, &SyntaxError{Tag: tag, Err: err}
	}
	return tag, length, headerLen, nil
}

// parseHeader returns the tag even with an error, if it got that far.
func parseHeader(b []byte) (tag Tag, length, headerLen int, err error) {
	if len(b) == 0 {
		return 0, 0, 0, ErrTruncated
	}
	if isPadding(b[0]) {
		return 0, 0, 0, errBadTag
	}
	tag, n := Tag(b[0]), 1
	for more := b[0]&tagNumberMask == tagNumberMask; more; n++ {
		if n == maxTagSize {
			return 0, 0, 0, errLongTag
		}
		if n == len(b) {
			return 0, 0, 0, ErrTruncated
		}
		tag, more = tag<<8|Tag(b[n]), b[n]&moreTagBit != 0
	}
	length, size, err := parseLength(b[n:])
	return tag, length, n + size, err
}

// parseLength accepts every definite form, shortest or not.
func parseLength(b []byte) (length, size int, err error) {
	switch {
	case len(b) == 0:
		return 0, 0, ErrTruncated
	case b[0] < longLengthBit:
		return int(b[0]), 1, nil
	case b[0] == longLengthBit:
		return 0, 0, errIndefinite
	case b[0] == 0xFF:
		return 0, 0, errReservedLength
	}
	size = 1 + int(b[0]&^longLengthBit)
	if size > len(b) {
		return 0, 0, ErrTruncated
	}
	for _, c := range b[1:size] {
		if length > maxLength>>8 {
			return 0, 0, errHugeLength
		}
		length = length<<8 | int(c)
	}
	return length, size, nil
}
