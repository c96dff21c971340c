package seal

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"
)

// A Dialect settles what our sources leave open. It converts from
// securechannel.Dialect, where the fields are described.
type Dialect struct {
	ContainerIsValue     bool
	ChecksumSkipsNonce   bool
	ChecksumSkipsPadding bool
	WideCRC              bool
	WholeDESKeys         bool
	CounterFromZero      bool
	CounterLittleEndian  bool
	CounterMayJump       bool
	TerminateMAC         func(key, id []byte) [16]byte
}

// FirstCounter returns the counter of the first command of a Connection SA.
func (d Dialect) FirstCounter() uint64 {
	if d.CounterFromZero {
		return 0
	}
	return 1
}

// Terminate returns the MAC that ends an SA. The key is the master secret or K_MAC.
func (d Dialect) Terminate(key []byte, id [16]byte) [16]byte {
	if d.TerminateMAC != nil {
		return d.TerminateMAC(key, id[:])
	}
	return [16]byte(sum(key, id[:]))
}

// A Point is one yes-or-no question of a Dialect.
type Point uint8

// The points. Those before CounterFromZero decide whether a message can be opened at
// all, and stand in the order in which a card is likeliest to differ on them.
const (
	ContainerIsValue Point = iota
	WholeDESKeys
	WideCRC
	ChecksumSkipsPadding
	ChecksumSkipsNonce
	CounterFromZero
	CounterLittleEndian
	CounterMayJump

	Points // how many there are
)

var pointNames = [Points]string{
	"container-is-value", "whole-des-keys", "wide-crc", "checksum-skips-padding", "checksum-skips-nonce",
	"counter-from-zero", "counter-little-endian", "counter-may-jump",
}

// String returns the point's word in the text form of a dialect.
func (p Point) String() string { return pointNames[p] }

// Field returns the field of d that answers p.
func (d *Dialect) Field(p Point) *bool {
	return [Points]*bool{
		&d.ContainerIsValue, &d.WholeDESKeys, &d.WideCRC, &d.ChecksumSkipsPadding, &d.ChecksumSkipsNonce,
		&d.CounterFromZero, &d.CounterLittleEndian, &d.CounterMayJump,
	}[p]
}

// Matters reports whether p makes a difference to any algorithm of s.
func (p Point) Matters(s Suite) bool {
	switch p {
	case WholeDESKeys:
		return s.Cipher&(TwoKey3DES|ThreeKey3DES) != 0 || s.Integrity&RetailMAC != 0
	case WideCRC:
		return s.Integrity&CRC32 != 0
	}
	return true
}

// Variants returns d, and then each dialect that cuts or seals the messages of a suite in
// another way, those with the fewest differences first. All count as d does.
func (d Dialect) Variants(s Suite) []Dialect {
	differences := []uint{0} // each is a set of points
	for p := range CounterFromZero {
		if p.Matters(s) {
			for _, set := range differences {
				differences = append(differences, set|1<<p)
			}
		}
	}
	slices.SortStableFunc(differences, func(a, b uint) int { return bits.OnesCount(a) - bits.OnesCount(b) })
	variants := slices.Repeat([]Dialect{d}, len(differences))
	for i, set := range differences {
		for p := range CounterFromZero {
			*variants[i].Field(p) = *d.Field(p) != (set&(1<<p) != 0)
		}
	}
	return variants
}

// defaultDialect is the text form of the zero Dialect.
const defaultDialect = "default"

// Words returns all that the text form of a dialect can hold.
func Words() []string { return append([]string{defaultDialect}, pointNames[:]...) }

// Text returns the points that d affirms, with commas between them. TerminateMAC has no
// text.
func (d Dialect) Text() string {
	var words []string
	for p := range Points {
		if *d.Field(p) {
			words = append(words, p.String())
		}
	}
	return cmp.Or(strings.Join(words, ","), defaultDialect)
}

// ParseDialect reads what Text writes, in any order and letter case. Its errors do not
// repeat the text, which may be a key in the wrong place.
func ParseDialect(text string) (d Dialect, err error) {
	const maxText = 1024
	switch text = strings.TrimSpace(text); {
	case len(text) > maxText:
		return d, fmt.Errorf("a dialect has at most %d characters", maxText)
	case text == "":
		return d, errors.New(`the dialect is empty: write "default" for the usual one`)
	case strings.EqualFold(text, defaultDialect):
		return d, nil
	}
	for i, word := range strings.Split(text, ",") {
		p := slices.Index(pointNames[:], strings.ToLower(strings.TrimSpace(word)))
		if p < 0 {
			return Dialect{}, fmt.Errorf(`word %d of the dialect is unknown: write "default" alone, or with commas between them any of %s`,
				i+1, strings.Join(pointNames[:], ", "))
		}
		*d.Field(Point(p)) = true
	}
	return d, nil
}
