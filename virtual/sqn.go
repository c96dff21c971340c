package virtual

import "encoding/binary"

// An sqnState judges the freshness of sequence numbers as TS 33.102, C.2 and C.3.2
// describe: a number is SEQ followed by IND, and must exceed the last one with the
// same IND. It has the layout of a sysmoISIM's file, so that such a file can be it.
type sqnState []byte

// The parts of an sqnState. All but the flags are numbers of 48 bits.
const (
	sqnFlags = 0
	sqnDelta = 2  // how far a number may lie above the highest
	sqnAge   = 8  // and how far below
	sqnSlots = 14 // the last number for each IND

	sqnSize        = 6
	sqnSlotCount   = 1 << indBits
	sqnStateLength = sqnSlots + sqnSlotCount*sqnSize

	skipNextCheck = 0x80
	checkDelta    = 0x40
	checkAge      = 0x20
	checkSQN      = 0x10
	indBitsMask   = 0x0F
	concealed     = 0x03 // in the second byte: AUTN and AUTS hide the number

	indBits         = 5
	maxDelta uint64 = 1 << 28 << indBits
)

func newSQNState(accepted []uint64) sqnState {
	s := make(sqnState, sqnStateLength)
	s[sqnFlags], s[sqnFlags+1] = checkSQN|checkDelta|indBits, concealed
	s.put(sqnDelta, maxDelta)
	s.put(sqnAge, maxDelta)
	for _, sqn := range accepted {
		s.record(sqn)
	}
	return s
}

func (s sqnState) get(at int) uint64 {
	var b [8]byte
	copy(b[8-sqnSize:], s[at:])
	return binary.BigEndian.Uint64(b[:])
}

func (s sqnState) put(at int, n uint64) {
	copy(s[at:], binary.BigEndian.AppendUint64(nil, n)[8-sqnSize:])
}

func (s sqnState) indBits() byte { return min(s[sqnFlags]&indBitsMask, indBits) }

func (s sqnState) slot(sqn uint64) int { return sqnSlots + sqnSize*int(sqn%(1<<s.indBits())) }

// accepted returns the last number of each IND that has had one.
func (s sqnState) accepted() (sqns []uint64) {
	for at := sqnSlots; at < sqnStateLength; at += sqnSize {
		if sqn := s.get(at); sqn != 0 {
			sqns = append(sqns, sqn)
		}
	}
	return sqns
}

func (s sqnState) highest() (highest uint64) {
	for _, sqn := range s.accepted() {
		highest = max(highest, sqn)
	}
	return highest
}

// fresh reports whether sqn is acceptable. With anyFirst, the first number may be of
// any height.
func (s sqnState) fresh(sqn uint64, anyFirst bool) bool {
	flags, highest := s[sqnFlags], s.highest()
	switch {
	case flags&checkSQN == 0 || flags&skipNextCheck != 0:
		return true
	case flags&checkDelta != 0 && (highest != 0 || !anyFirst) && sqn > highest+s.get(sqnDelta):
		return false
	case flags&checkAge != 0 && sqn+s.get(sqnAge) < highest:
		return false
	}
	return sqn>>s.indBits() > s.get(s.slot(sqn))>>s.indBits()
}

func (s sqnState) record(sqn uint64) {
	s[sqnFlags] &^= skipNextCheck
	s.put(s.slot(sqn), sqn)
}
